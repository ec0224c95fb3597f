"""The method that suits the problem and then, while the verdict is not good, the others."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from solver import clock
from solver.auto.kinks import across_kinks
from solver.auto.runner import Attempt, persist
from solver.ingredients.monitor import Monitor
from solver.methods import gauss_newton
from solver.options import Options
from solver.problem.model import Model, Point
from solver.problem.outcome import Outcome
from solver.problem.residuals import LOOSEST
from solver.problem.squares import find_squares
from solver.problem.start import is_defined, perturbed, random_start
from solver.problem.units import Units, infer_units, off_bounds
from solver.registry import METHODS
from solver.verdict.examination import Examination
from solver.verdict.judge import Judge, Verdict

_FIRST_SHARE, _FALLBACK_SHARE, _CONFIRMING_SHARE = 0.6, 0.25, 0.1
"""Of the iterations left, for the first attempt, for a later one, and for one that checks a conclusion."""
_LEAST_STEPS = 100
"""A smaller budget is not worth dividing."""
_KINKED_STEPS = 500
"""A first attempt gets its share of so many where it may circle a kink for ever."""
_CONFIRMING_SECONDS, _CONFIRMING_FACTOR = 2.0, 4.0
"""Checking a conclusion may take this long, or this multiple of the time that reaching it took."""
_SOFT_SIGMA, _STIFF_SIGMA = 1e-3, 1e-12
_RADII, _STRETCHES = (0.01, 0.3, 1.0, 3.0), (1, 1, 3, 10, 30, 100)
"""Seeded starts around the user's, in the variables' sizes; then anywhere in the bounds, and ever further
where there are none."""
_CLEARLY, _ROUGHLY = 1e-3, 1e-2
"""Relative differences: of two violations, and of an objective that is known only roughly."""
_LIMITS = ("iteration_limit", "time_limit", "cancelled")
_STANDING = {"optimal": 3, "degenerate": 2, "near_optimal": 1}


class Search:
    def __init__(self, model: Model, start: Point, units: Units, options: Options, monitor: Monitor) -> None:
        self._model, self._start, self._units, self._options, self._monitor = (
            model,
            start,
            units,
            options,
            monitor,
        )
        self._main = "phr" if model.callbacks.has_operator else "newton"
        self._squares = find_squares(model)
        self._best: Verdict

    def run(self) -> Verdict:
        monitor, began = self._monitor, clock.now()
        with monitor.limited(_KINKED_STEPS if self._model.kinked else math.inf, math.inf):
            self._best = self._solve(self._start, self._units, _FIRST_SHARE, math.inf)
        if self._best.status == "evaluation_error":
            return self._best
        patience = began + max(_CONFIRMING_SECONDS, _CONFIRMING_FACTOR * (clock.now() - began))
        if self._model.kinked and not self._is_settled():
            reached = self._model.at(self._best.examination.point.x)
            self._keep(across_kinks([self._attempt(name, reached) for name in (self._main, "phr")], monitor))
        fallbacks = self._fallbacks()
        while not (self._is_settled() or monitor.ending()) and (attempt := next(fallbacks, None)):
            now, share = clock.now(), _FALLBACK_SHARE
            seconds = (monitor.deadline - now) / 2
            if self._is_conclusive():
                share, seconds = _CONFIRMING_SHARE, min(seconds, patience - now)
            if seconds <= 0:
                break
            self._keep(attempt(share, seconds))
        if self._best.status in _LIMITS and not monitor.ending():  # only its share ran out
            self._keep(self._persist(self._attempt(self._main, self._best.examination.point), 1.0, math.inf))
        self._beat_the_lowest()
        return self._final()

    def _is_conclusive(self) -> bool:
        return self._best.status not in ("stalled", *_LIMITS)

    def _is_settled(self) -> bool:
        status, e = self._best.status, self._best.examination
        if status == "infeasible":  # with linear constraints a local minimum of the violation is global
            return bool(self._model.callbacks.linear_rows.all())
        if status == "optimal":
            return not self._has_lost_a_parameter()
        return status == "unbounded" or (status == "degenerate" and e.inferred.worst <= e.tolerance)

    def _has_lost_a_parameter(self) -> bool:
        """A fit whose amplitude has gone to zero is at a minimum whatever its shape, but seldom the one
        wanted. So is one whose curve is left at fewer points than it has parameters."""
        e = self._best.examination
        if not (self._squares and e.f > 0):
            return False
        reach = np.abs(self._squares.jacobian(e.point.x)) @ np.abs(e.point.x)
        if 0 < (reach > LOOSEST * reach.max()).sum() < (e.free & (e.point.x != 0)).sum() < len(reach):
            return True
        effects = e.curvatures * np.where(e.point.x == 0, e.sizes, e.point.x) ** 2
        lost = (effects <= e.tolerance * e.f) & e.free & self._model.callbacks.nonlinear_variables
        return bool((lost & (e.curvatures * e.sizes**2 <= _CLEARLY * e.f)).any())

    def _solve(self, start: Point, units: Units, share: float, seconds: float) -> Verdict:
        """By the main method; for a fit, from where Gauss-Newton steps end."""
        attempt = self._attempt(self._main, start, units)
        if self._squares:
            fit = replace(attempt, name="gauss_newton", run=gauss_newton.run)
            verdict = self._persist(fit, share, seconds)
            if verdict.status == "optimal" or self._monitor.ending():
                return verdict
            attempt = replace(
                attempt, start=verdict.examination.point, units=verdict.examination.units, warm=True
            )
        return self._persist(attempt, share, seconds)

    def _fallbacks(self) -> Iterator[Callable[[float, float], Verdict]]:
        """Each takes its share of the iterations, and its seconds."""
        if self._best.status != "optimal":
            yield from (partial(self._persist, attempt) for attempt in self._other_ways())
        model, x = self._model, self._start.x
        for seed in range(len(_RADII) + len(_STRETCHES)):
            if self._best.status in ("near_optimal", "degenerate"):
                return
            near = seed < len(_RADII)
            start = model.at(
                perturbed(model, x, self._units.sizes(x), _RADII[seed], seed)
                if near
                else random_start(model, x, seed, _STRETCHES[seed - len(_RADII)])
            )
            if is_defined(model, start.x):
                yield partial(self._solve, start, self._units)

    def _other_ways(self) -> Iterator[Attempt]:
        model, x, main, reached = self._model, self._start.x, self._main, self._best.examination
        cold = model.at(x)
        if reached.feasible or reached.inferred.feasibility <= reached.loosest:
            units = infer_units(model, reached.point.x, off_bounds(model, reached.point), keep_close=False)
            yield self._attempt(main, reached.point, units)
        if self._start.has_multipliers or self._squares:
            yield self._attempt(main, cold)
        other = (
            infer_units(model, x, keep_close=False)
            if self._units.as_written
            else Units.of_user(model, self._units.variables)
        )
        yield self._attempt(main, cold, other)
        if main == "newton":
            if self._best.examination.feasible:
                yield self._attempt("phr", self._best.examination.point)
            if model.callbacks.m:
                yield self._attempt("newton", cold, initial_sigma=_SOFT_SIGMA)
                yield self._attempt("primal_dual", cold)
            yield self._attempt("phr", cold)
            if model.callbacks.m:
                yield self._attempt("newton", cold, initial_sigma=_STIFF_SIGMA)

    def _beat_the_lowest(self) -> None:
        """Never return a worse feasible point than one that was seen: go on from that, or return it."""
        if (lowest := self._clearly_lower()) is None:
            return
        if not self._monitor.ending():
            attempt = replace(self._attempt("phr", self._model.at(lowest.point.x)), warm=True)
            self._keep(self._persist(attempt, _FALLBACK_SHARE, math.inf))
        if (lowest := self._clearly_lower()) is not None:
            self._best = Judge(self._model, self._units, self._options).verdict(lowest)

    def _clearly_lower(self) -> Outcome | None:
        status, e = self._best.status, self._best.examination
        if status == "unbounded" or self._model.callbacks.has_operator:
            return None
        margin = (_ROUGHLY if status == "degenerate" else e.loosest) * abs(e.f)
        if (outcome := self._monitor.lower_than(e.f - margin if e.feasible else math.inf)) is None:
            return None
        seen = e.moved(outcome.point)
        # What its violations are worth at the best point's prices is no real gain.
        margin += 2 * float(np.abs(e.point.y) @ np.abs(seen.violation)) + _resolution(e)
        return outcome if seen.feasible and (not e.feasible or e.f - seen.f > margin) else None

    def _final(self) -> Verdict:
        """With the request's own limit as the status, if that is what ended the search."""
        ending, best = self._monitor.ending(), self._best
        if ending and not self._is_settled() and (ending == "cancelled" or not self._is_conclusive()):
            return replace(best, status=ending)
        return replace(best, status="stalled") if best.status in _LIMITS else best

    def _attempt(self, name: str, start: Point, units: Units | None = None, **more: Any) -> Attempt:
        options = METHODS[name].options(**vars(self._options), **more)
        return Attempt(name, METHODS[name].run, options, self._model, start, units or self._units)

    def _persist(self, attempt: Attempt, share: float, seconds: float) -> Verdict:
        left = self._monitor.max_iterations - self._monitor.iterations
        return persist(attempt, self._monitor, max(share * left, _LEAST_STEPS), seconds)

    def _keep(self, verdict: Verdict | None) -> None:
        if verdict and _is_better(verdict, self._best, self._units):
            self._best = verdict


def _resolution(e: Examination) -> float:
    """A change of the objective that moving by the loosest tolerance could make."""
    moves = e.loosest * e.sizes
    return e.gap + float((np.abs(e.g) + e.curvatures * moves / math.sqrt(e.loosest)) @ moves)


def _is_better(new: Verdict, old: Verdict, units: Units) -> bool:
    a, b = new.examination, old.examination
    if new.status == "unbounded" or old.status == "evaluation_error":
        return True
    if new.status == "evaluation_error":
        return False
    if not (a.feasible and b.feasible):
        if a.feasible or b.feasible:
            return a.feasible
        # A confirmed least violation gives way only to one that is clearly smaller in both measures.
        ratios = [
            np.linalg.norm(a.violation / unit) / np.linalg.norm(b.violation / unit)
            for unit in (1.0, units.rows)
        ]
        if (new.status == "infeasible") == (old.status == "infeasible"):
            return bool(ratios[new.status != "infeasible"] < 1 - _CLEARLY)
        return bool(min(ratios) < 1 + _CLEARLY if new.status == "infeasible" else max(ratios) < 1 - _CLEARLY)
    rise = _STANDING.get(new.status, 0) - _STANDING.get(old.status, 0)
    if a.model.callbacks.has_operator:
        return rise > 0 or (rise == 0 and a.residuals.worst < b.residuals.worst)
    gain, size = b.f - a.f, max(abs(a.f), abs(b.f))
    if old.status == "degenerate":  # a higher point is no cure
        return gain > _ROUGHLY * max(size, b.objective_size)
    if rise > 0:
        return gain >= -_CLEARLY * size - _resolution(a) - a.gap - b.gap
    return gain > (LOOSEST if rise == 0 else _CLEARLY) * size + a.gap + (rise < 0) * _resolution(b)
