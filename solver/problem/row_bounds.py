"""Linear rows in one variable, such as `x[0] == 1` or `x[i] >= 0`, treated as the bounds that they are.

The iterates then respect them, which keeps a logarithm defined, and the matrix shrinks.
"""

import numpy as np

from solver.arrays import Mask, Vector
from solver.linalg.norms import finite_part
from solver.problem.model import Model, Point


class RowsAsBounds:
    def __init__(self, model: Model, x: Vector) -> None:
        callbacks, pattern = model.callbacks, model.callbacks.jacobian_pattern
        self._callbacks = callbacks
        self.rows: Mask = callbacks.singleton_rows.copy()
        row = np.flatnonzero(self.rows)
        column, slope = (
            pattern.columns[pattern.pointers[row]],
            callbacks.derivatives(x)[1][pattern.pointers[row]],
        )
        offset = callbacks.values(np.zeros(len(x)))[1][row]
        bounds = (model.row_lower[row] - offset) / slope, (model.row_upper[row] - offset) / slope
        low, high = np.minimum(*bounds), np.maximum(*bounds)
        lower, upper = model.lower.copy(), model.upper.copy()
        usable = slope != 0
        np.maximum.at(lower, column[usable], low[usable])
        np.minimum.at(upper, column[usable], high[usable])
        consistent = lower <= upper  # rows that contradict each other stay rows, to be named as such
        self.lower, self.upper = (
            np.where(consistent, lower, model.lower),
            np.where(consistent, upper, model.upper),
        )
        usable &= consistent[column]
        self.rows[row[~usable]] = False
        self._row, self._column, self._slope = row[usable], column[usable], slope[usable]
        self._fixed = (self.lower == self.upper) & (model.lower < model.upper)
        # For each variable and side, the position in `_row` of one row that sets the bound, or -1.
        self._setter = np.full((2, len(x)), -1)
        for side, (end, bound) in enumerate(((low[usable], self.lower), (high[usable], self.upper))):
            sets = np.flatnonzero((end == bound[self._column]) & np.isfinite(end))
            self._setter[side, self._column[sets]] = sets

    def restore(self, point: Point) -> Point:
        """Hand each bound's multiplier back to its row."""
        y, z, callbacks = point.y.copy(), point.z.copy(), self._callbacks
        if self._fixed.any():
            g, jacobian = callbacks.derivatives(point.x)
            z = np.where(
                self._fixed, finite_part(-g - callbacks.jacobian_pattern.transposed_times(jacobian, y)), z
            )
        setter = np.where(z > 0, self._setter[1], self._setter[0])
        moved = np.flatnonzero(setter >= 0)
        y[self._row[setter[moved]]] = z[moved] / self._slope[setter[moved]]
        z[moved] = 0.0
        return Point(point.x, y, z)

    def bound_multipliers(self, point: Point) -> Vector:
        return point.z + np.bincount(self._column, point.y[self._row] * self._slope, len(point.z))
