"""Results: prices, limits, traces and warm starts."""

import json
import sys
from itertools import count, pairwise

import pytest

from benchmarks.models import MODELS
from solver.errors import InvalidProblem
from solver.jit import Kernel
from solver.registry import METHODS
from solver.result import stopped_early, to_json
from solver.solve import is_warm, solve, warm_up
from tests.solver.hard_cases import CASES
from tests.solver.problems import HS71, HS71_OPTIMUM, ROSENBROCK, traced, warm_start

SOLVING = [name for name in METHODS if name != "check"]
SLOW = MODELS["valley"][0](20_000) | {"constraints": []}


def priced(sense, relation, shift):
    """The unconstrained optimum is (3, 2); each relation or bound cuts it off."""
    variables, constraints = {"x": {"start": 0.5}, "y": {"start": 0.5}}, []
    if relation in ("lower", "upper"):
        variables["x"][relation] = {"lower": 4, "upper": 1}[relation] + shift
    elif relation == "fixed":
        variables["x"] = {"lower": 1 + shift, "upper": 1 + shift}
    else:
        constraints = [relation.format(d=shift)]
    sign = "-" if sense == "maximize" else ""
    return {
        "variables": variables,
        sense: f"{sign}((x - 3)^2 + (y - 2)^2 + x*y/4)",
        "constraints": constraints,
    }


@pytest.mark.parametrize("method", SOLVING)
@pytest.mark.parametrize("sense", ["minimize", "maximize"])
@pytest.mark.parametrize(
    "relation",
    [
        *(
            "x^2 + y^2 <= 2 + {d}",
            "x + 2*y >= 9 + {d}",
            "x*y == 1 + {d}",
            "y^2 <= 2 - x^2 + {d}",
            "2 >= x + y + {d}",
        ),
        *("-5 <= x + y <= 1 + {d}", "20 >= x + y >= 8 + {d}", "-2*x >= -1 + {d}", "3*x == 1 + {d}"),
        *("abs(x) + abs(y) <= 0.5 + {d}", "lower", "upper", "fixed"),
    ],
)
def test_multipliers_are_shadow_prices(method, sense, relation):
    result, above, below = (solve(priced(sense, relation, d) | {"method": method}) for d in (0, 1e-3, -1e-3))
    price = result.multipliers[0] if result.multipliers else result.bound_multipliers["x"]
    assert result.status == "optimal"
    assert abs(price) > 0.1
    assert price == pytest.approx((above.objective - below.objective) / 2e-3, rel=1e-3)


@pytest.mark.parametrize(
    ("row", "x", "slack"),
    [("6e23*x <= 3e23", 0.5, 0), ("1e20*x^2 <= 4e20", 2, 0), ("x <= 1e20", 99, float("inf"))],
)
def test_a_huge_end_is_none_only_out_of_reach(row, x, slack):
    result = solve({"variables": {"x": {"lower": 0, "upper": 99}}, "maximize": "x", "constraints": [row]})
    assert (result.status, result.variables["x"]) == ("optimal", pytest.approx(x))
    assert result.constraints[0]["slack"] == pytest.approx(slack, abs=1e16)


def test_the_trace_ends_at_the_answer():
    result, rows = traced(HS71 | {"options": {"trace_points": True}})
    assert (result.status, result.objective) == ("optimal", pytest.approx(HS71_OPTIMUM))
    assert [row["iteration"] for row in rows] == list(range(result.iterations + 1))
    assert (rows[-1]["x"], rows[-1]["multipliers"]) == (
        result.variables["x"],
        list(result.multipliers.values()),
    )
    assert result.seconds.total > result.seconds.compile + result.seconds.solve


def test_auto_counts_every_attempt():
    result, rows = traced(CASES["negative square"][0])
    assert 2 <= len({row["attempt"] for row in rows}) <= 7
    assert all(a["iteration"] < b["iteration"] <= result.iterations for a, b in pairwise(rows))


def test_auto_does_not_stop_at_a_local_infeasibility():
    document = {"variables": {"x": {"start": 0.9}}, "constraints": ["x^3 - 3*x + 3 == 0"]}
    assert solve(document | {"method": "newton"}).status in ("infeasible", "optimal")
    assert solve(document).variables["x"] == pytest.approx(-2.1038034)


@pytest.mark.parametrize("limit", [0, 5])
def test_the_iteration_limit_keeps_the_best_point(limit):
    result, rows = traced(ROSENBROCK | {"options": {"max_iterations": limit}})
    assert (result.status, result.iterations) == ("iteration_limit", limit)
    assert result.objective == min(row["objective"] for row in rows)


def test_the_time_limit_keeps_the_best_point_and_leaves_checkpoints():
    rows, checkpoints = [], []
    result = solve(
        SLOW | {"options": {"time_limit": 1}}, on_iteration=rows.append, on_checkpoint=checkpoints.append
    )
    assert result.status == "time_limit"
    assert result.objective == min(row["objective"] for row in rows)
    killed = stopped_early("time_limit", json.loads(to_json(checkpoints[-1])), "auto", 1.5)
    assert (killed["status"], len(killed["variables"]["x"])) == ("time_limit", 20_000)


def test_cancelling_keeps_the_best_point():
    calls = count()
    result = solve(ROSENBROCK, cancelled=lambda: next(calls) >= 4)
    assert (result.status, result.iterations) == ("cancelled", 4)
    assert result.objective < 24


@pytest.mark.parametrize("tolerance", [1e-3, 1e-12])
def test_optimal_means_the_tolerance(tolerance):
    result = solve(HS71 | {"options": {"tolerance": tolerance}})
    found = result.diagnostics
    assert result.status == "optimal"
    assert max(found.feasibility, found.stationarity, found.complementarity) <= tolerance


def test_an_undefined_model_names_its_expression():
    result = solve(
        {"variables": {"x": {"shape": 2}}, "constraints": {"root": "sqrt(-i - x[i]^2) >= 0 for i in [0, 1]"}}
    )
    assert result.status == "evaluation_error"
    assert "`root[1]` needs the square root of -1" in result.message
    assert json.loads(to_json(result))["constraints"]["root"]["value"] == [0, None]


@pytest.mark.parametrize(
    ("name", "parameter"), [("steering", "thrust"), ("pendulum", "gravity"), ("cable", "length")]
)
def test_a_warm_start_takes_a_third_of_the_iterations(name, parameter):
    document = MODELS[name][0](300)
    first = solve(document)
    document["parameters"][parameter] *= 1.01
    cold, warm = solve(document), solve(document | {"warm_start": warm_start(first)})
    assert warm.status == "optimal"
    assert warm.objective == pytest.approx(first.objective, rel=0.05)
    assert 3 * warm.iterations <= cold.iterations


def test_a_poor_warm_start_still_solves():
    poor = {
        "variables": {"x": [5, None, 1, 9]},
        "multipliers": {"product": -1e6},
        "bound_multipliers": {"x": 1e3},
    }
    assert solve(HS71 | {"warm_start": poor}).status == "optimal"


@pytest.mark.parametrize(
    ("given", "advice"),
    [
        ({"variables": {"xx": 1}}, "did you mean `x`"),
        ({"variables": {"x": [1, 2]}}, "shape"),
        ({"multipliers": [1]}, "has 2"),
    ],
)
def test_a_warm_start_of_another_model_is_refused(given, advice):
    with pytest.raises(InvalidProblem, match=advice):
        solve(HS71 | {"warm_start": given})


def test_after_warming_up_no_model_compiles_a_kernel():
    warm_up()
    modules = [module for name, module in sys.modules.items() if name.startswith("solver.")]
    kernels = {item for module in modules for item in vars(module).values() if isinstance(item, Kernel)}
    before = {kernel: len(kernel.entry_points) for kernel in kernels}
    for build, (size, _) in MODELS.values():
        solve(build(size // 10))
    for problem, _, _ in CASES.values():
        solve(problem)
    assert is_warm()
    assert {kernel: len(kernel.entry_points) for kernel in kernels} == before


def test_an_answer_on_a_kink_is_explained():
    result = solve({"variables": {"x": {"start": 3}}, "minimize": "x if x > 0 else -2*x"})
    assert (result.status, result.objective) == ("optimal", pytest.approx(0, abs=1e-7))
    assert "subgradient" in result.message
