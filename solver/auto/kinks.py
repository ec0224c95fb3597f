"""An answer on a kink, found by rounding the kinks off ever more finely."""

import math
from dataclasses import replace

from solver.auto.runner import NARROWING, STAGE_STEPS, Attempt, judged, persist, run_once
from solver.graph.nodes import TooLarge
from solver.ingredients.monitor import Monitor
from solver.verdict.thresholds import ROUGHLY, ROUNDING
from solver.verdict.verdict import Verdict

_FIRST_WIDTH = 2e-2
"""A share of the variables' sizes."""


def across_kinks(attempts: list[Attempt], monitor: Monitor) -> Verdict | None:
    """The attempts differ in their method, and take over from each other."""
    attempt = attempts[0]
    model, point, widths = attempt.model, attempt.start, [_FIRST_WIDTH]
    # Any narrower, and rounding in a kink's argument would swamp its slope.
    while widths[-1] > 2 * max(attempt.options.tolerance, ROUNDING / ROUGHLY):
        widths.append(widths[-1] * NARROWING)
    for k, width in enumerate(widths):
        if monitor.ending():
            return None
        try:
            rounded = replace(
                model,
                callbacks=model.callbacks.smoothed(point.x, model.units.sizes(point.x), width),
                exact=model,
                written=None,
            )
        except TooLarge:
            return None
        for _ in attempts:
            with monitor.limited(STAGE_STEPS, math.inf):
                stage = replace(attempts[0], model=rounded, start=point, warm=k > 0)
                verdict = (persist if width == widths[-1] else run_once)(stage, monitor)
            if verdict.status in ("optimal", "near_optimal", "infeasible", "unbounded"):
                break
            attempts = [*attempts[1:], attempts[0]]
        if verdict.status == "unbounded" or not verdict.examination.feasible:
            return None  # the kinks are not what stands in the way, and narrower ones would be no easier
        point = verdict.examination.point
    monitor.begin(attempt.name, model, attempt.units)
    return judged(model, verdict.outcome, attempt.options, monitor)
