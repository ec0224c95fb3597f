"""Bad input is refused with its field, its column and a way to mend it."""

import pickle

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solver.errors import InvalidProblem
from solver.limits import Limits
from solver.request import validate_request
from solver.result import to_json
from solver.solve import solve
from tests.solver.problems import compiled

BASE = {"parameters": {"n": 3, "Q": [[1, 2], [3, 4]]}, "variables": {"x": {"shape": 3}, "y": {}}}


def fault_of(check, document):
    with pytest.raises(InvalidProblem) as caught:
        check(document)
    assert pickle.loads(pickle.dumps(caught.value)).faults == caught.value.faults
    return caught.value.faults[0]


@pytest.mark.parametrize(
    ("text", "column", "advice"),
    [
        ("y + xx[0] <= 1", 5, "did you mean `x`"),
        ("y = 1", 3, "`==`"),
        ("2y <= 1", 2, "*"),
        ("y < 1", 3, "`<=`"),
        ("(y + 1 <= 2", 1, "never closed"),
        ("sinn(y) <= 1", 1, "`sin`"),
        ("e^y <= 1", 1, "exp(x)"),
        ("y + 1", 1, "needs a comparison"),
        ("0 <= y >= 1", 3, "lo <= a <= hi"),
        ("1e999*y <= 1", 1, "too large"),
    ],
)
def test_syntax_and_names_are_refused_at_once(text, column, advice):
    fault = fault_of(validate_request, BASE | {"constraints": {"c": text}})
    assert (fault.field, fault.column) == ("constraints.c", column)
    assert advice in fault.message


@pytest.mark.parametrize(
    ("change", "field", "advice"),
    [
        ({"variables": {"x": {"lower": 2, "upper": 1}}}, "variables.x", "above its upper"),
        ({"variables": {"x": {"shape": 2, "lower": [0, 5], "upper": "n"}}}, "variables.x", "`x[1]`"),
        ({"variables": {"x": {"shape": "n", "start": [1, 2]}}}, "variables.x.start", "shape [3]"),
        ({"variables": {"x": {"start": "inf"}}}, "variables.x.start", "finite"),
        ({"variables": {"x": {"shape": "n/2"}}}, "variables.x.shape", "whole number"),
        ({"variables": {"x": {"shape": 10**9}}}, "variables.x.shape", "max_variables"),
        ({"variables": {"x": {"lb": 0}}}, "variables.x.lb", "`lower`"),
        ({"variables": {"x": {}, "y": {"upper": "x"}}}, "variables.y.upper", "constraint"),
        ({"parameters": {"Q": [[1], [2, 3]]}}, "parameters.Q", "ragged"),
        ({"definitions": {"a": "b", "b": "a"}}, "definitions.a", "cycle"),
        ({"minimize": "y", "maximize": "y"}, "maximize", "keep one"),
        ({"method": "newtn"}, "method", "`newton`"),
        ({"options": {"tolerence": 1e-6}}, "options.tolerence", "`tolerance`"),
        ({"options": {"penalty_update": "linear"}}, "options.penalty_update", "`newton`"),
        ({"options": {"time_limit": 1e6}}, "options.time_limit", "max_time_limit"),
    ],
)
def test_fields_are_refused_at_once(change, field, advice):
    fault = fault_of(validate_request, BASE | change)
    assert fault.field == field
    assert advice in fault.message


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("x[i + 1] >= 0 for i in range(n)", "index 3 of `x` at i = 2"),
        ("x[-4] >= 0", "from 0 to 2"),
        ("x[n/2] >= 0", "`//`"),
        ("x[y] >= 0", "cannot depend on a variable"),
        ("Q[0, 0, 0]*y >= 0", "2 indices"),
        ("y[0] >= 0", "takes no index"),
        ("max(x[i] for i in []) <= 1", "nothing to choose"),
        ("x[0] <= y <= 1", "ends of a chain"),
        ("2 <= y <= 1", "above its upper"),
        ("sum(y for i in range(10^12)) <= 1", "max_terms"),
        ("sum(y for i in range(10^5) for j in range(10^5)) <= 1", "max_terms"),
        ("y <= 9^9^9^9", "too large"),
        ("(" * 100_000 + "y", "max_depth"),
    ],
    ids=lambda text: text[:40],
)
def test_faults_in_expansion_name_their_place(text, advice):
    fault = fault_of(compiled, BASE | {"constraints": [text]})
    assert fault.field == "constraints[0]"
    assert advice in fault.message


def test_definitions_that_double_are_evaluated_once():
    definitions = {"d0": "y"} | {f"d{k}": f"(d{k - 1} + d{k - 1})/2" for k in range(1, 200)}
    model = compiled(BASE | {"definitions": definitions, "minimize": "(d199 - 1)^2"})
    assert len(model.callbacks.graph.op) < 500


def test_lists_that_double_meet_the_limit():
    definitions = {"d0": "[1, 2]"} | {
        f"d{k}": f"[v for i in range(2) for v in d{k - 1}]" for k in range(1, 60)
    }
    fault = fault_of(lambda d: compiled(d, max_terms=10**6), BASE | {"definitions": definitions})
    assert "max_terms" in fault.message


def test_derivatives_past_the_limit_are_refused():
    document = {
        "variables": {"x": {"shape": 5000}},
        "minimize": "sum(sum(x[i+j] for j in range(90))^2 for i in range(0, 4900, 90))",
    }
    assert "max_terms" in fault_of(lambda d: compiled(d, max_terms=50_000), document).message


WORDS = [
    *[
        "x",
        "y",
        "n",
        "Q",
        "i",
        "0",
        "1",
        "2",
        "0.5",
        "1e300",
        "x[0]",
        "x[i]",
        "Q[i]",
        "[]",
        "pi",
        "'",
        "\\",
        "é",
        "`",
    ],
    *[
        "+",
        "-",
        "*",
        "/",
        "^",
        "%",
        "//",
        "(",
        ")",
        "[",
        "]",
        ",",
        "<=",
        "==",
        ">",
        "if",
        "else",
        "and",
        "not",
    ],
    *["for i in", "range(", "sum(", "prod(", "max(", "len(", "log(", "abs(", "__import__('os')"],
]
GRAMMATICAL = st.recursive(
    st.sampled_from([*WORDS[:15], "'a'", "S", "arcs", "cost", "z", "A", "x[:i]"]),
    lambda inner: st.builds(
        str.format,
        st.sampled_from(
            [
                *(f"({{}} {operator} {{}})" for operator in ("+", "*", "/", "^", "%", "<=", "and", "or")),
                *(f"{name}({{}})" for name in ("sum", "prod", "max", "len", "log", "abs", "range", "sqrt")),
                *("({} for i in {})", "sum({} for i in range({}))", "prod({} for i in [0, 1] if {})"),
                *("({})[{}:{}]", "({} @ {})", "sum({}, axis={})", "norm({}, {})", "({}, {})", "({} in {})"),
                *(
                    "where({}, {}, {})",
                    "interp({}, {}, {})",
                    "[i for i, j in zip({}, {})]",
                    "({})[:, None].T",
                ),
                *(f"{name}({{}})" for name in ("cumsum", "diff", "mean", "logsumexp", "gamma", "ones")),
                *("x[{}]", "Q[{}, {}]", "[{}, {}]", "min({}, {})", "({} if {} else {})"),
            ]
        ),
        inner,
        inner,
        inner,
    ),
    max_leaves=9,
)
PLACES = {
    "objective": lambda text: {"minimize": text},
    "row": lambda text: {"constraints": [f"{text} <= y for i in range(2)"]},
    "end": lambda text: {"constraints": [f"y == {text}"]},
    "definition": lambda text: {"definitions": {"d": text}, "minimize": "sum([d])"},
    "start": lambda text: {"variables": RICH["variables"] | {"w": {"shape": 2, "start": text}}},
    "recurrence": lambda text: {"definitions": {"d": f"d[i-1]*{text} if i else {text} for i in range(3)"}},
}
SPARSE = {"$sparse": {"shape": [2, 3], "rows": [0, 1], "columns": [2, 0], "values": [1, 2]}}
RICH = {
    "sets": {"S": ["a", "b"], "arcs": [["a", "b"], ["b", "a"]]},
    "parameters": BASE["parameters"] | {"i": 1, "cost": {"b": 1, "a": 2}, "A": SPARSE},
    "variables": BASE["variables"] | {"z": {"over": "S"}},
    "options": {"max_iterations": 8},
}


@settings(max_examples=700, derandomize=True, deadline=None, database=None)
@given(
    GRAMMATICAL | st.lists(st.sampled_from(WORDS), max_size=12).map(" ".join), st.sampled_from(list(PLACES))
)
def test_any_text_gives_a_result_or_a_refusal(text, place):
    document = RICH | PLACES[place](text)
    try:
        result = solve(document, limits=Limits(max_terms=10_000))
    except InvalidProblem as error:
        assert all(fault.message for fault in error.faults)
    else:
        assert b"NaN" not in to_json(result)
