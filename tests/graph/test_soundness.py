"""No rewrite changes a value or widens a domain, but for the limits that the manual names."""

import numpy as np
import pytest

from solver.compiler import compile_once
from solver.derivatives.callbacks import Callbacks
from solver.solve import solve
from tests.solver.problems import compiled

ARGUMENTS = [
    *("x", "y", "3*x", "x*y", "x - y", "y - x", "x/y", "1 - x", "x + 1e-13", "x - 1.0000000001*y"),
    *("1 + 1e-12*z", "1 + 3e-12*z", "sqrt(x)", "sqrt(z)", "log(y)", "x + sqrt(z) - sqrt(z)", "asin(x)"),
]
FACTORS = [
    *("{u}", "{u}", "{v}", "({u} - {v})", "({u} - 1)", "{u}^2", "sin({u})", "sinh({u})", "tanh({u})"),
    *("expm1({u})", "log1p({u})", "log({u})", "log({u}/{v})", "(log({u}) - log({v}))", "(exp({u}) - 1)"),
    *("(1 - cos({u}))", "(exp({u}) - exp({v}))", "((1 + {u})^12 - 1)", "(1 - (1 + {u})^-7)", "({u}^1.5 - 1)"),
    *("(abs({v})^{u} - 1)", "(1 - {u}*exp({v}*({u} - 1)))", "({u} - exp(2 - 2*{u}))", "(1 + exp({u}))"),
    *("log(2 + exp({u}))", "log(exp({u}) + {v}*exp({v}))", "log(erfc({u}))", "sqrt({u}^2)", "exp({u})"),
]


def both(text):
    """The callbacks of the graph as written and as rewritten. In an equality, kinks stay."""
    both = compile_once({"variables": ["x", "y", "z"], "constraints": [f"{text} == 0"]})
    return Callbacks.of(both.expansion.graph, 1, 10**6), both.model().callbacks


def random_quotient(rng):
    u, v = (f"({each})" for each in rng.choice(ARGUMENTS, 2, replace=False))
    above, below = ("*".join(rng.choice(FACTORS, rng.integers(1, 3))) for _ in range(2))
    return f"{above}/({below})".format(u=u, v=v)


@np.errstate(all="ignore")
def test_the_rewritten_graph_agrees_with_the_graph_as_written():
    rng, compared, undefined = np.random.default_rng(0), 0, 0
    for _ in range(1000):
        written, rewritten = both(text := random_quotient(rng))
        if np.array_equal(written.graph.op, rewritten.graph.op):
            continue
        for reach in [0.7] * 10 + [3] * 5 + [13] * 10:
            point = rng.choice([-1, 1, 1], 3) * 10 ** rng.uniform(-min(reach, 3), reach, 3)
            wanted, found = (each.values(point)[1][0] for each in (written, rewritten))
            sizes = np.abs(written.node_values(point))[np.diff(written.graph.first) > 0]
            if ((sizes > 1e100) | (sizes < 1e-100)).any():
                continue  # overflow on the way, or the zero of a core
            if np.isnan(wanted):
                undefined += 1
                assert np.isnan(found), (text, point)
            else:
                compared += 1
                rounding = 1e-14 * written.term_sizes(point)[1][0]
                assert found == pytest.approx(wanted, rel=1e-12, abs=rounding), (text, point)
    assert compared > 3000
    assert undefined > 1000


@pytest.mark.parametrize(
    ("text", "point", "value"),
    [
        ("((1 + x)^4 - 1)/x", [-3, 0, 0], -5),
        ("((1 + x)^4 - 1)/x", [-1, 0, 0], 1),
        ("(1 - (1 + x)^-5)/x", [-2, 0, 0], -1),
        ("(0^x - 1)/x", [2, 0, 0], -0.5),
        ("sin(x*y + z)/(z + y*x)", [0, 0, 0], 1),
        ("sin(exp(x + y) - z)/(exp(y + x) - z)", [0, 0, 1], 1),
        ("((0.1 + x) - (y - 0.2))/log((0.1 + x)/(y - 0.2))", [0.9, 1.2, 0], 1),
        ("sin(x - 1)/(x - 1.000000000001)", [1, 0, 0], 0),
    ],
)
def test_values_that_a_rewrite_must_keep_or_find(text, point, value):
    assert both(text)[1].values(np.array(point, float))[1][0] == pytest.approx(value)


def test_factors_that_only_look_alike_do_not_cancel():
    variables = {"n": {"lower": 5e12, "upper": 1e13}, "T": {"lower": 1, "upper": 30}}
    constraint = "log(T)*(1 + 1e-12*n)/(1 + 3e-12*n) >= 0.5"
    result = solve({"variables": variables, "minimize": "T", "constraints": [constraint]})
    assert (result.status, result.objective) == ("optimal", pytest.approx(np.exp(4 / 3)))


@pytest.mark.parametrize(
    "term",
    [
        *("sqrt(x)^2", "(x^0.5)^2", "sqrt(x)*sqrt(x)", "exp(log(x))", "(x^1.5)^2", "log(x) - log(x)"),
        *("log(x)/log(x)", "sqrt(x)/sqrt(x)", "sqrt(x)*log(2 + y^2)/sqrt(x)", "max(sqrt(x), 9)"),
        *("sin(y)/(y + log(x) - log(x))", "log(exp(log(x)) + 1)", "1 if sqrt(x) < 9 else 0"),
    ],
)
def test_no_optimum_lies_where_the_text_is_undefined(term):
    variables = {"x": {"upper": -1, "start": -2}, "y": {"start": 1}}
    result = solve({"variables": variables, "minimize": f"(x + 2)^2 + (y - 1)^2 + ({term})"})
    assert result.status == "evaluation_error"


@pytest.mark.parametrize(("term", "value"), [("a*sqrt(x)", 0), ("a/(x + 2)", 0), ("log(x)^a", 1)])
def test_a_zero_datum_switches_its_term_off(term, value):
    result = solve({"parameters": {"a": 0}, "variables": ["x"], "minimize": f"(x + 2)^2 + {term}"})
    assert (result.status, result.objective) == ("optimal", pytest.approx(value))


@pytest.mark.parametrize("body", ["min(x, y)^2", "min(x, y)^4/4", "min(x, y)*min(y, 2*x)"])
def test_a_hypograph_does_not_reach_a_large_value_through_negative_ones(body):
    box = {"lower": 0, "upper": 9, "start": 3}
    problem = {"variables": {"x": box, "y": box}, "minimize": "x + y", "constraints": [f"{body} >= 4"]}
    assert compiled(problem).callbacks.n == 2
    assert solve(problem).objective == pytest.approx(4)
