"""The first iterate, cold or warm."""

import numpy as np

from solver.arrays import Vector
from solver.ingredients.barrier import Barrier, Iterate
from solver.ingredients.monitor import Monitor
from solver.linalg.kkt import Inertia
from solver.linalg.norms import finite_part, largest, total
from solver.problem.model import Point
from solver.problem.start import MARGIN, inside

PLAUSIBLE = 1e3
"""A first estimate of a multiplier is not trusted beyond this: λ_max of Wächter and Biegler (2006)."""
_MARGINS = (MARGIN, 1e-4, 1e-8, 1e-14)
"""Tried in turn, for a model that is defined only near a bound."""
_FAR_GAP = 1e4
"""A bound that is further off starts with a multiplier below 1, in proportion."""
_RIDGE = 1e-10
"""Keeps the fit regular where rows are dependent."""
_WARM_ROOM = 0.25
"""The most of a box's width by which a warm start is moved off a bound."""


def published_start(barrier: Barrier, start: Point, monitor: Monitor) -> Iterate | None:
    """Armand and Omheni's section 5: from y = 1, a step with σ = 0, kept if it lowers ‖F‖."""
    given = barrier.start(start.x)
    if given is None or not barrier.linearise(given):
        return None
    given.y, given.z = start.y if start.has_multipliers else np.ones(len(start.y)), np.empty(0)
    errors, residuals = barrier.assess(given)
    monitor.record_measured(barrier.point(given), residuals, barrier.as_written(given), None, 0)
    monitor.step()
    hessian = finite_part(barrier.problem.hessian(given.v[: barrier.n], given.y))
    step = barrier.direction(given, hessian, 0.0, 0.0, given.r)
    if not (step and (new := barrier.moved(given, step.v)) and barrier.linearise(new)):
        return given
    barrier.update_multipliers(given, new, step, 1.0, 0.0)
    return new if barrier.assess(new)[0].worst(0.0) <= errors.worst(0.0) else given


def cold_start(barrier: Barrier, x: Vector) -> Iterate | None:
    problem = barrier.problem
    for margin in _MARGINS:
        iterate = barrier.start(inside(x, problem.lower, problem.upper, margin))
        if iterate is not None and barrier.linearise(iterate):
            iterate.z = np.minimum(1.0, _FAR_GAP / iterate.gap)
            iterate.y = fitted_multipliers(barrier, iterate)
            return iterate
    return None


def fitted_multipliers(barrier: Barrier, iterate: Iterate, limit: float = PLAUSIBLE) -> Vector:
    """The y that best cancels the gradient, or zero if that is implausibly large."""
    problem, n = barrier.problem, barrier.n
    if problem.m:
        no_hessian = np.zeros(len(problem.hessian_pattern.columns))
        has_slack = problem.row_lower < problem.row_upper
        if problem.kkt.factor(no_hessian, np.ones(n), iterate.jacobian, has_slack + _RIDGE) is Inertia.RIGHT:
            right = -barrier.bound_forces(iterate.z)
            right[:n] -= iterate.g
            y = problem.kkt.rough_solve(right)[n:]
            if total(y) < np.inf and largest(y) < limit:
                return y
    return np.zeros(problem.m)


def warm_start(barrier: Barrier, point: Point, mu: float) -> Iterate | None:
    """Near a solution of a like problem: each gap and multiplier moves just enough to have the product μ."""
    problem, n = barrier.problem, barrier.n
    forces = np.concatenate([point.z, point.y])[barrier.index]
    z = np.maximum(-barrier.sign * forces, 0.0)
    least_gap = np.minimum(
        mu / np.maximum(z, np.sqrt(mu)), _WARM_ROOM * (barrier.upper - barrier.lower)[barrier.index]
    )
    lower, upper = barrier.lower.copy(), barrier.upper.copy()
    is_lower = barrier.sign > 0
    lower[barrier.index[is_lower]] += least_gap[is_lower]
    upper[barrier.index[~is_lower]] -= least_gap[~is_lower]
    x = np.clip(point.x, lower[:n], upper[:n])
    iterate = barrier.at(np.concatenate([x, np.clip(problem.values(x)[1], lower[n:], upper[n:])]))
    if iterate is None or not barrier.linearise(iterate):
        return None
    iterate.y, iterate.z = point.y, np.maximum(z, mu / iterate.gap)
    return iterate
