"""The time limit and a cancel hold while compiling and reporting. The clock here moves only when told to."""

from itertools import count

import pytest

from solver import clock
from solver import solve as solving
from solver.compiler import Compiler
from solver.errors import InvalidProblem
from solver.findings import extras, fit, sensitivities
from solver.language import revisits
from solver.limits import Limits
from solver.solve import solve
from tests.solver.problems import HS71, HS71_OPTIMUM

RECURRENCE = {
    "variables": ["a"],
    "definitions": {"z": "a if k == 0 else sin(z[k-1]) for k in range(300000)"},
    "minimize": "(z[299999] - 1)^2",
}
FIT = {
    "parameters": {"t": [1, 2, 3, 4], "y": [2.1, 3.9, 6.2, 7.8], "p": 1, "q": 1},
    "variables": ["a", "b"],
    "definitions": {"first": "2*a", "curve": "p*a*t + q*b"},
    "minimize": "sum((curve - y)^2)",
    "report": {"values": ["first", "curve"], "sensitivities": ["p", "q"], "standard_errors": True},
}


class Clock:
    def __init__(self):
        self.time, self.tick = 0.0, 0.0

    def now(self):
        self.time += self.tick
        return self.time


@pytest.fixture
def fake(monkeypatch):
    monkeypatch.setattr(clock, "now", (fake := Clock()).now)
    return fake


@pytest.fixture
def time_passes_in(fake, monkeypatch):
    """An hour, in each call of this function."""

    def patch(owner, name):
        original = getattr(owner, name)

        def slow(*arguments, **named):
            fake.time += 3600
            return original(*arguments, **named)

        monkeypatch.setattr(owner, name, slow)

    return patch


def test_the_time_limit_stops_a_recurrence(fake):
    fake.tick = 0.01
    result = solve(RECURRENCE | {"method": "phr", "options": {"time_limit": 1}})
    assert (result.status, result.method, result.variables) == ("time_limit", "phr", None)
    assert result.message == "The time limit was reached before a first point was found."
    assert 1 <= result.seconds.compile == result.seconds.total < 1.1


def test_a_cancel_stops_a_recurrence_at_once(fake):
    fake.tick, calls = 0.01, count()
    result = solve(RECURRENCE, cancelled=lambda: next(calls) == 30)
    assert (result.status, result.variables, next(calls)) == ("cancelled", None, 31)


def test_parsing_is_stopped_before_it_reaches_a_late_fault(fake):
    problem = {"variables": ["x"], "minimize": "x + " * 100_000 + ")", "options": {"time_limit": 1}}
    with pytest.raises(InvalidProblem):
        solve(problem)
    fake.tick = 0.1
    assert solve(problem).status == "time_limit"


def test_a_compiler_that_was_stopped_anywhere_is_as_good_as_new(fake):
    problem = HS71 | {"minimize": HS71["minimize"] + " + 1e-12*abs(sin(x[0])/x[0])"}
    for polls in count():
        compiler, calls, fake.tick = Compiler(Limits()), count(), 0.3
        stopped = solve(problem, compiler=compiler, cancelled=lambda: next(calls) >= polls)  # noqa: B023
        fake.tick = 0.0
        assert stopped.status == "cancelled"
        assert solve(problem, compiler=compiler).objective == pytest.approx(HS71_OPTIMUM)
        if stopped.variables:
            break
    assert polls > 5


@pytest.mark.parametrize("options", [{"time_limit": "soon"}, {"time_limit": -1}, [1]])
def test_a_slow_request_with_a_bad_limit_is_still_refused(fake, options):
    fake.tick = 0.3
    with pytest.raises(InvalidProblem, match="options"):
        solve(HS71 | {"options": options, "method": "newton"})


def test_brief_stages_are_not_stopped(fake):
    fake.tick = 1e-4
    result = solve(FIT | {"options": {"time_limit": 1e-6}})
    assert (result.status, result.variables, result.values["first"]) == ("time_limit", {"a": 0, "b": 0}, 0)


def test_a_report_that_is_cut_short_leaves_the_answer(time_passes_in):
    whole = solve(FIT)
    time_passes_in(revisits, "nested")
    result = solve(FIT)
    assert (result.status, result.variables) == ("optimal", whole.variables)
    assert result.values == {"first": whole.values["first"], "curve": None}
    assert (
        result.message
        == f"{whole.message} The report of `values` was cut short, as the time allowed ran out."
    )
    assert "cut short" in result.sensitivities["p"].message
    assert "cut short" in result.fit.message


def test_the_sensitivities_found_so_far_are_kept(time_passes_in):
    whole = solve(FIT)
    time_passes_in(sensitivities, "Sensitivity")
    result = solve(FIT)
    assert result.sensitivities["p"] == whole.sensitivities["p"]
    assert (result.sensitivities["q"].objective, result.message) == (None, whole.message)
    assert "cut short" in result.sensitivities["q"].message


def test_standard_errors_are_kept_without_the_plot(fake, time_passes_in):
    whole = solve(FIT).fit
    time_passes_in(fit.report, "fitted_data")
    cut = solve(FIT, cancelled=lambda: fake.time > 0).fit
    assert whole.data
    assert (cut.standard_errors, cut.data) == (whole.standard_errors, None)
    assert cut.message == f"{whole.message} The work on `data` was cut short, as the job was cancelled."


def test_the_search_for_a_conflict_is_cut_short(time_passes_in):
    time_passes_in(extras, "irreducible")
    result = solve({"variables": ["x", "y"], "constraints": ["x + y >= 2", "x + y <= 1", "x >= y"]})
    found = result.diagnostics.infeasibility
    assert (result.status, found.irreducible, len(found.conflicts)) == ("infeasible", None, 2)
    assert "cut short" in found.message


def test_an_answer_is_kept_when_no_time_is_left_for_further_solves(time_passes_in):
    time_passes_in(solving, "explain")
    result = solve({"variables": ["x", "y"], "constraints": ["x^2 + y^2 <= 1", "x*y >= 2", "x^3 >= y"]})
    assert (result.status, result.diagnostics.infeasibility.irreducible) == ("infeasible", None)
