"""Where Newton's steps on the KKT conditions lead from a point. Near a solution they are summable, however
singular it is, and their sum is its distance. That depends on no constant term and on no unit."""

import math
from dataclasses import dataclass, replace

import numpy as np

from solver.arrays import Vector
from solver.linalg.norms import largest
from solver.problem.model import Point
from solver.verdict.examination import Examination
from solver.verdict.newton_step import NewtonStep
from solver.verdict.thresholds import ROUGHLY, ROUNDING, UNDIMINISHED, WORK

_FEWEST = 6
"""Steps, on any model. It takes up to ten times as many where the work affords them."""


@dataclass(frozen=True)
class Refinement:
    last: Examination
    step: NewtonStep
    """From the last point."""
    remaining: float
    """The estimated distance of the last point from the limit; ∞ if the steps do not settle."""


def refine(e: Examination, step: NewtonStep, *, briefly: bool = False) -> Refinement:
    """Steps must shrink within any three, as they still do for x²⁰. Those that stop shrinking when they are
    short follow rounding, and have settled too."""
    scales, lengths, short = e.scales, list[float](), math.sqrt(e.tolerance)
    most = _FEWEST if briefly else min(max(WORK / 3 / e.entries, _FEWEST), 10 * _FEWEST)
    while True:
        x = e.model.settle(e.point.x + (share := _length(e, step.x)) * step.x)
        lengths.append(length := largest((x - e.point.x) / scales) / share)
        ratio = length / lengths[-2] if len(lengths) > 1 else 0.0
        if length <= 0.1 * short * (1 - ratio) or e.is_all_rounding():
            return Refinement(e, step, min(length / abs(1 - ratio or 1), short))
        stalls = len(lengths) >= most or (len(lengths) > 3 and length > UNDIMINISHED * lengths[-4])
        if stalls or not (ahead := _moved(e, x, step)).is_finite:
            return Refinement(e, step, length if length <= short else math.inf)
        if length > short and is_indifferent(e, x - e.point.x):
            return Refinement(e, step, length)
        e, step = ahead, NewtonStep(ahead)


def floor_at(e: Examination, point: Point, lead: int) -> Point | None:
    """The profile of a valley: its leading variable is held, and Newton's steps settle the others."""
    model, x, is_lead = e.model, point.x, np.arange(len(point.x)) == lead
    held = replace(model, lower=np.where(is_lead, x, model.lower), upper=np.where(is_lead, x, model.upper))
    units = replace(e.units, inferred=np.abs(x) + ROUNDING**2 * e.scales)  # tiny variables settle too
    aside = Examination(held, units, point, ROUNDING**2)
    if not aside.is_finite:
        return None
    floor = refine(aside, NewtonStep(aside), briefly=True).last.point
    return Point(floor.x, floor.y, floor.z * ~is_lead)


def is_indifferent(e: Examination, step: Vector) -> bool:
    """Whether the gain is lost among the terms that the step balances, as along a control's singular arc.

    Steps cannot settle such variables, and need not. That excuses none that is running away.
    """
    is_leaving = (np.abs(step) > ROUGHLY * e.scales)[e.outward(step)].any()
    return not is_leaving and abs(float(e.g @ step)) <= e.loosest * float(e.forces @ np.abs(step))


def _length(e: Examination, step: Vector) -> float:
    """A step longer than the variables has met no curvature. It ends at the first bound, as a pivot does."""
    if (excess := largest(step / e.sizes)) <= 1:
        return 1.0
    room = np.where(step > 0, e.model.upper - e.point.x, e.point.x - e.model.lower)
    blocks = (step != 0) & (room > e.loosest * e.sizes)
    return float((room[blocks] / np.abs(step[blocks])).min(initial=1 / excess))


def _moved(e: Examination, x: Vector, step: NewtonStep) -> Examination:
    """An inequality keeps its new multiplier if that has the sign of the nearer bound."""
    model, callbacks = e.model, e.model.callbacks
    c, (g, jacobian) = callbacks.values(x)[1], callbacks.derivatives(x)
    y = e.point.y + step.y
    y *= (y * (2 * c - model.row_lower - model.row_upper) > 0) | (model.row_lower == model.row_upper)
    z = -g - e.pattern.transposed_times(jacobian, y)
    is_held = (z * e.point.z > 0) | (x == np.where(z > 0, model.upper, model.lower))
    return e.moved(Point(x, y, np.where(is_held, z, 0.0)))
