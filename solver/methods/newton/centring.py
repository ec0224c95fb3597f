"""The barrier parameter μ.

It is held until the point is centred, and then lowered by the rule of Wächter and Biegler (2006), (7). From
there Mehrotra's (1992) predictor and corrector choose it at every step, for as long as the steps go as
predicted: the two modes of Nocedal, Wächter and Waltz (2009), section 5.
"""

import math
from collections import deque
from collections.abc import Callable

from solver.arrays import Vector
from solver.ingredients.barrier import Barrier, Errors, Iterate, Step
from solver.linalg.norms import largest
from solver.methods.newton.move import Move
from solver.problem.residuals import LOOSEST

COLD_MU, WARM_MU = 0.1, 1e-7
"""The second is for a start near a solution at which another set binds."""
_CENTRED = 30.0
"""κ_ε: a barrier problem is solved when its errors are within this multiple of μ."""
_FALL = 0.2
_NEAR_FINAL = 30.0
"""A μ within this factor of the final one is not worth a step of its own."""
_FINAL_SHARE = 1e-2
"""Of the tolerance."""
_SMALLEST, _LARGEST = 1e-30, 1e8
_BLOCKED, _RISE, _INFEASIBLE = 0.1, 3.0, 1e-3
"""Where bounds cut a step to less than this length, μ rises by that factor, unless the violation is below
that share of μ. The iterates are then too near the bounds for the distance that they still have to go."""
_MEMORY, _PROGRESS, _ON_RETURN = 4, 0.9999, 0.8
"""Nocedal, Wächter and Waltz's: so many errors to beat by this factor, and else μ is that share of the mean
product."""
_SLOPE_ROOM = 2.0
"""A corrector may raise the barrier objective by this multiple of what the violation is worth."""

Direction = Callable[[float], Step | None]
"""The Newton step for a given μ."""


class Centring:
    def __init__(self, barrier: Barrier, tolerance: float, first: float) -> None:
        self._barrier = barrier
        # Small enough for each bound's gap, and for all of them together.
        self._final = min(_FINAL_SHARE * tolerance, 0.1 * LOOSEST / max(1, barrier.count))
        self.mu = max(first, self._final)
        self.predicts = False
        """Whether the predictor chooses μ."""
        self._errors: deque[float] = deque(maxlen=_MEMORY)

    def is_centred(self, errors: Errors) -> bool:
        return errors.worst(self.mu) <= _CENTRED * self.mu

    def choose_mode(self, current: Iterate, errors: Errors, last: Move | None) -> None:
        """The predictor is trusted after a step that the search took whole, where the model curves up."""
        error, predicted = errors.worst(0.0), self.predicts
        if last is None:
            self.predicts = self._final < self.mu <= WARM_MU  # a warm start is centred as it comes
            return
        self.predicts = (
            not (last.cuts or last.inner or last.tiny or self._barrier.inertia.indefinite)
            and (len(self._errors) < _MEMORY or error <= _PROGRESS * max(self._errors))
            and (predicted or self.is_centred(errors))
            and self.mu > self._final
        )
        if self.predicts:
            self._errors.append(error)
        elif predicted and self.mu > self._final:
            self.mu = max(self._final, _ON_RETURN * current.mean_product)

    def lower(self, errors: Errors) -> None:
        """As far as the point is centred for."""
        if self.mu <= self._final:  # the stopping test asks for more
            self._final = max(self.mu / 10, _SMALLEST)
        while self.mu > self._final:
            mu = self.mu * min(_FALL, math.sqrt(self.mu))
            self.mu = mu if mu > _NEAR_FINAL * self._final else self._final
            if not self.is_centred(errors):
                break

    def aim(self, at: Iterate, target: Vector, direction: Direction) -> Step | None:
        """The step to take, which may change μ. It costs one factorisation."""
        barrier = self._barrier
        step = direction(0.0 if self.predicts else self.mu)
        if step is None or not barrier.count:
            return step
        if self.predicts:
            return self._corrected(at, target, step)
        if (
            self.mu < _LARGEST
            and largest(at.r) > _INFEASIBLE * self.mu
            and barrier.longest_step(at, step.v) < _BLOCKED
        ):
            self.mu *= _RISE
            return barrier.redirected(at, self.mu, target)
        return step

    def _corrected(self, at: Iterate, target: Vector, predictor: Step) -> Step:
        barrier, mean = self._barrier, at.mean_product
        length, ahead, second_order = barrier.probe(at, predictor)
        self.mu = max(self._final, min(self.mu, mean * min(1.0, ahead / mean) ** 3))
        step = barrier.redirected(at, self.mu, target, second_order)
        worth = float(abs(at.y + step.y) @ abs(at.r))
        if step.slope <= _SLOPE_ROOM * worth and barrier.longest_step(at, step.v) >= length:
            return step
        return barrier.redirected(at, self.mu, target)
