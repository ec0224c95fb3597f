"""Minimising the violation alone: the augmented Lagrangian's limit as its penalty grows without bound.

Newton's method on ‖r‖²/2σ under the barrier, with σ = ‖r‖ renewed at each step so that no tolerance
depends on how small the violation has become.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from solver.arrays import EPSILON, TINY, Vector
from solver.ingredients.barrier import Barrier, Iterate
from solver.ingredients.line_search import backtrack, leave_saddle
from solver.ingredients.monitor import Monitor
from solver.ingredients.task import Task
from solver.linalg.norms import finite_part, largest
from solver.problem.model import Point
from solver.problem.residuals import measure, violations
from solver.problem.scaling import Scaled
from solver.problem.start import inside

_PATIENCE, _PROGRESS = 60, 0.9
"""In so many steps the violation must fall by this factor. A slower crawl is better given up for another
attempt."""


def reduce_violation(
    barrier: Barrier,
    current: Iterate,
    monitor: Monitor,
    enough: Callable[[Iterate], bool],
    weight: float = 0.1,
) -> tuple[Iterate, bool]:
    """Until a point is `enough` (True), or the violation falls no further (False).

    The barrier starts with this `weight` against the violation.
    """
    with barrier.soft_links():
        return _reduce_violation(barrier, current, monitor, enough, weight)


def _reduce_violation(
    barrier: Barrier, current: Iterate, monitor: Monitor, enough: Callable[[Iterate], bool], weight: float
) -> tuple[Iterate, bool]:
    problem, inertia = barrier.problem, barrier.inertia
    inertia.reset(1e-6)
    sigma = float(np.linalg.norm(current.r))
    if sigma == 0:
        return current, enough(current)
    current.z = weight * sigma / max(1, barrier.count) / current.gap
    mark, since = sigma, 0
    while since < _PATIENCE:
        mu = weight * sigma / max(1, barrier.count)
        current.y, objective_gradient, current.g = current.r / sigma, current.g, np.zeros(barrier.n)
        monitor.step()
        hessian = problem.hessian(current.v[: barrier.n], current.y, 0.0)
        step = barrier.direction(current, finite_part(hessian), mu, sigma, np.zeros(problem.m))
        current.g = objective_gradient
        if step is None:
            break
        merit = _Merit(mu, sigma, current, step.slope + float(current.y @ step.r))
        found = backtrack(barrier, current, step, merit.accepts)
        new = found[0] if found else None
        if found:
            inertia.steer(found[2])
        centred = new is None or -merit.slope <= max(0.1 * weight * (barrier.count > 0), 1e-15) * sigma
        stationary = centred or -merit.slope <= 1e-6 * sigma
        if stationary and (escaped := leave_saddle(barrier, current, merit.value)):
            new, centred = escaped, False
        if new is not None:
            barrier.update_multipliers(current, new, step, 1.0, mu)
            current, previous, sigma = new, sigma, float(np.linalg.norm(new.r))
            current.y = current.r / max(sigma, TINY)
            current.z *= min(1.0, max(sigma / previous, 1e-2))
            monitor.record(
                problem.model.at(problem.whole(current.v[: barrier.n])), None, 1, phase="feasibility"
            )
            if enough(current):
                return current, True
        if sigma == 0 or (centred and (weight < 1e-13 or not barrier.count)):
            break
        if centred:
            weight = min(0.1 * weight, weight**1.5)
        mark, since = (sigma, 0) if sigma < _PROGRESS * mark else (mark, since + 1)
    return current, False


class _Merit:
    def __init__(self, mu: float, sigma: float, current: Iterate, slope: float) -> None:
        self._mu, self._sigma, self.slope = mu, sigma, slope
        self._before = self.value(current)

    def value(self, iterate: Iterate) -> float:
        return float(iterate.r @ iterate.r) / (2 * self._sigma) + self._mu * iterate.barrier

    def accepts(self, trial: Iterate, alpha: float) -> bool:
        return self.value(trial) <= self._before + 1e-2 * alpha * self.slope + 10 * EPSILON * abs(
            self._before
        )


def least_violation(task: Task, point: Point) -> Point:
    """A feasible point, or a local minimiser of the violation's sum of squares.

    It is sought in the inferred units, and only then in the user's, which decide where a conflict is
    shared out.
    """
    test, units = task.test, task.units
    point = _minimise_violation(task, point, units.rows)
    if not test.is_feasible(point) and (x := test.less_violated(point, units.rows)) is not None:
        point = _minimise_violation(task, task.model.at(x), units.rows)
    if units.as_written or test.is_feasible(point):
        return point
    shared = _minimise_violation(task, point, np.ones(len(units.rows)))
    return shared if test.is_feasible(shared) or test.is_least_violation(shared) else point


def _minimise_violation(task: Task, point: Point, unit: Vector) -> Point:
    model, test, point = task.model, task.test, task.model.at(point.x)
    pattern, jacobian = model.callbacks.jacobian_pattern, finite_part(model.callbacks.derivatives(point.x)[1])
    row_scale = (
        1 / unit / (largest(jacobian * task.units.variables[pattern.columns] / unit[pattern.rows]) or 1.0)
    )
    problem = Scaled(model, task.units, point.x, presolve=False, row_scale=row_scale)
    barrier = Barrier(problem)
    if not (problem.n and problem.m):
        return point
    violation = largest(violations(model, model.callbacks.values(point.x)[1]) * row_scale)
    margin = float(np.clip(1e-3 * violation, 1e-12, 1e-4))
    current = barrier.start(inside(problem.from_model(point).x, problem.lower, problem.upper, margin), margin)
    if current is None or not barrier.linearise(current):
        return point

    loose = replace(model, loose=True)

    def unscaled(iterate: Iterate) -> Point:
        return loose.at(problem.whole(iterate.v[: problem.n]))

    def settled(iterate: Iterate) -> bool:
        here = unscaled(iterate)
        if test.is_feasible(here):
            return measure(model, task.units, model.at(here.x)).feasibility <= test.tolerance
        return test.is_least_violation(here, unit) and not barrier.inertia.indefinite

    return unscaled(reduce_violation(barrier, current, task.monitor, settled, weight=1e-2)[0])
