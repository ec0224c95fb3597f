"""What one more Newton step on the KKT conditions would change, in terms that do not depend on units.

Each inequality enters with its multiplier over its slack, as in an interior method whose barrier is zero, so
no guess of what binds is needed.
"""

import math
from functools import cached_property

import numpy as np

from solver.arrays import TINY, Indices, Mask, Vector
from solver.jit import kernel
from solver.linalg.inertia import InertiaControl
from solver.linalg.kkt import HELD, KKT, RIGID
from solver.linalg.norms import largest
from solver.verdict.examination import Examination
from solver.verdict.thresholds import FLAT, ROUGHLY


class NewtonStep:
    def __init__(self, examination: Examination) -> None:
        self._examination = e = examination
        model, point, callbacks = e.model, e.point, e.model.callbacks
        pattern, rows = callbacks.hessian_pattern, e.pattern
        own = e.curvatures + e.forces / e.sizes
        self._scale = np.where(own > 0, own, e.objective_size / e.sizes**2) ** -0.5
        hessian, jacobian, self._row_scale = scaled_system(
            pattern.pointers, pattern.columns, e.hessian, rows.pointers, rows.columns, e.jacobian, self._scale
        )
        variables = (point.x, e.free, model.lower, model.upper, point.z, self._scale, e.lagrangian_gradient)
        p, d, right = _diagonals(*variables, e.c, model.row_lower, model.row_upper, point.y, self._row_scale)
        self.kkt = KKT(pattern, rows)
        self.control = InertiaControl(self.kkt, ROUGHLY * FLAT)
        solution = self.control.solve(hessian, p, jacobian, d, right, model.links)
        self.exists = solution is not None
        self.x: Vector = np.zeros(len(p)) if solution is None else solution[: len(p)] * self._scale * e.free
        self.y: Vector = np.zeros(len(d)) if solution is None else solution[len(p) :] * self._row_scale

    def correction(self, error: Vector) -> Vector:
        """The change in x that takes back this change of the binding rows."""
        n = len(self.x)
        if not self.exists:
            return np.zeros(n)
        right = np.concatenate([np.zeros(n), -error * self._row_scale])
        return np.asarray(self.kkt.rough_solve(right)[:n] * self._scale * self._examination.free)

    @cached_property
    def multiplier_shift(self) -> float:
        """How much of the objective's slope the step would unbalance by turning the rows' gradients.

        It is near 0 where there are multipliers, and near 1 where the balance rests on the violation itself.
        """
        e = self._examination
        callbacks = e.model.callbacks
        if not (e.point.y * ~callbacks.linear_rows).any():
            return 0.0
        turn = callbacks.hessian_pattern.symmetric_times(callbacks.hessian(e.point.x, e.point.y, 0.0), self.x)
        return largest(turn * e.sizes * e.free) / max(largest(e.g * e.sizes), ROUGHLY * e.units.objective)


@kernel
def scaled_system(
    pointers: Indices,
    columns: Indices,
    hessian: Vector,
    row_pointers: Indices,
    row_columns: Indices,
    jacobian: Vector,
    scale: Vector,
) -> tuple[Vector, Vector, Vector]:
    """The Hessian and the Jacobian in variables of these sizes, and the factors that give each row
    length 1."""
    curved, rows, factors = np.empty(len(hessian)), np.empty(len(jacobian)), np.ones(len(row_pointers) - 1)
    for i in range(len(scale)):
        for p in range(pointers[i], pointers[i + 1]):
            curved[p] = hessian[p] * scale[i] * scale[columns[p]]
    for i in range(len(factors)):
        length = 0.0
        for p in range(row_pointers[i], row_pointers[i + 1]):
            rows[p] = jacobian[p] * scale[row_columns[p]] if math.isfinite(jacobian[p]) else 0.0
            length = max(length, abs(rows[p]))
        factors[i] = 1 / length if length > TINY else 0.0
        for p in range(row_pointers[i], row_pointers[i + 1]):
            rows[p] *= factors[i]
    return curved, rows, factors


@kernel
def _diagonals(
    x: Vector,
    free: Mask,
    lower: Vector,
    upper: Vector,
    z: Vector,
    scale: Vector,
    gradient: Vector,
    c: Vector,
    row_lower: Vector,
    row_upper: Vector,
    y: Vector,
    row_scale: Vector,
) -> tuple[Vector, Vector, Vector]:
    """The two diagonals and the right-hand side."""
    n, p, d, right = len(x), np.zeros(len(x)), np.empty(len(c)), np.zeros(len(x) + len(c))
    for j in range(n):
        if not free[j]:
            p[j] = RIGID
            continue
        if z[j] != 0:
            p[j] = min(RIGID, abs(z[j]) * scale[j] ** 2 / (upper[j] - x[j] if z[j] > 0 else x[j] - lower[j]))
        right[j] = (z[j] - gradient[j]) * scale[j]
    for i in range(len(c)):
        nearest = min(max(c[i], row_lower[i]), row_upper[i])
        end = row_upper[i] if y[i] > 0 else row_lower[i]
        if row_scale[i] == 0:
            d[i] = RIGID
        elif row_lower[i] == row_upper[i] or nearest != c[i]:
            d[i], right[n + i] = HELD, (nearest - c[i]) * row_scale[i]
        elif y[i] == 0 or not math.isfinite(end):
            d[i] = RIGID
        else:
            d[i] = min(RIGID, HELD + abs((end - c[i]) / y[i]) * row_scale[i] ** 2)
            right[n + i] = (end - c[i]) * row_scale[i]
    return p, d, right
