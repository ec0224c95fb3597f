"""The status that a point earns, whatever the method believes of it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solver import clock
from solver.arrays import EPSILON, Vector
from solver.linalg.norms import largest
from solver.options import Options
from solver.problem.model import Model, Point
from solver.problem.outcome import Outcome
from solver.problem.residuals import measure
from solver.problem.units import Units
from solver.status import Status
from solver.verdict import infeasibility
from solver.verdict.active import ActiveSet
from solver.verdict.descent import Descent
from solver.verdict.examination import VANISHING, Examination
from solver.verdict.multipliers import estimate_multipliers, with_best_multipliers
from solver.verdict.trials import Flaw
from solver.verdict.unboundedness import is_at_pole, runs_off

_CANCELLING, _UTTERLY_CANCELLING = 1e4, 1e7
"""How many times the objective's slope the rows' pulls may be, while they still grow and once they do not."""
_GROWTH, _SETTLED = 10.0, 1.2
_SHIFTING = 0.05
"""See `NewtonStep.price_shift`."""
_NEAR = 1e-3
"""The residuals, and the relative gain still to be had, at a point that is `near_optimal`."""


@dataclass
class Verdict:
    status: Status
    examination: Examination
    outcome: Outcome
    descent: Descent | None = None
    """Where the residuals were small enough to look for a better point."""
    flaw: Flaw | None = None
    seconds: float = 0.0
    """What reaching it took."""

    @cached_property
    def active(self) -> ActiveSet:
        return self.descent.active if self.descent else ActiveSet(self.examination)


class Judge:
    """Gives verdicts on one model's points, and serves its methods as their stopping test."""

    def __init__(self, model: Model, units: Units, options: Options) -> None:
        self._model, self._units, self.tolerance = model, units, options.tolerance
        self._full, self._may_move = options.diagnostics == "full", options.goes_on
        self._examined: tuple[Point, Examination] | None = None

    def examine(self, point: Point) -> Examination:
        """The last one is kept, since a method's final test and the verdict often look at the same point."""
        if self._examined is None or self._examined[0] is not point:
            self._examined = point, Examination(self._model, self._units, point, self.tolerance)
        return self._examined[1]

    def is_feasible(self, point: Point) -> bool:
        return self.examine(point).feasible

    def is_solved(self, point: Point) -> bool:
        return self.examine(point).meets_tolerance()

    def is_nearly_solved(self, point: Point) -> bool:
        return self.examine(point).meets_loosely()

    def is_least_violation(self, point: Point, unit: Vector | float = 1.0) -> bool:
        readings = infeasibility.readings(self.examine(point), point)
        return any(infeasibility.is_stationary(e, unit) for e in readings)

    def less_violated(self, point: Point, unit: Vector | float) -> Vector | None:
        return infeasibility.less_violated(self.examine(point), unit)

    def runs_off(self, point: Point) -> bool:
        return runs_off(self.examine(point))

    def lacks_multipliers(self, outcome: Outcome) -> bool:
        return self.verdict(outcome).status == "degenerate"

    def verdict(self, outcome: Outcome) -> Verdict:
        began = clock.now()
        verdict = self._verdict(self.examine(outcome.point), outcome)
        verdict.seconds = clock.now() - began
        return verdict

    def _verdict(self, e: Examination, outcome: Outcome) -> Verdict:
        if outcome.ending == "undefined" or not math.isfinite(e.inferred.objective):
            return Verdict("evaluation_error", e, outcome)
        if outcome.ending == "given":
            e = with_best_multipliers(e)
        if runs_off(e):
            return Verdict("unbounded", e, outcome)
        otherwise: Status = (
            "stalled" if outcome.ending in ("finished", "exhausted", "given") else outcome.ending
        )
        if not e.feasible:
            least = otherwise == "stalled" and any(
                map(_is_infeasible, infeasibility.readings(e, outcome.point))
            )
            return Verdict("infeasible" if least else otherwise, e, outcome)
        if outcome.ending == "exhausted" and e.inferred.worst <= e.loosest < e.residuals.stationarity:
            # Rounding in needlessly large multipliers is no excuse.
            e = min(e, estimate_multipliers(e, ActiveSet(e)), key=lambda each: each.residuals.worst)
        verdict = self._stationary(e, outcome, otherwise)
        if (
            otherwise == "stalled"
            and math.isfinite(e.inferred.worst)
            and (not verdict or verdict.status == "degenerate")
        ):
            # The method's multipliers may be poor, or needlessly large, at a point that is right.
            fresh = estimate_multipliers(e, ActiveSet(e))
            if _survives_rounding(fresh) and (second := self._stationary(fresh, outcome, otherwise)):
                verdict = second if not verdict or second.status == "optimal" else verdict
        if verdict and ((verdict.status == "optimal" and e.inferred.worst <= e.loosest) or not is_at_pole(e)):
            return verdict
        if verdict or is_at_pole(e):
            return Verdict("unbounded", e, outcome)
        near = outcome.ending == "exhausted" and e.inferred.worst <= _NEAR and not e.has_outlived_its_units()
        return Verdict("near_optimal" if near else otherwise, e, outcome)

    def _stationary(self, e: Examination, outcome: Outcome, otherwise: Status) -> Verdict | None:
        """The verdict on a feasible point whose slopes cancel, if they do."""
        meets = e.meets_loosely() if outcome.ending == "exhausted" else e.meets_tolerance()
        if not (meets or e.inferred.scaled_stationarity <= e.loosest):
            return None
        if not meets and e.gap > _NEAR * (float(np.abs(e.point.y) @ e.row_sizes) + e.objective_size):
            return None  # the large prices are on rows that do not bind
        if _prices_diverge(e, outcome, meets):
            return Verdict("degenerate", e, outcome)
        callbacks = e.model.callbacks
        if callbacks.has_operator or callbacks.constant_objective:
            return Verdict("optimal", e, outcome) if meets else None
        descent = Descent(e, full=self._full)
        if descent.step.price_shift >= _SHIFTING and largest(descent.step.x / e.sizes) <= VANISHING:
            return Verdict("degenerate", e, outcome)
        if not meets:
            return None
        if (flaw := descent.flaw) is None:
            if (
                self._may_move
                and not e.model.kinked
                and descent.limit
                and descent.limit.examination.meets_tolerance()
            ):
                e, descent = descent.limit.examination, descent.limit
            return Verdict("degenerate" if e.pinned else "optimal", e, outcome, descent)
        near = otherwise == "stalled" and flaw.kind == "unfinished" and flaw.gain <= _NEAR * abs(e.f)
        return Verdict("near_optimal" if near else otherwise, e, outcome, descent, flaw)


def _is_infeasible(e: Examination) -> bool:
    """Least in the user's units or, where those are too uneven to tell, in the inferred ones."""
    for unit in (1.0, e.units.rows):
        if infeasibility.is_stationary(e, unit):
            return infeasibility.less_violated(e, unit) is None
    return False


def _survives_rounding(e: Examination) -> bool:
    """A fit can match the rounding errors of a gradient; those change with the last digits of x."""
    nudged = e.point.x * (1 + 4 * EPSILON * np.cos(np.arange(len(e.point.x))))
    point = Point(nudged, e.point.y, np.where(e.free, e.point.z, 0.0))
    return measure(e.model, e.units, point).stationarity <= e.loosest


def _prices_diverge(e: Examination, outcome: Outcome, meets: bool) -> bool:
    """Whether nonlinear rows pull against each other out of all proportion to the objective's slope. Linear
    rows always have multipliers, however large."""
    curved = np.abs(e.point.y) * ~e.model.callbacks.linear_rows
    pulls = largest(e.pattern.transposed_times(np.abs(e.jacobian), curved) * e.sizes)
    weight = pulls / max(e.units.objective, float(np.abs(e.g) @ e.sizes))
    if weight < _CANCELLING:
        return False
    if (growth := outcome.history.multiplier_growth()) is None:
        return weight >= _UTTERLY_CANCELLING
    # Large multipliers that had settled by the time the residuals were met are real.
    last = [r.multiplier for r in outcome.history.residuals[-3:]]
    settled = meets and outcome.ending != "exhausted" and last[-1] <= _SETTLED * min(last)
    return growth >= _GROWTH and (weight >= _UTTERLY_CANCELLING or not settled)
