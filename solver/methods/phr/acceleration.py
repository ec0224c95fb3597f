"""Newton's method on the KKT system: Birgin, Haeser and Martínez, 3.2."""

import math

import numpy as np

from solver.arrays import Vector
from solver.ingredients.box.course import Course
from solver.ingredients.box.face import Equations
from solver.ingredients.box.lagrangian import Iterate, interior, iterate_at, slackness
from solver.ingredients.box.phr import Phr
from solver.problem.residuals import measure
from solver.problem.scaling import Scaled

_STEPS = 10
_SETBACKS = 3
"""Steps that may fail to improve on the least residual so far. The paper sets no such limit."""

_STIFFNESS = 1e12
"""Nearly exact constraints; a finite number keeps the matrix regular where they are dependent."""


def accelerate(course: Course, equations: Equations, *, is_patient: bool) -> tuple[Iterate, int] | None:
    """From the current point, one that meets the tolerance, and the number of steps to it."""
    problem, monitor, current = course.problem, course.monitor, course.current
    # Where x − gradient leaves the box, the bound's multiplier exceeds its slack.
    target = np.where(current.projected == -current.gradient, current.x, current.x - current.gradient)
    least, setbacks = math.inf, 0
    for steps in range(1, _STEPS + 1):
        monitor.step()
        found = _newton_step(problem, equations, current, target)
        if found is None:
            return None
        current, target = found
        point = course.to_model(current)
        residuals = measure(problem.model, course.task.units, point)
        passed = max(current.error, slackness(problem, current)) <= course.tolerance
        if course.accepts(point, residuals, passed=passed):
            return current, steps
        setbacks += not residuals.worst < 0.9 * least
        least = min(least, residuals.worst)
        if (setbacks >= _SETBACKS and not is_patient) or not math.isfinite(residuals.worst):
            return None
    return None


def _newton_step(
    problem: Scaled, equations: Equations, current: Iterate, target: Vector
) -> tuple[Iterate, Vector] | None:
    """Complementarity is min(slack, multiplier) = 0, so whichever is smaller is set to zero.

    `target` is x plus the bounds' multipliers: a variable is held at a bound if its target is beyond it.
    """
    free = interior(problem, target)
    ends = np.clip(target, problem.lower, problem.upper)
    rows = Phr(problem.row_lower, problem.row_upper, current.y, np.ones(problem.m))
    binds = rows(current.c).stiffness > 0
    y = current.y * binds
    gradient = current.g + problem.jacobian_pattern.transposed_times(current.jacobian, y)
    equations.linearise(current, y)
    moved = np.where(free, 0.0, ends - current.x)
    direction = equations.solve(free, moved, gradient, _STIFFNESS * binds, rows.residuals(current.c))
    if direction is None:
        return None
    x = np.where(free, current.x + direction.x, ends)
    new = iterate_at(problem, np.clip(x, problem.lower, problem.upper), y + direction.y)
    return new, np.where(free, x, x - new.gradient)
