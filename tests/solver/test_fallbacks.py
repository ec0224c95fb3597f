"""For each of `auto`'s fallbacks, a problem that the first attempt misses and that fallback alone solves."""

import pytest

from solver.auto import search
from solver.auto.fallbacks import FALLBACKS
from solver.solve import solve
from tests.methods.cases import small

OVERFLOWING = small(
    [0.01, 100, 30],
    "-10*x[1]^2*x[0] + 100*1/(1 + x[1]^2) + sum(x^4)",
    "10*x[2]*exp(x[0]) + 10*x[2]*exp(x[1]) == 1",
)
CASES = {
    "many digits": small([0], "5*(x[0] - 12)^2 - log(erf(x[0] + 1) - erf(x[0]))"),
    "kinks rounded off": small([0, 0], "(x[0] - 1)^2 + (x[1] + 3)^2", "sqrt(x[0]^2 + x[0]*x[0]) <= x[1]"),
    "fresh units": small(
        [-3, 100],
        "2*x[0]*exp(x[0]) - x[0]*exp(x[1]) + sum(x^4)",
        "x[0]^2*x[1] - 10*x[1]^3 == 50",
        "3*x[0]*x[0] - 10*x[0]*x[0] <= -2",
    ),
    "other units": small(
        [-1, 100, 2], "10*x[2]^2*x[1] + 3*sin(x[2]) + sum(x^4)", "2*exp(x[2]) + 100*x[0]*exp(x[1]) == 1"
    ),
    "cold start": small(
        [5, 100, 100],
        "(10*x[2]*exp(x[1]) - 2*x[1]*exp(x[1]) - 5)^2 + (2*x[2]*exp(x[1]) - 10*x[2]*exp(x[1]) - 3)^2"
        " + (100*exp(-x[1]^2) - exp(-x[1]^2))^2",
    ),
    "phr, going on": small(
        [0.001, 0.001], "3*x[0]*exp(x[0]) + 10*x[0]^2*x[1] + 3*x[1]^4 + 2*x[0]*x[1]", lower=0, upper=10
    ),
    "soft penalty": small(
        [0.01, -1, 0.01],
        "98*exp(x[0]) + sum(x^4)",
        "3*x[2] + 3*exp(-x[0]^2) <= 50",
        "-2*x[0]^2*x[1] - 10*x[0]^3 == -2",
    ),
    "lowest iterate": small(
        [1, 100, 30], "100*x[1]^4 + 10*exp(x[1]) + sum(x^4)", "-10*x[1]*exp(x[1]) + 3*x[0]^3 <= -2"
    ),
    "primal_dual": OVERFLOWING,
    "phr": OVERFLOWING,
    "mirrored start": small([1], "x[0]/(1 + x[0]^2)") | {"warm_start": {"variables": {"x": [2]}}},
    "start near": small([5, -3], "1/(1 + x[1]^2) + 2*x[0]^4", "3*exp(-x[1]^2) + 2*x[0]^3 == 50"),
    "start far": small(
        [30, 0.01],
        "x[1]^4 - 10*x[0] + sum(x^4)",
        "-10*x[0]^3 - 10*x[0]*x[0] == 50",
        "-x[0]*x[1] + 3*x[1]^2*x[0] <= -2",
    ),
    "start furthest": small(
        [0.01, -1],
        "-2*exp(x[1]) - 2*sin(x[1]) + sum(x^4)",
        "-2*x[0]^2 + 10*exp(x[1]) == -2",
        "10*exp(x[1]) + 100*x[1]*x[0] == -2",
    ),
    "the steps left": small([-1.2, 1] * 105, "sum(100*(x[1:] - x[:-1]^2)^2 + (1 - x[:-1])^2)")
    | {"options": {"max_iterations": 400}},
}


def test_every_fallback_has_a_case():
    assert set(CASES) == set(FALLBACKS)


@pytest.mark.parametrize("name", CASES)
def test_a_fallback_solves_what_the_first_attempt_does_not(monkeypatch, name):
    monkeypatch.setattr(search, "_CONFIRMING_SECONDS", 600.0)  # or the machine's load would decide
    monkeypatch.setattr(search, "FALLBACKS", {})
    assert solve(CASES[name]).status != "optimal"
    monkeypatch.setattr(search, "FALLBACKS", {name: FALLBACKS[name]})
    assert solve(CASES[name]).status == "optimal"
