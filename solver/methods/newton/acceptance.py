"""How far to go along a Newton step."""

import math
from typing import Protocol

import numpy as np

from solver.arrays import EPSILON, Vector
from solver.ingredients.barrier import Barrier, Iterate, Step
from solver.ingredients.filter import Filter
from solver.ingredients.line_search import backtrack
from solver.jit import kernel
from solver.linalg.norms import largest, total
from solver.methods.newton.move import Move
from solver.methods.newton.penalty import Penalty

_NOISE = 10 * EPSILON
_OMEGA = 0.01
_TRIALS = 60
_LEAST_CUT, _MOST_CUT = 0.5, 0.1
"""An interpolated step length lies between these shares of the last."""
_IDLE_PASSES, _IDLE_SHARE = 3, 0.7
"""Δy is freed of its idle part so many times at most, while that is such a share of it."""
_VISIBLE_LAG = 1e-6
_SHORT = 1e-4
"""A step relative to the point."""


class Acceptance(Protocol):
    def search(
        self, current: Iterate, step: Step, penalty: Penalty, mu: float, *, outer: bool
    ) -> Move | None:
        """The new iterate comes linearised, and with its multipliers."""

    def clear(self) -> None:
        """Forget earlier iterates."""


class Merit:
    """The primal-dual merit function φ of Armand and Omheni's section 2, along a step."""

    def __init__(self, current: Iterate, step: Step, penalty: Penalty, mu: float, nu: float) -> None:
        self._current, self._step, self._penalty, self._mu = current, step, penalty, mu
        self._weight = nu / penalty.sigma
        self._start: tuple[float, float] | None = None

    def value(self, trial: Iterate, alpha: float) -> float:
        penalty, y, change = self._penalty, self._current.y, self._step.y
        terms = _penalty_terms(trial.r, penalty.estimate, y, change, alpha, penalty.sigma, self._weight)
        return trial.f + self._mu * trial.barrier + terms

    def slope(self) -> float:
        step, penalty = self._step, self._penalty
        primal = (penalty.estimate + self._current.r / penalty.sigma) @ step.r
        dual = penalty.target(self._current) @ (step.r - penalty.sigma * step.y)
        return float(step.slope + primal + self._weight * dual)

    def start(self) -> tuple[float, float]:
        """The value and the slope, which most steps never need."""
        if self._start is None:
            self._start = self.value(self._current, 0.0), min(0.0, self.slope())
        return self._start

    def accepts(self, trial: Iterate, alpha: float) -> bool:
        """Armijo's test, allowing for rounding."""
        before, slope = self.start()
        return self.value(trial, alpha) <= before + _OMEGA * alpha * slope + _NOISE * abs(before)


class FullStep:
    """The paper's: an outer step is taken whole, and inner steps search on the merit function."""

    def __init__(self, barrier: Barrier) -> None:
        self._barrier = barrier

    def search(
        self, current: Iterate, step: Step, penalty: Penalty, mu: float, *, outer: bool
    ) -> Move | None:
        """Step 2 of Algorithm 2. An outer step is shortened only where the model is undefined."""
        barrier, merit = self._barrier, Merit(current, step, penalty, mu, penalty.nu)
        alpha, tried = 1.0, []
        for cuts in range(_TRIALS):
            new = barrier.moved(current, alpha * step.v)
            if new and (outer or merit.accepts(new, alpha)) and barrier.linearise(new):
                barrier.update_multipliers(current, new, step, alpha, mu)
                return Move(current, new, alpha, cuts, inner=not outer)
            tried.append((alpha, merit.value(new, alpha) if new else math.inf))
            best = _interpolated(*merit.start(), tried[-2:])
            alpha = max(best, _MOST_CUT * alpha) if best < _LEAST_CUT * alpha else _LEAST_CUT * alpha
        return None

    def clear(self) -> None:
        """It remembers none."""


def _interpolated(before: float, slope: float, tried: list[tuple[float, float]]) -> float:
    """The minimiser of the quadratic through one trial, or of the cubic through two. NaN if there is none."""
    lengths, values = np.array(tried).T
    excess = (values - before - slope * lengths) / lengths**2
    cubic = (excess[-1] - excess[0]) / (lengths[-1] - lengths[0]) if len(tried) > 1 else 0.0
    square = excess[-1] - cubic * lengths[-1]
    return float(-slope / (square + np.sqrt(square**2 - 3 * cubic * slope)))


class FilterSearch:
    """Ours: every step is searched, and one that the filter accepts completes its outer iteration.

    With a tiny σ, the merit function alone allows only short steps along a curved constraint.
    """

    def __init__(self, barrier: Barrier, first: Iterate) -> None:
        self._barrier, self._filter = barrier, Filter(first.violation)

    def search(
        self, current: Iterate, step: Step, penalty: Penalty, mu: float, *, outer: bool
    ) -> Move | None:
        tiny = by_filter = _is_tiny(step.v, current.v)
        merit = Merit(current, step, penalty, mu, penalty.sigma)

        def accepts(trial: Iterate, alpha: float) -> bool:
            nonlocal tiny, by_filter
            by_filter = tiny or self._filter.accepts(current, step, trial, alpha, mu)
            if not by_filter and alpha == 1:
                tiny = by_filter = self._is_lost_in_rounding(current, step, trial, mu)
            return by_filter or merit.accepts(trial, alpha)

        found = backtrack(self._barrier, current, step, accepts)
        if found is None:
            return None
        new, alpha, cuts = found
        self._barrier.update_multipliers(current, new, step, alpha, mu)
        lag = total(current.r + step.r)
        move = Move(current, new, alpha, cuts, not by_filter, by_filter, tiny, lag, lag)
        # Also after a step that only the merit function took, or the two tests could undo each other for
        # ever.
        if not self._filter.wants_descent(current, step, alpha):
            self._filter.add(current, mu)
        if by_filter:
            self._clean_multipliers(move, step, penalty.sigma)
        return move

    def clear(self) -> None:
        self._filter.clear()

    def _is_lost_in_rounding(self, current: Iterate, step: Step, trial: Iterate, mu: float) -> bool:
        """An objective whose terms cancel cannot show the gain of the last steps."""
        if largest(step.v) > _SHORT * largest(current.v) or trial.violation > current.violation:
            return False
        rise = trial.f - current.f + mu * (trial.barrier - current.barrier)
        noise = _NOISE * self._barrier.problem.objective_terms(trial.v[: self._barrier.n])
        return max(rise, -step.slope) <= noise

    def _clean_multipliers(self, move: Move, step: Step, sigma: float) -> None:
        old, new = move.old, move.new
        if move.lag > _VISIBLE_LAG * old.violation and largest(step.y) > max(1.0, largest(old.y)):
            change = self._without_idle_part(step.y, sigma)
            new.y, move.softness = old.y + move.length * change, sigma * total(change)

    def _without_idle_part(self, change: Vector, sigma: float) -> Vector:
        """Δy without its part in the null space of Jᵀ.

        Where dependent rows have inconsistent linearisations, that part is the inconsistency over σ. It
        moves no variable, but it would stay in λ for good and swamp the Hessian.
        """
        n, kkt = self._barrier.n, self._barrier.problem.kkt
        for _ in range(_IDLE_PASSES):
            idle = kkt.refined_solve(np.concatenate([np.zeros(n), sigma * change]))[n:]
            if not largest(idle) >= _IDLE_SHARE * largest(change):
                break
            change = change + idle
        return change


@kernel
def _penalty_terms(
    r: Vector, estimate: Vector, y: Vector, change: Vector, alpha: float, sigma: float, weight: float
) -> float:
    terms = 0.0
    for i in range(len(r)):
        dual = r[i] + sigma * (estimate[i] - y[i] - alpha * change[i])
        terms += r[i] * (estimate[i] + r[i] / (2 * sigma)) + weight * dual * dual / 2
    return terms


@kernel
def _is_tiny(change: Vector, v: Vector) -> bool:
    for j in range(len(v)):  # noqa: SIM110 (Numba compiles no generators)
        if abs(change[j]) > _NOISE * abs(v[j]):
            return False
    return True
