"""The multiplier estimate λ and the penalty σ: Armand and Omheni, Algorithm 1 and section 5."""

import math
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from solver.arrays import EPSILON, Vector
from solver.ingredients.barrier import Barrier, Iterate, Step
from solver.linalg.norms import largest
from solver.methods.newton.move import Move

FIRST_SIGMA = 0.1
"""The paper's σ₀, unless ‖F₀‖ is smaller."""
_A = 0.9
_TAU_ACCEPTED, _TAU_REFUSED = 0.2, 0.1
"""τ and τ′, at Step 2 and at Step 3."""
_LIMIT_FACTOR, _RELAXATION, _ERRORS_KEPT = 1e4, 10.0, 5
"""In section 5's formulas for r, for ζ and ε, and for ε."""
_FIRST_LINEAR_TOLERANCE = 0.5
_SMALLEST = 1e-22
"""Far below where σ still shows in the matrix. It keeps 1/σ finite."""


class Penalty:
    """SPDOPT-AL, whose σ follows the KKT residual down."""

    _MEMORY = 3
    """ℓ + 1"""
    _ESTIMATE_FOLLOWS = False
    """Whether λ keeps so close to y that ‖F‖ may stand for ‖Φ‖."""

    def __init__(self, y: Vector, sigma: float, *, exact: bool = False) -> None:
        """`exact` makes the first step one with σ = 0, which solves a convex quadratic program."""
        self.estimate, self.sigma, self._exact = y, sigma, exact
        self.nu = self._first_sigma = sigma
        """The merit function's ν: σ as the outer iteration found it."""
        self.tolerance = math.inf
        """ε"""
        self._ceiling = sigma
        """s: how far σ may rise in the inner iterations."""
        self._outer = 0
        self._accepted = False
        self._violations: deque[float] = deque(maxlen=self._MEMORY)
        """η at the iterations i_j."""
        self._residuals: deque[float] = deque(maxlen=_ERRORS_KEPT)

    @property
    def step_sigma(self) -> float:
        """The σ in the coming step's matrix."""
        return 0.0 if self._exact else self.sigma

    def target(self, iterate: Iterate) -> Vector:
        """The second block of Φ."""
        if self.estimate is iterate.y:
            return iterate.r
        return iterate.r + self.sigma * (self.estimate - iterate.y)

    def renew(self, iterate: Iterate, violation: float, error: float, residual: Callable[[], float]) -> None:
        """Steps 1 to 3, and the choice in Step 5. `error` is ‖F‖ and `residual` gives ‖Φ‖."""
        self._outer += 1
        self.nu, limit = self.sigma, self._limit(error)
        self.tolerance = self._choose_tolerance(error if self._ESTIMATE_FOLLOWS else residual(), limit)
        self._accepted = self._has_progressed(violation, limit)
        if self._accepted:
            self._accept_multipliers(iterate.y, error, limit)
        else:
            self._keep_multipliers(iterate.y, error, limit)
        self.sigma = max(self.sigma, _SMALLEST)
        self._ceiling = max(self.sigma, limit)

    def _has_progressed(self, violation: float, limit: float) -> bool:
        """Step 1: test (3)."""
        seen, eta = self._violations, violation + self._relaxation(limit)
        progress = violation <= _A * max(seen, default=eta)
        seen.append(eta if progress or not seen else seen[-1])
        return progress

    def _accept_multipliers(self, y: Vector, error: float, limit: float) -> None:
        """Step 2"""
        self.estimate, self.sigma = y, min(_TAU_ACCEPTED * min(self.sigma, error), limit)

    def _keep_multipliers(self, y: Vector, error: float, limit: float) -> None:
        """Step 3"""
        self.sigma = min(_TAU_REFUSED * min(self.sigma, error), limit)

    def _choose_tolerance(self, residual: float, limit: float) -> float:
        """Step 5's ε."""
        self._residuals.append(residual)
        return _A * max(self._residuals) + _RELAXATION * self.sigma

    def relax(self, iterate: Iterate) -> None:
        """Step 3 of Algorithm 2."""
        distance = float(np.linalg.norm(self.estimate - iterate.y))
        if distance > 0 and (fitting := float(np.linalg.norm(iterate.r)) / distance) <= self._ceiling:
            self.sigma = max(self.sigma, fitting)

    def _limit(self, error: float) -> float:
        """r"""
        return min(1 / self._outer, _LIMIT_FACTOR * error)

    def _relaxation(self, limit: float) -> float:
        """ζ"""
        return _RELAXATION * self.sigma / _A

    def stiffen(self, at: Iterate, step: Step) -> bool:
        """Says whether σ has changed, so that the step must be found again. The paper's never has."""
        return False

    def learn(self, move: Move) -> None:
        """The paper's updates take no notice of how a step went."""
        self._exact = False

    def restart(self, y: Vector) -> None:
        self.estimate, self.sigma, self._exact = y, self._first_sigma, False
        self._violations.clear()
        self._residuals.clear()

    def trace(self, residual: Callable[[], float]) -> dict[str, Any]:
        return {
            "residual": residual(),
            "inner_tolerance": self.tolerance if self._outer else None,
            "update": (2 if self._accepted else 3) if self._outer else None,
        }


class LinearPenalty(Penalty):
    """SPDOPT-AL-LIN, which keeps σ while feasibility improves."""

    _MEMORY = 1

    def _accept_multipliers(self, y: Vector, error: float, limit: float) -> None:
        self.estimate = y

    def _keep_multipliers(self, y: Vector, error: float, limit: float) -> None:
        self.sigma = min(_TAU_REFUSED * self.sigma, limit)

    def _choose_tolerance(self, residual: float, limit: float) -> float:
        return _FIRST_LINEAR_TOLERANCE if self._outer == 1 else max(self.sigma * self.tolerance, limit)

    def _limit(self, error: float) -> float:
        return 1 / self._outer

    def _relaxation(self, limit: float) -> float:
        return limit


class SparingPenalty(Penalty):
    """Ours: σ starts tiny, and falls only with ‖F‖ or where it is what holds the steps back.

    A step cut short by a bound or by curvature says nothing about σ.
    """

    _NOTICEABLE, _MOST, _NEARLY_ALL = 0.1, 0.5, 0.9
    """Shares of the violation."""

    _ESTIMATE_FOLLOWS = True
    _DROP, _STIFFEST, _UNSEEN = 1e-3, 1e-16, 1e-9
    """σ falls by this factor within a step, down to that, unless σΔy is that share of the violation."""

    def __init__(self, barrier: Barrier, y: Vector, sigma: float, *, exact: bool) -> None:
        super().__init__(y, sigma, exact=exact)
        self._barrier, self._lagging = barrier, False

    def stiffen(self, at: Iterate, step: Step) -> bool:
        """Where σ bends the step noticeably. What inconsistent rows leave over moves no variable, so they
        keep their σ."""
        lag, n = self.step_sigma * step.y, self._barrier.n
        if self.sigma <= self._STIFFEST or self.estimate is not at.y:
            return False
        if largest(lag) <= self._UNSEEN * largest(at.r):
            return False
        bend = self._barrier.problem.kkt.rough_solve(np.concatenate([np.zeros(n), lag]))[:n]
        if not largest(bend) > self._NOTICEABLE * largest(step.v[:n]):
            return False
        self.sigma *= self._DROP
        return True

    def _accept_multipliers(self, y: Vector, error: float, limit: float) -> None:
        self.estimate, self.sigma = y, min(self.sigma, _TAU_ACCEPTED * error, limit)

    def _keep_multipliers(self, y: Vector, error: float, limit: float) -> None:
        if self._lagging:
            super()._keep_multipliers(y, error, limit)
        else:
            self.estimate = y

    def learn(self, move: Move) -> None:
        before, after = move.old.violation, move.new.violation
        super().learn(move)
        self._lagging = move.lag > self._NOTICEABLE * before
        slow = move.softness > self._NOTICEABLE * max(before, after) and after > self._NOTICEABLE * before
        stuck = move.lag > self._MOST * after and after > self._NEARLY_ALL * before
        if move.ends_outer and (slow or stuck) and after > 1e3 * EPSILON * len(move.new.r):
            self.sigma = max(_TAU_REFUSED * self.sigma, _SMALLEST)

    def restart(self, y: Vector) -> None:
        super().restart(y)
        self._lagging = False

    def trace(self, residual: Callable[[], float]) -> dict[str, Any]:
        return {}
