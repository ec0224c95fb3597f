"""Multipliers prove only what is true, however poor they are."""

import math
from fractions import Fraction

import numpy as np
import pytest

from solver.factorable.duality import certify, tighten_by_reduced_costs
from solver.factorable.form import Rows
from solver.factorable.program import Program
from solver.factorable.tightening import optimised

exact = np.vectorize(Fraction, otypes=[object])


def rows_of(matrix, lower, upper):
    m, n = np.shape(matrix)
    parts = (np.array(each, float).ravel() for each in (matrix, lower, upper, [0] * m))
    return Rows(n * np.arange(m + 1), np.tile(np.arange(n), m), *parts)


def staged(rows, box):
    program = Program(rows, np.ones(len(rows.lower), bool), np.ones(len(box[0])))
    program.stage(box, np.zeros(len(box[0])))
    return program


@pytest.mark.parametrize("seed", range(40))
def test_no_bound_exceeds_a_known_optimum(seed):
    """All rows bind at x, and the cost is their sum with positive weights, in a badly scaled program."""
    rng = np.random.default_rng(seed)
    matrix = rng.normal(size=(4, 4)) * 10.0 ** rng.integers(-6, 7, 4) * 10.0 ** rng.integers(-6, 7, (4, 1))
    x, y = rng.normal(size=4) / np.abs(matrix).max(axis=0), rng.random(4) / np.abs(matrix).max(axis=1)
    ends = np.nextafter((exact(matrix) @ exact(x)).astype(float), -math.inf)
    rows, cost, box = rows_of(matrix, ends, [math.inf] * 4), y @ matrix, (x - 3 * abs(x), x + 3 * abs(x))
    least, size, reduced = exact(cost) @ exact(x), np.abs(cost) @ np.abs(x), np.empty((3, 4))
    assert least - 1e-6 * size <= staged(rows, box).minimise(cost).proved <= least
    for noise in (0, 1e-15, 1e-7, 2):
        bound = certify(tuple(rows), box, cost, y * (1 + noise * rng.normal(size=4)), reduced)
        assert bound <= least
        lower, upper = (each.copy() for each in box)
        tighten_by_reduced_costs(
            (lower, upper), reduced, math.nextafter(float(least - Fraction(bound)), math.inf)
        )
        assert (lower <= x).all() and (x <= upper).all()


def test_a_slope_below_the_tolerance_proves_nothing_towards_an_open_end():
    box = np.zeros(2), np.full(2, math.inf)
    assert staged(rows_of([[1, 0]], [1], [2]), box).minimise(np.array([1, -1e-13])).proved == -math.inf


@pytest.mark.parametrize(("excess", "is_empty"), [(1e-3, True), (1e-12, False)])
def test_rows_conflict_only_beyond_their_last_digits(excess, is_empty):
    rows = rows_of([[1, 1], [3, 3]], [1, 3 + excess], [1, 3 + excess])
    assert (staged(rows, (np.zeros(2), np.ones(2))).minimise(np.ones(2)).proved == math.inf) == is_empty


def test_free_variables_get_bounds_from_the_rows_together():
    rows = rows_of([[0.3, 0.1], [0.7, -0.9]], [-1, -1], [1, 1])
    box = np.full(2, -math.inf), np.full(2, math.inf)
    lower, upper = optimised(staged(rows, box), box, np.arange(2), None)
    assert upper == pytest.approx([1 / 0.34] * 2) == -lower
