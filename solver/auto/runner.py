"""One method's run with its verdict, and going on where the verdict shows a better point."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from solver import clock
from solver.ingredients.monitor import Monitor, Stopped
from solver.ingredients.task import Task
from solver.linalg.norms import total
from solver.linalg.oversight import interruptible
from solver.options import Options
from solver.problem.model import Model, Point, Units
from solver.problem.outcome import Limit, Outcome
from solver.problem.start import is_defined
from solver.problem.units import infer_units, off_bounds
from solver.verdict.assess import assess
from solver.verdict.examination import Examination, examine
from solver.verdict.stopping import FirstOrderTest
from solver.verdict.thresholds import TRIES
from solver.verdict.verdict import Verdict, better

Run = Callable[[Model, Point, Units], Verdict]
"""The method that was asked for, with all its fallbacks."""

STAGE_STEPS, NARROWING = 200, 0.1
"""For each solve in a sequence of ever narrower stand-ins, and the factor between their widths."""


@dataclass(frozen=True)
class Attempt:
    name: str
    run: Callable[[Task, Any], Outcome]
    options: Options
    model: Model
    start: Point
    units: Units
    """For the method. The verdict uses the model's."""
    warm: bool = False
    """Whether to stay near the start even if it has no multipliers."""


def run_once(attempt: Attempt, monitor: Monitor) -> Verdict:
    """A point that earns no conclusion has the limit that ended the run as its status, if one did."""
    model, start, units, options = attempt.model, attempt.start, attempt.units, attempt.options
    monitor.begin(attempt.name, model, units)
    if not is_defined(model, start.x):
        e = examine(model, start, options.tolerance)
        # A method needs slopes in doubles. The verdict does without them, in many digits or at a fixed point.
        if attempt.name != "check" or not math.isfinite(e.f + total(e.g) + total(e.jacobian)):
            return Verdict(
                "evaluation_error", Examination(model, units, start, options.tolerance), method=attempt.name
            )
    outcome, limit = _run(attempt, monitor)
    return judged(model, outcome, options, monitor, limit)


def reached(attempt: Attempt, monitor: Monitor) -> Outcome:
    """Where a run ends, with no verdict."""
    monitor.begin(attempt.name, attempt.model, attempt.units)
    is_possible = is_defined(attempt.model, attempt.start.x)
    return _run(attempt, monitor)[0] if is_possible else monitor.outcome(attempt.start)


def _run(attempt: Attempt, monitor: Monitor) -> tuple[Outcome, Limit | None]:
    model, start, units, options = attempt.model, attempt.start, attempt.units, attempt.options
    test = FirstOrderTest(model, units, options.tolerance)
    task = Task(model, units, start, test, monitor, attempt.warm or start.has_multipliers)
    try:
        with interruptible(monitor.check_time):
            return attempt.run(task, options), None
    except Stopped as stop:
        return monitor.best(start), stop.ending


def judged(
    model: Model, outcome: Outcome, options: Options, monitor: Monitor, limit: Limit | None = None
) -> Verdict:
    began = clock.now()
    try:
        with interruptible(monitor.check_overrun):
            verdict = assess(model, outcome.point, options)
    except Stopped as stop:
        verdict, limit = Verdict("stalled", examine(model, outcome.point, options.tolerance)), stop.ending
    monitor.judging += clock.now() - began
    if verdict.limit and options.goes_on and not limit:
        verdict = verdict.limit
    is_open = verdict.status in ("stalled", "near_optimal", "infeasible")
    status = limit if limit and is_open else verdict.status
    return replace(verdict, status=status, method=outcome.method, history=outcome.history)


def persist(
    attempt: Attempt, monitor: Monitor, iterations: float = math.inf, seconds: float = math.inf
) -> Verdict:
    """The same method goes on from each better point, in units taken afresh: those of the start may have let
    it stop early."""
    with monitor.limited(iterations, seconds):
        verdict = run_once(attempt, monitor)
        for _ in range(TRIES):
            if not (verdict.flaw and (start := verdict.flaw.better)) or monitor.ending():
                break
            model = verdict.examination.model
            units = infer_units(model, start.x, off_bounds(model, start), keep_close=False)
            further = run_once(replace(attempt, model=model, start=start, units=units, warm=True), monitor)
            if not better(further, verdict):
                break
            verdict = further
    return verdict
