"""Multipliers from a point alone: the smallest with the right signs that best cancel the gradient."""

import numpy as np
import scipy  # loads `optimize`, which is slow to import, on first use

from solver.arrays import Vector
from solver.linalg.kkt import HELD, KKT, RIGID, Inertia
from solver.linalg.norms import largest
from solver.sparse import Pattern
from solver.verdict.active import ActiveSet
from solver.verdict.examination import Examination
from solver.verdict.newton_step import NewtonStep
from solver.verdict.thresholds import FLAT, ROUGHLY, ROUNDING, TRIES, VANISHING, WORK

_SHIFTING = 0.05
"""See `NewtonStep.multiplier_shift`."""


def with_best_multipliers(given: Examination) -> Examination:
    """A method's may be poor or needlessly large at a point that is right. Another solver's answer may have
    none, and may stop short of its active constraints by an unknown distance. The given ones stay unless
    others halve the error."""
    best = given
    for nearness in (given.loosest, given.loosest * ROUGHLY, ROUGHLY) if given.is_finite else ():
        if best.meets_loosely() and best.residuals.worst <= best.loosest:
            break
        fit = estimate_multipliers(given, ActiveSet(given, nearness))
        best = min(
            best, fit, key=lambda e: (not e.meets_loosely(), e.inferred.worst * (1 if e is given else 2))
        )
    return best


def lacks_multipliers(e: Examination, step: NewtonStep) -> bool:
    """Whether the point is stationary only as the multipliers of nonlinear rows grow without bound: they
    cancel out of all proportion to the objective's slope, or a short Newton step would shift them."""
    curved = np.abs(e.point.y) * ~e.model.callbacks.linear_rows
    if not (curved.any() and e.inferred.scaled_stationarity <= e.loosest):
        return False
    terms = largest(e.pattern.transposed_times(np.abs(e.jacobian), curved) * e.sizes)
    if terms * e.loosest >= 10 * max(e.units.objective, float(np.abs(e.g) @ e.sizes)):
        return True
    return step.multiplier_shift >= _SHIFTING and largest(step.x / e.sizes) <= VANISHING


def estimate_multipliers(examination: Examination, active: ActiveSet) -> Examination:
    """The same point with least-squares multipliers on these constraints."""
    free = examination.free
    y, z = np.zeros(len(examination.c)), np.zeros(len(free))
    target = -(examination.g * examination.sizes)[free]
    size = float(np.abs(target).max(initial=0.0))
    if active.count and 0 < size < np.inf and np.isfinite(active.normals).all():
        fit = _dense_fit if 10 * (len(target) + active.count) * active.count <= WORK else _sparse_fit
        found = fit(active.pattern, active.normals, target / size, active.sides) * size / active.lengths
        y[active.rows], z[active.bounds] = found[: len(active.rows)], found[len(active.rows) :]
    return examination.with_multipliers(y, z)


def _dense_fit(pattern: Pattern, normals: Vector, target: Vector, sides: Vector) -> Vector:
    """Minimise ‖Nᵀw − target‖, then ‖w‖, where each w has the sign of its side; side 0 is free."""
    bounds = np.where(sides > 0, 0.0, -np.inf), np.where(sides < 0, 0.0, np.inf)
    stacked = np.vstack([pattern.dense(normals).T, ROUGHLY * FLAT * np.eye(len(sides))])
    padded = np.concatenate([target, np.zeros(len(sides))])
    fit: Vector = scipy.optimize.lsq_linear(stacked, padded, bounds, method="bvls", tol=ROUNDING).x
    return fit


def _sparse_fit(pattern: Pattern, normals: Vector, target: Vector, sides: Vector) -> Vector:
    """The same by an active-set iteration: drop what has the wrong sign, and add what would help."""
    n = pattern.width
    kkt = KKT(Pattern(np.arange(n + 1, dtype=np.int32), np.arange(n, dtype=np.int32), n), pattern)
    used = np.ones(len(sides), bool)
    w: Vector = np.zeros(len(sides))
    for _ in range(TRIES):
        damping = np.where(used, HELD, RIGID)
        if kkt.factor(np.ones(n), np.zeros(n), normals, damping) is Inertia.SINGULAR:
            break
        w = np.zeros(len(sides))
        for _ in range(3):  # proximal steps, which tolerate dependent rows
            w = kkt.solve(np.concatenate([target, -damping * w]))[n:] * used
        gain = sides * pattern.times(normals, target - pattern.transposed_times(normals, w))
        wanted = np.where(used, sides * w >= 0, gain > HELD)
        if (wanted == used).all():
            break
        used = wanted
    return np.where(sides * w >= 0, w, 0.0)
