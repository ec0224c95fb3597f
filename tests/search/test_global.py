"""What `scope: global` proves, and how it ends where it cannot."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

from solver.errors import InvalidProblem
from solver.factorable import reformulation
from solver.request import validate_request
from solver.solve import solve
from solver.tree import Tree

POOLING = json.loads((Path(__file__).parents[2] / "examples/pooling.json").read_text())
WELLS, DEEPER = "y^4 - 3*y^2 + y", -3.5139050389
A = np.random.default_rng(0).normal(size=(30, 12))


def between(lower, upper, **more):
    return {"lower": lower, "upper": upper} | more


def problem(objective, *constraints, parameters=None, options=None, **variables):
    request = {"variables": variables, "minimize": objective, "constraints": list(constraints)}
    return request | {"parameters": parameters or {}, "options": {"scope": "global"} | (options or {})}


def circles(count, **options):
    apart = f"sum((p[i, :] - p[j, :])^2) >= d for i in range({count}) for j in range(i)"
    return problem("-d", apart, p=between(0, 1, shape=[count, 2]), d=between(0, 2), options=options)


def camel(size, unit=1.0):
    x, y = f"(x/{size})", f"(y/{size})"
    objective = f"{unit}*((4 - 2.1*{x}^2 + {x}^4/3)*{x}^2 + {x}*{y} + (4*{y}^2 - 4)*{y}^2)"
    return problem(objective, x=between(-3 * size, 3 * size), y=between(-2 * size, 2 * size))


Y = between(-2, 2, start=1)
PROVED = {
    "narrow dip": (problem("x^2 - 2*exp(-(1e6*(x + 0.77))^2)", x=between(-9, 9)), 0.77**2 - 2),
    "tiny units": (camel(1e-9, 1e-12), -1.0316284535e-12),
    "huge units": (camel(1e9, 1e12), -1.0316284535e12),
    "huge box": (problem(WELLS, y=between(-1e9, 1e9, start=1)), DEEPER),
    "bounded by its value": (problem("sum(x^2 - 10*cos(2*pi*x))", x={"shape": 5, "start": 3}), -50),
    "bounded by rows together": (
        problem("-x^2 - y^2", "-1 <= x + y <= 1", "-3 <= x - y <= 1", x={}, y={}),
        -5,
    ),
    "free epigraph": (problem("t", f"t >= {WELLS}", y=Y, t={}), DEEPER),
    "optimum of 0": (problem("x^4 - 2*x^2*y + y^2 + x^2 - 2*x + 1", x=between(-3, 3), y=Y), 0),
    "entropy at 0": (problem("x*log(x) - 9*x^2 + 9*x", x=between(0, 1, start=0.5)), -math.exp(-10)),
    "across a pole": (problem("1/(x - y)^2 + (x - y)^2 + y", x=between(-9, 9, start=5), y=Y), 0),
    "pole at a bound": (problem("1/(x - 1) + x + y^3", x=between(1, 5, start=3), y=Y), -5),
    "undefined branch": (problem("log(y) if y > 1 else (y + 1)^2 - 4", y=Y), -4),
    "steps": (problem("(x - 3.7)^2 - floor(x)", x=between(0, 10)), -3.91),
    "negative base": (problem("y^n + n", y=Y, n=between(1, 5, type="integer")), -27),
    "rounded data": (
        problem("-x^2 - 3*y^2", "x + y == 1", "3*x + 3*y == 3.0000000001", x=between(0, 1), y=between(0, 1)),
        -3,
    ),
    "pairs": (problem("(x - 2)^2 + (y - 1)^2", "complements(x >= 0, y >= 0)", x={}, y={"start": 1}), 1),
    "circles": (circles(4), -1),
}


@pytest.mark.parametrize("name", PROVED)
def test_proved(name):
    request, least = PROVED[name]
    result = solve(request)
    assert (result.status, result.scope) == ("optimal", "global") and result.gap <= 1e-4
    assert result.objective == pytest.approx(least, rel=1e-3, abs=0 if least else 1e-7)
    assert result.bound <= least + 1e-3 * abs(least)


@pytest.mark.parametrize("convex", ["x @ Q @ x + sum(x)", "log(sum(exp(A @ x)))", "sqrt(sum((A @ x - 1)^2))"])
def test_a_convex_part_needs_no_branching(convex):
    parameters = {"A": A.tolist(), "Q": (A.T @ A).tolist()}
    request = problem(
        f"{convex} + {WELLS}", "sum(x) >= y", parameters=parameters, x=between(-3, 3, shape=12), y=Y
    )
    request["options"]["max_nodes"] = 100
    assert solve(request).status == "optimal"


def test_a_convex_model_needs_no_search():
    result = solve(problem("sum((A @ x - 1)^2)", parameters={"A": A.tolist()}, x={"shape": 12}))
    assert (result.status, result.scope, result.nodes) == ("optimal", "global", 0)
    assert result.bound == pytest.approx(result.objective)


def test_rows_times_variables_spare_the_branching():
    request = problem(
        "sum(x*y) - y^2/9",
        "sum(x) == 1",
        x=between(0, 1, shape=30),
        y=between(1, 2),
        options={"max_nodes": 1},
    )
    assert solve(request).bound == pytest.approx(8 / 9, rel=1e-3)


def test_the_answer_is_that_of_a_local_solve_there():
    result, local = (
        solve(POOLING | {"report": {"sensitivities": ["demand"]}}),
        solve(POOLING | {"options": {}}),
    )
    assert (local.status, local.scope, local.bound, local.nodes) == ("optimal", "local", None, None)
    assert result.bound >= result.objective > local.objective + 1
    assert (
        result.certificate
        and "global maximum" in result.message
        and "integers" not in result.model_dump_json()
    )
    assert result.sensitivities["demand"].objective == pytest.approx(result.multipliers["market"], abs=1e-6)


def test_infeasible_is_a_proof():
    request = circles(3)
    request["variables"]["d"]["lower"] = 1.08
    result = solve(request)
    assert (result.status, result.scope, result.variables) == ("infeasible", "global", None)


@pytest.mark.parametrize(("objective", "bound"), [(WELLS, None), ("sin(y) + sin(3*y)", -2), ("exp(-y)", 0)])
def test_an_unbounded_variable_is_named(objective, bound):
    result = solve(problem(f"{objective} + t - x^2 + 1", x=between(0, 1), t={"lower": 0}, y={}))
    assert (result.status, result.scope, result.bound) == (
        "feasible",
        "local",
        pytest.approx(bound, abs=1e-9),
    )
    assert "`y` is unbounded; bounding it would help" in result.message


def test_no_point_and_no_proof_is_not_infeasible():
    result = solve(problem("0", "y^4 - y^2 <= -1", y={}))
    assert (result.status, result.scope) == ("stalled", "local") and "`y` is unbounded" in result.message


def test_a_pole_gives_no_bound():
    result = solve(problem("log(x) + 5*(x - 1.5)^2", x=between(0, 2, start=1)))
    assert (result.status, result.bound) == ("feasible", None) and "pole" in result.message


def test_unbounded():
    assert solve(problem("x^2 - x^3/100", x={"start": 1})).status == "unbounded"


@pytest.mark.parametrize("options", [{"max_nodes": 20}, {"time_limit": 1}, {"max_iterations": 400}])
def test_a_limit_leaves_a_feasible_point_with_its_bound(options):
    rows = []
    result = solve(circles(9, **options), on_iteration=rows.append)
    assert (result.status, result.scope, result.certificate) == ("feasible", "local", None)
    assert result.bound < -0.25 < result.objective + 1e-6 and result.gap > 1e-4 and "limit" in result.message
    assert result.diagnostics.feasibility <= 1e-6 and result.nodes <= options.get("max_nodes", math.inf)
    bounds = [row["bound"] for row in rows if row["bound"] is not None]
    assert bounds == sorted(bounds) and (bounds[-1], rows[-1]["objective"]) == (
        result.bound,
        result.objective,
    )


def test_a_cancel_keeps_the_best_point():
    rows = []
    result = solve(
        circles(9), on_iteration=rows.append, cancelled=lambda: bool(rows) and rows[-1]["nodes"] > 2
    )
    assert result.status == "cancelled" and result.bound < result.objective == rows[-1]["objective"]


def test_a_search_with_no_memory_for_waiting_nodes_still_ends(monkeypatch):
    monkeypatch.setattr(Tree.__init__, "__defaults__", (0,))
    result = solve(camel(1))
    assert (result.status, result.objective) == ("optimal", pytest.approx(-1.0316284535))


def test_too_large_a_model_gets_many_starts(monkeypatch):
    monkeypatch.setattr(reformulation, "MOST_TERMS", 2)
    result = solve(problem(WELLS, y=Y))
    assert (result.status, result.objective) == ("feasible", pytest.approx(DEEPER))
    assert "more than 2 terms" in result.message


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        (problem(WELLS, y=Y, options={"scope": "Global"}), "'local' or 'global'"),
        (problem(WELLS, y=Y, options={"as_published": True}) | {"method": "phr"}, "no global search"),
        ({"variables": ["x"], "operator": {"x": "x"}, "options": {"scope": "global"}}, "no objective"),
    ],
)
def test_bad_input(request_, words):
    with pytest.raises(InvalidProblem, match=words):
        validate_request(request_)
