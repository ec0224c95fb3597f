"""Every operator on random boxes, against values in 80 digits. AUGLAG_TEST_MODELS asks for more boxes."""

import math
import os

import mpmath
import numpy as np
import pytest
import sympy

from solver.factorable.envelopes import PIECES, fill
from solver.factorable.form import UNARY, Rows, Terms
from solver.factorable.propagation import Propagator
from solver.graph.nodes import Op
from solver.graph.operators import EXPONENT, OPERATORS, Kind

BOXES = 10 * int(os.environ.get("AUGLAG_TEST_MODELS", 12))
NAMES = {"log1p": mpmath.log1p, "expm1": mpmath.expm1, "loggamma": lambda u: mpmath.loggamma(u).real}
OWN = {
    Op.ABS: lambda u, v: abs(u),
    Op.FLOOR: lambda u, v: mpmath.floor(u),
    Op.POSITIVE: lambda u, v: int(u > 0),
    Op.NONZERO: lambda u, v: int(u != 0),
    Op.LOG_NORMCDF: lambda u, v: mpmath.log1p(-mpmath.ncdf(-u)) if u > 0 else mpmath.log(mpmath.ncdf(u)),
}
SMOOTH = [op for op, each in OPERATORS.items() if each.formula and op != Op.POWER]
CASES = [(op, float(EXPONENT[op]), OPERATORS[op].kind == Kind.BINARY) for op in {*SMOOTH, *OWN}]
CASES += [(Op.POWER, each, False) for each in (4.0, 5.0, -2.0, -3.0, 0.3, 1.7, -0.6, 40.0)]
CASES += [(Op.XLOGY, 0.0, False)]
every_operator = pytest.mark.parametrize(("op", "exponent", "is_binary"), sorted(CASES))
NO_ROWS = Rows(np.zeros(1, np.int64), np.zeros(0, np.int64), *np.zeros((4, 0)))


@pytest.fixture(autouse=True)
def many_digits():
    with mpmath.workdps(80), np.errstate(all="ignore"):
        yield


def exactly(op, exponent, is_binary):
    """The function, which gives None where it has no value that a double could hold."""
    f = OWN.get(op) or sympy.lambdify(sympy.symbols("u v"), OPERATORS[op].formula, [NAMES, "mpmath"])

    def value(u, v):
        try:
            w = f(mpmath.mpf(u), mpmath.mpf(v if is_binary else u if op == Op.XLOGY else exponent))
        except (ZeroDivisionError, ValueError):
            return None
        return w if not isinstance(w, mpmath.mpc) and abs(w) < 1e300 else None

    return value


def interval(rng, is_integer):
    size = 10.0 ** rng.choice([-8, -2, 0, 0, 0, 1, 2.5])
    ends = np.sort(rng.normal() * size + rng.normal(size=2) * size * 10.0 ** rng.choice([-9, -3, 0, 0, 0]))
    for side in range(2):
        ends[side] = rng.choice(
            [ends[side], 0.0, 1.0, -1.0, (2 * side - 1) * math.inf], p=[0.7, 0.1, 0.05, 0.05, 0.1]
        )
    return np.sort(np.rint(3 * ends) if is_integer else ends)


def samples(rng, ends, is_integer):
    low, high = (ends.clip(-800, 800) if np.isinf(ends).any() else ends) + 0.0
    points = np.array(
        [low, high, 0.0, 1.0, *rng.uniform(low, high, 5), low + rng.random(), high - rng.random()]
    )
    return (np.rint(points) if is_integer else points).clip(*ends)


def boxes(op, exponent, is_binary):
    """Columns 0 to 2 are u, v and w. With each box come points of the graph, and which columns are whole."""
    rng, f = np.random.default_rng(int(op)), exactly(op, exponent, is_binary)
    for _ in range(BOXES):
        is_integer = np.append(rng.random(2) < 0.2, False)
        ends = [interval(rng, each) for each in is_integer[:2]]
        us, vs = (samples(rng, *each) for each in zip(ends, is_integer, strict=False))
        pairs = [*zip(us, vs, strict=True), *zip(us, rng.permutation(vs), strict=True)][
            : None if is_binary else len(us)
        ]
        points = [(u, v, w) for u, v in pairs if (w := f(u, v)) is not None]
        if points:
            yield rng, tuple(np.array([*ends, [-math.inf, math.inf]]).T.copy()), points, is_integer


def terms_of(op, exponent, is_binary):
    return Terms(
        np.array([int(op)]), np.array([exponent]), *np.array([[2], [0], [1 if is_binary else UNARY]])
    )


def envelopes(terms, box, is_integer, at):
    """Rows of w, u and v, and their lower ends."""
    slots, rows, ends = (
        (np.array([0, 2, 4]), np.zeros(2, np.int64), np.array([1.0, -1.0])),
        np.empty(12),
        np.empty(4),
    )
    fill(tuple(terms), slots, is_integer, box, at, rows, ends, np.empty((2, PIECES + 1)))
    return [
        (row, end)
        for row, end in zip(rows.reshape(4, 3).tolist(), ends.tolist(), strict=True)
        if end > -math.inf
    ]


@every_operator
def test_the_relaxation_holds_the_function(op, exponent, is_binary):
    terms = terms_of(op, exponent, is_binary)
    for rng, box, points, is_integer in boxes(op, exponent, is_binary):
        for row, end in envelopes(terms, box, is_integer, rng.choice([u for u, _, _ in points], 4)):
            for u, v, w in points:
                assert mpmath.fdot(row, (w, u, v)) >= end, (box, row, u, v)


@every_operator
def test_propagation_drops_no_point(op, exponent, is_binary):
    terms = terms_of(op, exponent, is_binary)
    for rng, (lower, upper), points, is_integer in boxes(op, exponent, is_binary):
        propagator = Propagator(NO_ROWS, terms, is_integer)
        for u, v, w in points:
            below, above = rng.choice([0, 1e-3, 1, math.inf], 2) * (abs(float(w)) + 1e-3)
            lower[2], upper[2] = np.nextafter([float(w) - below, float(w) + above], [-math.inf, math.inf])
            left = propagator.tightened(lower, upper)
            assert left and all(a <= z <= b for a, z, b in zip(left[0], (u, v, w), left[1], strict=True)), (
                lower,
                upper,
                u,
                v,
            )


@every_operator
def test_the_relaxation_closes_with_the_square_of_the_width(op, exponent, is_binary):
    u, v, width = 1.02 if op in (Op.ACOSH, Op.POWER) else 0.6, 1.3, 1e-5
    box = np.array([u - width, v - width, -math.inf]), np.array([u + width, v + width, math.inf])
    terms, w = terms_of(op, exponent, is_binary), exactly(op, exponent, is_binary)(u, v)
    rows = envelopes(terms, box, np.zeros(3, bool), np.full(4, u))
    for side in (1, -1):
        assert min(mpmath.fdot(row, (w, u, v)) - end for row, end in rows if row[0] == side) < 1e4 * width**2


@pytest.mark.parametrize(
    ("op", "given", "allowed", "left"),
    [
        (Op.SQUARE, (-math.inf, math.inf), (-1, 9), (-3, 3)),
        (Op.SQUARE, (-1, 5), (4, 9), (2, 3)),
        (Op.EXP, (-math.inf, math.inf), (1e-20, 1e20), (-46.0517, 46.0517)),
        (Op.LOG, (-5, math.inf), (-math.inf, 0), (0, 1)),
        (Op.RECIPROCAL, (-9, 9), (0.5, 4), (0.25, 2)),
        (Op.SIN, (0, 6), (0.5, 1), (math.pi / 6, 5 * math.pi / 6)),
        (Op.TANH, (-50, 50), (0.5, 0.9), (math.atanh(0.5), math.atanh(0.9))),
        (Op.POSITIVE, (-3, 4), (0, 0), (-3, 0)),
    ],
)
def test_a_value_narrows_its_argument(op, given, allowed, left):
    propagator = Propagator(NO_ROWS, terms_of(op, float(EXPONENT[op]), False), np.zeros(3, bool))
    lower, upper = propagator.tightened(*np.array([given, (0, 0), allowed], float).T)
    assert (lower[0], upper[0]) == pytest.approx(left, rel=1e-3, abs=1e-4)
