"""A verdict as the user receives it."""

import numpy as np

from solver import clock
from solver.findings.messages import status_message
from solver.findings.scope import scope_of
from solver.ingredients.monitor import Monitor
from solver.report import Diagnostics
from solver.result import Result, Seconds
from solver.verdict.verdict import Verdict


def answer(
    verdict: Verdict, diagnostics: Diagnostics, monitor: Monitor, compiled: float, solved: float
) -> Result:
    """The last two are the times at which those stages ended."""
    examination = verdict.examination
    model, point, f, c = examination.model, examination.point, examination.f, examination.c
    if model.exact:
        f, c = model.exact.callbacks.values(point.x)
    variables, rows = model.variables, model.constraints
    slack = np.minimum(c - model.row_lower, model.row_upper - c)
    values = [
        {"value": value, "slack": room} for value, room in zip(rows.split(c), rows.split(slack), strict=True)
    ]
    return Result(
        status=verdict.status,
        message=status_message(verdict, diagnostics),
        scope=scope_of(verdict),
        certificate=verdict.certificate if verdict.status == "optimal" else None,
        sense="minimize" if model.sense > 0 else "maximize",
        objective=model.sense * f + 0.0,
        variables=variables.keyed(variables.split(point.x)),
        # Shadow prices; adding zero turns -0 into 0.
        multipliers=rows.keyed(rows.split(-model.sense * point.y + 0.0)),
        bound_multipliers=variables.keyed(variables.split(-model.sense * point.z + 0.0)),
        constraints=rows.keyed(values),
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
