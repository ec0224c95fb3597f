"""The answer does not depend on the units that a model is written in."""

import re

import numpy as np
import pytest

from solver.errors import InvalidProblem
from solver.problem.units import infer_units
from solver.solve import solve
from tests.methods.cases import HS56, HS71, TP1, TP4, small
from tests.solver.problems import compiled, traced

PROBLEMS = {
    "hs71": HS71,
    "hs56": HS56,
    "tp1": TP1,
    "tp4": TP4,
    "valley": small([-1.2, 1], "100*(x[1] - x[0]^2)^2 + (1 - x[0])^2"),
    "plan": small([0, 0], "-3*x[0] - 5*x[1]", "x[0] + 2*x[1] <= 14", "3*x[0] - x[1] <= 7", lower=0),
    "from zero": small([0, 0], "exp(x[0]) + (x[1] - 2)^2", "x[0] + x[1]^2 >= 6"),
    "ray": small([1, 1], "-x[0] - x[1]", "x[0] - x[1] <= 1", lower=0),
}


def restated(problem, seed):
    """With each variable, row and the objective in a unit of its own; and the variables' units."""
    rng, box = np.random.default_rng(seed), problem["variables"]["x"]
    unit = 10.0 ** rng.integers(-12, 13, box["shape"])

    def side(text, factor):
        text = re.sub(r"x\[([^]]+)\]", r"(unit[\1]*x[\1])", text.replace("prod(x)", "x[0]*x[1]*x[2]*x[3]"))
        return f"{factor:g}*({text})"

    def row(text):
        left, relation, right, loop = re.fullmatch(r"(.*) ([<>=]=) (\S+)(.*)", text).groups()
        factor = 10.0 ** rng.integers(-12, 13)
        return f"{side(left, factor)} {relation} {side(right, factor)}{loop}"

    return {
        "parameters": {"unit": unit.tolist()},
        "variables": {"x": {key: v if key == "shape" else (v / unit).tolist() for key, v in box.items()}},
        "minimize": side(problem["minimize"], 10.0 ** rng.integers(-12, 13)),
        "constraints": [row(text) for text in problem["constraints"]],
    }, unit


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("name", PROBLEMS)
def test_a_change_of_units_changes_neither_status_nor_answer(name, seed):
    request, unit = restated(PROBLEMS[name], seed)
    plain, result = solve(PROBLEMS[name]), solve(request)
    assert result.status == plain.status
    if plain.status == "optimal":
        size = 3 if name == "hs56" else None  # its angles are not unique
        assert (result.variables["x"] * unit)[:size] == pytest.approx(plain.variables["x"][:size], rel=1e-5)


@pytest.mark.parametrize("method", ["newton", "phr", "primal_dual", "hybrid", "smooth"])
def test_every_method_works_in_the_inferred_units(method):
    request, unit = restated(HS71, 0)
    result = solve(request | {"method": method})
    assert result.status == "optimal"
    assert result.variables["x"] * unit == pytest.approx([1, 4.7429996, 3.8211500, 1.3794083])


@pytest.mark.parametrize("seed", range(5))
def test_inferred_units_follow_the_users(seed):
    request, unit = restated(HS71, seed)
    plain, other = (infer_units(m, m.start, keep_close=False) for m in map(compiled, (HS71, request)))
    assert np.abs(np.log2(other.variables * unit / plain.variables)).max() <= 1.5


def test_units_that_are_close_stay():
    model = compiled(HS71)
    assert infer_units(model, model.start).as_written


def test_a_tiny_start_is_not_pushed_far_from_its_bound_and_the_trace_is_in_the_users_units():
    request = {"variables": {"c": {"lower": 0, "start": 1e-9}}, "minimize": "c/3e-9 - log(c)"}
    result, rows = traced(request | {"options": {"trace_points": True}})
    assert rows[0]["x"] == pytest.approx([1e-9], rel=1e-6, abs=0)
    assert rows[0]["objective"] == pytest.approx(1 / 3 - np.log(1e-9))
    assert (result.status, result.variables["c"]) == ("optimal", pytest.approx(3e-9, rel=1e-6, abs=0))


def test_a_huge_answer_is_not_unbounded():
    result = solve({"variables": {"n": {"start": 1}}, "minimize": "(n/3e25 - 1)^2"})
    assert (result.status, result.variables["n"]) == ("optimal", pytest.approx(3e25))


def test_a_scale_is_honoured_entry_by_entry():
    model = compiled(small([1, 1], "x[0]^2 + x[1]^2", scale=[2.0**-30, None]))
    assert infer_units(model, model.start).variables[0] == 2.0**-30


@pytest.mark.parametrize("scale", [0, -1, [1, -1], "1/0"])
def test_a_scale_is_positive(scale):
    with pytest.raises(InvalidProblem, match=r"variables\.x\.scale"):
        solve(small([1, 1], "x[0]", scale=scale))


def integrator_chain(intervals):
    """The classical Runge-Kutta method, so that a row has slopes in four powers of its step."""
    rates = "[{0}[k,1], {0}[k,2], {0}[k,3], u[k] - sin({0}[k,0])] for k in range(N)".format
    stages = {"k1": rates("X"), "X2": "X[:-1] + dt/2*k1", "k2": rates("X2"), "X3": "X[:-1] + dt/2*k2"}
    return {
        "parameters": {"N": intervals},
        "variables": {
            "X": {"shape": ["N+1", 4], "start": "[pi*(1 - k/N), 0, 0, 0] for k in range(N+1)"},
            "u": {"shape": "N", "lower": -5, "upper": 5},
            "T": {"lower": 0.1, "upper": 10, "start": 3},
        },
        "definitions": stages | {"k3": rates("X3"), "X4": "X[:-1] + dt*k3", "k4": rates("X4"), "dt": "T/N"},
        "minimize": "T",
        "constraints": [
            "X[1:] == X[:-1] + dt/6*(k1 + 2*k2 + 2*k3 + k4)",
            "X[0] == [pi, 0, 0, 0]",
            "X[N] == 0",
        ],
    }


@pytest.mark.parametrize("intervals", [50, 400, 3200])
def test_a_fine_mesh_is_not_taken_for_a_change_of_units(intervals):
    model = compiled(integrator_chain(intervals))
    assert infer_units(model, model.start).as_written


def test_a_zero_start_under_high_powers_gets_a_sane_unit():
    rows = "sum(x^k) == sum(((j + 1)/60)^k for j in range(60)) for k in range(1, 61)"
    variables = {"x": {"shape": 60, "start": "j/60 for j in range(60)"}}
    model = compiled({"variables": variables, "constraints": [rows, "x[1:] >= x[:-1]"]})
    assert np.abs(np.log2(infer_units(model, model.start, keep_close=False).variables)).max() < 16
