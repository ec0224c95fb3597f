"""Cuts and propagation drop no point, and the cuts close in on each kind of convex function."""

import itertools

import numpy as np
import pytest

from solver.compiler import compile_once
from solver.factorable.propagation import Propagator
from solver.relaxation.cuts import Cuts
from solver.relaxation.decomposition import decompose
from solver.relaxation.master import Master
from solver.relaxation.switches import find_switches
from tests.search.generated import CONVEX, NONCONVEX

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
VARIABLES = {
    "on": {"type": "binary"},
    "n": {"type": "integer", "lower": 0, "upper": 3},
    **{name: {"lower": 0, "upper": 3} for name in "xyz"},
}
PLACES = [
    {"u": "(x - 2*y + 1)", "a": "(x + 0.5)", "b": "(y + n + 1)", "c": "(z + 2)"},
    {"u": "(0.7*n - 1)", "a": "(n + 1)", "b": "(z + 1)", "c": "(x + 1)"},
]


def taken_apart(objective, rows=("x + y <= 6*on",), variables=VARIABLES):
    compiled = compile_once({"variables": variables, "minimize": objective, "constraints": list(rows)})
    model = compiled.model()
    propagator = Propagator.of_linear_rows(model)
    box = propagator.tightened(model.lower, model.upper)
    return model, propagator, box, decompose(compiled.expansion, *box, propagator.is_integer)


@pytest.mark.parametrize("places", PLACES)
@pytest.mark.parametrize("function", CONVEX)
def test_cuts_hold_everywhere_and_reach_the_function(function, places):
    model, propagator, box, extended = taken_apart(function.format(**places))
    rng, size = np.random.default_rng(0), len(model.lower)
    points = [
        model.settle(np.resize([on, n, *rng.uniform(0, 3, 2) * on, rng.uniform(0, 3)], size))
        for on, n in itertools.product((1, 0), range(4))
    ]
    columns = np.array([extended.at(x) for x in points]).T
    master = Master(extended, model.integers, np.ones(extended.size))
    cuts = extended.terms and Cuts(extended, propagator.is_integer, find_switches(propagator, box))

    def add(rows):
        assert (rows @ columns >= -1e-9 * (abs(rows) @ abs(columns))).all()
        return master.add_cuts(rows)

    if cuts:
        add(cuts.first(columns[:, 0], 3))
    for x in points[1::3]:
        solution = master.relaxed((x, x), 10)
        while cuts and add(cuts.separating(solution.columns)):
            solution = master.relaxed((x, x), 10)
        assert solution.bound == pytest.approx(model.callbacks.values(x)[0], rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("function", [*NONCONVEX, *(f"-({each})" for each in CONVEX)])
def test_what_is_not_convex_is_refused(function):
    assert taken_apart(function.format(**PLACES[0]))[-1] is None


@pytest.mark.parametrize(
    ("cost", "rows", "is_convex"),
    [
        ({}, ["cost == (x - n)^2"], True),
        ({}, ["log(1 + x) + cost == n"], True),
        ({}, ["cost == -(x - n)^2"], False),
        ({"lower": 1}, ["cost == (x - n)^2"], False),
        ({"type": "integer"}, ["cost == (x - n)^2"], False),
        ({}, ["cost == (x - n)^2", "cost >= y + 1"], False),
    ],
)
def test_an_equality_may_define_the_objective(cost, rows, is_convex):
    assert (taken_apart("cost", rows, VARIABLES | {"cost": cost})[-1] is not None) == is_convex


def test_a_switch_gives_the_perspective_bound():
    """Without it the relaxation pays for a third of the switch, and has 2 + 1."""
    model, propagator, box, extended = taken_apart("6*on + x^2 + 9*y", ["x <= 3*on", "x + y >= 1"])
    cuts = Cuts(extended, propagator.is_integer, find_switches(propagator, box))
    master = Master(extended, model.integers, np.ones(extended.size))
    master.add_cuts(cuts.first(extended.at(np.ones(5)), 40))
    assert master.relaxed(box, 10).bound == pytest.approx(2 * 6**0.5, rel=1e-3)


@pytest.mark.parametrize("seed", range(20))
def test_propagation_keeps_every_whole_point(seed):
    rng = np.random.default_rng(seed)
    matrix, scales = rng.integers(-4, 5, (3, 4)) / 10, 10.0 ** rng.integers(-9, 9, 3)
    points = np.array([*itertools.product(range(-2, 4), repeat=4)])
    ends = matrix @ points[rng.integers(len(points))]
    model = compile_once(
        {
            "parameters": {"A": (scales[:, None] * matrix).tolist(), "b": (scales * ends).tolist()},
            "variables": {"n": {"type": "integer", "shape": 4, "lower": -2, "upper": 3}},
            "constraints": ["A[0] @ n == b[0]", "A[1:] @ n <= b[1:]"],
        }
    ).model()
    excess = points @ matrix.T - ends
    kept = points[(excess <= 1e-9).all(axis=1) & (excess[:, 0] >= -1e-9)]
    lower, upper = Propagator.of_linear_rows(model).tightened(model.lower, model.upper)
    assert (lower <= kept).all() and (kept <= upper).all()


def test_propagation_follows_a_chain_and_finds_a_conflict():
    _, propagator, box, _ = taken_apart("x", ["x <= 1e9*on", "y <= x", "n <= 0.9 + y", "z + n >= 2"])
    assert propagator.fixing(box, 0, 0)[1].tolist() == [0, 0, 0, 0, 3]
    assert propagator.fixing(propagator.fixing(box, 0, 0), 4, 1.9) is None
