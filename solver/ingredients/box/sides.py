"""Ranges on rows, written as the papers' equalities h(x) = 0 and inequalities g(x) ≤ 0."""

import math

import numpy as np

from solver.arrays import Mask, Vector
from solver.ingredients.box.lagrangian import PenaltyTerm


class Sides:
    """One entry for each equality and for each finite end of the other rows."""

    def __init__(self, lower: Vector, upper: Vector) -> None:
        above, below = np.flatnonzero(upper < math.inf), np.flatnonzero((lower > -math.inf) & (lower < upper))
        self._count, self.rows = len(lower), np.concatenate([above, below])
        self._signs = np.repeat([1.0, -1.0], [len(above), len(below)])
        self._ends = np.concatenate([upper[above], lower[below]])
        self.equality: Mask = (lower == upper)[self.rows]

    def values(self, c: Vector) -> Vector:
        g: Vector = self._signs * (c[self.rows] - self._ends)
        return g

    def positive(self, values: Vector) -> Vector:
        """The positive part for an inequality; all of it for an equality."""
        return np.where(self.equality, values, np.maximum(values, 0.0))

    def multipliers(self, y: Vector) -> Vector:
        return self.positive(self._signs * y[self.rows])

    def by_rows(self, value: float, multipliers: Vector, stiffness: Vector) -> PenaltyTerm:
        return PenaltyTerm(value, self._sum(self._signs * multipliers), self._sum(stiffness))

    def _sum(self, entries: Vector) -> Vector:
        return np.bincount(self.rows, entries, self._count).astype(float, copy=False)
