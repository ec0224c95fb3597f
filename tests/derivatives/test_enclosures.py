"""Both kinds of enclosure against mpmath, which differentiates each operator numerically in 60 digits."""

import mpmath as mp
import numpy as np
import pytest

from solver.compiler import compile_once
from solver.derivatives.callbacks import Callbacks
from solver.derivatives.enclosures import Balls, IntervalEncloser
from solver.derivatives.many_digits import ArbCallbacks, ArbEncloser
from solver.derivatives.sparsity import Sparsity
from solver.graph.nodes import GraphBuilder, Op
from solver.graph.operators import DOMAIN, KIND, OPERATORS, Kind
from solver.graph.pruning import prune
from tests.derivatives.test_matrices import OF_MATRICES

NAMED = (
    "sqrt exp log log10 erf sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh log1p expm1 erfc sinc"
)
EXACT = {Op[name.upper()]: getattr(mp, name) for name in [*NAMED.split(), "sigmoid", "atan2", "floor"]} | {
    Op.SQUARE: lambda u: u**2,
    Op.CUBE: lambda u: u**3,
    Op.RECIPROCAL: lambda u: 1 / u,
    Op.LGAMMA: lambda u: mp.loggamma(u).real,
    Op.SOFTPLUS: lambda u: mp.log1p(mp.exp(u)),
    Op.LOG_NORMCDF: lambda u: mp.log(mp.ncdf(u)) if u < 0 else mp.log1p(-mp.ncdf(-u)),
    Op.EXPREL: lambda u: mp.expm1(u) / u,
    Op.TANHC: lambda u: mp.tanh(u) / u,
    Op.MULTIPLY: lambda u, v: u * v,
    Op.RAISE: mp.power,
    Op.XLOGY: lambda u, v: u * mp.log(v),
    Op.EXPDIFF: lambda u, v: (mp.exp(u) - mp.exp(v)) / (u - v),
    Op.ABS: abs,
    Op.MAX: max,
    Op.MIN: min,
    Op.POSITIVE: lambda u: mp.mpf(u > 0),
    Op.NONZERO: lambda u: mp.mpf(u != 0),
}
CASES = [(op, 0.0) for op in EXACT] + [(Op.POWER, p) for p in (4.0, 5.0, -2.0, -3.0, 0.3, 2.5, -1.7)]
ENCLOSERS = [IntervalEncloser, ArbEncloser]


@pytest.fixture(autouse=True)
def many_digits():
    with mp.workdps(60), np.errstate(all="ignore"):
        yield


def single(op, exponent=0.0):
    n = 2 if KIND[op] == Kind.BINARY or op in (Op.MAX, Op.MIN, Op.GATE) else 1
    builder = GraphBuilder(100)
    root = builder.apply(op, *builder.add_variables(n).tolist(), constant=exponent)
    graph = builder.finish(n, np.array([root]))
    return graph, Sparsity(graph, 0, 100)


def boxes(op, n, count):
    rng = np.random.default_rng(int(op))
    for _ in range(count):
        mid = rng.choice([-1, 1], n) * 10 ** rng.uniform(*rng.choice([(-1, 0.7), (-1, 0.7), (-9, 1.4)]), n)
        if np.isfinite(DOMAIN[op, 0]) and op != Op.POWER:
            mid[0] = DOMAIN[op, 0] + abs(mid[0]) % (DOMAIN[op, 1] - DOMAIN[op, 0])
        radius = rng.choice([0, 1e-9, 1e-3, 0.3, 2]) * rng.uniform(0, 1, n)
        yield (
            Balls(mid, radius),
            [
                mp.mpf(m) + mp.mpf(r) * rng.choice([-1, 1, rng.uniform(-1, 1)])
                for m, r in zip(mid, radius, strict=True)
            ],
        )


def assert_inside(found, function, point, pattern):
    def derivative(*by):
        return mp.diff(function, point, [by.count(j) for j in range(len(point))])

    exact = [
        function(*point),
        *map(derivative, range(len(point))),
        *map(derivative, pattern.rows, pattern.columns),
    ]
    parts = found.values, Balls(found.gradients.mid[0], found.gradients.radius[0]), found.hessian
    mids, radii = (np.concatenate(side) for side in zip(*parts, strict=True))
    for value, mid, radius in zip(exact, mids, radii, strict=True):
        assert abs(value - mid) <= radius + mp.mpf(10) ** -55 * (1 + abs(exact[0])), (
            point,
            value,
            mid,
            radius,
        )
    return mids, radii


def test_every_operator_of_a_written_graph_is_covered():
    added = {Op.PEAK, Op.LINK, Op.EPIGRAPH}
    assert {op for op, _ in CASES} | {Op.VARIABLE, Op.LINEAR, Op.GATE} == set(OPERATORS) - added - OF_MATRICES


@pytest.mark.parametrize("encloser", ENCLOSERS)
@pytest.mark.parametrize(("op", "exponent"), CASES)
def test_an_operator_is_enclosed(encloser, op, exponent):
    graph, sparsity = single(op, exponent)
    function, enclosed, tight = EXACT.get(op) or (lambda u: u ** mp.mpf(exponent)), 0, 0
    for box, point in boxes(op, graph.variables, 120):
        found = encloser(graph, sparsity).over(box, Balls(np.empty(0), np.empty(0)))
        if found is not None and np.isfinite(found.hessian.radius).all():
            mids, radii = assert_inside(found, function, point, sparsity.hessian)
            enclosed += 1
            tight += bool((radii <= 1e-11 * (1 + np.abs(mids))).all())
    assert enclosed >= 20 and tight >= 5


@pytest.mark.parametrize(("op", "exponent"), CASES)
def test_a_value_is_enclosed_across_kinks_and_turns(op, exponent):
    graph, sparsity = single(op, exponent)
    function, enclosed = EXACT.get(op) or (lambda u: u ** mp.mpf(exponent)), 0
    for box, point in boxes(op, graph.variables, 400):
        reach = box.radius + (box.radius > 0) * 1e-14
        lower, upper = IntervalEncloser(graph, sparsity).nodes(box.mid - reach, box.mid + reach)[0][-1]
        if not np.isnan([lower, upper]).any():
            assert lower <= function(*point) <= upper, point
            enclosed += 1
    assert enclosed >= 100


@pytest.mark.parametrize("encloser", ENCLOSERS)
@pytest.mark.parametrize(
    ("op", "mid"),
    [
        *((op, [0.0]) for op in (Op.ABS, Op.FLOOR, Op.POSITIVE, Op.NONZERO, Op.SQRT, Op.LOG, Op.RECIPROCAL)),
        (Op.TAN, [np.pi / 2]),
        (Op.LGAMMA, [-2.0]),
        (Op.MAX, [1.0, 1.0]),
        (Op.ATAN2, [0.0, -1.0]),
        (Op.RAISE, [0.0, 2.5]),
    ],
)
def test_a_kink_or_a_pole_in_the_box_gives_no_enclosure(encloser, op, mid):
    box = Balls(np.array(mid), np.full(len(mid), 1e-9))
    assert encloser(*single(op)).over(box, Balls(np.empty(0), np.empty(0))) is None


MODEL = {
    "variables": ["a", "b", "c"],
    "minimize": "sum((a*exp(-b*t/7) + sin(c*t)/(1 + a^2) - t/9)^2 for t in range(12))"
    " + (a*b if c > 0 else log(2 + a^2))",
    "constraints": ["(2 + a^2)^b + sqrt(1 + (a - c)^2) <= 3", "a*b*c - 0.1*a == 1"],
}


def lagrangian(y):
    def function(a, b, c):
        fit = sum((a * mp.exp(-b * (t / 7)) + mp.sin(c * t) / (1 + a**2) - t / 9) ** 2 for t in range(12))
        rows = (2 + a**2) ** b + mp.sqrt(1 + (a - c) ** 2), a * b * c - mp.mpf(0.1) * a
        return fit + (a * b if c > 0 else mp.log(2 + a**2)) + y[0] * rows[0] + y[1] * rows[1]

    return function


@pytest.mark.parametrize("encloser", ENCLOSERS)
@pytest.mark.parametrize("radius", [1e-13, 1e-6, 0.05])
def test_the_chain_rule_keeps_the_enclosures(encloser, radius):
    graph = prune(compile_once(MODEL).expansion.graph)
    sparsity, rng = Sparsity(graph, 2, 10**6), np.random.default_rng(0)
    for _ in range(6):
        mid = rng.choice([-1, 1], 5) * rng.uniform(0.1, 1.5, 5)
        found = encloser(graph, sparsity).over(
            *(Balls(part, np.full(len(part), radius)) for part in np.split(mid, [3]))
        )
        *x, y0, y1 = (mp.mpf(m) + radius * mp.mpf(rng.choice([-1.0, 1.0])) for m in mid)
        for j in range(3):
            slope = mp.diff(lagrangian([0, 0]), x, [int(j == k) for k in range(3)])
            assert abs(slope - found.gradients.mid[0, j]) <= found.gradients.radius[0, j] < 1e5 * radius
        for i, j, entry, error in zip(
            sparsity.hessian.rows, sparsity.hessian.columns, *found.hessian, strict=True
        ):
            assert abs(mp.diff(lagrangian([y0, y1]), x, [[i, j].count(k) for k in range(3)]) - entry) <= error


def test_callbacks_in_many_digits_agree_with_doubles():
    graph = prune(compile_once(MODEL).expansion.graph)
    sparsity, y = Sparsity(graph, 2, 10**6), np.array([0.7, -2.0])
    for x in np.random.default_rng(0).normal(size=(5, 3)):
        ours, doubles = (
            np.hstack([*each.values(x), *each.derivatives(x), each.hessian(x, y, 0.5)])
            for each in (ArbCallbacks(graph, sparsity), Callbacks(graph, sparsity))
        )
        assert ours == pytest.approx(doubles, rel=1e-11)


def test_callbacks_in_many_digits_survive_cancellation():
    graph = prune(compile_once({"variables": ["x"], "minimize": "log(erf(x + 1) - erf(x))"}).expansion.graph)
    value = ArbCallbacks(graph, Sparsity(graph, 0, 100)).values(np.array([20.0]))[0]
    assert value == pytest.approx(float(mp.log(mp.erfc(20) - mp.erfc(21))), rel=1e-15)
