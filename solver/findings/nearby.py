"""Which sequential conditions a point meets, from sequences that are sought and not taken from a run.

One candidate is the path of a regularised penalty, along which a minimiser meets all five (Theorem 1 of
Andreani, Cárdenas et al.). The others are seeded points close by. Each gets the multipliers that suit a
condition best.
"""

import math
from collections.abc import Iterator

import numpy as np
import scipy  # loads `optimize` on first use

from solver.arrays import TINY, Vector
from solver.report import Evidence
from solver.verdict.active import ActiveSet
from solver.verdict.examination import Examination

_MOST_VARIABLES, _MOST_SAMPLED = 60, 5
"""The work is dense; and in more dimensions, samples are too sparse to say that there is no sequence."""
_NEAR, _SAMPLES = 1e-4, 96
"""In the variables' sizes."""
_VANISHES, _STAYS = 30 * _NEAR, 0.05
"""Errors there, as shares of the objective's slope."""
_PENALTIES = np.geomspace(1e2, 1e80, 79)
_NEWTON_STEPS = 30
_DEMANDS = {
    "akkt": ("none", False),
    "agp": ("slack", False),
    "cakkt": ("all", False),
    "pakkt": ("none", True),
    "pcakkt": ("all", True),
}
"""Which products of multiplier and constraint must vanish, (6) and Theorem 3; and whether (7) must hold."""


def sought_evidence(e: Examination, active: ActiveSet) -> dict[str, tuple[Evidence, float]] | None:
    """With the least error found for each. None if the model is too large."""
    n = int(e.free.sum())
    if max(n, active.count) > _MOST_VARIABLES or not (active.count and e.g.any()):
        return None
    local, least = _Local(e, active), dict.fromkeys(_DEMANDS, math.inf)
    for step in local.candidates():
        parts = local.at(step)
        for name, demands in _DEMANDS.items():
            if least[name] > _VANISHES and all(np.isfinite(part).all() for part in parts):
                least[name] = min(least[name], _error(*parts[1:], *demands))
        if max(least.values()) <= _VANISHES:
            break

    def evidence(error: float) -> Evidence:
        has_none = _STAYS <= error < math.inf and n <= _MOST_SAMPLED
        return "holds" if error <= _VANISHES else "fails" if has_none else "undetermined"

    return {name: (evidence(error), error) for name, error in least.items()}


def _error(g: Vector, excess: Vector, normals: Vector, products: str, is_signed: bool) -> float:
    """The least that multipliers can leave of the slopes and the products."""
    lengths = np.linalg.norm(normals, axis=1)
    counted = {"none": 0.0, "slack": excess < 0, "all": 1.0}[products]
    columns = np.vstack([normals.T, np.diag(counted * np.abs(excess))])
    target, used, least = np.append(-g, np.zeros(len(excess))), lengths > 0, float(np.linalg.norm(g))
    outweighing = _cancellation(columns[:, excess > 0]) if is_signed else 0.0
    while used.any():
        multipliers = np.zeros(len(used))
        multipliers[used] = _nonnegative(columns[:, used] / lengths[used], target) / lengths[used]
        error, inside = float(np.linalg.norm(columns @ multipliers - target)), multipliers * (excess <= 0)
        needed = inside.max() / math.sqrt(_NEAR)
        if not is_signed or needed <= multipliers.max():
            return min(least, error)
        least, used[inside.argmax()] = min(least, error + needed * outweighing), False
    return least


def _cancellation(columns: Vector) -> float:
    """The least error for multipliers that add up to 1. Where it is 0 they can outweigh any others in (7)."""
    if not columns.size:
        return math.inf
    weights = _nonnegative(np.vstack([columns, np.ones(columns.shape[1])]), np.append(0 * columns[:, 0], 1))
    return float(np.linalg.norm(columns @ weights) / weights.sum())


def _nonnegative(matrix: Vector, target: Vector) -> Vector:
    return np.asarray(scipy.optimize.lsq_linear(matrix, target, (0, np.inf), "bvls", tol=1e-14).x)


class _Local:
    """The model by steps in the variables' sizes, with a slope of 1 and each active side as `excess` ≤ 0."""

    def __init__(self, e: Examination, active: ActiveSet) -> None:
        self._e, self._sizes = e, e.sizes[e.free]
        self._slope = float(np.linalg.norm(e.g * e.sizes))
        places, both = np.append(active.rows, len(e.c) + active.bounds), active.sides == 0
        self._places = np.append(places, places[both])
        signs = np.append(np.where(both, 1.0, active.sides), -np.ones(both.sum()))
        lower, upper = (
            np.append(e.model.row_lower, e.model.lower),
            np.append(e.model.row_upper, e.model.upper),
        )
        self._ends = np.where(signs > 0, upper[self._places], lower[self._places])
        self._factors = signs / np.append(e.row_sizes, e.sizes)[self._places]

    def _x(self, step: Vector) -> Vector:
        x = self._e.point.x.copy()
        x[self._e.free] += step * self._sizes
        return x

    def at(self, step: Vector) -> tuple[float, Vector, Vector, Vector]:
        """The objective's change and gradient, and the excesses and theirs."""
        e, x = self._e, self._x(step)
        (f, c), (g, jacobian) = e.model.callbacks.values(x), e.model.callbacks.derivatives(x)
        rows = self._places < len(c)
        normals = np.zeros((len(rows), len(x)))
        normals[rows] = e.pattern.matrix(jacobian)[self._places[rows]].toarray()
        normals[~rows, self._places[~rows] - len(c)] = 1.0
        return (
            (f - e.f) / self._slope,
            g[e.free] * self._sizes / self._slope,
            (np.append(c, x)[self._places] - self._ends) * self._factors,
            normals[:, e.free] * self._sizes * self._factors[:, None],
        )

    def candidates(self) -> Iterator[Vector]:
        n, generator = len(self._sizes), np.random.default_rng(0)
        step: Vector | None = np.zeros(n)
        for penalty in _PENALTIES.tolist():
            if step is None or (not (self.at(step)[2] > 0).any() and step.any()):
                break  # lost, or at rest inside the constraints
            if (step := self._penalised(step, penalty)) is not None and 0 < np.abs(step).max() <= 10 * _NEAR:
                yield step
                if np.abs(step).max() <= _NEAR / 10:
                    break
        for _ in range(_SAMPLES):
            yield _NEAR * generator.choice([-1, -1, 0, 1, 1], n) * 10 ** generator.uniform(-1.5, 0, n)

    def _penalised(self, step: Vector, penalty: float) -> Vector | None:
        """Minimises f + ρ/2·‖excess₊‖² + ½‖step‖² by damped Newton steps. None if it cannot be evaluated."""

        def merit(trial: Vector) -> float:
            f, _, excess, _ = self.at(trial)
            return f + 0.5 * float(penalty * np.maximum(excess, 0) @ np.maximum(excess, 0) + trial @ trial)

        for _ in range(_NEWTON_STEPS):
            _, g, excess, normals = self.at(step)
            over, here = excess > 0, merit(step)
            curvature = self._curvature(step, penalty * excess * over) + np.eye(len(step))
            if not np.isfinite(here + curvature.sum() + normals.sum() + g.sum()):
                return None
            values, axes = np.linalg.eigh(curvature)
            root = np.sqrt(np.maximum(np.abs(values), 1.0))
            # As least squares, since the square of ρ's root would swamp the curvature.
            matrix = np.vstack([math.sqrt(penalty) * normals[over], (axes * root).T])
            target = np.append(math.sqrt(penalty) * excess[over], axes.T @ (g + step) / root)
            move = -np.linalg.lstsq(matrix, target, rcond=TINY)[0]
            trials = (step + move / 4**k for k in range(_NEWTON_STEPS))
            if (new := next((trial for trial in trials if merit(trial) < here), None)) is None:
                break
            step = new
            if np.abs(move).max() <= _NEAR * np.abs(step).max():
                break
        return step

    def _curvature(self, step: Vector, multipliers: Vector) -> Vector:
        e, callbacks = self._e, self._e.model.callbacks
        y = np.bincount(self._places, multipliers * self._factors, len(e.c))[: len(e.c)].astype(float)
        lower = callbacks.hessian_pattern.dense(callbacks.hessian(self._x(step), y, 1 / self._slope))
        return np.asarray(
            (lower + np.tril(lower, -1).T)[np.ix_(e.free, e.free)] * np.outer(self._sizes, self._sizes)
        )
