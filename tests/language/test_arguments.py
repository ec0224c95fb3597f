"""Definitions that take arguments."""

import numpy as np
import pytest

from solver.errors import InvalidProblem
from solver.solve import solve


def value(definitions, **fields):
    problem = {
        "parameters": {"s": 100},
        "variables": {"x": {"shape": 3}},
        "minimize": "sum((x - [1, 2, 3])^2)",
    }
    return solve(problem | {"definitions": definitions, "report": {"values": ["e"]}} | fields).values["e"]


@pytest.mark.parametrize(
    ("definitions", "expected"),
    [
        ({"f(s)": "s^2", "e": "f(x) + s"}, [101, 104, 109]),
        ({"f(x)": "g(2*x)", "g(u)": "u + x[0]", "e": "f(5)"}, 11),
        ({"f(v)": "sum(v[i] for i in range(2))", "e": "f(i*x) for i in range(1, 3)"}, [3, 6]),
        ({"f(u)": "u*s", "e": "f(1) for s in range(2)"}, [100, 100]),
        ({"sin(u)": "u + 1", "e": "sin(x[-1])"}, 4),
        ({"f(u, v)": "[v, u]", "e": "f(x[0], x[1])[0]"}, 2),
        ({"cost(a)": "x[1]", "e": "2*`cost(a)`"}, 4),
    ],
)
def test_arguments_hide_other_names_in_their_own_definition_only(definitions, expected):
    assert np.array(value(definitions)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("definitions", "words"),
    [
        ({"f(u)": "u", "e": "f(1, 2)"}, "argument"),
        ({"f(u)": "u", "e": "f + 1"}, "argument"),
        ({"f(u, u)": "u", "e": "1"}, "same name"),
        ({"f(u)": "f(u)", "e": "f(1)"}, "cycle"),
        ({"f(u)": "u", "e": "u"}, "unknown name `u`"),
        ({"e": "sum(x[i - 1] for i in range(3))"}, "-1"),
        (
            {"f0(u)": "sin(u)", **{f"f{k + 1}(u)": f"f{k}(f{k}(u))" for k in range(40)}, "e": "f40(x)"},
            "deep|max_terms",
        ),
    ],
)
def test_faults_are_named(definitions, words):
    with pytest.raises(InvalidProblem, match=words):
        value(definitions, constraints=["sum(e) <= 1e9"])
