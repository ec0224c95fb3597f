"""The model as methods see it: scaled, and without fixed variables, aliases and rows that bind nothing."""

import math

import numpy as np
import scipy.sparse

from solver.arrays import Indices, Mask, Vector
from solver.jit import kernel
from solver.linalg.kkt import KKT
from solver.linalg.norms import finite_part, largest
from solver.problem.aliases import Aliases
from solver.problem.model import Model, Point, Units
from solver.problem.row_bounds import RowsAsBounds

_STEEPEST, _MOST_EXCESS = 100.0, 1e10
"""Gradients at the start are scaled down to this many units, but by no more than that factor."""
_FURTHEST = 1e8
"""A row is scaled down until its nearer end is within this distance, or its slack would drown the step."""


class Scaled:
    """Minimise f(x) subject to row_lower ≤ c(x) ≤ row_upper and lower ≤ x ≤ upper, with lower < upper.

    Scale factors are powers of two, so that they round nothing. `row_scale` sets the rows' factors.
    With `presolve`, a linear row in one variable becomes a bound on it, and aliases are merged. `as_written`
    does none of this.
    """

    def __init__(
        self,
        model: Model,
        units: Units,
        x: Vector,
        *,
        presolve: bool = True,
        as_written: bool = False,
        row_scale: Vector | None = None,
    ) -> None:
        self.model, self._callbacks = model, model.callbacks
        callbacks = model.callbacks
        presolve &= not as_written
        self._bounds = RowsAsBounds(model, x) if presolve and callbacks.singleton_rows.any() else None
        lower, upper = (
            (self._bounds.lower, self._bounds.upper) if self._bounds else (model.lower, model.upper)
        )
        self._aliases = aliases = Aliases.find(model, lower, upper, x) if presolve else None
        lower, upper = (aliases.lower, aliases.upper) if aliases else (lower, upper)
        self._slopes = slopes = aliases or callbacks
        self.free: Mask = lower < upper
        self.kept: Mask = (model.row_lower > -math.inf) | (model.row_upper < math.inf)
        if self._bounds:
            self.kept &= ~self._bounds.rows
        if aliases:
            self.free &= aliases.leaders == np.arange(len(x))
            self.kept[aliases.rows] = False
        self._whole_x = lower
        """Right for the fixed variables."""
        self._columns, self._rows = _selection(self.free), _selection(self.kept)
        self.jacobian_pattern, self._jacobian_part = slopes.jacobian_pattern.restricted(self.kept, self.free)
        self.hessian_pattern, self._hessian_part = slopes.hessian_pattern.restricted(self.free, self.free)
        self.n, self.m = self.jacobian_pattern.width, self.jacobian_pattern.height
        self.linear_rows = callbacks.linear_rows[self._rows]

        units = Units.of_user(model) if as_written else units
        self.units = Units(units.variables[self._columns], units.rows[self._rows], units.objective)
        """Those of the variables and rows that are left."""
        self._resized = not units.as_written
        self.variable_scale = size = self.units.variables
        g, jacobian = slopes.derivatives(x)
        column_size = size[self.jacobian_pattern.columns]
        jacobian = jacobian[self._jacobian_part] * column_size
        self.objective_scale = _factor(largest(finite_part(g[self._columns]) * size), units.objective)
        self.row_scale = _row_factors(self.jacobian_pattern.pointers, jacobian, self.units.rows)
        c = callbacks.values(x)[1]
        room = np.minimum(c - model.row_lower, model.row_upper - c)[self._rows] * self.row_scale
        if (far := room > _FURTHEST).any():
            self.row_scale[far] /= _power_of_two(np.minimum(room[far], 1e300) / _FURTHEST)
        if as_written:
            self.objective_scale, self.row_scale = 1.0, self.units.rows
        if row_scale is not None:
            self.row_scale = _power_of_two(row_scale[self._rows])
        self._gradient_scale = self.objective_scale * size
        self._jacobian_scale = self.row_scale[self.jacobian_pattern.rows] * column_size
        self.lower, self.upper = lower[self._columns] / size, upper[self._columns] / size
        self.row_lower = model.row_lower[self._rows] * self.row_scale
        self.row_upper = model.row_upper[self._rows] * self.row_scale
        self.kkt = KKT(self.hessian_pattern, self.jacobian_pattern)

    def values(self, x: Vector) -> tuple[float, Vector]:
        f, c = self._callbacks.values(self.whole(x))
        return f * self.objective_scale, c[self._rows] * self.row_scale

    def objective_terms(self, x: Vector) -> float:
        """The size of what the objective is summed from, which sets its rounding error."""
        return self._callbacks.term_sizes(self.whole(x))[0] * self.objective_scale

    def derivatives(self, x: Vector) -> tuple[Vector, Vector]:
        g, jacobian = self._slopes.derivatives(self.whole(x))
        return g[self._columns] * self._gradient_scale, jacobian[self._jacobian_part] * self._jacobian_scale

    def hessian(self, x: Vector, y: Vector, objective_weight: float = 1.0) -> Vector:
        weights = self._whole_y(y * self.row_scale)
        entries = self._slopes.hessian(self.whole(x), weights, objective_weight * self.objective_scale)
        entries = entries[self._hessian_part]
        if self._resized:
            pattern = self.hessian_pattern
            entries *= self.variable_scale[pattern.rows] * self.variable_scale[pattern.columns]
        return entries

    def operator_jacobian(self, x: Vector) -> scipy.sparse.csr_array:
        """Of F, where `derivatives` gives that in place of a gradient."""
        pattern, part = self._callbacks.operator_pattern.restricted(self.free, self.free)
        entries = self._callbacks.operator_jacobian(self.whole(x))[part]
        return pattern.matrix(
            entries * self._gradient_scale[pattern.rows] * self.variable_scale[pattern.columns]
        )

    def settle_links(self, x: Vector) -> None:
        """Move the variables that stand for wide nodes, which come last, to those nodes' values."""
        if links := self.model.links:
            x[-links:] = (
                self._callbacks.settle(self.whole(x), links_only=True)[-links:] / self.variable_scale[-links:]
            )

    def set_link_multipliers(self, x: Vector, y: Vector) -> None:
        """Give their rows the multipliers that make the Hessian that of the model as written."""
        if links := self.model.links:
            multipliers = self._callbacks.link_multipliers(
                self.whole(x), self._whole_y(y * self.row_scale) / self.objective_scale
            )
            y[-links:] = multipliers * self.objective_scale / self.row_scale[-links:]

    def whole(self, x: Vector) -> Vector:
        """The model's variables."""
        x = x * self.variable_scale if self._resized else x
        if isinstance(self._columns, slice):
            return x
        whole = self._whole_x.copy()
        whole[self._columns] = x
        return whole[self._aliases.leaders] if self._aliases else whole

    def to_model(self, x: Vector, y: Vector, z: Vector) -> Point:
        whole_z = np.zeros(len(self.free))
        whole_z[self._columns] = z / self._gradient_scale
        point = Point(self.whole(x), self._whole_y(y * self.row_scale / self.objective_scale), whole_z)
        point = self._aliases.restore(point) if self._aliases else point
        return self._bounds.restore(point) if self._bounds else point

    def from_model(self, point: Point) -> Point:
        z = self._bounds.bound_multipliers(point) if self._bounds else point.z
        z = self._aliases.summed(z) if self._aliases else z
        return Point(
            np.minimum(np.maximum(point.x[self._columns] / self.variable_scale, self.lower), self.upper),
            point.y[self._rows] * self.objective_scale / self.row_scale,
            z[self._columns] * self._gradient_scale,
        )

    def _whole_y(self, y: Vector) -> Vector:
        if isinstance(self._rows, slice):
            return y
        whole = np.zeros(len(self.kept))
        whole[self._rows] = y
        return whole


def _selection(mask: Mask) -> Indices | slice:
    return slice(None) if np.count_nonzero(mask) == len(mask) else np.flatnonzero(mask)


@kernel
def _factor(steepest: float, unit: float) -> float:
    excess = min(steepest / unit / _STEEPEST, _MOST_EXCESS)
    return float(2.0 ** -round(math.log2(excess)) if excess > 1 else 1.0) / unit


@kernel
def _row_factors(pointers: Indices, jacobian: Vector, sizes: Vector) -> Vector:
    factors = np.empty(len(sizes))
    for i in range(len(sizes)):
        steepest = 0.0
        for p in range(pointers[i], pointers[i + 1]):
            steepest = max(steepest, abs(jacobian[p]))
        factors[i] = _factor(steepest, sizes[i])
    return factors


def _power_of_two(factors: Vector) -> Vector:
    return np.exp2(np.round(np.log2(factors)))
