"""Gauss-Newton steps in a trust region, with which `auto` begins a fit.

Its model of the objective is convex however far the answer is, and it works on the Jacobian, which has twice
the digits of the Hessian. The region is measured in the variables' own sizes, so that none leaps to where its
terms saturate. Steps bend along the valley by the geodesic acceleration of Transtrum and Sethna (2012).
"""

import math

import numpy as np
from scipy.linalg import lapack

from solver.arrays import EPSILON, Vector
from solver.ingredients.task import Task
from solver.jit import kernel
from solver.options import Options
from solver.problem.model import Point
from solver.problem.outcome import Outcome
from solver.problem.squares import Squares, find_squares

_FIRST_RADIUS = 0.5
"""No parameter can change its sign in the first step."""
_TRIALS = 40
_POOR, _GOOD, _ACCEPTABLE = 0.25, 0.75, 1e-4
"""Shares of the predicted gain, at which the region shrinks, grows, and the step is taken."""
_EXACT = 1e-3
"""A prediction this close lets it grow much faster."""
_CONVERGED, _SMALLEST_STEP = 1e-18, 1e-11
"""The squared cosine between the residuals and the Jacobian's range; a step against the variables' sizes."""
_LITTLE, _PATIENCE = 1e-3, 3
"""After so many steps that gain less than this share and converge slowly, second derivatives do better."""
_FAST = 0.01
_PROBE, _LARGEST_ACCELERATION = 0.1, 0.4
"""The residuals' curvature is read at this share of the step, and may bend it by that share."""
_APPROACH, _APPROACHES = 0.9, 3
"""A step goes this share of the way to a bound, where a term may vanish, so many times before it lands."""


def run(task: Task, options: Options) -> Outcome:
    squares = find_squares(task.model)
    assert squares
    return _Fit(task, squares).run()


class _Fit:
    def __init__(self, task: Task, squares: Squares) -> None:
        self._task, self._model, self._squares = task, task.model, squares
        self._x, self._radius = task.start.x, _FIRST_RADIUS
        self._r = squares.residuals(self._x)
        self._approaches = np.zeros(len(self._x))

    def run(self) -> Outcome:
        monitor, last_gain, slow = self._task.monitor, math.inf, 0
        while True:
            point = self._point()
            monitor.record(point, None, radius=self._radius)
            size = float(self._r @ self._r)
            if slow >= _PATIENCE or not self._linearise(point) or self._within_reach <= _CONVERGED * size:
                break
            monitor.step()
            radius = self._radius
            if not self._step(size):
                break
            gain = size - float(self._r @ self._r)
            slow = slow + 1 if _FAST * last_gain < gain < _LITTLE * size and self._radius <= radius else 0
            last_gain = gain
        return monitor.outcome(point)

    def _point(self) -> Point:
        """With the multipliers of the bounds that hold it."""
        model, x = self._model, self._x
        g = model.callbacks.derivatives(x)[0]
        return Point(x, np.empty(0), np.where(x == np.where(g > 0, model.lower, model.upper), -g, 0.0))

    def _linearise(self, point: Point) -> bool:
        self._sizes = self._task.units.sizes(point.x) * (point.z == 0)
        self._jacobian = self._squares.jacobian(point.x)
        scaled = self._jacobian * self._sizes
        if not math.isfinite(scaled.sum()):
            return False
        self._left, self._values, self._right, failed = lapack.dgesvd(scaled, 1, 0)
        self._values[self._values <= EPSILON * self._values[0]] = 0.0
        self._along = (self._r @ self._left) * (self._values > 0)
        self._within_reach = float(self._along @ self._along)
        return not failed

    def _step(self, size: float) -> bool:
        """Shrink the region until a step gains. False if it is lost in rounding first."""
        for _ in range(_TRIALS):
            filters, length, damped = _damping(self._values, self._along, self._radius)
            if not length > _SMALLEST_STEP * (self._within_reach < _LITTLE * size or damped):
                return False
            step, cut = self._inside(-((filters * self._along) @ self._right) * self._sizes)
            change = self._jacobian @ step
            predicted = -float(change @ (2 * self._r + change))
            x = self._model.settle(self._x + step)
            r = self._squares.residuals(x)
            if not size - float(r @ r) >= _GOOD * predicted and not cut.any():
                x, r = self._accelerated(step, change, filters, length, x, r)
            gain, noise = size - float(r @ r), 10 * EPSILON * size
            if not gain + noise >= _POOR * predicted > 0:
                self._radius = _POOR * length
            elif gain >= _GOOD * predicted:
                self._radius = max(
                    self._radius, (10 if abs(gain - predicted) <= _EXACT * gain else 2) * length
                )
            if (x == self._x).all():
                return False
            if predicted > 0 and gain + noise >= _ACCEPTABLE * predicted:
                self._x, self._r, self._approaches = x, r, (self._approaches + 1) * cut
                return True
        return False

    def _inside(self, step: Vector) -> tuple[Vector, Vector]:
        """The step cut off before the bounds, and where it was."""
        model, share = self._model, np.where(self._approaches < _APPROACHES, _APPROACH, 1 + EPSILON)
        cut = (self._x + step <= model.lower) | (self._x + step >= model.upper)
        room = np.where(step < 0, model.lower, model.upper) - self._x
        return np.where(cut & (step != 0), share * room, step), cut & (step != 0)

    def _accelerated(
        self, step: Vector, change: Vector, filters: Vector, length: float, x: Vector, r: Vector
    ) -> tuple[Vector, Vector]:
        """The accelerated step's point and residuals, if they are better than the straight one's."""
        near = self._squares.residuals(self._x + _PROBE * step)
        acceleration = filters * (((near - self._r) / _PROBE - change) / _PROBE @ self._left)
        if not math.sqrt(acceleration @ acceleration) <= _LARGEST_ACCELERATION * length:
            return x, r
        other = self._model.settle(
            self._x + self._inside(step - (acceleration @ self._right) * self._sizes)[0]
        )
        residuals = self._squares.residuals(other)
        return (other, residuals) if residuals @ residuals < r @ r else (x, r)


@kernel
def _damping(values: Vector, along: Vector, radius: float) -> tuple[Vector, float, bool]:
    """The factors s/(s² + λ) that keep the step within the radius, its length, and whether λ > 0.

    λ comes from Newton's method on the inverse of the length, as in Moré (1978).
    """
    damping, length, filters = 0.0, 0.0, np.zeros(len(values))
    for _ in range(50):
        squares = slope = 0.0
        for k in range(len(values)):
            if values[k] > 0:
                divisor = (values[k] / values[0]) ** 2 + damping
                filters[k] = values[k] / values[0] / divisor / values[0]
                squares += (filters[k] * along[k]) ** 2
                slope += (filters[k] * along[k]) ** 2 / divisor
        length = math.sqrt(squares)
        if not length > 1.1 * radius:
            break
        damping += (length / radius - 1) * squares / slope
    return filters, length, damping > 0
