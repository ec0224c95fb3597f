"""The status that a point earns. It depends on the model and the point, not on how the point was found.

It asks how far the variables are from a minimiser. A proof answers that where the solution is regular.
Elsewhere Newton's steps must settle, and no walk along a direction without upward curvature may find fault.
"""

import math
from dataclasses import replace

import numpy as np

from solver.graph.convexity import Convexity
from solver.graph.nodes import TooLarge
from solver.linalg.norms import largest
from solver.options import Options
from solver.problem.digits import in_many_digits
from solver.problem.model import Model, Point
from solver.report import Certificate
from solver.verdict import infeasibility, proof
from solver.verdict.active import ActiveSet
from solver.verdict.curvature import curvature_at
from solver.verdict.examination import Examination, examine
from solver.verdict.multipliers import estimate_multipliers, lacks_multipliers, with_best_multipliers
from solver.verdict.newton_step import NewtonStep
from solver.verdict.probe import Flaw, Probe
from solver.verdict.refinement import Refinement, floor_at, is_indifferent, refine
from solver.verdict.thresholds import ROUGHLY, ROUNDING, VANISHING
from solver.verdict.unboundedness import is_at_pole, runs_off
from solver.verdict.verdict import Verdict

_EQUILIBRIUM = "an equilibrium has no objective to prove a minimum of"


def assess(model: Model, point: Point, options: Options) -> Verdict:
    """The point's multipliers are a first guess. The options give the tolerance, and the work to afford."""
    e = examine(model, point, options.tolerance)
    if not e.is_defined:
        return Verdict("evaluation_error", e)
    if runs_off(e):
        return Verdict("unbounded", e)
    if not e.feasible:
        return Verdict("infeasible" if infeasibility.is_least(e, point) else "stalled", e)
    e = with_best_multipliers(e)
    if model.callbacks.has_operator:
        certificate = Certificate(kind="numerical", distance=e.inferred.worst, reason=_EQUILIBRIUM)
        return Verdict("optimal", e, certificate) if e.meets_loosely() else Verdict("stalled", e)
    verdict = _of_feasible(e, options)
    if model.kinked and not (model.exact or e.meets_loosely() or verdict.limit or verdict.runs_away):
        width = max(e.tolerance, ROUNDING / ROUGHLY)
        verdict = _on_a_kink(e, width, options) or _on_a_kink(e, width / VANISHING, options) or verdict
    settled = verdict.limit or verdict
    is_sure = settled.is_proved or (settled.status == "optimal" and e.inferred.worst <= e.loosest)
    return Verdict("unbounded", e) if not is_sure and is_at_pole(e) else verdict


def _of_feasible(e: Examination, options: Options) -> Verdict:
    is_close = min(e.inferred.worst, e.inferred.scaled_stationarity) <= ROUGHLY or e.meets_loosely()
    if not (e.is_finite and (is_close or e.is_far_out.any())):
        return Verdict("stalled", e)
    found = proof.prove(e, ActiveSet(e), options.diagnostics)
    if isinstance(found, proof.Proof):
        return _proved(e, found)
    step = NewtonStep(e)
    if not (step.exists or e.is_all_rounding()):  # nothing tells the distance, as at the edge of overflow
        return Verdict("stalled", e)
    if lacks_multipliers(e, step):
        least = estimate_multipliers(e, ActiveSet(e))
        if not least.meets_loosely() or lacks_multipliers(least, step := NewtonStep(least)):
            return Verdict("degenerate", e)
        e = least
    refinement = refine(e, step)
    last, moved = refinement.last, refinement.last.point.x - e.point.x
    if last is e or not (_gains(last, e) or _gains_once_restored(refinement, e)):
        if largest(step.x / e.sizes) > 1 and not (is_indifferent(e, step.x) or _is_convex_qp(e)):
            return Verdict("stalled", e, flaw=Flaw("unfinished", step.x, last.point))
        return _probed(e, step, min(largest(step.x / e.scales), refinement.remaining), found, options)
    distance = largest(moved / e.scales)
    if refinement.remaining < math.inf:
        limit = _of_limit(refinement, found, options)
        if limit.status == "optimal":
            return _with_limit(e, limit, distance + refinement.remaining)
    runs_away = refinement.remaining == math.inf and last.outward(moved).any() and not _is_convex_qp(e)
    return Verdict("stalled", e, flaw=Flaw("runaway" if runs_away else "unfinished", moved, last.point))


def _on_a_kink(e: Examination, width: float, options: Options) -> Verdict | None:
    """No gradient vanishes there. With the kinks rounded off, the model must have a solution nearby."""
    model = e.model
    try:
        callbacks = model.callbacks.smoothed(e.point.x, e.sizes, width)
    except TooLarge:
        return None
    here = Examination(
        replace(model, callbacks=callbacks, exact=model, written=None), e.units, e.point, e.tolerance
    )
    if callbacks is model.callbacks or not here.is_finite:
        return None
    fine = Examination(here.model, e.units, e.point, ROUNDING**2)
    there = here.moved(refine(fine, NewtonStep(fine)).last.point)
    distance = largest((there.point.x - e.point.x) / e.scales) + width
    is_alike = abs(there.f - e.f) <= math.sqrt(e.tolerance) * max(e.objective_terms, e.units.objective)
    if not (distance <= math.sqrt(e.tolerance) and is_alike and there.feasible):
        return None
    limit = _of_feasible(there, options)
    if limit.status != "optimal":
        return None
    certificate = Certificate(kind="numerical", distance=distance, reason=proof.ROUGH)
    here = here.with_multipliers(there.point.y, there.point.z)
    return replace(
        limit, examination=here, certificate=certificate, limit=replace(limit, certificate=certificate)
    )


def _gains(last: Examination, e: Examination) -> bool:
    """Beyond rounding. Steps that gain nothing drift among equal points, or have lost the active set."""
    if e.model.callbacks.constant_objective:
        return 2 * largest(last.violation / e.row_sizes) < largest(e.violation / e.row_sizes)
    return last.feasible and _has_lower_merit(last, e)


def _has_lower_merit(last: Examination, e: Examination) -> bool:
    weights = 2 * np.maximum(np.abs(e.point.y), np.abs(last.point.y))
    restored = float(weights @ (np.abs(e.violation) - np.abs(last.violation)))
    return e.level - e.level_at(last.point.x) + restored > e.noise


def _gains_once_restored(refinement: Refinement, e: Examination) -> bool:
    """Steps that run off along a curved row, such as y·(1 + x) = x, never land on it. So the valley's floor
    where they end is compared with its floor where they began."""
    last = refinement.last
    moved = last.point.x - e.point.x
    if last.feasible or refinement.remaining < math.inf or not (outward := last.outward(moved)).any():
        return False
    lead = int((outward * np.abs(moved) / e.sizes).argmax())
    here, there = floor_at(e, e.point, lead), floor_at(e, last.point, lead)
    if here is None or there is None:
        return False
    return (floor := e.moved(there)).rows_hold and _has_lower_merit(floor, e.moved(here))


def _is_convex_qp(e: Examination) -> bool:
    """Such a program attains its infimum, and each of its KKT points is a minimiser."""
    return e.model.convexity == Convexity.PROBLEM and e.model.callbacks.is_quadratic


def _of_limit(refinement: Refinement, reason: str, options: Options) -> Verdict:
    e = refinement.last
    if not e.feasible:
        return Verdict("stalled", e)
    found = proof.prove(e, ActiveSet(e), options.diagnostics) if reason != proof.LARGE else reason
    if isinstance(found, proof.Proof):
        verdict = _proved(e, found)
        return verdict.limit or verdict
    return _probed(e, refinement.step, refinement.remaining, found, options)


def _proved(e: Examination, found: proof.Proof) -> Verdict:
    n = len(found.radius)
    moved = np.abs(found.point.x - e.point.x)[:n]
    distance = largest((moved + found.radius) / e.scales[:n])
    if e.residuals.worst <= e.tolerance and (moved <= e.tolerance * np.abs(e.point.x[:n])).all():
        return Verdict("optimal", e, Certificate(kind="proved", distance=distance))
    there = e.moved(found.point)
    certificate = Certificate(kind="proved", distance=largest(found.radius / there.scales[:n]))
    return _with_limit(e, Verdict("optimal", there, certificate), distance)


def _with_limit(e: Examination, limit: Verdict, distance: float) -> Verdict:
    """The verdict on a point at this distance from a solution."""
    assert limit.certificate
    if distance <= math.sqrt(e.tolerance) and e.meets_loosely():
        certificate = limit.certificate.model_copy(update={"distance": distance})
        return Verdict("optimal", e, certificate, curvature=limit.curvature, limit=limit)
    return Verdict("near_optimal" if distance <= VANISHING else "stalled", e, limit=limit)


def _probed(e: Examination, step: NewtonStep, distance: float, reason: str, options: Options) -> Verdict:
    """Far out, slopes are too ill-conditioned to cancel, and only a walk shows a point that runs away."""
    curvature = flaw = None
    if (e.meets_loosely() or e.is_far_out.any()) and not e.model.callbacks.constant_objective:
        curvature = curvature_at(e, step, options.diagnostics)
        flaw = None if _is_convex_qp(e) or e.model.is_searched else Probe(e, step).find_flaw(curvature)
    if flaw:
        return Verdict("stalled", e, flaw=flaw, curvature=curvature)
    # Along a level direction, a slope that only rounding excuses could be real.
    if not e.meets_loosely() or (curvature and curvature.directions and e.inferred.worst > ROUGHLY):
        is_near = distance <= VANISHING and e.residuals.worst <= ROUGHLY
        return Verdict("near_optimal" if is_near else "stalled", e)
    if e.pinned:
        return Verdict("degenerate", e)
    if (sharper := _sharper(e, step)) and (verdict := _of_feasible(sharper, options)).status != "optimal":
        return verdict
    return Verdict(
        "optimal", e, Certificate(kind="numerical", distance=distance, reason=reason), None, curvature
    )


def _sharper(e: Examination, step: NewtonStep) -> Examination | None:
    """The point in many digits, if only they show Newton's step leading away. A residual that rounds to zero,
    as x/(1 + x) − 1 does far out, takes its slope and every estimate of its error with it.

    A quadratic has no asymptote, and a slope that only these digits see is the rounding of its data.
    """
    if e.model.callbacks.is_quadratic or not (exact := in_many_digits(e.model)):
        return None
    if not (sharper := Examination(exact, e.units, e.point, e.tolerance)).is_finite:
        return None
    missed = NewtonStep(sharper).x - step.x
    return sharper if (np.abs(missed) > ROUGHLY * e.sizes)[e.outward(missed)].any() else None
