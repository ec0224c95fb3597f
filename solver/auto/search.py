"""The method that suits the problem and then, while the verdict is not good, the fallbacks."""

import math
from dataclasses import replace

from solver import clock
from solver.auto.fallbacks import FALLBACKS, conditions
from solver.auto.runner import STAGE_STEPS, judged
from solver.auto.situation import Situation
from solver.ingredients.monitor import Monitor
from solver.options import Options
from solver.problem.model import Model, Point, Units
from solver.result import STOPPED
from solver.verdict.verdict import Verdict, better

_FIRST_SHARE = 0.6
"""Of the iterations, for the first attempt."""
_CRAWLING_STEPS = 500
"""For a first attempt that may circle a kink, or follow a fit's valley, for ever."""
_CONFIRMING_SECONDS = 2.0
"""Checking a conclusion may take this long, and three times as long again as reaching it took."""


def search(model: Model, start: Point, units: Units, options: Options, monitor: Monitor) -> Verdict:
    def steps(share: float) -> float:
        return max(share * (monitor.max_iterations - monitor.iterations), STAGE_STEPS / 2)  # fewer are no use

    began, case = clock.now(), Situation(model, start, units, options, monitor)
    with monitor.limited(
        min(steps(_FIRST_SHARE), _CRAWLING_STEPS if model.kinked or case.is_fit else math.inf), math.inf
    ):
        case.best = case.solve(start)
    patience = began + _CONFIRMING_SECONDS + 4 * (clock.now() - began)
    for fallback in FALLBACKS.values():
        seconds = (monitor.deadline if case.is_open else patience) - clock.now()
        if case.is_settled or monitor.ending() or seconds <= 0:
            break
        if fallback.when in conditions(case):
            with monitor.limited(steps(fallback.share), seconds if fallback.share == 1 else seconds / 2):
                verdict = fallback.attempt(case)
            case.best = verdict if verdict and better(verdict, case.best) else case.best
    if lowest := case.has_seen_lower():
        verdict = judged(model, lowest, options, monitor)
        case.best = verdict if better(verdict, case.best) else case.best
    return _with_own_limit(case)


def _with_own_limit(case: Situation) -> Verdict:
    """A limit is the status only if it is the request's, and not an attempt's share."""
    ending, best = case.monitor.ending(), case.best
    if ending and not case.is_settled and (ending == "cancelled" or case.is_open):
        return replace(best, status=ending, certificate=None)
    return replace(best, status="stalled") if best.status in STOPPED else best
