"""An answer on a kink, found by rounding the kinks off ever more finely."""

import math
from dataclasses import replace

from solver.arrays import Vector
from solver.auto.runner import NARROWING, STAGE_STEPS, Attempt, judged, persist, run_once
from solver.graph.nodes import TooLarge
from solver.ingredients.monitor import Monitor
from solver.problem.start import is_defined
from solver.verdict.thresholds import ROUGHLY, ROUNDING
from solver.verdict.verdict import Verdict

_FIRST_WIDTHS = (2e-2, 1e-2)
"""Two that are close, to learn how the answer moves with the width."""


def across_kinks(attempts: list[Attempt], monitor: Monitor) -> Verdict | None:
    """The attempts differ in their method, and take over from each other."""
    attempt = attempts[0]
    model, point, widths = attempt.model, attempt.start, list(_FIRST_WIDTHS)
    # Any narrower, and rounding in a kink's argument would swamp its slope.
    while widths[-1] > 2 * max(attempt.options.tolerance, ROUNDING / ROUGHLY):
        widths.append(widths[-1] * NARROWING)
    path = list[Vector]()
    for k, width in enumerate(widths):
        if monitor.ending():
            return None
        if k > 1:  # near a kink the answer is linear in the width
            share = (width - widths[k - 1]) / (widths[k - 1] - widths[k - 2])
            ahead = model.settle(path[-1] + share * (path[-1] - path[-2]))
            point = replace(point, x=ahead) if is_defined(model, ahead) else point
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
        path.append(point.x)
    monitor.begin(attempt.name, model, attempt.units)
    return judged(model, verdict.outcome, attempt.options, monitor)
