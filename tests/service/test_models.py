"""Stored models over HTTP."""

import base64
import gzip
import json
import uuid

import pytest

from benchmarks.load.processes import RedisServer, Server, Workers
from tests.support.api import TARGET, faults, put, read, refusal, solve, submit


@pytest.fixture
def name():
    return f"model-{uuid.uuid4().hex}"


def x_of(http, **request):
    return solve(http, request)["result"]["variables"]["x"]


def test_a_job_sends_only_its_data_and_versions_never_change(http, name):
    assert put(http, name, TARGET)["version"] == 1
    reply = http.put(f"/v1/models/{name}", json=TARGET | {"minimize": "sum((x + a)^2)"})
    assert (reply.json()["version"], reply.headers["Location"]) == (2, f"/v1/models/{name}@2")
    assert x_of(http, model=name, parameters={"a": 5}) == pytest.approx([-5, -5])
    assert x_of(http, parameters={"n": 3}, model=f"{name}@1") == pytest.approx([3, 3, 3])
    assert x_of(http, model=f"{name}@1") == pytest.approx([3, 3])
    first = http.get(f"/v1/models/{name}@1").json()
    assert (first["request"], first["version"], first["versions"]) == (TARGET, 1, [1, 2])


def test_a_job_names_its_version_and_gives_back_a_whole_request(http, name):
    put(http, name, TARGET | {"name": "stored", "options": {"tolerance": 1e-9}})
    job = solve(http, {"model": name, "parameters": {"a": 4}, "method": "phr", "options": {"time_limit": 9}})
    assert (job["model"], job["name"], job["result"]["method"]) == (f"{name}@1", "stored", "phr")
    whole = http.get(f"/v1/jobs/{job['id']}/request").json()
    assert whole["options"] == {"tolerance": 1e-9, "time_limit": 9}
    assert solve(http, whole)["result"]["variables"] == job["result"]["variables"]
    assert solve(http, {"model": name, "warm_start": job["id"]})["status"] == "optimal"


def test_a_batch_takes_a_stored_model(http, name):
    put(http, name, TARGET)
    request = {"model": name, "parameters": {"n": 1}, "scenarios": [{"a": 1}, {"a": 2}]}
    batch = http.post("/v1/batches?wait=60", json=request).json()
    jobs = [read(http, row["job"]) for row in batch["outcomes"]]
    assert [job["result"]["variables"]["x"][0] for job in jobs] == pytest.approx([1, 2])
    assert {batch["model"], jobs[1]["model"]} == {f"{name}@1"}
    assert http.get(f"/v1/jobs/{jobs[1]['id']}/request").json()["parameters"] == {"a": 2, "n": 1}
    assert "scenarios[0].b" in faults(http.post("/v1/batches", json=request | {"scenarios": [{"b": 1}]}))


def test_a_number_is_never_given_twice(http, name):
    for _ in range(3):
        put(http, name, TARGET)
    assert http.delete(f"/v1/models/{name}@3").status_code == 204
    assert http.get(f"/v1/models/{name}").json()["versions"] == [1, 2]
    assert http.delete(f"/v1/models/{name}").status_code == 204
    refusal(http.get(f"/v1/models/{name}"), 404)
    refusal(http.delete(f"/v1/models/{name}"), 404)
    assert "no stored model" in faults(http.post("/v1/jobs", json={"model": f"{name}@1"}))["model"]
    assert put(http, name, TARGET)["version"] == 4


def test_a_retry_makes_no_second_version_or_job(http, name):
    key, other = ({"Idempotency-Key": f"{name}{k}"} for k in range(2))
    assert put(http, name, TARGET, headers=key) == put(http, name, TARGET, headers=key)
    refusal(http.put(f"/v1/models/{name}x", json=TARGET, headers=key), 409)
    refusal(http.post("/v1/jobs", json=TARGET, headers=key), 409)
    job = submit(http, {"model": name}, headers=other)
    put(http, name, TARGET)
    assert submit(http, {"model": name}, headers=other) == job
    refusal(http.post("/v1/jobs", json={"model": f"{name}@2"}, headers=other), 409)


def test_the_list_has_the_latest_of_each_name_in_pages(http, name):
    for suffix in "cabb":
        put(http, f"{name}.{suffix}", TARGET)
    first = http.get("/v1/models", params={"cursor": name, "limit": 2}).json()
    assert [(each["name"][-1], each["version"]) for each in first["models"]] == [("a", 1), ("b", 2)]
    assert http.get("/v1/models", params={"cursor": first["next"]}).json()["models"][0]["name"] == f"{name}.c"


@pytest.mark.parametrize(
    ("changes", "field", "words"),
    [
        ({"parameters": {"aa": 1}}, "parameters.aa", "did you mean `a`"),
        ({"tables": {"t": {"csv": "a\n1"}}}, "tables.t", "no table"),
        ({"minimize": "0"}, "minimize", "store a new version"),
        ({"parameter": {}}, "parameter", "did you mean `parameters`"),
        ({"parameters": {"n": 1.5}}, "variables.x.shape", "whole number"),
        ({"parameters": [1]}, "parameters", "object"),
        ({"options": {"tolerence": 1}}, "options.tolerence", "`tolerance`"),
        ({"model": "a b"}, "model", "name of a stored model"),
        ({"model": 3}, "model", "name of a stored model"),
    ],
)
def test_a_wrong_change_is_named(http, name, changes, field, words):
    put(http, name, TARGET)
    assert words in faults(http.post("/v1/jobs", json={"model": name} | changes))[field]


def test_what_cannot_be_stored_is_named(http, name):
    assert "minimize" in faults(http.put(f"/v1/models/{name}", json=TARGET | {"minimize": "y"}))
    for field, value in {"warm_start": "0" * 32, "model": "other", "metadata": {"a": 1}}.items():
        assert field in faults(http.put(f"/v1/models/{name}", json=TARGET | {field: value}))
    for wrong in (f"{name}@1", "a:b", "-a", "a" * 101):
        assert "name" in faults(http.put(f"/v1/models/{wrong}", json=TARGET))
    refusal(http.get(f"/v1/models/{name}"), 404)


def test_a_long_model_and_a_model_file_are_stored_whole(http, name):
    data = {"a": [k / 7 for k in range(200_000)], "shift": 0}
    long = {"parameters": data, "variables": ["x"], "minimize": "(x - a[7] - shift)^2"}
    put(http, name, long)
    assert [x_of(http, model=name, parameters={"shift": k}) for k in (0.5, 1.5)] == pytest.approx([1.5, 2.5])
    assert http.get(f"/v1/models/{name}").json()["request"] == long
    mps = b"NAME\nROWS\n N c\nCOLUMNS\n x c 1\nBOUNDS\n LO b x 2\nENDATA\n"
    put(http, name, {"file": {"format": "mps", "content": base64.b64encode(mps).decode()}})
    job = http.post("/v1/jobs?wait=60", content=gzip.compress(json.dumps({"model": name}).encode())).json()
    assert job["objective"] == pytest.approx(2)
    assert "minimize" in http.get(f"/v1/jobs/{job['id']}/request").json()


def test_accepted_work_outlives_its_model_and_then_frees_it(tmp_path):
    with (
        RedisServer(tmp_path) as redis,
        Server(tmp_path, "api", redis_url=redis.url) as api,
        api.await_workers(0).client() as http,
    ):
        put(http, "m", TARGET | {"parameters": {"a": 3, "n": 2, "ballast": [0.5] * 20_000}})
        job = submit(http, {"model": "m", "parameters": {"a": 7}})
        batch = http.post("/v1/batches", json={"model": "m", "starts": 2}).headers["Location"]
        assert http.delete("/v1/models/m").status_code == 204
        put(http, "m", TARGET | {"minimize": "sum(x^2)"})
        with Workers(tmp_path, redis_url=redis.url):
            assert read(http, job, wait=60)["result"]["variables"]["x"] == pytest.approx([7, 7])
            assert http.get(f"{batch}?wait=60").json()["best"]["result"]["variables"]["x"] == pytest.approx(
                [3, 3]
            )
        http.delete(f"/v1/jobs/{job}")
        assert http.get("/v1/account").json()["storage"]["used"] > 80_000
        for path in (batch, "/v1/models/m"):
            http.delete(path)
        assert http.get("/v1/account").json()["storage"]["used"] < 500


def test_a_repeated_job_follows_its_name_to_the_next_version(http, name):
    request = {"model": name, "parameters": {"a": 1}}
    for version in (1, 2):
        put(http, name, TARGET)
        assert [solve(http, request)["model"] for _ in range(2)] == [f"{name}@{version}"] * 2
    solve(http, pinned := request | {"model": f"{name}@2"})
    http.delete(f"/v1/models/{name}@2")
    assert solve(http, request)["model"] == f"{name}@1"
    assert "model" in faults(http.post("/v1/jobs", json=pinned))
