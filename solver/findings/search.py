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
from solver.result import STOPPED, Result, Seconds
from solver.search.conclusion import Conclusion

FIXED = "Prices and sensitivities are those with the integers fixed."
_BY_BOUND = "the bound shows the objective to be best, but nothing shows how exact the variables are"
_LARGEST_WHOLE = 2.0**63
"""That JSON readers take as an integer."""


def search_answer(
    found: Conclusion, model: Model, method: str, monitor: Monitor, compiled: float, *, full: bool
) -> Result:
    verdict, status, solved = found.verdict, found.status, clock.now()
    has_point = verdict is not None and status != "infeasible"
    diagnostics = Diagnostics(notes=model.notes)
    if verdict:
        diagnostics = summarise(verdict) if status in (*STOPPED, "unbounded") else explain(verdict, full=full)
    if verdict and has_point:
        result = answer(verdict, diagnostics, monitor, compiled, solved)
        diagnostics.notes = [*diagnostics.notes, FIXED]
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
    result.message = _message(found, result, model, method)
    return result


def _with_integers(model: Model, x: Vector) -> object:
    assert model.integers is not None
    values, whole = (x + 0.0).astype(object), model.integers[np.abs(x[model.integers]) < _LARGEST_WHOLE]
    values[whole] = np.rint(x[whole]).astype(np.int64).tolist()
    return model.variables.keyed(model.variables.split(values))


def _message(found: Conclusion, result: Result, model: Model, method: str) -> str:
    goal = "minimum" if model.sense > 0 else "maximum"
    bound = "" if result.bound is None else f" No point is better than {result.bound:.8g}."
    if found.fractional is not None and found.verdict:
        name, value = (
            model.variables.label(found.fractional),
            found.verdict.examination.point.x[found.fractional],
        )
        return f"`{shorten(name)}` is an integer, but this point has it at {value:.10g}."
    match found.status:
        case "optimal" if model.callbacks.constant_objective:
            return "Found a point that meets all constraints. Others may exist."
        case "optimal":
            return f"This is a global {goal}, within a gap of {found.gap:.2g}. {FIXED}"
        case "feasible" if result.diagnostics.runaway:
            return f"With these integers: {result.message}{bound}"
        case "feasible":
            reason = (
                "`check` does not search for better integers"
                if method == "check"
                else "some part of the search could not be solved"
                if model.convexity == Convexity.PROBLEM
                else "the model is not proved convex"
            )
            return f"This point meets everything, but a better one may exist: {reason}.{bound} {FIXED}"
        case "infeasible":
            conflict = result.diagnostics.infeasibility
            cause = f" Fractions would not help. {conflict.message}" if conflict else ""
            if result.scope == "global":
                return f"No choice of the integers meets all constraints.{cause}"
            return (
                f"No point was found that meets all constraints, but there is no proof that none does.{cause}"
            )
        case "unbounded":
            return "The objective improves without limit. A bound or a constraint is probably missing."
        case "time_limit" | "iteration_limit" | "cancelled":
            if found.verdict is None:
                return f"{STOPPED[found.status]} before a first point was found.{bound}"
            return (
                f"{STOPPED[found.status]}. This is the best point found; it meets everything.{bound} {FIXED}"
            )
    return result.message or (
        "No point was found, and some choices of the integers could not be solved. "
        "Check the start, and bound the variables to where the model is defined."
    )
