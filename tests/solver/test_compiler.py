"""A model that is compiled again, with other data, is the one that compiling afresh gives."""

import numpy as np
import orjson
import pytest

from solver.compiler import Compiler, compile_once
from solver.errors import InvalidProblem
from solver.limits import Limits
from solver.result import to_json
from solver.solve import solve

LABELS = ["a", "b", "c"]
EVERYWHERE = {
    "sets": {"S": LABELS},
    "parameters": {"n": 3, "top": 4, "w": [1, 2, 3], "p": 2, "cost": {"a": 1, "b": 2, "c": 3}, "need": 1},
    "tables": {"site": {"columns": {"id": ["u", "v"], "size": [1, 2]}, "index": "id"}},
    "variables": {
        "x": {"shape": "n", "lower": 0, "upper": "top", "start": "need"},
        "y": {"over": "S", "lower": -3, "upper": 3},
        "z": {"over": "site"},
    },
    "definitions": {
        "twice": "2*need",
        "plain": "x[0]*y['a']",
        "mix": "w[0]*x[0] + w[1]*x[1] + twice",
        "run": "x[0] if k == 0 else w[2]*run[k-1]/4 + x[1] for k in range(3)",
        "same": "y",
    },
    "minimize": "sum((x - 1)^2) + (x[0] + 1)^p + sum(cost*same*y) + (mix - 3)^2 + sum((z - site.size)^2)",
    "constraints": {
        "fixed": "plain + x[0]*y['a'] <= 5",
        "least": "sum(y) >= need",
        "some": "y[s] <= 2 for s in S if cost[s] > 1",
        "recurring": "run[2] <= 10",
        "kinked": "w[0]*abs(x[1] - 2) <= 6",
    },
    "report": {"values": ["mix"], "sensitivities": ["need"]},
}
BY_BOUNDS = EVERYWHERE | {"minimize": "(interp(x[0], [0, 1, 3], [1, 0, 2]) - w[0]/2)^2 + sum((x - 3)^2)"}
PAIRED = EVERYWHERE | {"constraints": {"pair": "complements(x[0] >= 0, y['a'] - need >= 0)"}}


def changed(document, random):
    """One or two of the data, now and then to values that change sizes, sparsity or validity."""

    def number():
        return int(random.integers(4)) if random.random() < 0.3 else round(random.uniform(0.5, 3), 2)

    draws = {
        "n": lambda: int(random.integers(1, 5)),
        "top": lambda: number() - 0.25,
        "w": lambda: [number() for _ in range(3)],
        "p": number,
        "cost": lambda: {str(label): number() + 0.5 for label in random.permutation(LABELS)},
        "need": number,
    }
    parameters, tables = dict(document["parameters"]), document["tables"]
    for name in random.choice([*draws, "site"], random.integers(1, 3)):
        if name == "site":
            labels = [["u", "v"], ["v", "u"], ["u", "v", "t"]][random.integers(3)]
            tables = {"site": {"columns": {"id": labels, "size": [number() for _ in labels]}, "index": "id"}}
        else:
            parameters[name] = draws[name]()
    return document | {"parameters": parameters, "tables": tables}


def outcome(document, compiler=None):
    try:
        result = orjson.loads(to_json(solve(document, compiler=compiler)))
    except InvalidProblem as error:
        return error.faults
    return result | {"seconds": None}


def arrays(compiled):
    data = compiled.expansion
    parts = (*data.graph.arrays, data.graph.roots, data.lower, data.upper, data.row_lower, data.row_upper)
    return [part.tobytes() for part in parts]


@pytest.mark.parametrize("document", [EVERYWHERE, BY_BOUNDS, PAIRED], ids=["everywhere", "bounds", "pairs"])
def test_a_solve_with_new_data_equals_a_fresh_one(document):
    compiler, random, solved = Compiler(Limits()), np.random.default_rng(0), 0
    for _ in range(40):
        document = changed(document, random)
        fresh = outcome(document)
        assert outcome(document, compiler) == fresh, document
        if isinstance(fresh, dict):
            assert arrays(compiler.compile(document)[1]) == arrays(compile_once(document))
            solved += fresh["status"] == "optimal"
    assert solved >= 10


def compiled_twice(document, **parameters):
    compiler = Compiler(Limits())
    again = document | {"parameters": document["parameters"] | parameters}
    return compiler.compile(document)[1], compiler.compile(again)[1]


def test_data_that_only_bound_rows_keep_the_whole_structure():
    document = {"parameters": {"b": 1}, "variables": ["x"], "minimize": "x^2", "constraints": ["exp(x) >= b"]}
    first, second = compiled_twice(document, b=2)
    assert second.structure is first.structure
    assert (first.expansion.row_lower, second.expansion.row_lower) == (1, 2)


def test_new_coefficients_keep_the_sparsity():
    first, second = compiled_twice(EVERYWHERE, w=[1, 3, 2])
    assert second.structure is not first.structure
    assert second.structure.sparsities == first.structure.sparsities


def test_solving_leaves_the_written_graph_as_it_was():
    compiler, document = (
        Compiler(Limits()),
        {"variables": {"x": {"start": 2}}, "minimize": "sqrt(x^2) + x*sin(x)"},
    )
    before = arrays(compiler.compile(document)[1])
    solve(document, compiler=compiler)
    assert arrays(compiler.compile(document)[1]) == before


def test_one_is_not_taken_for_true():
    document = {
        "parameters": {"pick": [1, 0]},
        "variables": {"x": {"shape": 2}},
        "minimize": "sum(x[pick]^2)",
    }
    first, second = compiled_twice(document, pick=[True, False])
    assert arrays(second) == arrays(compile_once(document | {"parameters": {"pick": [True, False]}}))
    assert arrays(second) != arrays(first)


def test_vary_must_name_data():
    with pytest.raises(InvalidProblem, match=r"`ned` is no parameter or table.*`need`"):
        compile_once(EVERYWHERE | {"vary": ["site", "ned"]})


@pytest.mark.parametrize("function", ["sqrt({})", "({})^1.5", "log({} + 0.5)"])
def test_rewriting_a_kink_does_not_widen_a_domain(function):
    objective = function.format("abs(x) - 1") + " + x^2"
    result = solve({"variables": {"x": {"start": 3}}, "minimize": objective})
    assert abs(result.variables["x"]) >= 0.5
