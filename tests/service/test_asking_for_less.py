"""`fields`, tables of results, and metadata."""

import csv
import io
import json
import uuid
from pathlib import Path

import pytest

from tests.support.api import TARGET, TINY, endless, faults, read, refusal, solve, submit

SHIPPING = {
    "sets": {"towns": ["=cmd|' /C calc'!A0", "Köln", "a.b"]},
    "variables": {"x": {"over": "towns", "shape": 2}, "y": {}},
    "minimize": "sum((x + 1)^2) + y^2",
    "constraints": {"floor": "y >= 2"},
}


def result(http, job, fields):
    return http.get(f"/v1/jobs/{job['id']}", params={"fields": fields}).raise_for_status().json()["result"]


def table(reply):
    assert reply.headers["content-type"].startswith("text/csv"), reply.text
    return list(csv.DictReader(io.StringIO(reply.content.decode("utf-8-sig"), newline="")))


def test_fields_select_paths_of_the_result(http):
    job = solve(http, SHIPPING)
    whole = job["result"]
    assert result(http, job, "variables.y, objective") == {
        "status": "optimal",
        "variables": {"y": whole["variables"]["y"]},
        "objective": whole["objective"],
    }
    assert result(http, job, "variables.x.a.b,variables.z")["variables"] == {
        "x": {"a.b": whole["variables"]["x"]["a.b"]}
    }
    assert result(http, job, "variables.y,variables")["variables"] == whole["variables"]
    assert result(http, job, "") == result(http, job, "fit.kind") == {"status": "optimal"}


def test_every_route_with_a_result_takes_fields(http):
    query = "?wait=60&fields=objective"
    job = http.post(f"/v1/jobs{query}", json=TARGET | {"parameters": {"a": 1, "n": 20_000}}).json()
    batch = http.post(f"/v1/batches{query}", json=TINY | {"starts": 2}).json()
    answers = [
        job,
        http.post(f"/v1/jobs/{job['id']}/cancel{query}").json(),
        http.post(f"/v1/jobs/upload{query}", files={"file": ("a.json", json.dumps(TINY))}).json(),
        batch["best"],
        http.get(f"/v1/batches/{batch['id']}{query}").json()["best"],
        http.post(f"/v1/batches/{batch['id']}/cancel{query}").json()["best"],
    ]
    assert [list(each["result"]) for each in answers] == [["status", "objective"]] * 6


def test_a_wrong_field_is_refused_before_a_job_is_made(http):
    label = {"run": uuid.uuid4().hex}
    reply = http.post("/v1/jobs?fields=variable.x", json=TINY | {"metadata": label})
    assert "did you mean `variables`" in faults(reply)["fields"]
    assert http.get("/v1/jobs", params={"metadata[run]": label["run"]}).json()["jobs"] == []


def test_a_result_comes_as_a_table_whose_text_is_no_formula(http):
    path = f"/v1/jobs/{solve(http, SHIPPING)['id']}?format=csv"
    reply = http.get(path)
    assert reply.content.startswith(b"\xef\xbb\xbf") and reply.headers["Result-Status"] == "optimal"
    rows = table(reply)
    assert [(row["name"], row["index_1"], row["index_2"]) for row in rows[1:3]] == [
        ("x", "'=cmd|' /C calc'!A0", "1"),
        ("x", "Köln", "0"),
    ]
    assert [float(row["value"]) for row in rows] == pytest.approx([-1] * 6 + [2])
    rows = table(http.get(f"{path}&fields=multipliers,objective"))
    assert {(row["field"], row["name"]): float(row["value"]) for row in rows} == pytest.approx(
        {("multipliers", "floor"): 4, ("objective", ""): 4}
    )


def test_a_function_of_time_is_tabulated_by_time(http):
    decay = {
        "time": {"t": [0, 2]},
        "variables": {"x": {"of": "t"}},
        "constraints": ["der(x) == -x", "x(0) == 1"],
    }
    rows = table(http.get(f"/v1/jobs/{solve(http, decay)['id']}?format=csv"))
    assert (float(rows[-1]["time"]), float(rows[-1]["value"])) == pytest.approx((2, 0.135335), rel=1e-5)


def test_a_job_without_a_result_has_no_table(http):
    assert "no result" in refusal(http.get(f"/v1/jobs/{submit(http, endless())}?format=csv"), 409)["detail"]


def test_metadata_comes_back_and_filters_the_list(http):
    run = uuid.uuid4().hex
    labels = [{"run": run, "order": k, "odd": k % 2 == 1, "a]=&b": "=1+1"} for k in range(5)]
    jobs = [solve(http, TINY | {"metadata": each}) for each in labels]
    assert [job["metadata"] for job in jobs] == labels

    def orders(**query):
        page = http.get("/v1/jobs", params={"metadata[run]": run} | query).json()
        return [job["metadata"]["order"] for job in page["jobs"]], page["next"]

    assert orders(**{"metadata.odd": "true"}) == ([3, 1], None)
    assert orders(**{"metadata[order]": "2", "metadata[a]=&b]": "=1+1", "state": "finished"}) == ([2], None)
    assert orders(state="queued") == orders(**{"metadata[order]": "22"}) == ([], None)
    first, cursor = orders(limit=2, **{"metadata[odd]": "false"})
    assert (first, orders(cursor=cursor, **{"metadata[odd]": "false"})) == ([4, 2], ([0], None))
    http.delete(f"/v1/jobs/{jobs[4]['id']}")
    rows = table(http.get("/v1/jobs", params={"metadata[run]": run, "format": "csv"}))
    assert [(row["metadata.order"], row["metadata.a]=&b"]) for row in rows] == [(k, "'=1+1") for k in "3210"]
    assert "metadata" in faults(http.get("/v1/jobs?metadata=run"))


def test_a_batch_and_an_upload_carry_metadata(http):
    label = {"run": uuid.uuid4().hex}
    batch = http.post("/v1/batches", json=TINY | {"starts": 2, "metadata": label}).json()
    file = Path(__file__).parents[2] / "examples" / "hs71.json"
    form = {"request": json.dumps({"metadata": label})}
    upload = http.post("/v1/jobs/upload", files={"file": file.read_bytes()}, data=form).json()
    assert batch["metadata"] == read(http, upload["id"])["metadata"] == label
    assert len(http.get("/v1/jobs", params={"metadata[run]": label["run"]}).json()["jobs"]) == 3


@pytest.mark.parametrize(
    "metadata", [[], {"": 1}, {"a": {}}, {"a": None}, {"a": "x" * 501}, dict.fromkeys("abcdefghijklmnopq", 1)]
)
def test_metadata_past_its_limits_is_refused(http, metadata):
    assert "16 names" in faults(http.post("/v1/jobs", json=TINY | {"metadata": metadata}))["metadata"]
