"""The room that is reserved for results."""

import json
from pathlib import Path

import orjson
import pytest

from benchmarks.load.storage import FLOODS
from service.intake.body import Body
from service.intake.checks import Rules, check_batch, check_job
from service.intake.growth import sizing_of
from service.intake.repeats import Repeats
from solver.limits import Limits
from solver.overrides import with_overrides
from solver.request import parse_request
from solver.result import to_json
from solver.solve import solve
from tests.support.api import TARGET

RULES = Rules(Limits(), 2**26, 10_000, ())
EXAMPLES = {
    path.stem: json.loads(path.read_text())
    for path in (Path(__file__).parents[2] / "examples").glob("*.json")
}
SLOPES = {
    "parameters": {"a": [k / 7 for k in range(40)]},
    "variables": {"x": {"shape": 40}},
    "definitions": {"grid": "outer(x, x)"},
    "minimize": "sum((x - a)^2) + sum(x)^2/3",
    "report": {"sensitivities": ["a"], "values": ["grid"]},
}
BATCHES = {
    name: problem | {"starts": 1} for name, problem in (EXAMPLES | {"slopes": SLOPES}).items()
} | FLOODS


def body(request):
    return Body(orjson.dumps(request))


@pytest.mark.parametrize("name", sorted(BATCHES))
def test_a_reserve_holds_the_result_with_not_too_much_to_spare(name):
    batch = check_batch(body(BATCHES[name]), RULES, None)
    changes = orjson.loads(batch.overrides[-1])
    changes.pop("start_seed", None)
    length = len(to_json(solve(with_overrides(orjson.loads(batch.request), changes))))
    assert length <= batch.reserves[-1] <= 8 * length


def test_scenarios_that_are_not_measured_get_the_most():
    reserves = check_batch(
        body(TARGET | {"scenarios": [{"n": n} for n in range(1, 500)]}), RULES, None
    ).reserves
    assert reserves[0] < reserves[-1] == max(reserves)
    assert all(reserve > 44 * n for n, reserve in enumerate(reserves, 1))


def test_a_model_too_large_to_expand_at_once_is_guessed_from_its_variables():
    assert check_job(body(TARGET | {"parameters": {"a": 1, "n": 10**6}}), RULES, None).reserve > 44 * 10**6


def test_only_some_data_decide_sizes():
    request = {
        "parameters": dict.fromkeys(["n", "low", "rows", "cut", "flag", "many", "rhs", "weight", "cost"], 1),
        "variables": {"x": {"shape": "n", "lower": "low"}},
        "definitions": {"twice": "2*rows", "load": "sum(weight*exp(x))"},
        "minimize": "cost*sum(x)",
        "constraints": ["load >= rhs for i in range(twice) if flag", "x[:cut] >= 0", "ones(many) <= load"],
    }
    assert sizing_of(parse_request(request)) == {"n", "low", "twice", "rows", "cut", "flag", "many"}


@pytest.mark.parametrize(
    ("change", "is_repeat"),
    [
        ({}, True),
        ({"parameters": {"a": -0.5, "n": 2}, "metadata": {"k": 1}}, True),
        ({"warm_start": "another"}, True),
        ({"warm_start": {"variables": {}}}, False),
        ({"warm_start": ""}, False),
        ({"parameters": {"a": 3, "n": 3}}, False),
        ({"parameters": {"a": [3], "n": 2}}, False),
        ({"parameters": {"a": "three", "n": 2}}, False),
        ({"parameters": {"a": None, "n": 2}}, False),
        ({"parameters": {"a": [[1], []], "n": 2}}, False),
        ({"parameters": {"n": 2}}, False),
        ({"parameters": None}, False),
        ({"options": {"time_limit": 1}}, False),
        ({"webhook": "http://127.0.0.1/"}, False),
    ],
)
def test_a_repeat_is_what_a_checker_would_make_of_it(change, is_repeat):
    repeats, first = Repeats(()), TARGET | {"warm_start": "one"}
    repeats.recall("owner", body(first)).remember(check_job(body(first), RULES, None))
    again = body(first | change)
    assert repeats.recall("owner", again).submission == (check_job(again, RULES, None) if is_repeat else None)
    assert repeats.recall("another owner", again).submission is None
