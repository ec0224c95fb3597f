"""What a search claims, and how it ends."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

from solver.errors import InvalidProblem
from solver.request import validate_request
from solver.result import to_json
from solver.search import local, plan
from solver.solve import solve
from tests.search.problems import market_split

GENERATORS = json.loads((Path(__file__).parents[2] / "examples/generators.json").read_text())
RUNNING = {"Ash": 1, "Birch": 0, "Cedar": 1, "Elm": 0}
INTEGER = {"type": "integer"}


def problem(objective, *constraints, **variables):
    return {"variables": variables, "minimize": objective, "constraints": list(constraints)}


@pytest.mark.parametrize("method", ["auto", "newton", "phr", "smooth"])
def test_prices_and_sensitivities_are_those_with_the_integers_fixed(method):
    result = solve(GENERATORS | {"method": method, "report": {"sensitivities": ["demand"]}})
    assert (result.status, result.scope, result.variables["on"]) == ("optimal", "global", RUNNING)
    assert result.bound <= result.objective == pytest.approx(6896.875)
    assert result.multipliers["load"] == pytest.approx(16 + 2 * 0.02 * 193.75)
    slopes = result.sensitivities["demand"]
    assert slopes.variables["power"] == pytest.approx({"Ash": 0.75, "Birch": 0, "Cedar": 0.25, "Elm": 0})
    assert "integers fixed" in result.message and "integers stay fixed" in slopes.message
    assert b'"on":{"Ash":1,"Birch":0,' in to_json(result)


def test_an_integer_does_not_follow_its_bound():
    request = problem("(n - 2.2)^2 + (x - p)^2", n=INTEGER | {"lower": "p"}, x={})
    result = solve(request | {"parameters": {"p": 0.5}, "report": {"sensitivities": ["p"]}})
    assert result.sensitivities["p"].variables == pytest.approx({"n": 0, "x": 1})


@pytest.mark.parametrize("big", [1e3, 1e9, 1e14])
@pytest.mark.parametrize("cost", ["(x - 9)^2", "81 - 9*min(x, 9)"])
def test_a_nearly_whole_zero_switches_nothing_on(big, cost):
    for price, on in ((50, 1), (90, 0)):
        result = solve(
            problem(f"{price}*on + {cost}", f"x <= {big}*on", on={"type": "binary"}, x={"lower": 0})
        )
        assert (result.status, result.variables["on"]) == ("optimal", on)
        assert result.objective == pytest.approx(min(price, 81))


@pytest.mark.parametrize("constant", [1e10, -6896.875])
def test_a_constant_does_not_widen_the_gap(constant):
    result = solve(GENERATORS | {"minimize": f"{GENERATORS['minimize']} + {constant}"})
    assert (result.status, result.variables["on"]) == ("optimal", RUNNING)
    assert result.objective - result.bound <= 1e-4 * min(6897, max(abs(result.objective), 1))


def test_a_linear_model_ends_at_a_vertex_with_its_prices():
    rows = "x + y == 1", "x + y + 2*n >= 4.5", "z >= 3 - n"
    result = solve(
        problem("x + y + 3*n + 2*z", *rows, n=INTEGER, x={"lower": 0}, y={"lower": 0}, z={"lower": 0})
    )
    assert sorted(result.variables.values()) == [0, 1, 1, 2]
    assert result.multipliers == pytest.approx([1, 0, 2])


def test_a_nonconvex_model_is_only_feasible():
    teeth = INTEGER | {"shape": 4, "lower": 12, "upper": 30}
    result = solve(problem("1e4*(z[0]*z[1]/(z[2]*z[3]) - 0.3183)^2 + sum(z)", z=teeth))
    assert (result.status, result.scope, result.bound, result.certificate) == (
        "feasible",
        "local",
        None,
        None,
    )
    assert result.variables == {"z": [12, 12, 21, 21]}


def test_other_starts_find_what_the_first_search_misses():
    wells = problem("(n^2 - 16)^2 + 3*n", n=INTEGER | {"lower": -6, "upper": 6, "start": 3})
    assert solve(wells).variables == {"n": -4}


def test_any_point_of_a_puzzle_is_optimal():
    result = solve(
        {
            "variables": {"n": INTEGER | {"shape": 2, "lower": 2, "upper": 20}},
            "constraints": ["prod(n) == 91"],
        }
    )
    assert (result.status, sorted(result.variables["n"])) == ("optimal", [7, 13])


def test_a_convex_model_has_a_proof_without_highs(monkeypatch):
    monkeypatch.setattr(plan, "decompose", lambda *_: None)
    result = solve(GENERATORS)
    assert (result.status, result.method, result.variables["on"]) == ("optimal", "branch_and_bound", RUNNING)


def test_branch_and_bound_takes_over_where_it_leads(monkeypatch):
    monkeypatch.setattr(plan, "_TURN", 1.0)
    rng = np.random.default_rng(1)
    data = {"A": rng.normal(size=(30, 10)).tolist(), "b": (9 * rng.normal(size=30)).tolist()}
    result = solve(problem("sum((A @ n - b)^2)", n=INTEGER | {"shape": 10}) | {"parameters": data})
    assert (result.status, result.method) == ("optimal", "branch_and_bound")


def test_a_failed_solve_is_not_taken_for_infeasible(monkeypatch):
    monkeypatch.setattr(local, "STAGE_STEPS", 0)
    request = problem("x*n", "x^3 + x == n + 0.5", x={"start": 9}, n=INTEGER | {"lower": 0, "upper": 3})
    result = solve(request)
    assert (result.status, result.scope, result.variables) == ("stalled", "local", None)


@pytest.mark.parametrize(
    ("rows", "scope", "conflict"),
    [
        (["sum((n - 0.5)^2) <= 0.45"], "global", None),
        (["2*n[0] - 2*n[1] == 1"], "global", None),
        (["sum(n^2) <= 4", "n[0] >= -7", "sum(n) >= 5"], "global", ["constraints[0]", "constraints[2]"]),
        (["prod(n) == 2.5", "n >= 0", "n <= 40"], "local", None),
    ],
)
def test_no_whole_point(rows, scope, conflict):
    result = solve(problem("sum(n)", *rows, n=INTEGER | {"shape": 2}))
    assert (result.status, result.scope, result.variables) == ("infeasible", scope, None)
    found = result.diagnostics.infeasibility
    assert (found and found.irreducible) == conflict


@pytest.mark.parametrize(
    "request_",
    [
        problem("-n", "n - 2*m == 1", n=INTEGER, m=INTEGER),
        problem("(n - 1.5)^2 - x", n=INTEGER, x={}),
        problem("x^2 - n", n=INTEGER, x={}),
        problem("-n^2", n=INTEGER | {"start": 1}),
    ],
)
def test_unbounded(request_):
    result = solve(request_ | {"options": {"time_limit": 20}})
    assert (result.status, result.bound) == ("unbounded", None)


@pytest.mark.parametrize(
    "request_", [problem("-log(n)", n=INTEGER | {"lower": 1}), problem("-x", "x^2 <= n", n=INTEGER, x={})]
)
def test_a_slope_that_only_fades_gives_no_bound(request_):
    result = solve(request_ | {"options": {"max_nodes": 5}})
    assert (result.status, result.bound) == ("iteration_limit", None)


def test_a_variable_that_runs_away_is_not_optimal():
    result = solve(problem("exp(-x) + (n - 0.4)^2", n=INTEGER, x={}))
    assert (result.status, result.diagnostics.runaway) == ("feasible", {"x": "+inf"})


def test_a_model_that_is_nowhere_defined_says_where():
    result = solve(problem("sqrt(-1 - n^2)", n=INTEGER | {"lower": 0, "upper": 3}))
    assert result.status == "evaluation_error" and "square root of -1" in result.message


def test_a_loose_tolerance_does_not_widen_the_gap():
    result = solve(GENERATORS | {"options": {"tolerance": 0.01}})
    assert result.status == "optimal" and result.objective - result.bound <= 1e-4 * result.objective


def test_a_fit_with_many_rows_chooses_its_columns():
    rng = np.random.default_rng(0)
    data = {
        "A": (columns := rng.normal(size=(200, 6))),
        "y": columns @ [0, 1, 0, 0, -2, 0] + rng.normal(size=200),
    }
    rows = "b <= 9*used", "b >= -9*used", "sum(used) <= 2"
    request = problem("sum((A @ b - y)^2)", *rows, b={"shape": 6}, used={"shape": 6, "type": "binary"})
    result = solve(request | {"parameters": data})
    assert (result.status, result.variables["used"]) == ("optimal", [0, 1, 0, 0, 1, 0])
    assert result.objective == pytest.approx(np.linalg.lstsq(columns[:, [1, 4]], data["y"])[1].item())


def test_factors_far_from_the_origin_are_not_multiplied_out():
    objective = "(n - 1e8 - 0.3)^2 + (n - 1e8)*(m - 1e8) + (m - 1e8 + 2.2)^2"
    result = solve(problem(objective, n=INTEGER, m=INTEGER))
    assert (result.status, result.variables) == ("optimal", {"n": 10**8 + 2, "m": 10**8 - 3})


def test_integers_beside_complementarity():
    rows = "complements(x >= 0, y >= 0)", "x + y <= n"
    result = solve(
        problem("(x - 3)^2 + (y - 2)^2 + 1.5*n", *rows, n=INTEGER | {"lower": 0, "upper": 6}, x={}, y={})
    )
    assert result.status in ("feasible", "optimal")
    assert result.variables == pytest.approx({"n": 2, "x": 2, "y": 0})


@pytest.mark.parametrize("power", [1, 2])
@pytest.mark.parametrize(
    ("options", "status"),
    [({"time_limit": 0.7}, "time_limit"), ({"max_nodes": 30}, "iteration_limit"), ({}, "cancelled")],
)
def test_a_limit_leaves_the_best_point_with_its_bound(power, options, status):
    rows = []
    result = solve(
        market_split(power) | {"options": options},
        on_iteration=rows.append,
        cancelled=lambda: not options and bool(rows) and rows[-1]["gap"] is not None,
    )
    assert (result.status, result.scope) == (status, "local")
    assert set(result.variables["take"]) == {0, 1} and result.diagnostics.feasibility <= 1e-6
    assert result.bound <= result.objective and result.gap > 1e-4
    assert [rows[-1][key] for key in ("objective", "bound")] == [result.objective, result.bound]
    steps, values = [row["iteration"] for row in rows], [row["objective"] or math.inf for row in rows]
    assert steps == sorted(set(steps)) and values == sorted(values, reverse=True)


def test_the_start_is_the_first_candidate():
    rows, on = [], dict.fromkeys(RUNNING, 1)
    solve(
        GENERATORS | {"warm_start": {"variables": {"on": on}}, "options": {"trace_points": True}},
        on_iteration=rows.append,
    )
    assert next(row for row in rows if "x" in row)["x"][:4] == [1, 1, 1, 1]


@pytest.mark.parametrize(
    ("point", "status", "words"),
    [
        ({"n": 2, "x": 2.5}, "optimal", "global minimum"),
        ({"n": 1 + 1e-9, "x": 1.5}, "feasible", "does not search"),
        ({"n": 1.5, "x": 2}, "stalled", "`n` is an integer, but this point has it at 1.5"),
        ({"n": 2, "x": 9}, "stalled", "violates"),
    ],
)
def test_check(point, status, words):
    request = problem("(n - 2)^2 + (x - n - 0.5)^2", "x <= 5", n=INTEGER, x={})
    result = solve(request | {"method": "check", "warm_start": {"variables": point}})
    assert result.status == status and words in result.message


def test_bounds_are_rounded_inward():
    result = solve(problem("n - m", n=INTEGER | {"lower": "0.1*30"}, m={"type": "binary", "upper": 7}))
    assert result.variables == {"n": 3, "m": 1}


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        (
            problem("n[0]", n=INTEGER | {"shape": 2, "lower": [0, 0.2], "upper": 0.8}),
            r"`n\[1\]` is an integer, but no",
        ),
        (problem("n", n={"type": "binary", "lower": 2}), "no whole number"),
        (problem("n", n={"type": "bool"}), "'continuous', 'integer' or 'binary'"),
        (problem("n", n={"integer": True}), "give each variable its `type`"),
        (GENERATORS | {"method": "phr", "options": {"as_published": True}}, "has no integer variables"),
        ({"variables": {"n": INTEGER}, "operator": {"n": "n"}}, "continuous variables only"),
        (GENERATORS | {"options": {"gap": -1}}, "options.gap"),
    ],
)
def test_bad_input(request_, words):
    with pytest.raises(InvalidProblem, match=words):
        validate_request(request_)
