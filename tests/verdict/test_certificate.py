"""What `proved` and `numerical` promise. The answers are model-derived, in closed form or by mpmath."""

import math

import mpmath as mp
import numpy as np
import pytest

import auglag
from solver.options import Options
from solver.problem.start import with_units
from solver.solve import solve
from solver.verdict import proof
from solver.verdict.assess import assess
from tests.methods.cases import HS71, small
from tests.solver.hard_cases import CASES
from tests.solver.problems import compiled, warm_start

PROVED = {
    "free": (small([0, 0], "exp(x[0]) - 2*x[0] + (x[1] - x[0] - 1)^2"), lambda: [mp.log(2), 1 + mp.log(2)]),
    "on a circle": (
        small([1, 0], "x[0] + 2*x[1]", "x[0]^2 + x[1]^2 <= 1"),
        lambda: [-1 / mp.sqrt(5), -2 / mp.sqrt(5)],
    ),
    "on a bound": (small([2, 2], "x[0]*x[1] + 3/x[1]", lower=1), lambda: [1, mp.sqrt(3)]),
    "a vertex": (
        small([0, 0], "-x[0] - x[1]", "x[0] + 2*x[1] <= 4", "4*x[0] + x[1] <= 5", lower=0),
        lambda: [mp.mpf(6) / 7, mp.mpf(11) / 7],
    ),
    "a root": (small([1], "0", "x[0]*exp(x[0]) == 1"), lambda: [mp.lambertw(1).real]),
    "beside a kink": (small([0], "abs(x[0] + 1) + x[0]^4"), lambda: [-mp.cbrt(mp.mpf(1) / 4)]),
    "only in many digits": (
        small([0, 0], "sum((x[0] + x[1]*(1e6 + t) - t^2)^2 for t in range(4))"),
        lambda: [-3000001, 3],
    ),
}


@pytest.mark.parametrize("method", ["auto", "phr"])
@pytest.mark.parametrize("name", PROVED)
def test_the_exact_solution_lies_within_the_proved_distance(name, method):
    problem, exact = PROVED[name]
    result = solve(problem | {"method": method})
    assert (result.status, result.certificate.kind, result.certificate.reason) == ("optimal", "proved", None)
    assert result.certificate.distance <= 1e-8
    with mp.workdps(40):
        for found, true in zip(result.variables["x"], exact(), strict=True):
            assert abs(found - true) <= result.certificate.distance * max(abs(found), 1)


@pytest.mark.parametrize(
    ("problem", "reason"),
    [
        (small([1, 2], "(x[0] + x[1] - 1)^2"), proof.SINGULAR),
        (small([2], "(x[0] - 1)^4"), proof.SINGULAR),
        (
            small([1, 1], "x[0]^2 + x[1]^2", "x[0] + x[1] == 1", "2*x[0] + 2*x[1] == 2", "x[0] == x[1]"),
            proof.DEPENDENT,
        ),
        (small([1, 1], "x[0]^2 + (x[1] - 1)^2", lower=0), proof.WEAK),
        (small([3], "abs(x[0] - 1) + x[0]^2/4"), proof.ROUGH),
        (small([0] * 200, "sum(cosh(x - 1))"), proof.LARGE),
    ],
)
def test_a_numerical_certificate_says_why(problem, reason):
    result = solve(problem)
    assert (result.status, result.certificate.kind, result.certificate.reason) == (
        "optimal",
        "numerical",
        reason,
    )
    assert result.certificate.distance <= 1e-4


def test_full_diagnostics_prove_a_larger_model():
    result = solve(small([0] * 200, "sum(cosh(x - 1))") | {"options": {"diagnostics": "full"}})
    assert result.certificate.kind == "proved"


@pytest.mark.parametrize(
    "problem",
    [
        small([0], "-x[0]^2"),
        small([0, 0], "x[0]^2 - x[1]^2"),
        small([1, 0], "x[0]", "x[0]^2 + x[1]^2 == 1"),
        small([1e-9], "x[0]^3"),
        small([1, 0], "-x[0] + x[1]^2", lower=[1, None]),
    ],
)
def test_a_stationary_point_that_is_no_minimiser_has_no_certificate(problem):
    result = solve(problem | {"method": "check"})
    assert (result.status, result.certificate) == ("stalled", None)


@pytest.mark.parametrize(("off", "status"), [(1e-9, "optimal"), (2e-3, "near_optimal"), (0.3, "stalled")])
def test_check_leaves_the_point_and_measures_its_distance(off, status):
    result = solve(small([2 + off], "1e-9*(x[0] - 2)^2 + 1e3") | {"method": "check"})
    assert (result.status, result.variables["x"]) == (status, [2 + off])
    if status == "optimal":
        assert off / 2 * 0.999 <= result.certificate.distance <= off


@pytest.mark.parametrize("parts", [("variables",), ("variables", "multipliers", "bound_multipliers")])
@pytest.mark.parametrize("name", [name for name, (_, status, _) in CASES.items() if status == "optimal"])
def test_check_gives_the_verdict_of_the_solve(name, parts):
    problem = CASES[name][0]
    result = solve(problem)
    checked = solve(problem | {"method": "check", "warm_start": {k: warm_start(result)[k] for k in parts}})
    assert (checked.status, checked.certificate.kind) == ("optimal", result.certificate.kind)


def test_the_gaps_of_many_bounds_do_not_add_up_to_a_wrong_objective():
    """A store that takes an hour to fill or empty gains from every rise of the price."""
    price = np.random.default_rng(0).normal(60, 20, 9000).round(2)
    problem = {
        "parameters": {"price": price.tolist()},
        "variables": {"level": {"shape": 9000, "lower": 0, "upper": 1}, "bought": {"shape": 8999}},
        "minimize": "sum(price[:-1]*(3 + bought))",
        "constraints": ["level[1:] == level[:-1] + bought", "level[0] == 0", "level[8999] == 0"],
    }
    best = 3 * price[:-1].sum() - np.maximum(np.diff(price[:-1]), 0).sum()
    result = solve(problem)
    assert (result.status, result.objective) == ("optimal", pytest.approx(best, rel=1e-8))


def test_the_verdict_is_a_pure_function():
    model, start = with_units(compiled(HS71), math.inf)
    point = model.at(np.array(solve(HS71).variables["x"]))
    given = point.x.copy()
    first = assess(model, point, Options())
    assert assess(model, start, Options()).status == "stalled"
    assert first.is_proved and assess(model, point, Options()).certificate == first.certificate
    assert (point.x == given).all() and not point.has_multipliers


def test_the_client_gives_the_certificate():
    assert auglag.solve(HS71).certificate["kind"] == "proved"
