"""The sentence that goes with a status."""

import numpy as np

from solver.errors import shorten
from solver.findings.scope import scope_of
from solver.findings.wording import listing
from solver.graph.nodes import Op
from solver.graph.operators import KIND, Kind
from solver.report import Diagnostics
from solver.result import STOPPED
from solver.verdict.examination import Examination
from solver.verdict.verdict import Verdict

_MATRIX_FAULTS = {
    Op.SOLVE: "`solve` or `inv` of a singular matrix",
    Op.LOG_OF_DET: "the logarithm of a determinant that is not positive",
    Op.LOGDET: "`logdet` of a matrix that is not positive definite",
    Op.CHOLESKY: "`cholesky` of a matrix that is not positive definite",
    **dict.fromkeys((Op.DET, Op.ENTRY), "a matrix function that overflows"),
}
_OPERATIONS = {
    Op.RECIPROCAL: "a division by",
    Op.SQRT: "the square root of",
    Op.POWER: "a power of",
    Op.RAISE: "a power of",
    Op.SQUARE: "the square of",
    Op.CUBE: "the cube of",
    Op.MULTIPLY: "a product with",
}


def status_message(verdict: Verdict, diagnostics: Diagnostics) -> str:
    examination = verdict.examination
    model, residuals = examination.model, examination.residuals
    goal = "minimum" if model.sense > 0 else "maximum"
    state = (
        "it meets the constraints but is not shown to be optimal"
        if examination.feasible
        else f"it violates the constraints by {residuals.feasibility:.2g}"
    )
    if model.kinked and not model.exact:
        state += "; the answer may lie on a kink or jump that could not be rewritten"
    scope = scope_of(verdict)
    is_global = scope == "global"
    match verdict.status:
        case "optimal" if model.callbacks.has_operator:
            return (
                "Found an equilibrium: the KKT conditions hold here. This is a local claim; others may exist."
            )
        case "optimal" if model.callbacks.constant_objective:
            return "Found a point that meets all constraints. Others may exist."
        case "optimal" if model.exact:
            return (
                f"A {scope} {goal} lies here, on a kink: the multipliers belong to a subgradient, "
                "and may hold for changes to one side only."
            )
        case "optimal" if is_global:
            return f"This is a global {goal}: the KKT conditions hold here, and the problem is convex."
        case "optimal":
            return (
                f"The conditions for a local {goal} (KKT) hold here. "
                "Unless the problem is convex, another start may find a better one."
            )
        case "near_optimal":
            return (
                "The point is feasible and close to optimal, but the method could not finish "
                f"(residual {residuals.worst:.2g}). A `scale` for variables of unusual size may help."
            )
        case "degenerate":
            return (
                "The point is feasible and stationary, but only as the multipliers grow without bound: "
                "use the point, not the prices. The binding constraints touch or flatten out here."
            )
        case "infeasible" if diagnostics.infeasibility and is_global:
            return diagnostics.infeasibility.message + " By convexity, no other point does. Relax one."
        case "infeasible" if diagnostics.infeasibility:
            return (
                diagnostics.infeasibility.message + " Relax one, or try another start if they are nonlinear."
            )
        case "unbounded":
            relative = np.abs(examination.point.x / examination.units.variables)[: model.variables.size]
            runaway = model.variables.label(int(relative.argmax()))
            if relative.max() < 1e10:
                return (
                    "The objective improves without limit towards a pole near this point; "
                    "bound the variables away from it."
                )
            return (
                "The objective improves without limit over feasible points. A bound or a constraint is "
                f"probably missing; the largest variable is `{shorten(runaway)}`."
            )
        case "evaluation_error":
            return f"No point was found at which the model is defined: {_undefined_part(examination)}."
        case "time_limit" | "iteration_limit" | "cancelled":
            return f"{STOPPED[verdict.status]}. This is the best point found; {state}."
    if names := list(diagnostics.runaway or ()):
        aim = "solution" if model.callbacks.constant_objective else goal
        return (
            f"There is no {aim} here: it only gets better as {listing(names, len(names))} "
            f"{'run' if len(names) > 1 else 'runs'} off to infinity. "
            "Add a bound, simplify the model, or try another start."
        )
    if verdict.flaw and verdict.flaw.kind == "plateau":
        j = int(np.abs(verdict.flaw.direction / examination.sizes)[: model.variables.size].argmax())
        return (
            f"This is a plateau, not a {goal}: `{shorten(model.variables.label(j))}` has next to no effect "
            "here, and better points lie beyond. Start nearer to the expected values, or bound the variables."
        )
    if verdict.flaw and verdict.flaw.kind == "saddle":
        return f"This is a saddle point, not a {goal}: the slopes vanish, but better points lie nearby."
    other = "method" if is_global else "start or method"
    return f"No solution was confirmed at this point: {state}. Try another {other}, and see the diagnostics."


def _undefined_part(examination: Examination) -> str:
    model, x = examination.model, examination.point.x
    graph, values = model.callbacks.graph, model.callbacks.node_values(x)
    bad, need = ~np.isfinite(values), "needs"
    if not bad[graph.roots].any():
        pattern, slopes = model.callbacks.node_gradients(x, np.arange(len(values)))
        bad[pattern.rows[~np.isfinite(slopes) & examination.free[pattern.columns]]] = True
        need = "has no finite slope at"
    root, rows = int(bad[graph.roots].argmax()), model.constraints.size
    if root == 0:
        place = "the objective (`minimize`)" if model.sense > 0 else "the objective (`maximize`)"
    elif root <= rows:
        place = f"the constraint `{shorten(model.constraints.label(root - 1))}`"
    elif model.callbacks.has_operator:
        place = f"the operator's component for `{shorten(model.variables.label(root - 1 - rows))}`"
    else:
        place = "a long sum, `abs`, `min` or `max`"
    node = int(graph.roots[root])
    while below := [child for child in graph.children(node) if bad[child]]:
        node = int(below[-1])
    op = Op(graph.op[node])
    if op == Op.LINEAR and np.isfinite(
        graph.constant[node] + graph.weight[graph.first[node] : graph.first[node + 1]].sum()
    ):
        return f"at the start, {place} overflows; check the start and the bounds"
    if op in (Op.VARIABLE, Op.LINEAR):
        source = f", `{shorten(model.undefined_constant)}`," if model.undefined_constant else ""
        return (
            f"{place} uses a constant{source} that is no finite real number; check its roots, "
            "logarithms and divisions"
        )
    if KIND[op] == Kind.MATRIX:
        return f"at the start, {place} needs {_MATRIX_FAULTS[op]}; give a start at which it is defined"
    operation = _OPERATIONS.get(op, f"`{op.name.lower()}` of")
    return (
        f"at the start, {place} {need} {operation} {values[graph.children(node)[0]]:.6g}; "
        "check the start and the bounds"
    )
