"""Pairs of which one side must bind, against answers by hand and by trying every branch."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.mpec import Complementarity, complements
from scipy.optimize import linprog

import auglag
from solver.request import translated
from tests.formats.reference import request

CORNER = {"variables": ["x", "y"], "constraints": {"pair": "complements(x >= 0, y >= 0)"}}
LEADER = {
    "parameters": {"a": 10},
    "variables": {"lead": {"lower": 0}, "follow": {}},
    "maximize": "(a - lead - follow - 1)*lead",
    "constraints": {"reply": "complements(follow >= 0, lead + 2*follow + 2 >= a)"},
}


def at(x, y):
    return {"variables": {"x": x, "y": y}}


@pytest.mark.parametrize("method", ["auto", "newton", "phr"])
def test_a_leader_and_a_follower(method):
    result = auglag.solve(LEADER, method=method, report={"sensitivities": ["a"]})
    assert (result.status, result.scope) == ("optimal", "local")
    assert result.variables == pytest.approx({"lead": 5, "follow": 1.5})
    # One more on the right-hand side raises the reply by a half, which costs the leader 5 times that.
    assert result.multipliers["reply"] == pytest.approx([0, -2.5], abs=1e-6)
    assert result.sensitivities["a"]["objective"] == pytest.approx(2.5)
    assert result.diagnostics["pairs"]["kind"] == "strong"
    assert auglag.solve(LEADER, warm_start=result).iterations < result.iterations / 2


@pytest.mark.parametrize(
    "pair",
    ["x >= 1, y >= 2", "1 <= x, -y <= -2", "-x <= -1, y >= 2", "x >= 1, y - 2", "2 - y, -inf <= -x <= -1"],
)
def test_every_way_to_write_a_pair(pair):
    problem = CORNER | {"minimize": "(x - 4)^2 + (y - 1)^2", "constraints": [f"complements({pair})"]}
    assert auglag.solve(problem).variables == pytest.approx({"x": 4, "y": 2}, abs=1e-6)


def test_the_mixed_form_over_labels_is_a_projection():
    problem = {
        "sets": {"s": ["low", "mid", "high"]},
        "parameters": {"want": {"low": -3, "mid": 0.5, "high": 7}, "top": 2},
        "variables": {"x": {"over": "s"}},
        "report": {"sensitivities": ["top"]},
    }
    for pair in (
        "complements(0 <= x <= top, x - want)",
        "complements(x[k] - want[k], top >= x[k] >= 0) for k in s",
    ):
        result = auglag.solve(problem | {"constraints": {"box": pair}})
        assert result.variables["x"] == pytest.approx({"low": 0, "mid": 0.5, "high": 2}, abs=1e-7)
        assert result.sensitivities["top"]["variables"]["x"] == pytest.approx({"low": 0, "mid": 0, "high": 1})
        assert [list(side) for side in result.raw["multipliers"]["box"]] == [["low", "mid", "high"]] * 2
        assert auglag.solve(problem | {"constraints": {"box": pair}}, warm_start=result).status == "optimal"


def test_a_corner_from_which_a_branch_descends_is_left():
    problem = CORNER | {"minimize": "(x - 1)^2 + (y - 1)^2"}
    result = auglag.solve(problem, warm_start=at(0, 0) | {"multipliers": {"pair": [-2, -2]}})
    assert (result.status, result.objective) == ("optimal", pytest.approx(1))
    assert auglag.solve(problem, method="check", warm_start=at(0, 0)).status == "stalled"
    assert auglag.solve(problem, method="check", warm_start=at(1, 1)).status == "stalled"
    assert auglag.solve(problem, method="check", warm_start=at(1, 0)).status == "optimal"


def test_the_prices_at_a_corner_are_the_sides_own():
    result = auglag.solve(CORNER | {"minimize": "2*x + 3*y"})
    assert result.multipliers["pair"] == pytest.approx([2, 3])
    assert (result.diagnostics["pairs"]["both_bind"], "strongly stationary" in result.message) == (1, True)


def test_a_minimum_that_no_prices_show_is_proved_branch_by_branch():
    rows = CORNER["constraints"] | {"a": "z <= 4*x", "b": "z <= 4*y"}
    result = auglag.solve({"variables": ["x", "y", "z"], "minimize": "x + y - z", "constraints": rows})
    found = result.diagnostics["pairs"]
    assert (result.status, result.objective) == ("optimal", pytest.approx(0, abs=1e-7))
    assert found["no_branch_descends"] and found["kind"] != "strong"
    assert "each branch was checked on its own" in result.certificate["reason"]


def test_a_kink_in_a_pair_is_not_loosened():
    problem = CORNER | {
        "minimize": "(x - 3)^2 + 5*(y - 1)^2",
        "constraints": ["complements(y >= 0, 2 - abs(x - 3.5) >= 0)"],
    }
    result = auglag.solve(problem)
    assert result.status == "optimal"
    assert result.variables["y"] * (2 - abs(result.variables["x"] - 3.5)) == pytest.approx(0, abs=1e-6)


def test_pairs_that_cannot_hold_and_that_run_off():
    both = CORNER["constraints"] | {"a": "x >= 2", "b": "y >= 2"}
    assert auglag.solve(CORNER | {"constraints": both}).status == "infeasible"
    one_branch = CORNER | {"constraints": CORNER["constraints"] | {"a": "x >= 2"}}
    assert auglag.solve(one_branch, method="check", warm_start=at(1, 5)).status == "stalled"
    assert auglag.solve(CORNER | {"maximize": "x + y"}).status == "unbounded"
    assert auglag.solve(LEADER, options={"max_iterations": 2}).status == "iteration_limit"


@pytest.mark.parametrize("seed", range(12))
def test_no_branch_through_a_linear_models_answer_is_lower(seed):
    rng, n = np.random.default_rng(seed), 4
    matrix, cost = rng.integers(-2, 3, (n, 2 * n)), rng.integers(-3, 4, 2 * n)
    shift = rng.integers(0, 2, n)
    result = auglag.solve(
        {
            "parameters": {"M": matrix, "c": cost, "q": shift, "n": n},
            "variables": {"x": {"shape": 2 * n, "lower": -3, "upper": 3}},
            "minimize": "c @ x",
            "constraints": ["complements(x[:n] >= 0, M @ x + q >= 0)"],
        }
    )
    sides, offsets = np.stack([np.eye(n, 2 * n), matrix]), np.stack([0 * shift, shift])
    values = sides @ result.variables["x"] + offsets
    assert result.status == "optimal" and np.abs(values.min(axis=0)).max() < 1e-6
    for choice in itertools.product(*(np.flatnonzero(pair < 1e-6) for pair in values.T)):
        held = list(choice), np.arange(n)
        best = linprog(cost, -np.vstack(sides), offsets.ravel(), sides[held], -offsets[held], (-3, 3))
        assert best.fun >= result.objective - 1e-6


@pytest.mark.parametrize("seed", range(10))
def test_where_all_pairs_meet_the_tree_finds_a_branch_that_descends_or_shows_there_is_none(seed):
    rng, n = np.random.default_rng(seed), 3
    matrix = rng.integers(-2, 3, (n, 2 * n))
    sides = np.stack([np.eye(n, 2 * n), matrix])
    cost = rng.choice([-1, 1, 2, 3], 2 * n) @ np.vstack(sides)
    problem = {
        "parameters": {"M": matrix, "c": cost, "n": n},
        "variables": {"x": {"shape": 2 * n, "lower": -3, "upper": 3}},
        "minimize": "c @ x",
        "constraints": ["complements(x[:n] >= 0, M @ x >= 0)", "x[0] + x[1] <= M[0] @ x + M[2] @ x"],
    }
    rows = np.vstack([-np.vstack(sides), sides[0, 0] + sides[0, 1] - matrix[0] - matrix[2]])
    branches = (sides[list(choice), np.arange(n)] for choice in itertools.product((0, 1), repeat=n))
    descends = (
        min(linprog(cost, rows, np.zeros(7), held, np.zeros(n), (-3, 3)).fun for held in branches) < -1e-9
    )
    origin = {"variables": {"x": np.zeros(2 * n)}}
    assert auglag.solve(problem, method="check", warm_start=origin).status == (
        "stalled" if descends else "optimal"
    )
    result = auglag.solve(problem, warm_start=origin | {"multipliers": [None, -1e-3]})
    assert (result.status, result.objective < -1e-6) == ("optimal", descends)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"constraints": ["complements(x, y)"]}, "write `complements(a >= 0, b >= 0)`"),
        ({"constraints": ["complements(0 <= x <= 1, y >= 0)"]}, "write `complements(a >= 0, b >= 0)`"),
        ({"constraints": ["complements(x > 0, y >= 0)"]}, "a strict `>`"),
        ({"constraints": ["complements(x >= 0, y <= inf)"]}, "can never bind"),
        ({"minimize": "complements(x >= 0, y >= 0)"}, "is a whole constraint"),
        ({"operator": {"x": "x", "y": "y"}}, "cannot go with an `operator`"),
    ],
)
def test_a_misuse_is_explained(change, words):
    with pytest.raises(auglag.Refused) as caught:
        auglag.solve(CORNER | change)
    assert words in str(caught.value)


def test_the_pairs_that_pyomo_writes(tmp_path):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(), pyo.Var()
    model.cost = pyo.Objective(expr=(model.x - 3) ** 2 + (model.y + 1) ** 2)
    model.either = Complementarity(expr=complements(model.x >= 0, model.y >= 0))
    pyo.TransformationFactory("mpec.nl").apply_to(model)
    model.write(str(tmp_path / "m.nl"))
    document = request((tmp_path / "m.nl").read_bytes(), "m.nl")
    for problem in (document, translated(document)):
        result = auglag.solve(problem)
        assert (result.status, result.objective) == ("optimal", pytest.approx(1))
        assert [result.variables[name] for name in ("v0", "v1")] == pytest.approx([3, 0], abs=1e-6)


@pytest.mark.parametrize(("bounds", "expected"), [("0 0 1", 1), ("2 3", 3), ("1 5", 2), ("3", 2), ("4 7", 7)])
def test_a_files_pair_takes_its_ends_from_its_variable(bounds, expected):
    header = "g3 1 1 0|1 1 0 0 0|0 0 1|0 0|0 0 0|0 0 0 1|0 0 0 0 0|1 0|0 0|0 0 0 0 0"
    document = request(f"{header}|C0|n-2|r|5 3 1|b|{bounds}|J0 1|0 1".replace("|", "\n"), "a.nl")
    for problem in (document, translated(document)):
        result = auglag.solve(problem)
        assert (result.status, result.variables["v0"]) == ("optimal", pytest.approx(expected))


def test_dempes_bilevel_problem_has_no_minimiser():
    """The rows give z = 3/(1 + 2w) and x = z², where the objective's slope by z is 4(z − 1)²(z + 2). So the
    published 28.25 is its limit as w grows."""
    result = auglag.solve(
        {
            "variables": {"x": {"start": 1}, "z": {"start": 0.5}, "w": {"start": 2}},
            "minimize": "(x - 3.5)^2 + (z + 4)^2",
            "constraints": ["z + 2*z*w == 3", "complements(w >= 0, x >= z^2)"],
        }
    )
    assert (result.status, result.objective) == ("stalled", pytest.approx(28.25))
    assert result.diagnostics["runaway"] == {"w": "+inf"}
