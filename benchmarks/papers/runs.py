"""Solving a folder's problems in this process."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks.folders import optimisation_problems
from benchmarks.papers.experiments import Variant
from solver.compiler import compile_once
from solver.errors import InvalidProblem
from solver.solve import solve


@dataclass(frozen=True)
class Run:
    problem: str
    variant: str
    status: str
    objective: float
    """As minimised; ∞ unless the point is feasible to the variant's tolerance."""
    steps: int
    seconds: float
    switched: bool
    """Whether `hybrid` took a primal-dual iteration."""
    inner: int = 0
    """How many of `newton`'s steps were inner ones."""


def problems(folder: Path, pattern: str, max_size: float) -> Iterator[tuple[str, dict[str, Any]]]:
    """Those with constraints, no operator, and at most `max_size` variables and constraints together."""
    for name, document in optimisation_problems(folder, pattern):
        model = compile_once(document).expansion
        if model.constraints.size and model.variables.size + model.constraints.size <= max_size:
            yield name, document


def run(name: str, document: dict[str, Any], variant: Variant, time_limit: float) -> Run | None:
    """None if the paper does not cover the problem."""
    rows: list[dict[str, Any]] = []
    options = {"as_published": True, "tolerance": 1e-8, "time_limit": time_limit} | variant.options
    try:
        result = solve(document | {"method": variant.method, "options": options}, on_iteration=rows.append)
    except InvalidProblem:
        return None
    objective, violation = math.inf, result.diagnostics.feasibility
    if result.objective is not None and violation is not None and violation <= options["tolerance"]:
        objective = -result.objective if "maximize" in document else result.objective
    switched = any(row.get("phase") == "primal_dual" for row in rows)
    inner = sum(row["inner_iterations"] > 0 for row in rows if row["method"] == "newton")
    return Run(
        name, variant.name, result.status, objective, result.iterations, result.seconds.solve, switched, inner
    )
