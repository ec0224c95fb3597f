"""Stored models, validation, metadata and accounts from the command line."""

import json

import pytest

from tests.support.api import TARGET


@pytest.fixture
def file(tmp_path):
    (path := tmp_path / "target.json").write_text(json.dumps(TARGET))
    return path


def test_from_a_stored_model_to_a_table(auglag, file, server_url, monkeypatch):
    monkeypatch.setenv("AUGLAG_URL", server_url)
    assert auglag("models", "put", "by-cli", file, "-p", "n=1").out == "by-cli@1\n"
    assert "by-cli" in auglag("models", "list").out
    assert json.loads(auglag("models", "get", "by-cli@1").out)["parameters"] == {"a": 3, "n": 1}
    assert json.loads(auglag("solve", "--model", "by-cli", "-p", "a=2", "--json").out)["variables"] == {
        "x": [pytest.approx(2)]
    }
    assert auglag("solve", "--model", "by-cli", "--sweep", "a=1,2").out.count("optimal") == 2
    job = auglag("submit", "--model", "by-cli", "--metadata", "order=007").out.strip()
    header, row = auglag("status", job, "--wait", "--csv").out.splitlines()
    assert (header, row[:14], float(row[14:])) == (
        "field,name,index_1,value",
        "variables,x,0,",
        pytest.approx(3),
    )
    assert "variables" not in json.loads(auglag("status", job, "--fields", "objective").out)["result"]
    assert [each["id"] for each in json.loads(auglag("jobs", "--metadata", "order=007", "--json").out)] == [
        job
    ]
    assert "storage, MiB" in auglag("account").out
    assert (
        auglag("account", "--secret").out
        != auglag("account", "--rotate-secret").out
        == auglag("account", "--secret").out
    )
    assert "webhooks are off" in auglag("submit", file, "--webhook", "http://127.0.0.1/").err
    assert auglag("models", "delete", "by-cli").code == 0
    assert (
        auglag("solve", "--model", "by-cli").code
        == auglag("solve").code
        == auglag("solve", file, "--model", "a").code
        == 2
    )


@pytest.mark.usefixtures("_either_way")
def test_validate_gives_sizes_or_every_fault(auglag, file):
    assert auglag("validate", file).out.startswith("valid: 2 variables, 0 integer variables, 0 constraints, ")
    file.write_text(json.dumps(TARGET | {"constraints": ["x[5] >= 0", "y >= 0"]}))
    code, _, errors = auglag("validate", file)
    assert code == 2 and "constraints[0]" in errors and "constraints[1]" in errors
