"""The status that a search has earned, and its best point with the multipliers of the integers fixed."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from solver.auto.runner import STAGE_STEPS
from solver.graph.convexity import Convexity
from solver.problem.model import Model, Point
from solver.result import STOPPED
from solver.search.branching import NEARLY_WHOLE
from solver.search.local import LocalSolver
from solver.search.progress import Progress
from solver.status import Status
from solver.verdict.verdict import Verdict


@dataclass(frozen=True)
class Conclusion:
    status: Status
    verdict: Verdict | None
    """On the best point, with its integers fixed; or on a relaxation that is infeasible or undefined."""
    nodes: int
    bound: float = -math.inf
    """∞ proves that there is no point."""
    gap: float | None = None
    fractional: int | None = None
    """The position of an integer that a point given to `check` has between two whole numbers."""
    open_variable: int | None = None
    """The position of one for whose want of a bound the search has no proof."""
    unsuited: str = ""
    """Why spatial branch and bound could not be tried."""


def so_far(progress: Progress, status: Status) -> Conclusion:
    verdict = Verdict("stalled", progress.best) if progress.best else None
    return Conclusion(status, verdict, progress.nodes, progress.bound, progress.gap)


def conclude(
    progress: Progress,
    local: LocalSolver,
    ending: Status,
    vertex: Callable[[Model], Point | None] | None = None,
) -> Conclusion:
    """`ending` is a limit, or else the status if there is neither a point nor a proof."""
    if ending in STOPPED:
        conclusion = so_far(progress, ending)
    elif progress.best:
        verdict = _polished(progress, local, vertex)
        is_proved = progress.is_closed and not verdict.runs_away
        conclusion = replace(so_far(progress, "optimal" if is_proved else "feasible"), verdict=verdict)
    else:
        conclusion = so_far(progress, "infeasible" if progress.is_closed else ending)
        relaxed = local.persist(local.model, local.model.at(local.model.start), 3 * STAGE_STEPS)
        if relaxed.status == "evaluation_error":
            conclusion = Conclusion(relaxed.status, relaxed, progress.nodes)
        elif relaxed.status == conclusion.status == "infeasible":
            conclusion = replace(conclusion, verdict=relaxed)
    progress.report(last=True)
    return conclusion


def _polished(
    progress: Progress, local: LocalSolver, vertex: Callable[[Model], Point | None] | None
) -> Verdict:
    """Only the integers are fixed here, so that each price belongs to a row or a bound of the user's."""
    best = progress.best
    assert best
    model = replace(local.fixed(best.point.x), is_searched=local.model.integers is not None)
    verdict = None if model.pairs else local.judge(model, (vertex and vertex(model)) or best.point)
    if verdict is None or verdict.status != "optimal":
        verdict = local.persist(model, best.point, STAGE_STEPS)
    if progress.replace(verdict.examination):
        return verdict
    return Verdict("stalled", best if model.pairs else local.examine(model, best.point))


def check(local: LocalSolver, point: Point) -> Conclusion:
    """A whole point is proved optimal only if it solves a convex relaxation too."""
    model, x = local.model, point.x
    fractions = np.abs(x - np.rint(x)) * local.is_integer
    if fractions.max() > NEARLY_WHOLE:
        verdict = Verdict("stalled", local.examine(model, point))
        return Conclusion("stalled", verdict, 0, fractional=int(fractions.argmax()))
    fixed = local.fixed(x)
    verdict = local.persist(fixed, point, STAGE_STEPS)
    if not verdict.examination.feasible:
        return Conclusion(
            "evaluation_error" if verdict.status == "evaluation_error" else "stalled", verdict, 0
        )
    if (
        model.convexity == Convexity.PROBLEM
        and local.judge(model, verdict.examination.point).status == "optimal"
    ):
        return Conclusion("optimal", verdict, 0, verdict.examination.f, 0.0)
    return Conclusion("feasible", verdict, 0)
