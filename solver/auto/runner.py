"""One method's run with its verdict, and going on where the verdict shows a better point."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from solver.ingredients.monitor import Monitor, Stopped
from solver.ingredients.task import Task
from solver.linalg.oversight import interruptible
from solver.options import Options
from solver.problem.model import Model, Point
from solver.problem.outcome import Outcome
from solver.problem.start import is_defined
from solver.problem.units import Units, infer_units, off_bounds
from solver.verdict.judge import Judge, Verdict

_ROUNDS = 12
"""How often a run may go on from a better point."""
_LEAST_FINISHING, _LITTLE = 50, 1e-6
"""For a gain below that share of the objective's unit, it gets so many steps more than it first took."""
_OBJECTIVE_ROOM = 1e3
"""The objective's unit is then at most this multiple of its value, so that the tolerance asks for more."""


@dataclass(frozen=True)
class Attempt:
    name: str
    run: Callable[[Task, Any], Outcome]
    options: Options
    model: Model
    start: Point
    units: Units
    warm: bool = False
    """Whether to stay near the start even if it has no multipliers."""


def run_once(attempt: Attempt, monitor: Monitor) -> Verdict:
    model, start, units = attempt.model, attempt.start, attempt.units
    judge = Judge(model, units, attempt.options)
    monitor.begin(attempt.name, model, units)
    if not is_defined(model, start.x):
        return judge.verdict(monitor.outcome(start, "undefined"))
    try:
        task = Task(model, units, start, judge, monitor, attempt.warm or start.has_multipliers)
        with interruptible(monitor.check_time):
            outcome = attempt.run(task, attempt.options)
    except Stopped as stop:
        outcome = monitor.best(stop.ending, start)
    try:
        with interruptible(monitor.check_overrun):
            return judge.verdict(outcome)
    except Stopped as stop:
        return Verdict(stop.ending, judge.examine(outcome.point), outcome)


def check(attempt: Attempt, monitor: Monitor) -> Verdict:
    """Another solver's answer may hold 1e-10 for a zero, which passes for a unit. So the user's are
    tried too."""
    verdict = run_once(attempt, monitor)
    if verdict.status == "stalled" and verdict.examination.feasible and not verdict.flaw:
        other = Judge(attempt.model, Units.of_user(attempt.model), attempt.options).verdict(verdict.outcome)
        return other if other.status == "optimal" else verdict
    return verdict


def persist(
    attempt: Attempt, monitor: Monitor, iterations: float = math.inf, seconds: float = math.inf
) -> Verdict:
    """The same method goes on from each better point, in units taken afresh: those of the start may have let
    it stop early. It also goes on where they were too coarse to show one."""
    with monitor.limited(iterations, seconds):
        before, verdict = monitor.iterations, run_once(attempt, monitor)
        finishing = _LEAST_FINISHING + monitor.iterations - before
        for _ in range(_ROUNDS):
            last, flaw = verdict.examination, verdict.flaw
            if monitor.ending():
                break
            if flaw and flaw.better is not None:
                start, gain, bar = (
                    Point(flaw.better, last.point.y, last.point.z * last.free),
                    flaw.gain,
                    last.f,
                )
            elif verdict.status == "optimal" and last.has_outlived_its_units():
                start, gain, bar = attempt.model.at(last.point.x), 0.0, last.f + last.loosest * abs(last.f)
            else:
                break
            typical = np.where(off_bounds(attempt.model, last.point) == last.point.x, start.x, 0.0)
            units = infer_units(attempt.model, start.x, typical if gain else None, keep_close=False)
            if 0 < (size := _OBJECTIVE_ROOM * max(abs(last.f), gain)) < units.objective:
                units = replace(units, objective=2.0 ** round(math.log2(size)))
            with monitor.limited(
                finishing if 0 < gain < _LITTLE * last.units.objective else math.inf, math.inf
            ):
                further = run_once(replace(attempt, start=start, units=units, warm=True), monitor)
            if further.status != "unbounded" and not (
                further.examination.feasible and further.examination.f < bar
            ):
                break
            verdict = further
    return verdict
