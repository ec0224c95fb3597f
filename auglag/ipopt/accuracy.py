"""Ipopt's tolerances on the unscaled residuals, which hold beside our relative one."""

from collections.abc import Callable
from typing import Any

from auglag.ampl.exchange import Show, solve
from auglag.ipopt.options import FINEST
from solver.overrides import point_of

Json = dict[str, Any]
_ROUNDS = 3


def excess(result: Json, limits: dict[str, float]) -> float:
    """How many times its limit the worst unscaled residual is."""
    found = result["diagnostics"].get("unscaled") or {}  # an older service gives none
    return max((found.get(key) or 0.0) / limit for key, limit in limits.items())


def solve_within(
    request: Json, limits: dict[str, float], show: Show | None, left: Callable[[], Json]
) -> Json:
    """Goes on under a finer tolerance while an optimum exceeds the limits. `left` gives the time limit."""
    options = request["options"]
    result = solve(request | {"options": options | left()}, show)
    for _ in range(_ROUNDS):
        done, factor = result["iterations"], excess(result, limits)
        if result["status"] != "optimal" or factor <= 1 or options["tolerance"] <= FINEST:
            break
        reached = max(result["diagnostics"][key] or 0.0 for key in limits)
        options = options | {"tolerance": max(min(options["tolerance"], reached) / (10 * factor), FINEST)}
        rest = left() | {"max_iterations": max(0, options["max_iterations"] - done)}
        start = point_of(result)
        finer = solve(request | {"options": options | rest, "warm_start": start}, None)
        if finer["status"] != "optimal" or excess(finer, limits) >= factor:
            break
        result = finer | {"iterations": done + finer["iterations"]}
    return result
