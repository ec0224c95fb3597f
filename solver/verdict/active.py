"""The constraints and bounds that bind at a point."""

from functools import cached_property

import numpy as np

from solver.arrays import Indices, Mask, Vector
from solver.sparse import Pattern
from solver.verdict.examination import Examination


class ActiveSet:
    """Rows come first in every array here, then bounds. Fixed variables are left out.

    Something binds if it is violated, within `nearness` of an end in its own units, or nearer to it than
    its multiplier is to zero, which is how an interior method's answer marks it.
    """

    def __init__(self, examination: Examination, nearness: float = 1e-6) -> None:
        self._examination = e = examination
        model, point, m = e.model, e.point, len(e.c)
        value, multiplier = np.concatenate([e.c, point.x]), np.concatenate([point.y, point.z])
        lower, upper = (
            np.concatenate([model.row_lower, model.lower]),
            np.concatenate([model.row_upper, model.upper]),
        )
        size = np.concatenate([e.row_sizes, e.sizes])
        below, above = (value - lower) / size, (upper - value) / size
        slack, weight = np.minimum(below, above), np.abs(multiplier) * size / e.objective_size
        binds = slack <= np.maximum(nearness, np.minimum(weight, 1e-3))
        binds[m:] &= e.free
        self._binds = binds
        self.rows: Indices = np.flatnonzero(binds[:m])
        self.bounds: Indices = np.flatnonzero(binds[m:])
        self.sides: Vector = np.where(lower == upper, 0.0, np.where(above < below, 1.0, -1.0))[binds]
        """1 at an upper end, −1 at a lower, 0 for an equality."""
        self.multipliers: Vector = multiplier[binds]
        self.slacks: Vector = slack[binds]
        self.weights: Vector = weight[binds]
        """The multipliers' sizes, like the slacks free of units."""
        self.count = len(self.sides)
        # Where a constraint binds for nothing, an interior method leaves both price and slack small.
        self.priced: Mask = (self.sides == 0) | (
            self.weights * len(point.x) > np.maximum(1e-7, 1e2 * self.slacks)
        )

    @cached_property
    def _layout(self) -> tuple[Pattern, Indices | slice]:
        e = self._examination
        rows, part = e.pattern.submatrix(self._binds[: len(e.c)], e.free)
        ends = rows.pointers[-1] + np.arange(1, len(self.bounds) + 1)
        columns = np.concatenate([rows.columns, (np.cumsum(e.free) - 1)[self.bounds]]).astype(np.int32)
        return Pattern(np.concatenate([rows.pointers, ends]).astype(np.int32), columns, rows.width), part

    @property
    def pattern(self) -> Pattern:
        """Of the gradients: a row for each, a column for each free variable."""
        return self._layout[0]

    def _gradients(self, jacobian: Vector) -> Vector:
        e = self._examination
        entries: Vector = np.concatenate([jacobian[self._layout[1]], np.ones(len(self.bounds))])
        entries *= e.sizes[e.free][self.pattern.columns]
        return entries

    @cached_property
    def lengths(self) -> Vector:
        """Each gradient's length, or a share of its usual one if it has nearly vanished."""
        squares = np.bincount(self.pattern.rows, self._gradients(self._examination.jacobian) ** 2, self.count)
        usual = np.concatenate([self._examination.units.rows[self.rows], np.zeros(len(self.bounds))])
        return np.asarray(np.maximum(np.sqrt(squares), 1e-2 * usual))

    @cached_property
    def normals(self) -> Vector:
        """The entries of the gradients in the variables' own units, divided by `lengths`."""
        return self.normals_of(self._examination.jacobian)

    def normals_of(self, jacobian: Vector) -> Vector:
        return self._gradients(jacobian) / self.lengths[self.pattern.rows]

    def label(self, k: int) -> str | None:
        """The k-th as the user knows it, or None for a row that rewriting added."""
        model = self._examination.model
        if k >= len(self.rows):
            end = "upper" if self.sides[k] > 0 else "lower"
            return f"{end} bound of {model.variables.label(int(self.bounds[k - len(self.rows)]))}"
        return model.constraints.label(int(self.rows[k])) if self.rows[k] < model.constraints.size else None
