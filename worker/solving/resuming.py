"""Carrying on where a job's earlier attempts stopped: from their point, within what is left of its limits."""

import math
from typing import Any

from solver.limits import Limits
from solver.overrides import Document, with_overrides
from solver.problem.residuals import LOOSEST
from solver.request import parse_request
from solver.result import Result
from worker.solving.messages import Spent

# A time limit must be positive. With this one, the solver gives the point back as it found it.
_NO_TIME = 1e-6


def remainder(document: Document, spent: Spent | None, limits: Limits) -> Document:
    if spent is None:
        return document
    request = parse_request(document, limits)
    options = request.settings.model_dump()
    left = {"time_limit": max(options["time_limit"] - spent.seconds, _NO_TIME)}
    if "max_iterations" in (request.options if request.is_searched else options):
        left["max_iterations"] = max(options["max_iterations"] - spent.iterations, 0)
    return with_overrides(document, {"options": left})


def continued_row(row: dict[str, Any], spent: Spent | None) -> dict[str, Any]:
    if spent is None:
        return row
    return row | {"iteration": row["iteration"] + spent.iterations, "seconds": row["seconds"] + spent.seconds}


def continued_result(result: Result, spent: Spent | None) -> Result:
    if spent is None:
        return result
    own = result.seconds
    seconds = own.model_copy(update={"solve": own.solve + spent.seconds, "total": own.total + spent.seconds})
    return result.model_copy(update={"iterations": result.iterations + spent.iterations, "seconds": seconds})


def is_worse(result: Result, saved: dict[str, Any]) -> bool:
    """Than an earlier attempt's point. A method may leave a feasible start, and be stopped outside."""

    def rank(violation: float | None, objective: float | None) -> tuple[float, float]:
        if violation is None or objective is None or math.isnan(violation + objective):
            return math.inf, math.inf
        return max(violation, LOOSEST), -objective if saved.get("sense") == "maximize" else objective

    own = rank(result.diagnostics.feasibility, result.objective)
    return result.variables is None or own > rank(saved["diagnostics"]["feasibility"], saved["objective"])
