"""Searches along projected paths, bent to follow curved constraints."""

import math
from collections.abc import Iterator

import numpy as np

from solver.arrays import Vector
from solver.ingredients.box.face import Face
from solver.ingredients.box.lagrangian import Iterate, Lagrangian, Trial, violation
from solver.linalg.norms import largest, total
from solver.problem.outcome import FAR

OVERSHOOT = 1e-12
"""A step to a bound is made longer by this share, so that it lands there whatever the rounding."""
_ARMIJO = 1e-4
_CORRECTIONS = 3
_DOUBLINGS = 10
_INDISTINCT = 1e-9
"""Cancellation inside a model can hide relative changes of its value up to this."""


class Search:
    """From one iterate."""

    def __init__(self, function: Lagrangian, face: Face, start: Iterate) -> None:
        self._function, self._face, self._start = function, face, start
        self._problem, self._noise = function.problem, start.noise

    def attempt(self, step: Vector, *, corrected: bool = True) -> Iterate | None:
        """The end of the projected step, or a correction of it, if the value falls enough there."""
        start = self._start
        trials = self.corrected(step) if corrected else iter([self._function.trial(start.x + step)])
        slope = None
        for trial in trials:
            if slope is None:
                slope = min(0.0, float(start.gradient @ (trial.x - start.x)))
            if trial.value <= start.value + _ARMIJO * slope + self._noise:
                return self._function.linearise(trial)
            if max(trial.value - start.value, -slope) <= _INDISTINCT * max(1.0, abs(start.value)):
                # Near a minimiser the gradient is the better witness.
                new = self._function.linearise(trial)
                if new and new.error <= 0.5 * start.error:
                    return new
        return None

    def corrected(self, step: Vector) -> Iterator[Trial]:
        """The trial point, then its second-order corrections for as long as they converge."""
        start, problem = self._start, self._problem
        trial = self._function.trial(start.x + step)
        yield trial
        if not problem.m:
            return
        expected = start.c + problem.jacobian_pattern.times(start.jacobian, step)
        previous, length = math.inf, largest(step)
        for _ in range(_CORRECTIONS):
            error = trial.c - expected
            cost = 0.5 * float(start.term.stiffness @ error**2)
            if not 0.1 * (trial.value - start.value) < cost < 0.5 * previous:
                return
            previous, correction = cost, self._face.correction(error)
            if not 0 < largest(correction) <= length:
                return
            trial = self._function.trial(trial.x + correction)
            yield trial

    def extrapolate(self, reached: Iterate) -> Iterate:
        """Double the step while the value falls."""
        best: Trial = reached
        step = reached.x - self._start.x
        for _ in range(_DOUBLINGS):
            step = 2 * step
            trial = self._function.trial(self._start.x + step)
            if not trial.value < best.value - self._noise or best.f <= -FAR:
                break
            # A barrier falls for ever as a slack grows, which is no reason to hurry after it.
            if not (trial.f < best.f - self._noise or self._violation(trial) < self._violation(best)):
                break
            best = trial
        return reached if best is reached else self._function.linearise(best) or reached

    def _violation(self, trial: Trial) -> float:
        return total(violation(self._problem, trial.c))

    def model_minimiser(self, step: Vector) -> float:
        """The best fraction of the step if the constraints were linear.

        Newton's equations know only the rows that are active now. This finds where others become so.
        """
        start = self._start
        change = self._problem.jacobian_pattern.times(start.jacobian, step)
        slope, curvature = float(start.g @ step), self._face.curvature(step)
        enough = 1e-2 * abs(float(start.gradient @ step))
        low, high, alpha = 0.0, 1.0, 1.0
        for _ in range(30):
            term = self._function.augmentation(start.c + alpha * change)
            first = slope + alpha * curvature + float(term.multipliers @ change)
            if abs(first) <= enough or (first < 0 and alpha == 1):
                break
            low, high = (alpha, high) if first < 0 else (low, alpha)
            second = curvature + float(term.stiffness @ change**2)
            newton = alpha - first / second if second > 0 else low
            alpha = newton if low < newton < high else 0.5 * (low + high)
        return alpha

    def first_bound(self, step: Vector) -> float:
        """The fraction of the step at which a variable meets a bound."""
        room = np.where(step > 0, self._problem.upper, self._problem.lower) - self._start.x
        return float(np.where(step != 0, room / step, math.inf).min()) * (1 + OVERSHOOT)
