"""The sweeps against SymPy's derivatives of the whole model, and solves with the latter."""

import subprocess
import sys
from itertools import count

import numpy as np
import pytest
import sympy

import auglag
from solver import clock
from solver.compiler import compile_once
from solver.derivatives import symbolic
from solver.errors import InvalidProblem
from solver.graph.nodes import Op
from solver.language.vocabulary import ENTRYWISE
from solver.limits import Limits
from solver.problem.reference import with_sympy
from solver.registry import METHODS
from solver.solve import solve
from tests.derivatives.test_matrices import OF_MATRICES
from tests.solver.problems import HS71, HS71_OPTIMUM

SYMPY = {"options": {"callbacks": "sympy"}}
FORMS = [
    *(f"{name}({', '.join(['{}'] * signature.least)})" for name, signature in ENTRYWISE.items()),
    *(f"({{}} {operator} {{}})" for operator in ("+", "-", "*", "/", "%", "^")),
    *(f"({{}})^{exponent}" for exponent in (3, 4, -2, 1.7)),
    *("acosh(1 + {})", "({} if {} > 0.5 else {})", "({} if {} != {} else 2)", "max({}, {}, {})"),
    *("log(normcdf({}))", "logsumexp([{}, {}])", "(exp({0}) - 1)/({0})", "sin({0})/({0})", "tanh({0})/({0})"),
    "(exp({0}) - exp({1}))/({0} - ({1}))",
]
LEAVES = ["x[0]", "x[1]", "x[2]", "(0.3*x[3] + 0.1)", "(x[1] - 0.6)", "shared"]
REWRITES_ONLY = {Op.EXPREL, Op.SINC, Op.TANHC, Op.EXPDIFF, Op.PEAK}


def both(document):
    compiled = compile_once(document)
    return compiled.model().callbacks, with_sympy(compiled, Limits()).callbacks


def everything(callbacks, x, y):
    (f, c), (gradient, jacobian) = callbacks.values(x), callbacks.derivatives(x)
    hessian = callbacks.hessian_pattern.dense(callbacks.hessian(x, y, 0.7))
    return np.concatenate([[f], c, gradient, *callbacks.jacobian_pattern.dense(jacobian), *hessian])


@np.errstate(all="ignore")
def test_the_sweeps_agree_with_sympy_on_every_operator():
    rng, written, rewritten = np.random.default_rng(0), set(), set()

    def filled(form, depth):
        leaves = rng.choice(LEAVES, 3, replace=False)
        return form.format(*(filled(rng.choice(FORMS), depth - 1) if depth else leaf for leaf in leaves))

    for form, depth in ((form, depth) for form in FORMS for depth in (0, 1)):
        # In an equality, kinks stay as they are written.
        fast, reference = both(
            {
                "variables": {"x": {"shape": 4}},
                "definitions": {"shared": "x[2]*x[3]"},
                "maximize": "shared^2 - 3*x[0]",
                "constraints": [f"{(text := filled(form, depth))} == 0", "x[0]*x[1] <= 1"],
            }
        )
        for _ in range(5):
            x, y = rng.uniform(0.2, 0.9, 4), rng.normal(size=2)
            found, wanted = everything(fast, x, y), everything(reference, x, y)
            if not (np.abs(reference.node_values(x)) < 1e4).all():
                continue
            if np.isfinite(wanted).all():
                assert found == pytest.approx(wanted, rel=1e-7, abs=1e-7), (text, x)
                written.update(reference.graph.op)
                rewritten.update(fast.graph.op)
    assert set(Op) - written == REWRITES_ONLY | {Op.LINK, Op.EPIGRAPH} | OF_MATRICES
    assert rewritten >= REWRITES_ONLY


@np.errstate(all="ignore")
@pytest.mark.parametrize("text", ["sqrt(x)^2", "exp(log(x))", "log(x) - log(x)", "(x + 1)/(x + 1)", "x^1.5"])
def test_sympy_does_not_simplify_a_restriction_away(text):
    assert np.isnan(both({"variables": ["x"], "minimize": text})[1].values(np.array([-1.0]))[0])


@np.errstate(all="ignore")
@pytest.mark.parametrize(
    ("text", "x"),
    [("sqrt(x) if x > 0 else x^2", -1), ("abs(x)", 0), ("x^4 + (2*x)^2.5", 0), ("(x + x)^1e15", 0.25)],
)
def test_they_agree_at_awkward_points(text, x):
    pair = both({"variables": ["x"], "constraints": [f"({text}) == 0"]})
    found, wanted = (everything(each, np.array([x], float), np.ones(1)).tolist() for each in pair)
    assert found == wanted


def test_an_operator_and_its_jacobian_agree():
    operator = {"variables": ["x", "y"], "operator": {"x": "x^3 - y", "y": "exp(y)*x"}}
    fast, reference = both(operator | {"constraints": ["x*y <= 1"]})
    x, y = np.array([0.3, 0.8]), np.ones(1)
    assert everything(fast, x, y) == pytest.approx(everything(reference, x, y))
    assert fast.operator_jacobian(x) == pytest.approx(reference.operator_jacobian(x))


@pytest.mark.parametrize("method", [name for name in METHODS if name != "check"])
def test_every_method_solves_with_them(method, monkeypatch):
    monkeypatch.setattr("solver.derivatives.chain_rule.hessian", None)
    result = auglag.solve(HS71 | SYMPY | {"method": method})
    assert (result.status, result.objective) == ("optimal", pytest.approx(HS71_OPTIMUM))


@pytest.mark.parametrize(
    "problem",
    [
        {"minimize": "abs(x - 1) + max(y, -2*y)"},
        {"minimize": "(x - 1)^2 + (y - 2)^2", "constraints": ["complements(x >= 0, y >= 0)"]},
        {"operator": {"x": "x^3 + x - 2 + y", "y": "y - x + 1"}},
        {"minimize": "x^2 + y^2", "method": "check"},
    ],
)
def test_kinks_pairs_and_operators(problem):
    wanted, found = (auglag.solve({"variables": ["x", "y"]} | problem | more) for more in ({}, SYMPY))
    assert (found.status, found.variables) == ("optimal", pytest.approx(wanted.variables, abs=1e-6))


def test_sensitivities_beside_a_kink():
    problem = {"parameters": {"p": 3}, "variables": ["x"], "minimize": "(x - p)^2 + abs(x)"}
    result = solve(problem | SYMPY | {"report": {"sensitivities": ["p"]}})
    assert result.sensitivities["p"].variables == {"x": pytest.approx(1)}


def test_generated_code_holds_none_of_the_text(monkeypatch):
    sources, lambdify = [], sympy.lambdify

    def spy(*arguments, **named):
        function = lambdify(*arguments, **named)
        sources.append(repr((function.__code__.co_names, function.__code__.co_varnames, arguments[1])))
        return function

    monkeypatch.setattr(sympy, "lambdify", spy)
    result = solve({"variables": ["secret name"], "minimize": "cosh(`secret name` - 2)"} | SYMPY)
    assert result.variables == {"secret name": pytest.approx(2)}
    assert "cosh" in "".join(sources)
    assert "secret" not in "".join(sources)


@pytest.mark.parametrize(
    ("model", "limit"),
    [
        ({"minimize": "sum(x)^2"}, "500,000 operations"),
        ({"minimize": "sum(exp(x[i] - x[j]) for i in range(300) for j in range(300))"}, "500,000 operations"),
        ({"definitions": {"z": "x[0] if k == 0 else sin(z[k-1]) for k in range(99)"}}, "50 levels"),
    ],
)
def test_a_large_model_is_refused_with_the_limit(model, limit):
    with pytest.raises(InvalidProblem, match=f"options.callbacks: .* limit of {limit}"):
        solve({"variables": {"x": {"shape": 300}}, "minimize": "z[98]"} | model | SYMPY)


def test_the_deepest_model_that_is_allowed_is_solved():
    nested = "sin(" * (symbolic.MOST_LEVELS - 2) + "x" + ")" * (symbolic.MOST_LEVELS - 2)
    assert solve({"variables": ["x"], "minimize": f"({nested} - 0.1)^2"} | SYMPY).status == "optimal"


@pytest.mark.parametrize("status", ["time_limit", "cancelled"])
def test_the_derivation_is_stopped(status, monkeypatch):
    """Each call of `lambdify` takes 100 s here, and nothing else takes any time."""
    calls, time, lambdified = count(1), [0.0], symbolic.lambdified
    monkeypatch.setattr(clock, "now", lambda: time[0])
    monkeypatch.setattr(
        symbolic, "lambdified", lambda *a: time.insert(0, 100.0 * next(calls)) or lambdified(*a)
    )
    result = solve(HS71 | SYMPY, cancelled=lambda: status == "cancelled")
    assert (result.status, result.variables, next(calls)) == (status, None, 2)


def test_sympy_is_imported_only_when_it_is_chosen():
    solve(problem := {"variables": ["x"], "minimize": "(x - 1)^2"})  # compiling the kernels does import it
    script = f"import sys, auglag; auglag.solve({problem}); sys.exit('sympy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
