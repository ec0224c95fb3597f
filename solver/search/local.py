"""The continuous solves of a search: of the relaxation in a box, and with the integers fixed."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from solver.arrays import Vector
from solver.auto.runner import STAGE_STEPS, Attempt, Run, judged, reached
from solver.factorable.form import Box
from solver.graph.convexity import Convexity
from solver.ingredients.monitor import Monitor
from solver.linalg.oversight import interruptible
from solver.options import Options
from solver.problem.model import Model, Point
from solver.problem.start import defined_start
from solver.registry import METHODS, without_fallbacks
from solver.relaxation.switches import is_point
from solver.verdict import infeasibility
from solver.verdict.examination import Examination
from solver.verdict.thresholds import ROUGHLY
from solver.verdict.unboundedness import runs_off
from solver.verdict.verdict import Verdict


@dataclass(frozen=True)
class Local:
    ending: Literal["solved", "infeasible", "unbounded", "failed"]
    """By first-order tests, which prove nothing."""
    examination: Examination

    @property
    def point(self) -> Point:
        return self.examination.point


class LocalSolver:
    def __init__(self, model: Model, method: str, options: Options, monitor: Monitor, run: Run) -> None:
        self.model, self._monitor, self._run = model, monitor, run
        self._method, self.options = without_fallbacks(method, options)
        self.is_integer = model.is_integer

    def within(self, box: Box) -> Model:
        """A continuous variable keeps its own bounds unless the box fixes it: implied ones would only bind
        together with the rows that imply them."""
        model, is_fixed = self.model, is_point(box)
        lower = np.where(self.is_integer | is_fixed, box[0], model.lower)
        upper = np.where(is_fixed, lower, np.where(self.is_integer, box[1], model.upper))
        return replace(model, lower=lower, upper=upper)

    def fixed(self, x: Vector) -> Model:
        model, whole = self.model, np.rint(x).clip(self.model.lower, self.model.upper) + 0.0
        lower, upper = (np.where(self.is_integer, whole, ends) for ends in (model.lower, model.upper))
        return replace(model, lower=lower, upper=upper)

    def examine(self, model: Model, point: Point) -> Examination:
        return Examination(model, model.units, point, self.options.tolerance)

    def solve(self, model: Model, start: Point, *, warm: bool = False) -> Local:
        """One brief attempt."""
        start = model.settled(start)
        if _is_point(model):
            e = self.examine(model, model.at(start.x))
            return Local("solved" if e.feasible else "infeasible", e)
        start = defined_start(model, start, self._monitor.deadline)
        attempt = Attempt(
            self._method, METHODS[self._method].run, self.options, model, start, model.units, warm
        )
        with self._monitor.limited(STAGE_STEPS, math.inf):
            outcome = reached(attempt, self._monitor)
        e = self.examine(model, outcome.point)
        if e.meets_loosely():
            return Local("solved", e)
        if e.is_defined and runs_off(e):
            return Local("unbounded", e)
        is_least = e.is_finite and infeasibility.is_least(e, outcome.point)
        return Local("infeasible" if is_least else "failed", e)

    def complete(self, fixed: Model, start: Point, *, warm: bool = False) -> Local:
        """As `solve`, and heeding complementarity pairs, which a relaxation leaves out."""
        return (
            of_verdict(self.persist(fixed, start, 5 * STAGE_STEPS))
            if fixed.pairs
            else self.solve(fixed, start, warm=warm)
        )

    def persist(self, model: Model, start: Point, steps: int) -> Verdict:
        """With all fallbacks, as a continuous model would get."""
        start = model.settled(start)
        if self._method != "check":
            start = defined_start(model, start, self._monitor.deadline)
        # The limits of its attempts must not end the search.
        with self._monitor.limited(steps, math.inf), interruptible(lambda: None):
            return self._run(model, start, model.units)

    def judge(self, model: Model, point: Point) -> Verdict:
        return judged(model, self._monitor.outcome(point), self.options, self._monitor)

    def bounded(self, found: Local, box: Box) -> tuple[Local, float]:
        """What a solve proves of the least value in its box. In a convex model it is repeated, with all
        fallbacks, if it proves too little."""
        e, convexity = found.examination, self.model.convexity
        if _is_point(e.model) and not self.model.pairs:
            return found, e.f if e.feasible else math.inf
        if found.ending == "infeasible" and convexity >= Convexity.CONSTRAINTS:
            return found, math.inf
        if convexity < Convexity.PROBLEM or found.ending == "unbounded":
            return found, -math.inf
        if (bound := dual_bound(found, box)) > -math.inf:
            return found, bound
        verdict = self.persist(e.model, e.point if e.feasible else e.model.at(e.point.x), 2 * STAGE_STEPS)
        if verdict.status == "optimal":
            return of_verdict(verdict), verdict.examination.f - verdict.examination.gap
        return (of_verdict(verdict), math.inf) if verdict.status == "infeasible" else (found, -math.inf)


def dual_bound(found: Local, box: Box) -> float:
    """For a convex model: the least of the Lagrangian's tangent plane over the box, or −∞ if that is far from
    the objective. Where the box is open, the slope must be negligible over a thousand times the size."""
    e = found.examination
    model, point = e.model, e.point
    slope = (e.lagrangian_gradient - point.z) * e.free
    room = np.where(slope > 0, point.x - box[0], box[1] - point.x)
    room = np.where(np.isinf(room), e.sizes / ROUGHLY, room)
    slack = np.where(point.y > 0, model.row_upper, np.where(point.y < 0, model.row_lower, e.c)) - e.c
    loss = max(float(point.y @ slack + np.abs(slope) @ room), 0.0)
    is_close = loss <= e.loosest * abs(e.f - model.callbacks.offset) + e.tolerance * e.units.objective
    return e.f - loss if found.ending == "solved" and is_close else -math.inf


def _is_point(model: Model) -> bool:
    n = model.variables.size
    return bool((model.lower[:n] == model.upper[:n]).all())


def of_verdict(verdict: Verdict) -> Local:
    if verdict.status == "infeasible" or verdict.status == "unbounded":
        return Local(verdict.status, verdict.examination)
    is_solved = verdict.status in ("optimal", "near_optimal", "degenerate")
    return Local("solved" if is_solved else "failed", verdict.examination)
