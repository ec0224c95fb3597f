"""A point on a mesh as the user receives it: tables over time, without what the transcription added."""

import numpy as np

from solver.dynamics.discrete import Discrete
from solver.findings.answer import Numbers, numbers_of, with_numbers
from solver.graph.layout import Layout
from solver.language.revisits import AtPoint
from solver.limits import Limits
from solver.result import Result
from solver.verdict.verdict import Verdict


def tabulate(result: Result, verdict: Verdict, discrete: Discrete, limits: Limits) -> None:
    """Prices of what holds at all times are for each unit of time."""
    problem, model, functions, paths = discrete.problem, discrete.model, discrete.functions, discrete.paths
    x, y, z, values, slacks = (part.copy() for part in numbers_of(verdict))
    first, duration = AtPoint(problem, limits, model.variables, x).ends
    x[functions[:, :1]] = discrete.sampled(x, np.zeros(1))
    y[paths], z[functions] = (discrete.densities(part) / duration for part in (y[paths], z[functions]))
    unheld = paths[~discrete.holds_at_start]
    values[unheld[:, 0]] = slacks[unheld[:, 0]] = np.nan
    variables = Layout(model.variables.blocks[: len(problem.variables)])
    rows = Layout(model.constraints.blocks[: len(problem.constraints)], model.constraints.named)
    earlier = result.variables
    with_numbers(result, Numbers(x, y, z, values, slacks), variables, rows)
    result.variables |= {
        name: earlier[name] for name, each in problem.variables.items() if each.type != "continuous"
    }
    assert problem.time
    result.time = {problem.time.name: (first + duration * discrete.mesh.grid).tolist()}
