"""What the curvature at a stationary point says."""

from solver.report import SecondOrder
from solver.verdict.verdict import Verdict


def second_order(verdict: Verdict) -> SecondOrder:
    goal = "minimum" if verdict.examination.model.sense > 0 else "maximum"
    curvature, is_stationary = verdict.curvature, verdict.status == "optimal" or verdict.curvature
    model = verdict.examination.model
    if not is_stationary or model.callbacks.has_operator or model.callbacks.constant_objective:
        return SecondOrder(
            kind="undetermined", message="This test applies only at a KKT point of an objective."
        )
    if verdict.is_proved or (not verdict.flaw and curvature and curvature.strict):
        message = f"Every small move that keeps the constraints is worse: a strict local {goal}."
        return SecondOrder(kind="minimum", message=message)
    if verdict.flaw and verdict.flaw.kind == "saddle":
        message = f"The objective improves along a curved path from here: a saddle, not a {goal}."
        least = curvature.directions[0][1] if curvature and curvature.directions else None
        return SecondOrder(kind="saddle", curvature=least, message=message)
    if not verdict.flaw and (curvature is None or not (curvature.complete or curvature.directions)):
        remedy = "" if curvature else '; the option `"diagnostics": "full"` runs it'
        message = (
            f"This test was {'cut short' if curvature else 'skipped'} for the size of the problem{remedy}."
        )
        return SecondOrder(kind="undetermined", message=message)
    message = (
        "In some direction the objective does not curve away, so other points may be as good, "
        "and second derivatives cannot rule out a better one."
    )
    return SecondOrder(kind="flat", message=message)
