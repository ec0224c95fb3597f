"""Models without a minimiser, and answers that doubles or a loose test would miss. Model-derived."""

import math

import numpy as np
import pytest

from benchmarks.claims.__main__ import outcome
from solver.solve import solve
from tests.methods.cases import small
from tests.solver.problems import traced

DOSES = "for t, y in [(1, -1), (2, -1), (3, -1), (3, 1), (5, 1), (6, 1)]"
UP, DOWN = "+inf", "-inf"
RUNAWAY = {
    "a fading term": (small([0, 0], "(x[0] - 1)^2 + exp(-x[1])"), {"x[1]": UP}),
    "under a large constant": (small([0], "1e12 + exp(x[0])"), {"x[0]": DOWN}),
    "a slow tail": (small([1], "1/x[0]", lower=0), {"x[0]": UP}),
    "an asymptote of a row": (small([0, 2], "x[1]", "x[1] >= exp(-x[0])"), {"x[0]": UP}),
    "a conversion": (small([1, 0.5], "-x[1]", "x[1]*(1 + x[0]) == x[0]", lower=0), {"x[0]": UP}),
    "above a hyperbola": (small([1, 0.5], "x[1]", "x[1]*x[0] >= 1 + x[0]", lower=0), {"x[0]": UP}),
    "a row that rounding breaks": (
        small([1, 0.5], "-x[1]", "x[1]^2*(1 + x[0]^2) == x[0]^2", lower=0),
        {"x[0]": UP},
    ),
    "separated outcomes": (
        small([0, 0], f"sum(log(1 + exp(-y*(x[0] + x[1]*t))) {DOSES})"),
        {"x[0]": DOWN, "x[1]": UP},
    ),
    "a curve that never bends": (
        small([1, 1], "sum((x[0]*t/(x[1] + t) - t - t^2/50)^2 for t in range(1, 7))", lower=0),
        {"x[0]": UP, "x[1]": UP},
    ),
    "a curved valley": (small([1, 1], "(x[0]*x[1] - 1)^2 + x[0]^2", lower=0), {"x[1]": UP}),
    "beside a kink": (small([2, 0.5], "abs(x[0]) + 2/x[1]", lower=0), {"x[1]": UP}),
    "inside a kinked row": (small([900, 900], "tanh(x[0])", "x[1]^4 + max(x[0], x[1]) <= 0"), {"x[0]": DOWN}),
    "a root at infinity": (small([1], "0", "3 + 5*exp(-x[0]/4) == 3"), {"x[0]": UP}),
}


@pytest.mark.parametrize("name", RUNAWAY)
def test_the_variables_that_run_away_are_named(name):
    problem, runaway = RUNAWAY[name]
    result = solve(problem)
    assert (result.status, result.certificate, result.diagnostics.runaway) == ("stalled", None, runaway)
    assert all(f"`{variable}`" in result.message for variable in runaway)


@pytest.mark.parametrize(
    "problem",
    [
        small([1, 30], "(x[0] - 1)^2 + exp(-x[1])"),
        small([1, 2000], "(x[0] - 1)^2 + exp(-x[1])"),
        small([1, 1e12], "(x[0] - 1)^2 + 1 + 1/x[1]"),
        small([80, -79], "(x[0] + x[1] - 1)^2 + exp(-x[0])"),
        small([1e-7, 1e7], "(x[0]*x[1] - 1)^2 + x[0]^2"),
        small([math.asinh(60), -60], "sinh(x[0]) + x[1]", "sinh(x[0]) + x[1] >= exp(x[1])"),
    ],
)
def test_check_sees_a_point_that_has_run_far(problem):
    result = solve(problem | {"method": "check"})
    assert result.status == "stalled" and result.diagnostics.runaway


@pytest.mark.parametrize("method", ["auto", "check"])
@pytest.mark.parametrize(
    ("objective", "start"),
    [
        ("(x/(1 + x) - 1)^2", 1),
        ("(x/(1 + x) - 1)^2", 1e18),
        ("(x/sqrt(1 + x^2) - 1)^2", 1e6),
        ("(1/(1 + exp(-x)) - 1)^2", 50),
        ("(tanh(x) - 1)^4 + 3", 1e6),
        ("(erf(x) - 1)^2", 9e19),
        ("-x/(1 + x)", 1e12),
        ("sqrt(1 + x^2) - x", 1e9),
    ],
)
def test_a_limit_that_rounding_reaches_is_not_attained(objective, start, method):
    result = solve(
        {"variables": {"x": {"start": start, "lower": 0}}, "minimize": objective, "method": method}
    )
    assert (result.status, result.certificate) == ("stalled", None)


@pytest.mark.parametrize(
    "problem",
    [
        small([1, 2, 4], "(x[0]^2 + 2*x[1]^2 + 3*x[2]^2)/sum(x^2)"),
        small([3], "max(x[0], 0)^2"),
        small([1e12, 1], "-x[0]/sqrt(x[0]^2 + x[1]^2)", lower=[0, None]),
        small([1e12, 1], "(x[1] - 1)^2*tanh(x[0])", lower=0),
        small([0, 0.5, 2], "x[0]*x[1]*x[2]", lower=0),
        small([1, 1, 1], "2*x[2]*x[0]", lower=0),
        small([1, 5], "x[0]^2*exp(x[0])", "x[0] >= x[1]", "x[0] >= 0"),
        small([1, 1], "sum((x[0]*x[1]*exp(-t^2) - 3*exp(-t^2))^2 for t in range(9))"),
    ],
)
def test_a_whole_line_or_ray_of_minimisers_does_not_run_away(problem):
    result = solve(problem)
    assert (result.status, result.diagnostics.runaway) == ("optimal", None)


@pytest.mark.parametrize("factor", [1e25, 1e40])
def test_a_parabola_meets_a_distant_wall(factor):
    result = solve(small([1, 2], "-x[0]", "x[1] >= x[0]^2", f"x[1] <= {factor}*sqrt(x[0])"))
    assert (result.status, -result.objective) == ("optimal", pytest.approx(factor ** (2 / 3)))


@pytest.mark.parametrize("lower", [0, None])
def test_a_peak_that_has_vanished_is_no_optimum(lower):
    peak = "x[0]/(1 + ((t/10 - x[1])/x[2])^2) + x[3] - 2/(1 + (t - 5)^2/4)"
    level = np.mean([2 / (1 + (t - 5) ** 2 / 4) for t in range(11)])
    problem = small(
        [0 if lower == 0 else 3, 2.23, 0.1 if lower == 0 else 1e-12, level],
        f"sum(({peak})^2 for t in range(11))",
        lower=lower,
    )
    checked = solve(problem | {"method": "check"})
    assert (checked.status, "plateau" in checked.message) == ("stalled", True)
    assert solve(problem).objective < 0.99 * checked.objective


def test_a_path_on_which_no_newton_step_exists_is_given_up():
    rows = "2*sin(x[2]) + 10*x[0]*exp(x[2]) == -2", "10*exp(-x[1]^2) - 10*x[0]*exp(x[2]) <= 50"
    result = solve(small([2, 2, 30], "10*x[0]^4 - 2*exp(x[2]) + sum(x^4)", *rows))
    assert result.status in ("optimal", "unbounded") and result.diagnostics.feasibility <= 1e-6


def test_a_slope_that_only_rounding_excuses_is_not_level():
    valley = "((1000*x[0] - 17)*(1e5*x[1] + 4) - 1)^2 + (1000*x[0] - 17)^2 + 10000"
    assert solve(small([0.018, -3e-5], valley)).status != "optimal"


def test_a_circle_in_map_coordinates_is_not_taken_for_a_line():
    angles = np.array([0.3, 0.9, 1.2, 2.4, 3.3, 3.5, 4.4, 5.6])
    data = {"p": (512_000 + 9 * np.cos(angles)).tolist(), "q": (5_403_000 + 9 * np.sin(angles)).tolist()}
    result = solve(
        small([0, 0, 0], "sum((sqrt((p - x[0])^2 + (q - x[1])^2) - x[2])^2)") | {"parameters": data}
    )
    assert result.status != "optimal" or result.variables["x"][2] == pytest.approx(9)


def test_a_fit_passes_through_a_valley_at_infinity():
    curve = "sum((x[0] + x[1]*(t/20)^x[2] + 2 - 3*(t/20)^-0.5)^2 for t in range(1, 9))"
    result = solve(small([1, 1, 1], curve))
    assert (result.status, result.variables["x"]) == ("optimal", pytest.approx([-2, 3, -0.5]))


def test_a_parabola_is_not_optimal_where_its_slope_has_faded():
    result = solve(
        small([1e19, 10**9.5], "-1e-9*x[1]", "x[0] >= x[1]^2", "2*x[0] >= 2*x[1]^2") | {"method": "check"}
    )
    assert result.status != "optimal"


def test_a_fixed_cost_does_not_hide_a_maximum():
    result = solve(small([2, 2], "1e13 + sqrt(1 + x[0]) + sqrt(1 + x[1])", "x[0] + x[1] == 4", lower=0))
    assert (result.status, sorted(result.variables["x"])) == ("optimal", pytest.approx([0, 4], abs=1e-8))


def test_a_huge_penalty_does_not_hide_the_cheaper_plan():
    costs = "5.1*x[0] + 5.2*x[1] + 5.3*x[2] + 1e9*x[3]"
    result = solve(small([0] * 4, costs, "sum(x[:3]) == 15", "x[3] >= 7", lower=0, upper=10))
    assert (result.status, result.variables["x"]) == ("optimal", pytest.approx([10, 5, 0, 7], abs=1e-6))


def test_a_tiny_probability_is_solved_for_its_quantile():
    result = solve(small([0], "0", "(1 + erf(x[0]/sqrt(2)))/2 == 1e-10"))
    assert (result.status, result.variables["x"]) == ("optimal", pytest.approx([-6.3613409], rel=1e-5))


def test_a_limit_at_a_bound_is_reached_in_many_digits():
    """(1 + s)^(1/s) falls from e, and is all rounding near 0."""
    result = solve(small([1], "-(1 + x[0])^(1/x[0])", lower=0))
    assert (result.status, result.objective) == ("optimal", pytest.approx(-math.e, rel=1e-8))


def test_a_likelihood_that_collapses_on_one_point_is_unbounded():
    density = "exp(-(t - x[0])^2/(2*x[1]^2))/x[1] + exp(-t^2/2)"
    result = solve(small([6.5, 1], f"-sum(log({density}) for t in [-1, 0, 0.4, 1, 7.3])", lower=[None, 0]))
    assert result.status == "unbounded"


def test_an_inflection_along_a_constraint_is_passed():
    result = solve(small([1, 1], "(x[0] - 1e-1*x[1])^3 + x[0]^4", "x[1] == sin(x[0])^2"))
    assert result.status == "optimal" and result.objective < -0.1


def test_a_multiplier_that_vanishes_is_not_degenerate():
    rows = "x[0] + x[1] == 3", "(x[0] + x[1] - 3)^2 == x[0] + x[1] - 3"
    result = solve(small([10, -6.9, 4], "(x[0] - 1)^4 + (x[2] - 1)^6 + (x[1] - 2)^2", *rows))
    assert result.status == "optimal"


def test_an_infeasible_model_costs_few_attempts():
    result, rows = traced(small([1, 1], "x[0]", "x[0]^2 + x[1]^2 == 1", "x[0]*x[1] >= 2"))
    assert result.status == "infeasible" and len({row["attempt"] for row in rows}) <= 7
    result, rows = traced(small([1, 1], "x[0]", "x[0]^2 + x[1]^2 <= 1", "x[0] + x[1] >= 2"))
    assert result.status == "infeasible" and len({row["attempt"] for row in rows}) == 1


@pytest.mark.parametrize("seed", [1, 8, 11, 18, 21])
def test_a_huge_circle_that_imitates_a_line_is_no_fit(seed):
    """A small arc in a map's coordinates, from a start at the origin."""
    centre, radius = np.random.default_rng(seed).uniform(1e5, 6e6, 2).round(), (10, 40)[seed % 2]
    angles = np.linspace(0, (6, 3, 2)[seed % 3], 12)
    east, north = (centre[:, None] + radius * np.array([np.cos(angles), np.sin(angles)])).round(2).tolist()
    result = solve(
        {
            "parameters": {"u": east, "v": north},
            "variables": ["a", "b", "r"],
            "minimize": "sum((sqrt((u - a)^2 + (v - b)^2) - r)^2)",
        }
    )
    assert (result.status, result.variables["r"]) == ("optimal", pytest.approx(radius, abs=0.02))


@pytest.mark.parametrize("seed", [499, 1117, 1390])
def test_the_asymptote_of_a_row_that_walks_cannot_follow_is_no_minimum(seed):
    assert outcome("restated", seed) == "right"


def test_a_peak_that_has_underflowed_between_the_data_is_no_optimum():
    assert outcome("fits", 5565) == "right"
