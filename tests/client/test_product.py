"""Stored models, metadata, fields and accounts through the client."""

import pandas as pd
import pytest

from auglag import Client, Refused
from tests.support.api import TARGET


@pytest.fixture
def client(server_url):
    with Client(server_url) as made:
        yield made


def test_a_stored_model_stands_for_its_version(client, tmp_path):
    (path := tmp_path / "line.json").write_text(
        '{"parameters": {"a": 1}, "variables": ["x"], "minimize": "(x - a)^2"}'
    )
    first, second = client.put_model("by-client", path), client.put_model("by-client", TARGET)
    assert client.solve(first, parameters={"a": 2}).variables == pytest.approx({"x": 2})
    assert client.solve({"model": "by-client"}).variables["x"] == pytest.approx([3, 3])
    assert client.solve_batch(
        first, scenarios=[{"a": 5}], fields="variables"
    ).best.variables == pytest.approx({"x": 5})
    assert client.validate(second, parameters={"n": 9})["variables"] == 9
    assert client.model(second.reference).request == TARGET
    client.delete_model(second.reference)
    assert first.reference in [model.reference for model in client.models()]
    client.delete_model("by-client")
    with pytest.raises(Refused, match="no stored model"):
        client.solve(first)


def test_pandas_data_reach_a_stored_model_by_label(client):
    blend = {
        "sets": {"ores": ["red", "grey"]},
        "parameters": {"aim": {"red": 0, "grey": 0}},
        "variables": {"buy": {"over": "ores"}},
        "minimize": "sum((buy - aim)^2)",
    }
    result = client.solve(
        client.put_model("blend", blend), parameters={"aim": pd.Series({"grey": 1, "red": 3})}
    )
    assert result.to_pandas("buy").to_dict() == pytest.approx({"red": 3, "grey": 1})


def test_fields_metadata_and_tables(client):
    label = {"client": "test_product", "urgent": True}
    result = client.solve(TARGET, metadata=label, fields=["objective"])
    assert (result.status, result.variables, round(result.objective)) == ("optimal", {}, 0)
    (job,) = client.jobs(metadata=label)
    assert (job.id, job.metadata) == (result.job_id, label)
    assert client.wait(job, fields="variables.x").multipliers == {}
    assert client.csv(job, fields="status").splitlines() == [b"field,name,value", b"status,,optimal"]
    batch = client.submit_batch(TARGET, starts=2, metadata={"client": "batch"})
    assert client.batch(batch.id).raw["metadata"] == {"client": "batch"}
    assert client.account()["jobs"] >= 3
