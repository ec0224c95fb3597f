"""Newton steps with a guess of the active set held as equalities, and no barrier.

After each step, what is violated joins the set and what has a multiplier of the wrong sign leaves it: the
primal-dual active-set method of Hintermüller, Ito and Kunisch (2002). It has no safeguard, so it is tried
only near a solution, and its point is used only if that is solved. Then bounds are met exactly, and whatever
does not bind has a multiplier of exactly 0.
"""

import math

import numpy as np

from solver.arrays import Vector
from solver.ingredients.barrier import Barrier
from solver.ingredients.task import Task
from solver.jit import kernel
from solver.linalg.inertia import InertiaControl
from solver.linalg.kkt import HELD, RIGID
from solver.linalg.norms import finite_part, largest
from solver.problem.model import Point

_SHIFT, _FLAT = 1e-12, 1e-4
"""The least and the largest shift of the Hessian, for directions in which the answer is not unique."""
_WILD = 1e8
"""An error that only a set of rows which contradict each other gives."""
_STEPS, _PROGRESS = 8, 0.3
"""It gives up after so many steps, or one that fails to lower the error by that factor."""
_MANY = 100
"""Where so many have changed sides in vain, the set is degenerate, as along a singular arc of a control."""


class Crossover:
    """In every array here the variables come first, then the rows."""

    def __init__(self, barrier: Barrier, task: Task) -> None:
        self._problem, self._lower, self._upper = barrier.problem, barrier.lower, barrier.upper
        self._task, self._changes = task, 0
        """How often something has changed sides."""

    def finish(self, start: Point) -> Point | None:
        """From a point in the scaled problem to a solution in the model's units that is no worse.

        A degenerate set is not tried again, unless the rows are linear and the answer may be a vertex.
        """
        if self._changes > _MANY and not self._problem.linear_rows.all():
            return None
        problem, n, test, monitor = self._problem, self._problem.n, self._task.test, self._task.monitor
        x, y = start.x, start.y
        (before, c), (g, jacobian) = problem.values(x), problem.derivatives(x)
        violation = np.abs(c - np.clip(c, problem.row_lower, problem.row_upper))
        sides = _guess(np.concatenate([x, c]), np.concatenate([start.z, y]), self._lower, self._upper)
        previous, inertia = math.inf, InertiaControl(problem.kkt, _SHIFT)
        for _ in range(_STEPS):
            monitor.step()
            if (found := self._step(inertia, x, y, c, g, jacobian, sides)) is None:
                return None
            wanted, y = found
            x = np.minimum(np.maximum(wanted, problem.lower), problem.upper)
            (f, c), (g, jacobian) = problem.values(x), problem.derivatives(x)
            z = -g - problem.jacobian_pattern.transposed_times(jacobian, y)
            multipliers, guessed = np.concatenate([z, y]), sides.copy()
            error = _revise(np.concatenate([wanted, c]), multipliers, self._lower, self._upper, sides)
            self._changes += int(np.count_nonzero(sides != guessed))
            error /= max(1.0, largest(g))
            if not (error <= _WILD and math.isfinite(f)):
                return None
            if error <= test.tolerance and test.is_solved(
                point := problem.to_model(x, multipliers[n:], multipliers[:n])
            ):
                room = 2 * float(np.abs(y) @ violation) + test.tolerance * max(1.0, abs(before))
                if f > before + room:
                    return None
                monitor.record(point, None, phase="finish")
                return point
            if error > _PROGRESS * previous:
                return None
            previous = error
        return None

    def round_off(self, solved: Point) -> Point | None:
        """Without a step, for a degenerate set: onto the bounds that bind, and with no other multipliers."""
        problem, n = self._problem, self._problem.n
        multipliers = np.concatenate([solved.z, solved.y])
        sides = _guess(
            np.concatenate([solved.x, problem.values(solved.x)[1]]), multipliers, self._lower, self._upper
        )
        x = np.where(sides[:n] == 0, solved.x, np.where(sides[:n] > 0, problem.upper, problem.lower))
        multipliers *= sides != 0
        point = problem.to_model(x, multipliers[n:], multipliers[:n])
        return point if self._task.test.is_solved(point) else None

    def _step(
        self,
        inertia: InertiaControl,
        x: Vector,
        y: Vector,
        c: Vector,
        g: Vector,
        jacobian: Vector,
        sides: Vector,
    ) -> tuple[Vector, Vector] | None:
        """The new x and y. None where the model curves down within the set."""
        problem, n, held = self._problem, self._problem.n, sides != 0
        bounds, y = np.where(sides > 0, self._upper, self._lower), y * held[n:]
        right = np.where(held, bounds - np.concatenate([x, c]), 0.0)
        p = RIGID * held[:n]
        right[:n] = p * right[:n] - g - problem.jacobian_pattern.transposed_times(jacobian, y)
        d = np.where(held[n:], HELD, RIGID)
        change = inertia.solve(finite_part(problem.hessian(x, y)), p, jacobian, d, right)
        if change is None or inertia.delta > _FLAT:
            return None
        return np.where(held[:n], bounds[:n], x + change[:n]), (y + change[n:]) * held[n:]


@kernel
def _guess(value: Vector, multiplier: Vector, lower: Vector, upper: Vector) -> Vector:
    """1 at an upper bound and −1 at a lower, where the multiplier is larger than the slack; else 0."""
    sides = np.zeros(len(value))
    for i in range(len(value)):
        if lower[i] == upper[i] or max(multiplier[i], 0.0) > upper[i] - value[i]:
            sides[i] = 1.0
        elif min(multiplier[i], 0.0) < lower[i] - value[i]:
            sides[i] = -1.0
    return sides


@kernel
def _revise(value: Vector, multiplier: Vector, lower: Vector, upper: Vector, sides: Vector) -> float:
    """Mends `sides`, zeroes each multiplier that is not due, and gives the largest error."""
    error = 0.0
    for i in range(len(value)):
        if not math.isfinite(value[i] + multiplier[i]):
            return math.inf
        if sides[i] != 0:
            error = max(error, abs(value[i] - (upper[i] if sides[i] > 0 else lower[i])))
        if sides[i] == 0 or (sides[i] * multiplier[i] < 0 and lower[i] < upper[i]):
            excess = value[i] - min(max(value[i], lower[i]), upper[i])
            error = max(error, abs(multiplier[i]), abs(excess))
            sides[i], multiplier[i] = np.sign(excess) * (sides[i] == 0), 0.0
    return error
