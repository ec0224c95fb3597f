"""What the end of a run shows: sequential optimality conditions, multiplier growth, order of convergence.

The conditions are those of Andreani, Cárdenas, Ramos, Ribeiro and Secchin, Definitions 1 to 3, with AGP
in the form of their Theorem 3. They speak of limits, so finitely many iterates give evidence only.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from solver.arrays import Vector
from solver.problem.model import Model, Point
from solver.problem.outcome import History
from solver.report import Condition, Conditions, ConvergenceOrder, Evidence, MultiplierGrowth

_ZERO = 1e-6
_SIGNIFICANT = 0.1
"""From this share of the largest multiplier, one counts in the sign test (7)."""
_MEANINGS = {
    "akkt": "the slopes cancel and only binding constraints carry a price",
    "cakkt": "in addition, prices times slacks and violations vanish",
    "pakkt": "in addition, the largest prices belong to constraints that push back",
    "pcakkt": "both additions hold along this one sequence",
    "agp": "no direction that keeps the linearised constraints improves the objective",
}
_AT_KKT_POINT = Conditions(
    message="The point is a KKT point, so it meets all five sequential conditions.",
    **dict.fromkeys(_MEANINGS, Condition(evidence="holds", message="Holds, as at every KKT point.")),
)
AT_INFEASIBLE_POINT = Conditions(
    message="The point is not feasible, which all five sequential conditions require.",
    **dict.fromkeys(
        _MEANINGS, Condition(evidence="fails", message="Fails, since the point is not feasible.")
    ),
)


@dataclass(frozen=True)
class _Terms:
    """What must vanish, at one iterate."""

    akkt: float
    cakkt: float
    agp: float
    wrong_sign: float
    """The largest share of δ among multipliers whose constraint is strictly inside."""
    delta: float


def sequential_conditions(
    model: Model,
    points: list[Point],
    *,
    is_kkt: bool,
    may_be_minimiser: bool = False,
    seek: Callable[[], dict[str, tuple[Evidence, float]] | None] = lambda: None,
) -> Conditions:
    """For the sequence that ends at the last point. A KKT point meets them all (their Theorem 2).

    So does every minimiser, along some sequence (Theorem 1): there the one at hand cannot make them fail,
    and others are sought.
    """
    if is_kkt:
        return _AT_KKT_POINT
    terms = [_terms(model, point) for point in points]
    akkt = _vanishes([t.akkt for t in terms])
    cakkt = _both(akkt, _vanishes([t.cakkt for t in terms]))
    bounded = terms[-1].delta <= 2 * terms[0].delta and terms[-1].delta < 1 / _ZERO
    wrong = [t.wrong_sign >= _SIGNIFICANT for t in terms[-3:]]
    signs: Evidence = "holds" if bounded or not any(wrong) else "fails" if all(wrong) else "undetermined"
    evidence = {
        "akkt": (akkt, terms[-1].akkt),
        "cakkt": (cakkt, terms[-1].cakkt),
        "pakkt": (_both(akkt, signs), terms[-1].wrong_sign),
        "pcakkt": (_both(cakkt, signs), terms[-1].cakkt),
        "agp": (_both(akkt, _vanishes([t.agp for t in terms])), terms[-1].agp),
    }
    verbs = {"holds": "suggest that", "fails": "do not bear out that", "undetermined": "leave open whether"}
    found = {
        name: Condition(
            evidence="undetermined" if may_be_minimiser and verdict == "fails" else verdict,
            value=value,
            message=f"The last iterates {verbs[verdict]} {_MEANINGS[name]}.",
        )
        for name, (verdict, value) in evidence.items()
    }
    if may_be_minimiser and found["pcakkt"].evidence != "holds":
        for name, (verdict, value) in (seek() or {}).items():
            if verdict != "undetermined" and found[name].evidence != "holds":
                message = f"Points nearby {verbs[verdict]} {_MEANINGS[name]}."
                found[name] = Condition(evidence=verdict, value=value, message=message)
    if found["akkt"].evidence != "holds":
        message = "No sequence is seen that meets even the weakest condition of optimality here."
    elif found["pcakkt"].evidence == "holds":
        message = "A sequence meets the strongest sequential condition, as one does at every true optimum."
    else:
        message = (
            "Only the weaker sequential conditions are seen to hold, "
            "as they can at points that are no optimum."
        )
    return Conditions(message=message, **found)


def _terms(model: Model, point: Point) -> _Terms:
    callbacks, free = model.callbacks, model.lower < model.upper
    f, c = callbacks.values(point.x)
    g, jacobian = callbacks.derivatives(point.x)
    slope = max(1.0, float(np.abs(g[free]).max(initial=0.0)))
    gradient = (g + callbacks.jacobian_pattern.transposed_times(jacobian, point.y) + point.z)[free]
    value, multiplier = np.concatenate([c, point.x[free]]), np.concatenate([point.y, point.z[free]])
    lower = np.concatenate([model.row_lower, model.lower[free]])
    upper = np.concatenate([model.row_upper, model.upper[free]])
    size = np.abs(multiplier)
    # Each constraint as g ≤ 0 at the end that its multiplier marks.
    excess: Vector = np.where(multiplier > 0, value - upper, lower - value)
    slack = np.where(lower < upper, np.maximum(0.0, -excess), 0.0)
    violation = np.maximum(lower - value, value - upper).max(initial=0.0)
    products = np.where(np.isfinite(excess), size * np.abs(excess), 0.0) / max(1.0, abs(f))
    delta = max(1.0, float(size.max(initial=0.0)))
    return _Terms(
        akkt=float(
            max(
                np.abs(gradient).max(initial=0.0) / slope, violation, np.minimum(slack, size).max(initial=0.0)
            )
        ),
        cakkt=float(products.sum()),
        agp=float(products[slack > 0].max(initial=0.0)),
        wrong_sign=float(size[excess < 0].max(initial=0.0)) / delta,
        delta=delta,
    )


def _vanishes(values: list[float]) -> Evidence:
    last, earlier = values[-1], max(values)
    if last <= _ZERO or (last <= 1e-2 and last <= 0.2 * earlier and last <= 2 * min(values)):
        return "holds"
    if not math.isfinite(last) or last > 0.1 or (len(values) > 2 and last > 1e-3 and last >= 0.9 * values[0]):
        return "fails"
    return "undetermined"


def _both(a: Evidence, b: Evidence) -> Evidence:
    return "fails" if "fails" in (a, b) else "holds" if a == b == "holds" else "undetermined"


def multiplier_growth(history: History, largest: float, unbounded: bool) -> MultiplierGrowth:
    factor = history.multiplier_growth()
    if unbounded:
        message = (
            f"The multipliers grow without bound (the largest has reached {largest:.3g}); "
            "do not use them as prices."
        )
    elif factor is not None and factor >= 100 and largest >= 1e4:
        message = f"The multipliers were still growing (the largest is {largest:.3g}); treat them with care."
    else:
        message = f"The multipliers show no sign of growing without bound; the largest is {largest:.3g}."
    return MultiplierGrowth(message=message, largest=largest, factor=factor, unbounded=unbounded)


def convergence_order(history: History) -> ConvergenceOrder:
    """The q in e⁺ = C·e^q, from the last KKT errors that fell and were above rounding."""
    errors = [r.worst for r in history.residuals]
    while errors and (errors[-1] < 1e-14 or (len(errors) > 1 and errors[-1] >= errors[-2])):
        errors.pop()
    if len(errors) < 3 or errors[-1] > 1e-3 or not math.inf > errors[-3] > errors[-2]:
        message = "There were too few converging iterations to tell how fast the method converged."
        return ConvergenceOrder(message=message, order=None, kind="undetermined")
    earlier, ratio = errors[-2] / errors[-3], errors[-1] / errors[-2]
    order = math.log(ratio) / math.log(earlier)
    if ratio <= 1e-2 and order >= 1.7:
        return ConvergenceOrder(
            message="The correct digits about doubled at each of the last iterations.",
            order=order,
            kind="quadratic",
        )
    if ratio <= 0.1 and order >= 1.15:
        return ConvergenceOrder(
            message="Each of the last iterations gained more digits than the one before.",
            order=order,
            kind="superlinear",
        )
    message = f"The last iteration multiplied the error by {ratio:.2g}."
    return ConvergenceOrder(message=message, order=order, kind="linear" if ratio <= 0.95 else "sublinear")
