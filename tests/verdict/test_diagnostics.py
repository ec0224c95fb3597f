"""The diagnostics tell the papers' examples apart."""

import math

import numpy as np
import pytest

from benchmarks.models import MODELS
from solver.findings.sequences import sequential_conditions
from solver.problem.model import Point
from solver.solve import solve
from tests.solver.hard_cases import CASES
from tests.solver.problems import HS71, compiled

# Andreani, Cárdenas, Ramos, Ribeiro and Secchin
EXAMPLE_1 = {
    "variables": ["a", "b"],
    "minimize": "(a - 1)^2/2 + (b + 1)^2/2",
    "constraints": ["a^3*b^3 <= 0", "b <= 0", "exp(a)*sin(b)^2 <= 0"],
}
EXAMPLE_3 = {"variables": ["a", "b"], "minimize": "(b - 2)^2/2", "constraints": ["-a <= 0", "a*b <= 0"]}
# Liu, Dai, Huang and Sun
TP5 = {
    "variables": {"x": {"start": -2}, "y": {"start": -2}},
    "minimize": "(x - 2)^2 + y^2",
    "constraints": {"cusp": "(1 - x)^3 - y >= 0", "right": "x >= 0", "above": "y >= 0"},
}


def evidence(document, sequence):
    points = [Point(*(np.array(part, float) for part in sequence(2.0**k)), np.zeros(2)) for k in range(4, 12)]
    with np.errstate(all="ignore"):
        found = sequential_conditions(compiled(document), points, is_kkt=False)
    return {name: getattr(found, name).evidence for name in ("akkt", "cakkt", "pakkt", "pcakkt", "agp")}


def checked(document, **start):
    variables = {name: document["variables"][name] | {"start": value} for name, value in start.items()}
    return solve(document | {"variables": variables, "method": "check"})


def test_the_first_sequence_of_example_1_is_cakkt_and_not_pakkt():
    found = evidence(EXAMPLE_1, lambda k: ([-1 / k, 1 / k], [k**5 / 3, 0, 0]))
    assert found == {"akkt": "holds", "cakkt": "holds", "agp": "holds", "pakkt": "fails", "pcakkt": "fails"}


def test_the_second_is_pakkt_and_not_cakkt():
    def term(k):
        return [1 / k, -1 / k], [0, -1 + 2 / math.tan(1 / k), 1 / (math.exp(1 / k) * math.sin(1 / k) ** 2)]

    found = evidence(EXAMPLE_1, term)
    assert [found[name] for name in ("akkt", "pakkt", "cakkt", "pcakkt")] == [
        "holds",
        "holds",
        "fails",
        "fails",
    ]


def test_example_3_is_akkt_and_not_agp():
    found = evidence(EXAMPLE_3, lambda k: ([1 / k, 1], [k, k]))
    assert (found["akkt"], found["agp"]) == ("holds", "fails")


def test_a_regular_minimum():
    found = solve(HS71).diagnostics
    assert (found.conditions.pcakkt.evidence, found.qualifications.licq.evidence) == ("holds", "holds")
    assert found.qualifications.unique_multipliers
    assert (found.second_order.kind, found.multiplier_growth.unbounded) == ("minimum", False)
    assert [(b.name, b.side) for b in found.active.constraints + found.active.bounds] == [
        ("product", "lower"),
        ("sphere", "equal"),
        ("x[0]", "lower"),
    ]


def test_a_duplicated_equality_fails_mfcq_and_keeps_cpld():
    rows = {"a": "x^2 + y^2 == 2", "b": "x^2 + y^2 == 2", "other": "z == x"}
    found = solve(
        {"variables": ["x", "y", "z"], "minimize": "x + y", "constraints": rows}
    ).diagnostics.qualifications
    assert [c.evidence for c in (found.licq, found.mfcq, found.cpld)] == ["fails", "fails", "holds"]
    assert (found.dependent, found.unique_multipliers) == (["a", "b"], False)


def test_a_duplicated_inequality_keeps_mfcq():
    document = {"variables": {"x": {"lower": 1}}, "minimize": "x", "constraints": {"again": "x^3 >= 1"}}
    found = solve(document).diagnostics.qualifications
    assert (found.licq.evidence, found.mfcq.evidence, found.unique_multipliers) == ("fails", "holds", False)
    assert found.dependent == ["again", "lower bound of x"]


def test_tp5_has_no_multipliers():
    result = solve(TP5)
    found = result.diagnostics
    assert (result.status, found.multiplier_growth.unbounded) == ("degenerate", True)
    assert (found.qualifications.mfcq.evidence, found.qualifications.cpld.evidence) == ("fails", "fails")
    assert found.qualifications.dependent == ["cusp", "above"]
    at_tip = checked(TP5, x=1, y=0)
    assert (at_tip.status, at_tip.diagnostics.qualifications.cpld.evidence) == ("stalled", "fails")


def test_near_zero_the_cubic_passes_only_the_scaled_test():
    # Birgin, Haeser and Martínez, (17)
    document = {
        "variables": {"x": {"lower": -100, "upper": 100}},
        "minimize": "x",
        "constraints": ["x^3 <= 0"],
    }
    result = solve(
        document | {"method": "check", "warm_start": {"variables": {"x": 0}, "multipliers": [-1e9]}}
    )
    found = result.diagnostics
    assert result.status != "optimal"
    assert found.scaled_stationarity <= 1e-8 < 0.5 < found.stationarity
    assert "only after dividing" in found.warnings[0]
    assert all(checked(document, x=x).status != "optimal" for x in (0, 1e-4, 1e-6, 1e-8, -1e-6))


def test_a_saddle_is_not_optimal():
    document = {"variables": {"x": {}, "y": {}}, "minimize": "-(x^2 + y^2)", "constraints": ["x + y <= 10"]}
    result = checked(document, x=5, y=5)
    assert (result.status, result.diagnostics.second_order.kind) == ("stalled", "saddle")
    assert result.multipliers == pytest.approx([-10])
    assert "saddle" in result.message


def test_a_valley_of_minima_is_flat():
    result = solve({"variables": ["x", "y"], "minimize": "(x + y - 1)^2"})
    assert (result.status, result.diagnostics.second_order.kind) == ("optimal", "flat")


@pytest.mark.parametrize("document", [HS71, MODELS["oscillator"][0](300), CASES["sum of distances"][0]])
def test_check_finds_the_prices_of_an_answer(document):
    answer = solve(document | {"options": {"tolerance": 1e-10}})
    result = solve(
        document
        | {"method": "check", "warm_start": {"variables": answer.variables}, "options": {"tolerance": 1e-6}}
    )
    assert (result.status, result.iterations, result.variables) == ("optimal", 0, answer.variables)


def test_check_does_not_pass_a_wrong_answer():
    assert checked(HS71, x=[1, 4.743, 3.821, 1.379]).status == "stalled"
    result = checked(HS71, x=[1, 5, 5, 1])
    assert [c.constraint for c in result.diagnostics.infeasibility.conflicts] == ["sphere"]


def test_conflicts_are_named_worst_first():
    variables = {"x": {"shape": 2, "upper": 1}, "y": {}}
    result = solve(
        {"variables": variables, "constraints": {"idle": "y <= 5", "need": "x[i] >= 2 + i for i in range(2)"}}
    )
    found = result.diagnostics.infeasibility
    assert result.status == "infeasible"
    assert [(c.constraint, round(c.violation, 5)) for c in found.conflicts] == [
        ("need[1]", 2),
        ("need[0]", 1),
    ]
    assert found.bounds == ["x[1]", "x[0]"]
    assert "`need[1]`" in result.message


def test_costly_tests_are_skipped_unless_forced():
    document = MODELS["cable"][0](500)
    skipped = solve(document).diagnostics
    assert "skipped" in skipped.qualifications.message
    assert "skipped" in skipped.second_order.message
    forced = solve(document | {"options": {"diagnostics": "full"}}).diagnostics
    assert (forced.qualifications.licq.evidence, forced.second_order.kind) == ("holds", "minimum")


EXAMPLE_2 = {
    "variables": ["a", "b"],
    "minimize": "-a",
    "constraints": ["b - a^2 <= 0", "-b - a^2 <= 0", "b - a^5 <= 0", "-b - a^5 <= 0", "-a <= 0"],
}
# Birgin, Haeser and Martínez, (17)
CUBE = {"variables": {"a": {"lower": -100, "upper": 100}}, "minimize": "a", "constraints": ["a^3 <= 0"]}
FIVE = "akkt", "agp", "cakkt", "pakkt", "pcakkt"


def conditions_met(result):
    found = {name: getattr(result.diagnostics.conditions, name).evidence for name in FIVE}
    assert "undetermined" not in found.values()
    return tuple(name for name in FIVE if found[name] == "holds")


def at(document, point, **more):
    return solve(document | {"method": "check", "warm_start": {"variables": point, **more}})


@pytest.mark.parametrize(
    ("document", "point", "met"),
    [
        (EXAMPLE_1, {"a": 0, "b": 0}, FIVE[:4]),
        (EXAMPLE_2, {"a": 0, "b": 0}, FIVE),
        (EXAMPLE_3, {"a": 0, "b": 1}, FIVE[:1]),
        (CUBE, {"a": 0}, ()),
        (TP5, {"x": 1, "y": 0}, FIVE),
        (CUBE | {"minimize": "-a"}, {"a": 0}, FIVE),
        (CUBE | {"minimize": "3*a", "constraints": ["(a - 2)^5 <= 0"]}, {"a": 2}, ()),
        (
            EXAMPLE_3 | {"constraints": ["(a - 1)^2 + b^2 <= 1", "(a + 1)^2 + b^2 <= 1"]},
            {"a": 0, "b": 0},
            FIVE,
        ),
        (EXAMPLE_3 | {"minimize": "a + 2*b", "constraints": ["a^2 + b^4 == 0"]}, {"a": 0, "b": 0}, FIVE),
    ],
)
def test_a_point_alone_gets_the_conditions_that_some_sequence_meets(document, point, met):
    assert conditions_met(at(document, point)) == met


@pytest.mark.parametrize("method", ["hybrid", "smooth"])
def test_no_condition_holds_at_an_infeasible_point(method):
    problem = EXAMPLE_3 | {"constraints": ["a + b >= 1.005", "a + b <= 1"]}
    assert conditions_met(solve(problem | {"method": method, "options": {"as_published": True}})) == ()


def test_check_keeps_multipliers_that_no_others_beat():
    result = at(EXAMPLE_3, {"a": 1e-7, "b": 1}, multipliers=[-1e7, -1e7])
    assert (result.multipliers, conditions_met(result)) == ([-1e7, -1e7], ("akkt",))
    found = at(CUBE, {"a": 1e-8}, multipliers=[-1e8]).diagnostics
    assert found.scaled_stationarity == pytest.approx(1e-8) and len(found.warnings) == 1


def test_cpld_is_judged_within_the_piece_that_holds_the_point():
    problem = EXAMPLE_3 | {"minimize": "b + a^2", "constraints": ["b >= 0", "b <= max(0, a^2 - 0.04)^3"]}
    assert at(problem, {"a": 0, "b": 0}).diagnostics.qualifications.cpld.evidence == "holds"
