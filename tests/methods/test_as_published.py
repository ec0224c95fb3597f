"""Each paper's algorithm as its authors state it."""

from itertools import pairwise

import numpy as np
import pytest

from benchmarks.papers.degenerate import made_degenerate
from benchmarks.papers.ldhs import EXAMPLES
from solver.errors import InvalidProblem
from tests.methods.cases import HS71, HS71_OPTIMUM, TP1, small, traced

CIRCLE = small([0.3, 1.2], "2*(x[0]^2 + x[1]^2 - 1) - x[0] + x[1]^4", "x[0]^2 + x[1]^2 == 1")
HS6 = small([-1.2, 1], "(1 - x[0])^2", "10*(x[1] - x[0]^2) == 0")
HS27 = small([2, 2, 2], "0.01*(x[0] - 1)^2 + (x[1] - x[0]^2)^2", "x[0] + x[2]^2 + 1 == 0")


def published(problem, method, **options):
    return traced(problem, method, as_published=True, **options)


@pytest.mark.parametrize(
    ("name", "status", "x"),
    [
        ("TP1", "infeasible", [0, 0.7728]),
        ("TP2", "infeasible", [0, 0]),
        ("TP3", "infeasible", [-0.2, 0]),
        ("TP4", "optimal", [2]),
        ("TP5", "degenerate", [1, 0]),
    ],
)
def test_smooth_reaches_the_papers_outcomes_in_about_its_steps(name, status, x):
    result, _ = published(EXAMPLES[name].problem, "smooth")
    assert result.status == status
    assert result.variables["x"] == pytest.approx(x, abs=3e-3 if name == "TP5" else 1e-4)
    assert result.iterations <= 1.5 * sum(EXAMPLES[name].steps)


@pytest.mark.parametrize(
    ("name", "errors"),
    [
        ("TP1", [7, 8, 8, 48]),
        ("TP2", [13, 12, 12, 126]),
        ("TP3", [10, 120, 120, 2805]),
        ("TP5", [18, 29, 2, 2]),
    ],
)
def test_smooth_traces_the_first_row_of_the_papers_tables(name, errors):
    row = published(EXAMPLES[name].problem, "smooth")[1][0]
    assert [row[f"e{k}"] for k in (1, 2, 3, 4)] == pytest.approx(errors, rel=0.03)


def test_newton_converges_quadratically():
    result, rows = published(CIRCLE, "newton", tolerance=1e-13)
    errors = [max(row["feasibility"], row["stationarity"]) for row in rows]
    near = [(before, after) for before, after in pairwise(errors) if 1e-7 < before < 1e-2]
    assert (result.status, result.objective) == ("optimal", pytest.approx(-1))
    assert near
    assert all(after <= 10 * before**2 for before, after in near)


def test_newton_lowers_sigma_fivefold_at_each_outer_iteration():
    rows = published(CIRCLE, "newton")[1][1:]
    outer = [(before, row) for before, row in pairwise(rows) if not row["inner_iterations"]]
    assert len(outer) > 3
    assert all(row["penalty"] >= 4.999 * before["penalty"] and row["step"] == 1 for before, row in outer)


def test_newton_takes_inner_steps_exactly_while_phi_exceeds_epsilon():
    result, rows = published(HS27, "newton")
    steps = [(before, row) for before, row in pairwise(rows) if before.get("inner_tolerance")]
    assert (result.status, result.objective) == ("optimal", pytest.approx(0.04))
    assert any(row["inner_iterations"] for _, row in steps)
    for before, row in steps:
        assert (row["inner_iterations"] > 0) == (before["residual"] > before["inner_tolerance"])


def test_newton_solves_a_convex_quadratic_program_in_one_step():
    result, _ = published(small([0, 0], "x[0]^2 + 2*x[1]^2", "x[0] + x[1] == 3"), "newton")
    assert (result.status, result.iterations, result.objective) == ("optimal", 1, pytest.approx(6))


def test_linear_newton_keeps_sigma_at_step_2():
    result, rows = published(HS6, "newton", penalty_update="linear")
    kept = [(a, b) for a, b in pairwise(rows[1:]) if b["update"] == 2 and not b["inner_iterations"]]
    assert result.status == "optimal"
    assert kept
    assert all(a["penalty"] == b["penalty"] for a, b in kept)


@pytest.mark.parametrize(
    ("problem", "cause"),
    [
        (HS71, r"`x\[0\]` has a bound"),
        (TP1, r"`constraints\[0\]` is an inequality"),
        (small([1], "abs(x[0])"), "a kink"),
    ],
)
def test_newton_refuses_what_its_paper_does_not_cover(problem, cause):
    with pytest.raises(InvalidProblem, match=f"equalities only, but .*{cause}"):
        published(problem, "newton")


@pytest.mark.parametrize("method", ["phr", "primal_dual", "hybrid", "smooth"])
def test_hs71(method):
    result, _ = published(HS71, method)
    assert (result.status, result.objective) == ("optimal", pytest.approx(HS71_OPTIMUM))


def test_phr_has_one_penalty_and_the_papers_inner_tolerances_unless_told_otherwise():
    rows = [row for row in published(HS71, "phr", acceleration=False)[1] if "inner_tolerance" in row]
    assert [row["inner_tolerance"] for row in rows[:3]] == pytest.approx([1e-4, 1e-5, 1e-6])
    assert all(row["least_penalty"] == row["penalty"] for row in rows)
    rows = published(HS71, "phr", inner_tolerance="decreasing")[1]
    assert rows[1]["inner_tolerance"] == pytest.approx(0.1)


def test_nothing_is_scaled():
    steep = small([3.0], "1e6*x[0]^2", "1e3*x[0] == 1e3")
    row = published(steep, "phr", initial_penalty=2, acceleration=False, trace_points=True)[1][1]
    assert row["x"] == pytest.approx([0.5])  # the minimiser of 1e6·x² + 1e6·(x − 1)²


def test_the_papers_primal_dual_multipliers_need_an_unbounded_penalty():
    ours, theirs = (traced(HS71, "primal_dual", as_published=flag)[1] for flag in (False, True))
    assert np.log10(theirs[-1]["penalty"] / ours[-1]["penalty"]) >= 3
    assert {"progress", "dual_products", "nu"} <= theirs[-1].keys()


def test_auto_has_no_paper():
    with pytest.raises(InvalidProblem, match="it is an option of `newton`, `phr`"):
        published(HS71, "auto")


HS7 = small([2, 2], "log(1 + x[0]^2) - x[1]", "(1 + x[0]^2)^2 + x[1]^2 == 4")


@pytest.mark.parametrize(("problem", "optimum"), [(CIRCLE, -1), (HS7, -(3**0.5)), (HS27, 0.04)])
def test_newton_solves_the_papers_degenerate_form(problem, optimum):
    result, _ = published(made_degenerate(problem), "newton")
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, abs=1e-7))


ON_A_LINE = small([1, 1], "x[0]^2 + x[1]^2 + 10*x[0]", "x[0] + x[1] == 2")


@pytest.mark.parametrize(
    ("method", "options", "second"),
    [
        ("phr", {"acceleration": False}, 10),
        ("phr", {"acceleration": False, "inner_tolerance": "fixed"}, 100),
        ("phr", {"acceleration": False, "inner_tolerance": "fixed", "tau": 0}, 100),
        ("hybrid", {}, 100),
        ("primal_dual", {}, 100),
    ],
)
def test_each_paper_has_its_own_second_penalty(method, options, second):
    rows = published(ON_A_LINE, method, initial_penalty=10, **options)[1]
    assert [row["penalty"] for row in rows[1:3]] == [10, second]


def test_newton_tries_no_shift_first_at_every_step():
    assert published(HS6, "newton")[0].iterations == 5


def test_phr_accelerates_from_the_start_and_returns_the_lowest_feasible_point():
    problem = small([0], "-(x[0] + x[0]^2)*(3 - x[0])", "0.01*sin(x[0]) == 0", lower=-1, upper=4)
    result, rows = published(problem, "phr")
    assert (rows[1]["phase"], result.objective) == ("acceleration", pytest.approx(0, abs=1e-5))


def test_scaled_stopping_ends_by_the_papers_test_alone():
    """Relative to the objective's slope, the multiplier's error is small long before it is so absolutely."""
    problem = small([2, 1], "1e3*x[0] + (x[1] - 2)^4", "1e4*(x[0]^2 + x[1]^2) == 2e4")
    result = published(problem, "phr", scaled_stopping=True, acceleration=False)[0]
    x, y = result.variables["x"]
    assert abs(1e4 * (x * x + y * y) - 2e4) <= 1e-8


def test_a_subproblem_takes_as_many_steps_as_it_needs():
    valley = small([-1.2, 1] * 150, "sum(100*(x[1:] - x[:-1]^2)^2 + (1 - x[:-1])^2)", "x[299] <= 9")
    rows = published(valley, "phr", initial_penalty=10, acceleration=False)[1]
    assert max(row["inner_iterations"] for row in rows) > 200


def test_a_wide_sum_is_no_row():
    wide = small([1] * 101, "sum(x)^2 + sum((x - 1)^2)", "x[0] == 0")
    row = published(wide, "phr", initial_penalty=10, acceleration=False, trace_points=True)[1][1]
    x = np.linalg.solve(np.ones((101, 101)) + np.diag([6] + [1] * 100), np.ones(101))
    assert row["objective"] == pytest.approx(x.sum() ** 2 + ((x - 1) ** 2).sum())


def test_hybrid_gives_each_iteration_its_own_tolerance():
    rows = published(small([1], "x[0]", "x[0]^2 <= 0"), "hybrid", initial_penalty=1e4)[1]
    assert rows[2]["phase"] == "primal_dual"
    assert [row["inner_tolerance"] for row in rows[1:4]] == pytest.approx([1e-4, 1e-5, 1e-6])


def test_abms_stop_only_at_a_solution_or_a_limit():
    apart = small([1], "x[0]", "x[0]^2 + 1 == 0")
    bhm, abms = (published(apart, "phr", inner_tolerance=rule)[1] for rule in ("from_root", "fixed"))
    assert max(row["penalty"] or 0 for row in bhm) < 1e12 < 1e19 < max(row["penalty"] or 0 for row in abms)
