"""A search's conclusion as the user receives it."""

import math

import numpy as np

from solver import clock
from solver.arrays import Vector
from solver.errors import shorten
from solver.findings.answer import answer
from solver.findings.explain import explain, summarise
from solver.graph.convexity import Convexity
from solver.ingredients.monitor import Monitor
from solver.problem.model import Model
from solver.report import Certificate, Diagnostics
from solver.request import Request
from solver.result import STOPPED, Result, Seconds
from solver.search.conclusion import Conclusion

FIXED = "Prices and sensitivities are those with the integers fixed."
_BY_BOUND = "the bound shows the objective to be best, but nothing shows how exact the variables are"
_NONE_FOUND = "No point was found that meets all constraints"
_LARGEST_WHOLE = 2.0**63
"""That JSON readers take as an integer."""


def search_answer(
    found: Conclusion, model: Model, method: str, monitor: Monitor, compiled: float, request: Request
) -> Result:
    verdict, status, solved = found.verdict, found.status, clock.now()
    full = request.settings.diagnostics == "full"
    has_point = verdict is not None and status != "infeasible"
    diagnostics = Diagnostics(notes=model.notes)
    if verdict:
        diagnostics = summarise(verdict) if status in (*STOPPED, "unbounded") else explain(verdict, full=full)
    if verdict and has_point:
        result = answer(verdict, diagnostics, monitor, compiled, solved)
        diagnostics.notes = [*diagnostics.notes, FIXED] if model.integers is not None else diagnostics.notes
        if found.fractional is None and model.integers is not None:
            result.variables = _with_integers(model, verdict.examination.point.x)
    else:
        seconds = Seconds(
            compile=compiled - monitor.began, solve=solved - compiled, total=solved - monitor.began
        )
        result = Result(
            status=status,
            message="",
            sense="minimize" if model.sense > 0 else "maximize",
            diagnostics=diagnostics,
            method=method,
            iterations=monitor.iterations,
            seconds=seconds,
        )
    result.status, result.method, result.nodes, result.gap = status, method, found.nodes, found.gap
    result.bound = model.sense * found.bound + 0.0 if math.isfinite(found.bound) else None
    result.scope = "global" if status == "optimal" or found.bound == math.inf else "local"
    numerical = Certificate(kind="numerical", distance=diagnostics.stationarity or 0.0, reason=_BY_BOUND)
    result.certificate = (result.certificate or numerical) if status == "optimal" else None
    result.message = _message(found, result, model, method, is_global=request.is_global)
    if request.is_global and has_point and status in ("time_limit", "iteration_limit"):
        result.status = "feasible"
    return result


def _with_integers(model: Model, x: Vector) -> object:
    assert model.integers is not None
    values, whole = (x + 0.0).astype(object), model.integers[np.abs(x[model.integers]) < _LARGEST_WHOLE]
    values[whole] = np.rint(x[whole]).astype(np.int64).tolist()
    return model.variables.keyed(model.variables.split(values))


def _message(found: Conclusion, result: Result, model: Model, method: str, *, is_global: bool) -> str:
    goal, has_integers = "minimum" if model.sense > 0 else "maximum", model.integers is not None
    bound = "" if result.bound is None else f" No point is better than {result.bound:.8g}."
    fixed, obstacle = f" {FIXED}" if has_integers else "", _obstacle(found, model)
    if found.fractional is not None and found.verdict:
        name = model.variables.label(found.fractional)
        value = found.verdict.examination.point.x[found.fractional]
        return f"`{shorten(name)}` is an integer, but this point has it at {value:.10g}."
    match found.status:
        case "optimal" if model.callbacks.constant_objective:
            return "Found a point that meets all constraints. Others may exist."
        case "optimal":
            return f"This is a global {goal}, within a gap of {found.gap:.2g}.{fixed}"
        case "feasible" if result.diagnostics.runaway:
            return f"{'With these integers: ' if has_integers else ''}{result.message}{bound}{obstacle}"
        case "feasible":
            reason = obstacle or _no_proof(model, method, is_global=is_global)
            return f"This point meets everything, but a better one may exist.{bound}{reason}{fixed}"
        case "infeasible":
            conflict = result.diagnostics.infeasibility
            cause = f"{' Fractions would not help.' * has_integers} {conflict.message}" if conflict else ""
            if result.scope != "global":
                return f"{_NONE_FOUND}, but there is no proof that none does.{cause}"
            return f"No {'choice of the integers' if has_integers else 'point'} meets all constraints.{cause}"
        case "unbounded":
            return "The objective improves without limit. A bound or a constraint is probably missing."
        case "time_limit" | "iteration_limit" | "cancelled":
            if found.verdict is None:
                return f"{STOPPED[found.status]} before a first point was found.{bound}{obstacle}"
            best = "This is the best point found; it meets everything."
            return f"{STOPPED[found.status]}. {best}{bound}{obstacle}{fixed}"
        case "stalled" if is_global:
            reason = obstacle or _no_proof(model, method, is_global=True)
            return f"{_NONE_FOUND}, but one may exist.{reason}"
    return result.message or (
        "No point was found, and some choices of the integers could not be solved. "
        "Check the start, and bound the variables to where the model is defined."
    )


def _obstacle(found: Conclusion, model: Model) -> str:
    if found.open_variable is not None:
        name = shorten(model.variables.label(found.open_variable))
        return f" There is no proof because `{name}` is unbounded; bounding it would help."
    return f" No proof was tried, since {found.unsuited}." if found.unsuited else ""


def _no_proof(model: Model, method: str, *, is_global: bool) -> str:
    if method == "check":
        return " `check` does not search for better integers."
    if is_global:
        return (
            " Splitting no longer raises the bound, as happens at a pole or a jump, or where rounding exceeds"
            " the gap. Keep the variables away from such places, or allow a wider `gap`."
        )
    if model.convexity == Convexity.PROBLEM:
        return " Some part of the search could not be solved."
    return ' The model is not proved convex; the option `"scope": "global"` searches for a proof.'
