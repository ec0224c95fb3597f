"""Problems and helpers that several test files use."""

from solver.compiler import compile_once
from solver.limits import Limits
from solver.solve import solve

HS71 = {
    "parameters": {"floor": 25},
    "variables": {"x": {"shape": 4, "lower": 1, "upper": 5, "start": [1, 5, 5, 1]}},
    "minimize": "x[0]*x[3]*(x[0] + x[1] + x[2]) + x[2]",
    "constraints": {"product": "prod(x) >= floor", "sphere": "sum(x[i]^2 for i in range(4)) == 40"},
}
HS71_OPTIMUM = 17.0140173
ROSENBROCK = {
    "variables": {"x": {"start": -1.2}, "y": {"start": 1}},
    "minimize": "100*(y - x^2)^2 + (1 - x)^2",
}


def compiled(document, **limits):
    return compile_once(document, Limits(**limits)).model()


def traced(document):
    rows = []
    return solve(document, on_iteration=rows.append), rows


def warm_start(result):
    return {part: getattr(result, part) for part in ("variables", "multipliers", "bound_multipliers")}
