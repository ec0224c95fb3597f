"""A point with its values and derivatives, and the first-order tests that statuses rest on."""

import math
from functools import cached_property

import numpy as np

from solver.arrays import EPSILON, TINY, Indices, Mask, Vector
from solver.graph.nodes import Op
from solver.jit import kernel
from solver.linalg.norms import finite_part, largest, total
from solver.problem.digits import in_many_digits
from solver.problem.model import Model, Point, Units
from solver.problem.residuals import LOOSEST, Residuals, frame, residuals_of, violations
from solver.problem.row_bounds import RowsAsBounds
from solver.verdict.thresholds import ROUGHLY, ROUNDING, ULPS, VANISHING


def examine(model: Model, point: Point, tolerance: float) -> "Examination":
    """In the model's own units, and in many digits where doubles have too few."""
    e = Examination(model, model.units, point, tolerance)
    if e.is_noisy and (exact := in_many_digits(model)):
        sharper = Examination(exact, model.units, point, tolerance)
        return sharper if sharper.is_defined else e
    return e


class Examination:
    def __init__(self, model: Model, units: Units, point: Point, tolerance: float) -> None:
        self.model, self.units, self.tolerance = model, units, tolerance
        self.loosest = max(tolerance, LOOSEST)
        callbacks, self.given = model.callbacks, point
        self.pattern = callbacks.jacobian_pattern
        self.free = model.lower < model.upper
        if callbacks.constant_objective:
            point = model.at(point.x)  # zero multipliers serve at any feasible point
        point = model.settled(point)
        x, y, z = point.x, _signed(point.y, model.row_lower, model.row_upper), point.z
        point = Point(x, y, z)
        self.f, self.c = callbacks.values(x)
        self.objective_terms, self.row_terms = callbacks.term_sizes(x)
        """The sizes of what they are summed from, which set their rounding errors."""
        self.g, self.jacobian = callbacks.derivatives(x)
        self.pinned = False
        """Whether a row fixes a variable where its slope is infinite, so that the row has no finite price."""
        if not math.isfinite(total(self.g) + total(self.jacobian)) and callbacks.singleton_rows.any():
            ends, steep = RowsAsBounds(model, x), ~np.isfinite(self.g)
            steep[self.pattern.columns[~np.isfinite(self.jacobian)]] = True
            pinned = steep & self.free & (ends.lower == x) & (ends.upper == x)
            self.free, self.pinned = self.free & ~pinned, bool(pinned.any())
        jty = self.pattern.transposed_times(self.jacobian, y)
        self.lagrangian_gradient = self.g + jty + z
        self.point = point
        if not self.free.all():  # the slope by a fixed variable may be infinite, and matters to no test
            z = np.where(self.free, z, 0.0)
            self.point = Point(
                x, y, np.where(self.free, z, np.where(model.lower < model.upper, 0.0, -self.g - jty))
            )
            self.g = np.where(self.free, self.g, 0.0)
            self.jacobian = np.where(self.free[self.pattern.columns], self.jacobian, 0.0)
            self.lagrangian_gradient[~self.free], jty = 0.0, np.where(self.free, jty, 0.0)
        self._parts = x, y, z, self.f, self.c, self.g, jty
        self.inferred = Residuals(*residuals_of(*frame(model, units), *self._parts))
        """The residuals in the inferred units."""
        self.violation = violations(model, self.c)
        self.sizes = units.sizes(x)
        self.forces: Vector = np.abs(self.g) + np.abs(z)
        """For each variable, the sizes of the terms that must cancel."""
        self.row_sizes, self.row_noise = units.rows.copy(), ROUNDING * self.row_terms
        """How much each row changes when the variables change by their own sizes, and by rounding."""
        _scan_rows(
            self.pattern.pointers,
            self.pattern.columns,
            self.jacobian,
            self.sizes,
            y,
            self.forces,
            self.row_sizes,
        )

    def moved(self, point: Point) -> "Examination":
        return Examination(self.model, self.units, point, self.tolerance)

    def with_multipliers(self, y: Vector, z: Vector) -> "Examination":
        return self.moved(Point(self.point.x, y, z))

    @cached_property
    def residuals(self) -> Residuals:
        """In the user's units."""
        if self.units.as_written:
            return self.inferred
        return Residuals(*residuals_of(*frame(self.model, Units.of_user(self.model)), *self._parts))

    @cached_property
    def hessian(self) -> Vector:
        """Of the Lagrangian, with zero for what is not finite; all zero for an operator."""
        return finite_part(self.model.callbacks.hessian(self.point.x, self.point.y))

    @cached_property
    def curvatures(self) -> Vector:
        """The sizes of the Hessian's diagonal."""
        return np.abs(self.hessian[self.model.callbacks.hessian_pattern.diagonal]) * self.free

    @cached_property
    def objective_size(self) -> float:
        """How much the objective changes when the variables change by their own sizes."""
        size = float((np.abs(self.g) + self.curvatures * self.sizes) @ self.sizes)
        return size if 0 < size < math.inf else self.units.objective

    @cached_property
    def scales(self) -> Vector:
        """What distances are relative to: each variable's magnitude or, near zero, its unit."""
        inferred = self.units.variables if self.units.inferred is None else self.units.inferred
        return np.maximum(np.abs(self.point.x), np.minimum(inferred, self.units.variables))

    @property
    def entries(self) -> int:
        """Of the Hessian and the Jacobian."""
        return len(self.model.callbacks.hessian_pattern.columns) + len(self.jacobian)

    @property
    def is_defined(self) -> bool:
        return math.isfinite(self.inferred.objective)

    @property
    def is_finite(self) -> bool:
        """The derivatives too."""
        return math.isfinite(self.inferred.worst)

    @property
    def is_noisy(self) -> bool:
        """Whether cancellation leaves the objective or a row fewer digits than the tolerance asks for."""
        if not self.is_finite:
            return True
        changes = self.pattern.times(np.abs(self.jacobian), self.sizes)
        is_lost = (EPSILON * self.row_terms > self.tolerance * changes) & (
            np.abs(self.c) < ROUGHLY * self.row_terms
        )
        noise = EPSILON * self.objective_terms
        is_lost &= (self.point.y != 0) | (self.model.row_lower == self.model.row_upper)
        return noise > self.tolerance * max(abs(self.f), self.units.objective) or bool(is_lost.any())

    @property
    def _offset(self) -> float:
        """The objective's constant term, if the rest is smaller."""
        offset = self.model.callbacks.offset
        return offset if abs(self.f - offset) < abs(self.f) else 0.0

    def level_at(self, x: Vector) -> float:
        """The objective, less a constant term whose rounding would hide its changes."""
        callbacks = self.model.callbacks
        return callbacks.varying_part(x) if self._offset else callbacks.values(x)[0]

    @cached_property
    def level(self) -> float:
        return self.level_at(self.point.x) if self._offset else self.f

    @property
    def noise(self) -> float:
        """The rounding error of the Lagrangian's `level`."""
        terms = max(self.objective_terms - abs(self._offset), abs(self.level))
        return ULPS * (terms + float(np.abs(self.point.y) @ self.row_terms))

    @cached_property
    def resolution(self) -> float:
        """The least change of `level` that counts: above the rounding of it and of x, and the tolerance."""
        loose = float(self.curvatures @ (ULPS * self.point.x) ** 2)
        return TINY + self.noise + loose + 10 * self.tolerance * min(abs(self.level), self.objective_size)

    @property
    def is_far_out(self) -> Mask:
        """The variables beside which their own units are negligible."""
        return np.asarray(ROUGHLY * np.abs(self.point.x) >= self.units.variables)

    def outward(self, direction: Vector) -> Mask:
        """The variables that this direction carries away from zero, with no bound in the way."""
        shares = np.abs(direction) / self.sizes
        ahead = np.where(direction > 0, self.model.upper, self.model.lower)
        return np.asarray(
            np.isinf(ahead) & (direction * self.point.x > 0) & (shares > VANISHING * shares.max())
        )

    def is_all_rounding(self) -> bool:
        """Whether rounding explains every residual."""
        is_stationary = (np.abs(self.lagrangian_gradient) <= self._gradient_noise).all()
        return bool(is_stationary and self.gap <= 0 and (np.abs(self.violation) <= self.row_noise).all())

    @cached_property
    def gap(self) -> float:
        """What violations and slacks together are worth in the objective, beyond rounding. In a long
        horizon thousands of them, each within tolerance, can add up to a wrong answer."""
        model, (x, y, z, *_) = self.model, self._parts
        rows = _gap(self.c, model.row_lower, model.row_upper, y, self.row_noise)
        return rows + _gap(x, model.lower, model.upper, z, ROUNDING * np.abs(x))

    @cached_property
    def rows_hold(self) -> bool:
        """To the loosest tolerance, by measures that do not depend on the user's units."""
        excess = np.abs(self.violation)
        if not (math.isfinite(self.f) and (excess <= self.loosest * self.row_sizes + self.row_noise).all()):
            return False
        if self._rests_on_underflow():
            return False
        # Terms far below their units must balance all the same, unless they are all on their way to zero.
        loose = excess > max(ROUGHLY, self.loosest) * self.row_terms
        if not loose.any():
            return True
        model, x = self.model, self.point.x
        zeroed = np.where(self.units.is_small(x, VANISHING), 0.0, x)
        # That may pass a bound such as 1e-12, which only stands in for zero.
        left = np.abs(
            model.callbacks.values(model.callbacks.settle(zeroed))[1]
            - np.clip(self.c, model.row_lower, model.row_upper)
        )
        rounded_zero = ULPS * self.row_sizes * model.callbacks.linear_rows
        return not (loose & (left > rounded_zero)).any()

    def _rests_on_underflow(self) -> bool:
        """exp(x)·y² ≤ 0 seems to hold for any y once the exponential has become 0."""
        model, callbacks = self.model, self.model.callbacks
        void = (
            (self.row_terms == 0) & ((model.row_lower == 0) | (model.row_upper == 0)) & ~callbacks.linear_rows
        )
        if not void.any():
            return False
        void &= self.pattern.times(np.abs(self.jacobian), self.sizes) == 0
        exponentials = callbacks.node_values(self.point.x)[callbacks.graph.op == Op.EXP]
        return bool(void.any() and (exponentials == 0).any())

    @cached_property
    def feasible(self) -> bool:
        """In the user's units too, as far as rounding lets."""
        return self.rows_hold and (
            self.residuals.feasibility <= self.loosest or self._is_feasible(1.0, self.loosest)
        )

    def meets_loosely(self) -> bool:
        return self._meets(self.loosest)

    def meets_tolerance(self) -> bool:
        """Rounding excuses no more than the loosest tolerance here, since a method may yet do better."""
        return self.residuals.worst <= self.loosest and self._meets(self.tolerance)

    def _meets(self, tolerance: float) -> bool:
        """The KKT conditions hold in the inferred units and in the user's, as far as rounding lets."""
        units, inferred = self.units, self.inferred
        if not (inferred.worst < math.inf and self.feasible):
            return False
        if self.gap > 10 * tolerance * max(abs(self.f), units.objective):
            return False
        return self._holds_in(units, inferred, tolerance) and (
            units.as_written or self._holds_in(Units.of_user(self.model), self.residuals, tolerance)
        )

    def _holds_in(self, units: Units, residuals: Residuals, tolerance: float) -> bool:
        if residuals.worst <= tolerance:
            return True
        if not (
            self._is_feasible(units.rows, tolerance)
            and (residuals.complementarity <= tolerance or self.gap <= 0)
        ):
            return False
        allowed = tolerance * max(units.objective, largest(self.g * units.variables)) / units.variables
        return bool((np.abs(self.lagrangian_gradient) <= allowed + self._gradient_noise).all())

    def _is_feasible(self, unit: Vector | float, tolerance: float) -> bool:
        allowed = tolerance * np.maximum(unit, np.abs(self.c))
        # Far enough out, rounding would excuse any violation.
        noise = np.minimum(self.row_noise, math.sqrt(self.tolerance) * self.units.rows)
        return bool((np.abs(self.violation) <= allowed + noise).all())

    @cached_property
    def _gradient_noise(self) -> Vector:
        callbacks, x = self.model.callbacks, np.abs(self.point.x)
        if callbacks.has_operator:
            moved = callbacks.operator_pattern.times(np.abs(callbacks.operator_jacobian(self.point.x)), x)
        else:
            moved = callbacks.hessian_pattern.symmetric_times(np.abs(self.hessian), x)
        return ROUNDING * (self.forces + finite_part(moved))


@kernel
def _signed(multipliers: Vector, lower: Vector, upper: Vector) -> Vector:
    """Without those of the wrong sign. However small, on a steep row they could cancel any slope."""
    kept = multipliers.copy()
    for i in range(len(kept)):
        if math.isinf(upper[i] if kept[i] > 0 else lower[i]):
            kept[i] = 0.0
    return kept


@kernel
def _scan_rows(
    pointers: Indices,
    columns: Indices,
    jacobian: Vector,
    sizes: Vector,
    y: Vector,
    forces: Vector,
    row_sizes: Vector,
) -> None:
    """Adds each row's force on a variable to `forces`, and raises `row_sizes` to the rows' changes."""
    for i in range(len(y)):
        size = 0.0
        for p in range(pointers[i], pointers[i + 1]):
            slope, j = abs(jacobian[p]), columns[p]
            size += slope * sizes[j]
            if y[i] != 0:
                forces[j] += slope * abs(y[i])
        if size < math.inf:
            row_sizes[i] = max(row_sizes[i], size)


@kernel
def _gap(value: Vector, lower: Vector, upper: Vector, multiplier: Vector, noise: Vector) -> float:
    gap = 0.0
    for i in range(len(value)):
        distance = abs((upper[i] if multiplier[i] > 0 else lower[i]) - value[i]) - noise[i]
        if distance > 0:
            gap += abs(multiplier[i]) * distance if distance < math.inf else TINY * (multiplier[i] != 0)
    return gap
