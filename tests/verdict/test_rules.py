"""For each of these rules of the verdict and of `auto`, a problem whose answer changes without it."""

import math

import numpy as np
import pytest

from solver.problem.model import Point
from solver.problem.start import with_units
from solver.solve import solve
from solver.verdict.examination import examine
from solver.verdict.verdict import Verdict, better
from tests.methods.cases import small
from tests.solver.problems import compiled


def checked(*problem, **bounds):
    return solve(small(*problem, **bounds) | {"method": "check"})


def test_idle_variables_are_also_moved_together():
    assert checked([0, 0, 0, 0], "5 - prod(x) + sum(x^6)").status == "stalled"


def test_beyond_a_kink_a_function_may_really_be_level():
    assert checked([3], "max(0, 1 - x[0])^2").status == "optimal"


def test_rounding_kinks_off_does_not_vouch_for_a_distant_point():
    assert checked([1], "10*x[0]^2 - 3*abs(x[0])", lower=0).status == "stalled"


def test_an_objective_that_is_level_ahead_and_rises_behind_runs_away():
    result = checked([1e9], "2 - x[0]/sqrt(1 + x[0]^2)")
    assert (result.status, result.diagnostics.runaway) == ("stalled", {"x[0]": "+inf"})


def test_a_walk_ends_at_the_first_rise():
    """So a local minimum keeps its status, and the user's start keeps its meaning."""
    result = solve(small([0, 1], "10/(1 + x[1]^2) - sin(x[1])", lower=0))
    assert (result.status, result.objective) == ("optimal", pytest.approx(0.7731, abs=1e-4))


def test_the_limit_of_newtons_steps_may_be_proved():
    utility = "sum(0.95^t*x[t]^(-3)/3 for t in range(30))"
    result = solve(small([1] * 30, utility, "sum(x[t]/1.04^t for t in range(30)) <= 1e6", lower=0))
    assert (result.status, result.certificate.kind) == ("optimal", "proved")


def test_a_root_that_doubles_cannot_resolve_is_proved():
    result = solve(
        {"variables": {"x": {"lower": -50, "start": 20}}, "constraints": ["1 + erf((x - 20)/5) == 3e-11"]}
    )
    assert (result.status, result.certificate.kind) == ("optimal", "proved")


def test_with_no_objective_the_multipliers_are_zero():
    model = compiled({"variables": ["x"], "constraints": ["x^2 == 4"]})
    assert examine(model, Point(np.array([2.0]), np.ones(1), np.zeros(1)), 1e-8).residuals.worst == 0


def test_check_needs_finite_slopes():
    assert checked([0.5, 0], "x[0]^2 + sqrt(x[1])").status == "evaluation_error"


def test_a_fit_that_gauss_newton_has_solved_is_left_alone():
    angle = "acos((cos(x[1])*cos(x[0]) + 4*cos(x[1])*sin(x[0]) + 8*sin(x[1]))/9)^2"
    assert solve(small([0.2, 0.1], angle, lower=-1.5, upper=1.5)).status == "optimal"


def test_inferred_units_are_tried_after_the_users():
    rows = "2*max(x[1], x[1]) + abs(x[1]) >= 0", "-3*exp(-x[0]^2) == -2"
    assert solve(small([0, 1], "exp(-x[0]^2) - 3*(x[0] - 1)^2", *rows)).status == "optimal"


def verdicts(problem, *pairs):
    model = with_units(compiled(problem), math.inf)[0]
    return [Verdict(status, examine(model, model.at(np.array([x], float)), 1e-8)) for status, x in pairs]


@pytest.mark.parametrize(
    ("winner", "loser"),
    [
        (("unbounded", 5), ("optimal", 2)),
        (("stalled", -9), ("evaluation_error", 2)),
        (("stalled", 2), ("stalled", 2.0001)),
        (("optimal", 2.0001), ("stalled", 2)),
        (("stalled", 0.5), ("stalled", -3)),
    ],
)
def test_which_verdict_is_better(winner, loser):
    one, other = verdicts(small([1], "x[0]", "x[0] >= 1"), winner, loser)
    assert better(one, other) and not better(other, one)


def test_equilibria_are_ranked_by_their_residuals():
    near, far = verdicts({"variables": ["x"], "operator": {"x": "x - 1"}}, ("stalled", 1.1), ("stalled", 1.5))
    assert better(near, far) and not better(far, near)
