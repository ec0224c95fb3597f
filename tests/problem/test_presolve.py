"""What presolve takes out comes back with its multiplier."""

import numpy as np
import pytest

from solver.problem.model import Units
from solver.problem.scaling import Scaled
from solver.solve import solve
from tests.solver.problems import compiled


def tied(seed):
    """Groups of aliases, with cycles, bounds, fixed members and single rows."""
    rng, n = np.random.default_rng(seed), 12
    pairs = [rng.choice(n, 2, replace=False) for _ in range(9)]
    rows = [f"{k + 1}*x[{a}] == {k + 1}*x[{b}]" for k, (a, b) in enumerate(pairs)]
    lower, upper = -rng.uniform(0.1, 2, n), rng.uniform(0.1, 2, n)
    lower[0] = upper[0] = 0.0
    return {
        "parameters": {"a": rng.normal(0, 2, n).tolist()},
        "variables": {"x": {"shape": n, "lower": lower.tolist(), "upper": upper.tolist()}},
        "minimize": "sum((x - a)^2) + 0.3*sum(x[1:]*x[:-1])",
        "constraints": [*rows, "2*x[5] <= 0.1", "sum(x^2) <= 3"],
    }


def test_aliases_leave_the_problem_and_a_fixed_one_fixes_its_group():
    rows = ["x[0] == x[1]", "x[1] == x[2]", "x[2] == x[0]", "x[3] == x[4]", "x[4] == 0", "x[0]*x[5] >= x[3]"]
    model = compiled({"variables": {"x": {"shape": 6}}, "minimize": "sum(x^2)", "constraints": rows})
    problem = Scaled(model, Units.of_user(model), model.start)
    assert (problem.n, problem.m) == (2, 1)
    assert problem.whole(np.array([2.0, 3.0])).tolist() == [2, 2, 2, 0, 0, 3]


@pytest.mark.parametrize("method", ["newton", "phr"])
@pytest.mark.parametrize("seed", range(12))
def test_every_multiplier_comes_back(seed, method):
    """`smooth` does not presolve. The verdict checks the multipliers on the whole model."""
    result, whole = (solve(tied(seed) | {"method": name}) for name in (method, "smooth"))
    assert result.status == whole.status == "optimal"
    assert result.variables["x"] == pytest.approx(whole.variables["x"], abs=1e-6)
    assert result.diagnostics.stationarity < 1e-8


def test_an_alias_passes_on_the_price_of_a_bound():
    variables = {"x": {}, "y": {}, "z": {"upper": 1}}
    result = solve({"variables": variables, "maximize": "3*x + y", "constraints": ["x == y", "2*y == 2*z"]})
    assert result.variables == {"x": 1, "y": 1, "z": 1}
    assert result.multipliers == pytest.approx([3, 2])
    assert result.bound_multipliers == pytest.approx({"x": 0, "y": 0, "z": 4})


def test_aliases_that_contradict_bounds_are_named():
    variables = {"x": {"lower": 1, "start": 1}, "y": {"upper": 1 - 1e-7, "start": 1}, "z": {"upper": 0}}
    result = solve({"variables": variables, "constraints": {"near": "x == y", "far": "y == z"}})
    assert result.status == "infeasible"
