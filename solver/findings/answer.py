"""A verdict as the user receives it."""

from typing import NamedTuple

import numpy as np

from solver import clock
from solver.arrays import Vector
from solver.findings.messages import status_message
from solver.findings.scope import scope_of
from solver.graph.layout import Layout
from solver.ingredients.monitor import Monitor
from solver.report import Diagnostics
from solver.result import Result, Seconds
from solver.verdict.verdict import Verdict


class Numbers(NamedTuple):
    """Of a point, in the user's signs."""

    variables: Vector
    prices: Vector
    bound_prices: Vector
    values: Vector
    slacks: Vector


def answer(
    verdict: Verdict, diagnostics: Diagnostics, monitor: Monitor, compiled: float, solved: float
) -> Result:
    """The last two are the times at which those stages ended."""
    examination = verdict.examination
    model = examination.model
    f = model.exact.callbacks.values(examination.point.x)[0] if model.exact else examination.f
    result = Result(
        status=verdict.status,
        message=status_message(verdict, diagnostics),
        scope=scope_of(verdict),
        certificate=verdict.certificate if verdict.status == "optimal" else None,
        sense="minimize" if model.sense > 0 else "maximize",
        objective=model.sense * f + 0.0,
        diagnostics=diagnostics,
        method=verdict.method,
        iterations=monitor.iterations,
        evaluations=dict(model.callbacks.counts),
        seconds=Seconds(
            compile=compiled - monitor.began,
            solve=solved - compiled,
            total=clock.now() - monitor.began,
        ),
    )
    with_numbers(result, numbers_of(verdict), model.variables, model.constraints)
    return result


def numbers_of(verdict: Verdict) -> Numbers:
    model, point = verdict.examination.model, verdict.examination.point
    c = model.exact.callbacks.values(point.x)[1] if model.exact else verdict.examination.c
    slacks = np.minimum(c - model.row_lower, model.row_upper - c)
    # Adding zero turns -0 into 0.
    return Numbers(point.x, -model.sense * point.y + 0.0, -model.sense * point.z + 0.0, c, slacks)


def with_numbers(result: Result, numbers: Numbers, variables: Layout, rows: Layout) -> None:
    both = zip(rows.split(numbers.values), rows.split(numbers.slacks), strict=True)
    result.variables = variables.keyed(variables.split(numbers.variables))
    result.multipliers = rows.keyed(rows.split(numbers.prices))
    result.bound_multipliers = variables.keyed(variables.split(numbers.bound_prices))
    result.constraints = rows.keyed([{"value": value, "slack": room} for value, room in both])
