"""The constraints and bounds that bind at a point."""

from functools import cached_property

import numpy as np

from solver.arrays import Indices, Mask, Vector
from solver.jit import bare_kernel
from solver.problem.residuals import LOOSEST
from solver.sparse import Pattern
from solver.verdict.examination import Examination
from solver.verdict.thresholds import FLAT, ROUGHLY, VANISHING


class ActiveSet:
    """Rows come first in every array here, then bounds. Fixed variables are left out.

    Something binds if it is violated, within `nearness` of an end in its own units, or nearer to it than
    its multiplier is to zero, which is how an interior method's answer marks it.
    """

    def __init__(self, examination: Examination, nearness: float = LOOSEST) -> None:
        self._examination = e = examination
        model, point, m = e.model, e.point, len(e.c)
        size, scales = m + len(point.x), (e.objective_size, len(point.x), nearness)
        binds, strong, sides = np.zeros(size, bool), np.zeros(size, bool), np.empty(size)
        _classify(e.c, model.row_lower, model.row_upper, point.y, e.row_sizes, *scales, binds, strong, sides)
        _classify(
            point.x, model.lower, model.upper, point.z, e.sizes, *scales, binds[m:], strong[m:], sides[m:]
        )
        binds[m:] &= e.free
        self._binds, self.is_strong = binds, strong
        """For every row and variable, whether it is active and has a multiplier."""
        self.rows: Indices = binds[:m].nonzero()[0]
        self.bounds: Indices = binds[m:].nonzero()[0]
        self.sides: Vector = sides[binds]
        """1 at an upper bound, −1 at a lower, 0 for an equality."""
        self.strong: Mask = strong[binds]
        self.count = len(self.sides)

    @cached_property
    def slacks(self) -> Vector:
        """Relative to the rows' and variables' sizes."""
        e, model = self._examination, self._examination.model
        rows = np.minimum(e.c - model.row_lower, model.row_upper - e.c) / e.row_sizes
        bounds = np.minimum(e.point.x - model.lower, model.upper - e.point.x) / e.sizes
        return np.concatenate([rows, bounds])[self._binds]

    @cached_property
    def multipliers(self) -> Vector:
        point = self._examination.point
        return np.concatenate([point.y, point.z])[self._binds]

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
        return np.asarray(np.maximum(np.sqrt(squares), VANISHING * usual))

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


@bare_kernel
def _classify(
    value: Vector,
    lower: Vector,
    upper: Vector,
    multiplier: Vector,
    size: Vector,
    objective_size: float,
    variables: int,
    nearness: float,
    is_active: Mask,
    is_strong: Mask,
    sides: Vector,
) -> None:
    """Fills `is_active`, `is_strong` and `sides`. Where a constraint is weakly active, an interior method
    leaves both its multiplier and its slack small."""
    for k in range(len(value)):
        below, above = (value[k] - lower[k]) / size[k], (upper[k] - value[k]) / size[k]
        slack, weight = min(below, above), abs(multiplier[k]) * size[k] / objective_size
        sides[k] = 0.0 if lower[k] == upper[k] else 1.0 if above < below else -1.0
        is_active[k] = slack <= max(nearness, min(weight, ROUGHLY))
        is_strong[k] = is_active[k] and (sides[k] == 0 or weight * variables > max(FLAT, slack / VANISHING))
