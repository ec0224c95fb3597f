"""Expressions that are 0·∞, 0/0 or overflow as written get their true values and slopes."""

import mpmath
import numpy as np
import pytest

from solver.solve import solve
from tests.solver.problems import compiled

FUNCTIONS = {name: getattr(mpmath, name) for name in ("exp", "log", "sin", "cos", "sinh", "tanh", "erf")}
CASES = [
    ("(u - v)/log(u/v)", 3, 3),
    ("2*u*(v - u)/(log(u) - log(v))", 3, 3),
    ("(u - 1)/log(u) + v", 1, 2),
    ("(exp(u) - 1)/u*v", 0, 2),
    ("v*(1 - exp(-3*u))/u", 0, 2),
    ("u*v/(exp(u*v/7) - 1)", 0, 2),
    ("(exp(-2*u) - exp(-2*v))/(v - u)", 1.5, 1.5),
    ("(exp(-u) - exp(-v))/(v - u)", 2000, 1.5),
    ("sin(u*v)/u", 0, 2),
    ("(1 - cos(u))/u^2 + v", 0, 2),
    ("tanh(3*u)/u + sinh(v)/v", 0, 0),
    ("log(1 + u)/u + v", 0, 2),
    ("(v^u - 1)/u", 0, 2),
    ("v*(1 - (1 + u)^-30)/u", 0, 2),
    ("(u^5 - 1)/(u - 1)*v", 1, 2),
    ("(u^2.5 - 1)/(u - 1)*v", 1, 2),
    ("(1 - exp(-v*(1 - u)))/(1 - u*exp(-v*(1 - u)))", 1, 2),
    ("(1 - exp(3*(u - v)))/(v - u*exp(3*(u - v)))", 2, 2),
    ("(1 - exp(v*(1 - u)))/(u - exp(v*(1 - u)))", 1, 2),
    ("log(1 + exp(u*v))", 500, 3),
    ("log(3 + 2*exp(u)) + v", -900, 3),
    ("log(exp(u) + 2*exp(v) + 1)", 1000, 999),
    ("log(u*exp(-v) + (1 - u)*exp(-v - 1))", 0.3, 2000),
    ("v/(1 + exp(u))", 1000, 3),
    ("v*exp(u)/(1 + exp(u))", 1000, 3),
    ("exp(u)/(exp(u) + exp(v))", 1000, 1001),
    ("(exp(u) - exp(-u))/(exp(u) + exp(-u))*v", 800, 2),
    ("v/(exp(1/u) - 1)", 1e-3, 2),
    ("log((1 + erf(u))/2)*v", -9, 2),
]


def derivatives(text, u, v):
    callbacks, x = compiled({"variables": ["u", "v"], "minimize": text}).callbacks, np.array([u, v], float)
    with np.errstate(all="ignore"):
        lower = callbacks.hessian_pattern.dense(callbacks.hessian(x, np.empty(0)))
        return [callbacks.values(x)[0], *callbacks.derivatives(x)[0], lower[0, 0], lower[1, 0], lower[1, 1]]


@pytest.mark.parametrize("offset", [0, 1e-11, 0.37])
@pytest.mark.parametrize(("text", "u", "v"), CASES)
def test_at_the_limit_beside_it_and_away(text, u, v, offset):
    def exact(a, b):
        return eval(text.replace("^", "**"), FUNCTIONS | {"u": a, "v": b})

    with mpmath.workdps(200):
        at = u + offset + mpmath.mpf("1e-40"), v + mpmath.mpf("3.1e-40")
        orders = ((0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2))
        wanted = [float(mpmath.diff(exact, at, order, h=mpmath.mpf("1e-25"))) for order in orders]
    assert derivatives(text, u + offset, v) == pytest.approx(wanted, rel=1e-9, abs=1e-12)


@pytest.mark.parametrize(
    ("text", "value", "slopes"),
    [
        ("u*log(u) + v", 2, [-np.inf, 1]),
        ("v*u*(1 + log(u))", 0, [-np.inf, 0]),
        ("u*log(u/v)", 0, [-np.inf, 0]),
        ("3*0^v + u", 0, [1, 0]),
        ("u*abs(u)^0.852 + v", 2, [0, 1]),
    ],
)
def test_zero_wins_over_a_weaker_infinity(text, value, slopes):
    assert derivatives(text, 0, 2)[:3] == [value, *slopes]


def test_zero_does_not_win_over_a_pole():
    assert np.isnan(derivatives("u*(v/u + 1)", 0, 2)[0])


def test_a_family_is_rewritten_whatever_its_members_forms():
    forms = "(exp(k*t) - 1)/k if t < 3 else sin(k*t)/k"
    result = solve({"variables": ["k"], "minimize": f"sum((({forms}) - t)^2 for t in range(6))"})
    assert (result.status, result.objective, result.variables["k"]) == ("optimal", 0, pytest.approx(0))


def test_a_start_with_no_slope_is_named():
    result = solve(
        {
            "variables": {"x": {"shape": 2}},
            "constraints": {"r": "sqrt(x[i] + 1 - i) <= 2 for i in [0, 1]"},
            "method": "check",
        }
    )
    assert result.status == "evaluation_error"
    assert "`r[1]` has no finite slope at the square root of 0" in result.message


def test_an_undefined_start_is_replaced_on_merit():
    """Points on either side are defined, and the first that is tried leads away to infinity."""
    result = solve({"variables": ["x"], "minimize": "1/x^2 + (x + 5)^2 - 1e3/(1 + exp(x + 3))"})
    assert result.status == "optimal"
    assert result.variables["x"] < -5
