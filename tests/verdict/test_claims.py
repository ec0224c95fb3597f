"""Points with small residuals that are no minimisers, and others that are easily mistaken."""

import math
from itertools import permutations

import numpy as np
import pytest

from benchmarks.claims.__main__ import KINDS, outcome
from solver.options import Options
from solver.problem.model import Point
from solver.problem.start import with_units
from solver.problem.units import infer_units
from solver.solve import solve
from solver.verdict.assess import assess
from solver.verdict.examination import Examination
from tests.methods.cases import TP5, small
from tests.solver.problems import compiled, traced

DECAY = "sum((x[0]*(1 - exp(-x[1]*t)) - 200*(1 - exp(-t/2)) - (-1)^t)^2 for t in range(1, 8))"


def checked(problem):
    return solve(problem | {"method": "check"})


@pytest.mark.parametrize("kind", KINDS)
def test_generated_problems_get_no_false_claim(kind):
    found = [outcome(kind, seed) for seed in range(10_000, 10_040)]
    assert set(found) <= {"right", "open"}
    assert found.count("right") >= 38


@pytest.mark.parametrize("method", ["auto", "newton", "phr"])
def test_a_plateau_is_left(method):
    result = solve(small([150, 900], DECAY) | {"method": method})
    assert (result.status, result.variables["x"]) == ("optimal", pytest.approx([200, 0.5], rel=0.01))


def test_a_plateau_is_named():
    mean = np.mean([200 * (1 - np.exp(-t / 2)) + (-1) ** t for t in range(1, 8)])
    result = checked(small([mean, 900], DECAY))
    assert result.status == "stalled"
    assert "plateau" in result.message and "`x[1]`" in result.message


def test_an_objective_that_only_levels_off_has_no_optimum():
    result = solve(small([0], "1 + exp(-x[0])"))
    assert result.status != "optimal"


def test_redundant_parameters_are_no_plateau():
    result = solve(small([1, 1], "sum((x[0]*x[1]*t - t^1.1)^2 for t in range(9))"))
    assert (result.status, result.diagnostics.second_order.kind) == ("optimal", "flat")


def test_columns_that_are_nearly_parallel_are_told_apart():
    line = "sum((x[0] + x[1]*(1.6e9 + t) - 0.25*t - (-1)^t)^2 for t in range(21))"
    result = solve(small([0, 0], line))
    assert (result.status, result.variables["x"][1]) == ("optimal", pytest.approx(0.25, rel=1e-5))


@pytest.mark.parametrize(
    "problem",
    [
        small([0, 0, 0], "x[0]^2 - x[1]^2 + x[2]^2 + 7*x[0]*x[1] + 9*x[1]*x[2]", lower=0),
        small([0, 0], "x[0]^2 + x[1]^2 - 3*x[0]*x[1] + 1", "x[0] >= 0", "x[1] >= 0"),
        small([0, 0], "x[0]^5 + x[1]^2 + 1"),
        small([0, 0, 0], "x[0]*x[1]*x[2]"),
        small([1e-3], "1e-14*(x[0] - 5)^2"),
    ],
)
def test_check_sees_a_way_down(problem):
    assert checked(problem).status == "stalled"


def test_curving_down_only_where_the_bounds_forbid_is_a_minimum():
    result = checked(small([0, 0], "x[0]^2 + x[1]^2 + 3*x[0]*x[1]", lower=0))
    assert (result.status, result.diagnostics.second_order.kind) == ("optimal", "minimum")


def test_another_solvers_answer_just_off_a_zero_passes():
    assert checked(small([1e-10, 1e-11], "x[0] + x[1]^2", lower=0)).status == "optimal"


def test_prices_that_rest_on_the_violation_are_degenerate():
    result = solve(small([1, 1], "(x[0] - 1)^2 + x[1]", "exp(x[0])*x[1]^2 <= 0"))
    assert (result.status, result.variables["x"][0]) == ("degenerate", pytest.approx(1, abs=1e-3))


@pytest.mark.parametrize("method", ["auto", "phr", "smooth"])
def test_a_small_disc_is_regular(method):
    result = solve(small([1, 2], "3*x[0] + 4*x[1]", "x[0]^2 + x[1]^2 <= 1e-12") | {"method": method})
    assert (result.status, result.objective) == ("optimal", pytest.approx(-5e-6, rel=1e-5))


def test_rounding_far_out_does_not_excuse_a_violation():
    """No circle passes through these points, but at a radius of 1e16 rounding hides that."""
    rows = [f"hypot(x[0] - {a}, x[1] - {b}) == x[2]" for a, b in ((9, 34), (35, 10), (-13, 6), (10, -14))]
    model = compiled(small([105, 96, 230], "0", *rows))
    point = model.at(np.array([-6e15, 3e16, np.hypot(6e15, 3e16)]))
    assert not Examination(model, infer_units(model, model.start), point, 1e-8).feasible


def test_auto_returns_no_worse_than_a_feasible_start():
    """The barrier pushes the start over a ridge, into a higher valley."""
    result, rows = traced(
        small([0.001], "x[0]*(1 - x[0]) + 0.1*x[0] - 0.2*log(1 + x[0])^8", lower=0, upper=1)
    )
    assert result.status == "optimal"
    assert result.objective <= min(row["objective"] for row in rows) + 1e-8


@pytest.mark.parametrize(
    "problem",
    [
        small([2], "log(x[0] - 1)"),
        small([0], "x[0]^2 + 2*log(1 - x[0])"),
        small([0.1, 1.9], "log(x[0]) + x[1]^2", "x[0] + x[1] == 2"),
    ],
)
def test_unbounded_at_the_edge_of_a_logarithm(problem):
    assert solve(problem).status == "unbounded"


def test_an_entropy_is_bounded_at_its_edge():
    result = solve(small([1], "100*x[0] - x[0]*log(x[0])", lower=0, upper=2))
    assert result.status != "unbounded"
    assert result.objective == pytest.approx(0, abs=1e-6)


def test_an_inflection_of_the_violation_is_not_infeasible():
    assert checked(small([0], "0", "x[0]^5 == -2")).status == "stalled"


@pytest.mark.parametrize(
    "rows", list(permutations(["x[2] <= 0", "x[2] >= 0", "x[1] >= 0", "x[1] <= x[0]^3"]))[::3]
)
def test_cpld_does_not_depend_on_the_order(rows):
    found = checked(small([0, 0, 0], "x[1] + x[0]^2 + x[2]^2", *rows)).diagnostics.qualifications
    assert found.cpld.evidence == "fails"


def test_no_sequential_condition_fails_at_a_minimiser():
    conditions = checked(TP5 | {"warm_start": {"variables": {"x": [1, 0]}}}).diagnostics.conditions
    assert "fails" not in {getattr(conditions, name).evidence for name in ("akkt", "cakkt", "pakkt", "agp")}


@pytest.mark.parametrize(
    ("start", "rows", "least"),
    [
        ([1, 0], ["x[0]^2 + x[1]^2 <= 1e44"], -1e22),
        ([1e24, 1e24], ["x[0]^2 + x[1]^2 <= 1e50"], -1e25),
        ([1, 1], ["x[0]^2 - 1e46 <= -x[1]^4"], -1e23),
    ],
)
def test_a_distant_curved_wall_is_not_unbounded(start, rows, least):
    result = solve(small(start, "-x[0]", *rows))
    assert (result.status, result.objective) == ("optimal", pytest.approx(least, rel=1e-6))


@pytest.mark.parametrize("row", ["x[1] == x[0]^3", "x[0]*x[1] == 1", "x[1] >= 3*x[0]^1.5 + 7"])
def test_unbounded_along_a_curve(row):
    assert solve(small([1, 1], "-x[0]", row)).status == "unbounded"


@pytest.mark.parametrize("start", [[0, 0, 0], [1e-4, 0, 0]])
def test_a_level_edge_does_not_hide_a_way_down_beside_it(start):
    objective = "9*x[0]*x[1] + 6*x[0]*x[2] + x[1]^2 + 7*x[1]*x[2] - x[2]^2"
    assert checked(small(start, objective, lower=0, upper=1)).status == "stalled"


def test_units_from_an_astronomical_start_do_not_end_a_fit_early():
    diode = "sum((x[0]*exp(t/20/x[1]) - 1e-7*exp(t/1.2))^2 for t in range(1, 21))"
    result = solve(small([1e-6, 0.014], diode))
    assert (result.status, result.variables["x"]) == ("optimal", pytest.approx([1e-7, 0.06], rel=1e-6))


@pytest.mark.parametrize("method", ["auto", "newton", "phr"])
@pytest.mark.parametrize(
    "rows",
    [("abs(x[0]) + abs(x[1]) <= 1", "x[0] + 3*x[1] >= 5"), ("max(x[0], x[1]) <= 0", "x[0] + x[1] >= 1")],
)
def test_a_conflict_through_a_kink_is_infeasible(rows, method):
    result = solve(small([0, 0], "x[0] + x[1]^2", *rows) | {"method": method})
    assert result.status == "infeasible"
    assert result.diagnostics.infeasibility.stationarity < 1e-5


def test_a_plateau_inside_a_constraint_is_seen():
    result = checked(small([1, 900], "x[0]", "x[0] >= 1 - x[1]*exp(-x[1])"))
    assert (result.status, "plateau" in result.message) == ("stalled", True)


def test_a_root_far_from_a_least_violation_is_found():
    """The violation has a local minimum near 1, and the only root is near −41."""
    result = solve(small([1], "0", "(x[0] - 1)^2*(x[0] + 41) + 5 == 0"))
    assert (result.status, result.variables["x"][0]) == ("optimal", pytest.approx(-41.0028, abs=1e-3))


def test_rounding_in_needlessly_large_prices_is_no_excuse():
    model = compiled(small([2, 3], "1e12*(x[0] - 1)^2 + 1e12*(x[1] - 1)^2", *["x[0] + x[1] == 2"] * 2))
    point = Point(np.ones(2), np.array([1e13 + 0.01, -1e13]), np.zeros(2))
    verdict = assess(with_units(model, math.inf)[0], point, Options())
    assert (verdict.status, verdict.examination.residuals.stationarity) == ("optimal", 0)


NO_MINIMUM = {
    "a steep row that does not bind": small([900], "-x[0]^2", "(x[0]^2 - 1)^2 + 1/x[0] >= 0.1"),
    "a plateau under a slack row": small([30, -40], "-3*(x[0]*exp(-x[0]) - 2)^2", "-x[1]*exp(-x[0]) >= 1"),
    "a slope that rounding hides": small([30, 1], "(x[0] - x[1]^2)^2 - (x[0]*exp(-x[0]) - 2)^2"),
    "a logarithm beside a row": small([0.5], "log(x[0]) + exp(x[0])", "tanh(x[0]) == 3*abs(x[0])"),
    "a row that only fades": small([0.5], "10*exp(x[0]) - 3*(x[0]^2 - 1)^2", "exp(x[0]) == 0"),
    "a fading row on a plateau": small([2, 30], "-1/(1 + x[1]^2)", "10*exp(x[0]) == 0"),
}


@pytest.mark.parametrize("name", NO_MINIMUM)
def test_a_problem_without_a_minimum_is_not_optimal(name):
    assert solve(NO_MINIMUM[name]).status != "optimal"


@pytest.mark.parametrize("slope", [1e9, 1e30])
def test_a_tiny_multiplier_of_the_wrong_sign_cancels_no_slope(slope):
    model = compiled(small([2], "-x[0]", f"{slope}*x[0]^2 >= 1"))
    point = Point(np.array([2.0]), np.array([0.25 / slope]), np.zeros(1))
    assert assess(model, point, Options()).status == "stalled"


def test_a_row_that_is_undefined_is_an_evaluation_error():
    assert checked(small([-1], "x[0]^2", "log(x[0]) == 0")).status == "evaluation_error"


def test_a_row_that_fixes_a_variable_at_an_infinite_slope_has_no_price():
    assert solve(small([1], "(x[0]^2 - 1)^2 + 10*sqrt(x[0])", "x[0] == 0")).status == "degenerate"


def test_a_far_point_that_is_not_feasible_shows_nothing_unbounded():
    """The row has no root."""
    assert solve(small([-40, -1], "-3*exp(x[1])", "x[0]^4 - 3/x[0] == -2")).status != "unbounded"


def test_the_greatest_violation_is_not_the_least():
    """At the centre of a circle no slope leads out, but the curvature does."""
    problem = small([0, 0], "x[0]", "x[0] + x[1]^2 == 1", "x[1]^2 - x[0] == 1")
    assert checked(problem).status == "stalled"


def test_variables_that_matter_only_together_are_moved_together():
    assert checked(small([0, 0, 0], "-x[0]*x[1]*x[2]", lower=0, upper=1)).status == "stalled"


def test_a_minimum_of_high_order_on_a_bound_is_accepted():
    problem = small([900, -40, 2], "10*x[1]^3", "1/x[0] <= 1", "(x[0] - x[2]^2)^2 <= 0", lower=0)
    result = solve(problem)
    assert (result.status, result.objective) == ("optimal", pytest.approx(0, abs=1e-9))


def test_one_side_of_a_kink_does_not_hide_a_fall_on_the_other():
    result = solve(small([0, 900], "-x[0] - exp(-x[1]^2) - 3*sin(x[0])", "max(x[1], x[0]) + sin(x[0]) == 0"))
    assert result.status == "optimal" and result.objective <= -1 + 1e-6


def test_the_edge_of_overflow_is_no_minimum():
    assert checked(small([709.7827, 2], "10/(1 + x[0]^2)", "sin(x[1]) + exp(x[0]) >= 0")).status == "stalled"


def test_a_point_near_a_singular_minimum_is_told_its_distance():
    assert checked(small([1.005], "(x[0] - 1)^4")).status == "near_optimal"
