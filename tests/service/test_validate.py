"""`POST /v1/validate`."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.api import TARGET, faults, put, refusal

EXAMPLES = sorted((Path(__file__).parents[2] / "examples").glob("*.json"))
MODEL = {
    "parameters": {"a": [1, 2, 3]},
    "variables": {"x": {"shape": 3}, "on": {"type": "binary"}},
    "definitions": {"total": "sum(a*x)"},
    "minimize": "total^2",
    "constraints": ["x[i] >= on for i in range(3)", "total <= 9"],
}


def test_it_gives_sizes_and_makes_no_job(http):
    before = http.get("/v1/account").json()["jobs"]
    sizes = http.post("/v1/validate", json=MODEL).json()
    assert sizes == {"variables": 4, "integer_variables": 1, "constraints": 4, "terms": sizes["terms"]}
    assert sizes["terms"] > 6 and http.get("/v1/account").json()["jobs"] == before


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_the_examples_are_valid(http, path):
    assert http.post("/v1/validate", content=path.read_bytes()).json()["variables"] > 0


def test_it_names_the_faults_of_every_stage_at_once(http):
    wrong = MODEL | {
        "colour": "red",
        "metadata": [],
        "options": {"tolerance": "tight"},
        "variables": {"x": {"shape": 3, "lower": [1, 2]}, "on": {"uper": 1}},
        "minimize": "total + xx",
        "constraints": ["x[3] >= 0", "total <= 9", "x[0] >= a[5]", "x[0] > 1"],
    }
    found = {fault["field"]: fault for fault in refusal(http.post("/v1/validate", json=wrong), 422)["errors"]}
    assert found.keys() == {
        "colour",
        "metadata",
        "options.tolerance",
        "variables.x.lower",
        "variables.on.uper",
        "minimize",
        *(f"constraints[{k}]" for k in (0, 2, 3)),
    }
    assert found["minimize"]["column"] == 9


@pytest.mark.parametrize(
    ("change", "fields"),
    [
        ({"parameters": {"a": [[1], [2, 3]]}}, ["parameters.a"]),
        ({"definitions": {"total": "a[9]"}}, ["definitions.total"]),
        ({"variables": {"x": {"shape": -1}, "on": {}}}, ["variables.x.shape"]),
        ({"variables": {"x": {"shape": -1}}, "constraints": []}, ["variables.x.shape"]),
        ({"variables": 3}, ["variables"]),
        ({"method": "newtn", "options": {"initial_sigma": 1}}, ["method"]),
        ({"constraints": {"a.b": "x[4] == 0", "a": "x[5] == 0"}}, ["constraints.a.b", "constraints.a"]),
    ],
)
def test_what_only_follows_from_a_fault_is_not_named(http, change, fields):
    found = faults(http.post("/v1/validate", json=MODEL | change))
    assert [field.partition("[")[0] for field in found] == fields, found


def test_it_checks_data_for_a_stored_model(http):
    put(http, "validated", TARGET | {"constraints": ["x[1] >= 0"]})
    assert (
        http.post("/v1/validate", json={"model": "validated", "parameters": {"n": 7}}).json()["variables"]
        == 7
    )
    wrong = {"model": "validated", "parameters": {"n": 1, "b": 2}}
    assert faults(http.post("/v1/validate", json=wrong)).keys() == {"parameters.b", "constraints[0]"}
    assert faults(http.post("/v1/validate", json={"model": "absent", "method": "phr"})).keys() == {"model"}


def test_checking_a_submission_loads_no_compiler():
    """Numba would add half to the memory of every API and checker."""
    code = f"""
import sys, service.app
from service.intake.checks import *
for text in {json.dumps([path.read_text() for path in EXAMPLES])}:
    check_job(Body(text.encode()), Rules(Limits(), 2**20, 1, ()), None)
sys.exit("numba" in sys.modules)"""
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
