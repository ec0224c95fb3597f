"""Every release must serve what earlier ones stored, so the format_*.json files are never regenerated."""

import json
from contextlib import closing
from hashlib import sha256
from pathlib import Path

import pytest

from benchmarks.load.processes import RedisServer, Server, Workers, eventually
from tests.support.api import read, submit
from worker.store.connection import connect
from worker.store.keys import key

CENTURY = 100 * 365 * 86_400


def restore(redis, filename):
    for name, entry in json.loads((Path(__file__).parent / filename).read_text()).items():
        match entry:
            case {"string": text}:
                redis.set(name, text)
            case {"hash": fields}:
                redis.hset(name, mapping=fields)
            case {"list": items}:
                redis.rpush(name, *items)
            case {"zset": scores}:
                redis.zadd(name, scores)


def assert_is_counted(http, redis, paths):
    """The account's storage is that of these, which are then deleted."""
    eventually(lambda: redis.get(key("counted")) == b"all")
    for path in paths:
        before = http.get("/v1/account").json()["storage"]["used"]
        assert http.delete(path).status_code == 204
        assert before - http.get("/v1/account").json()["storage"]["used"] > 4000
    assert http.get("/v1/account").json()["storage"]["used"] == 0


def test_format_2_stays_with_its_owners_and_its_queued_work_is_done(tmp_path):
    with RedisServer(tmp_path) as store, closing(connect(store.url)) as redis:
        restore(redis, "format_2.json")
        # An account that is past its quota still gets what it was promised.
        accounts = {"acme": {"keys": ["new"], "id": sha256(b"a").hexdigest()[:32], "max_storage": 1000}}
        settings = {"accounts": json.dumps(accounts), "api_keys": "b", "retention_seconds": CENTURY}
        with (
            Server(tmp_path, workers=1, redis_url=store.url, **settings) as server,
            server.await_workers().client("new") as http,
            server.client("b") as other,
        ):
            listed = http.get("/v1/jobs").json()["jobs"]
            jobs = [read(http, job["id"], wait=60) for job in listed]
            assert [job["result"]["variables"]["x"] for job in jobs] == pytest.approx([5, 4, 3, 1, 3])
            ended = jobs[-1]
            assert ended["result"] == json.loads(redis.get(key("result", ended["id"])))
            assert (ended["model"], ended["metadata"]) == (None, {})
            request = http.get(f"/v1/jobs/{ended['id']}/request").json()
            assert submit(http, request, headers={"Idempotency-Key": "job"}) == ended["id"]
            request |= {"name": "ended batch", "scenarios": [{"a": 1}]}
            again = http.post("/v1/batches", json=request, headers={"Idempotency-Key": "batch"})
            assert again.json()["id"] == jobs[3]["batch"]
            assert [job["name"] for job in other.get("/v1/jobs").json()["jobs"]] == ["another's"]
            paths = {
                f"/v1/batches/{job['batch']}" if job["batch"] else f"/v1/jobs/{job['id']}" for job in jobs
            }
            assert_is_counted(http, redis, paths)


def test_format_1_is_read_and_its_queued_work_is_done(tmp_path):
    with RedisServer(tmp_path) as store, closing(connect(store.url)) as redis:
        restore(redis, "format_1.json")
        with (
            Server(tmp_path, workers=1, redis_url=store.url, retention_seconds=CENTURY) as server,
            server.await_workers().client() as http,
        ):
            member, finished = http.get("/v1/jobs").json()["jobs"]
            path = f"/v1/jobs/{finished['id']}"
            assert (finished["name"], finished["status"]) == ("old", "optimal")
            assert read(http, finished["id"])["result"]["variables"] == pytest.approx({"x": 3})
            assert http.get(f"{path}/trace").json()["iterations"][-1] == finished["latest_iteration"]
            request = http.get(f"{path}/request").json()
            assert submit(http, request, headers={"Idempotency-Key": "old"}) == finished["id"]
            batch = http.get(f"/v1/batches/{member['batch']}?wait=60").json()
            assert batch["best"]["result"]["variables"] == pytest.approx({"x": 4})
            assert_is_counted(http, redis, [path, f"/v1/batches/{member['batch']}"])
    assert not (tmp_path / ".auglag").exists()


def test_the_queue_of_format_1_is_taken_over_and_served_in_turns(tmp_path):
    """Key a has a running job and three batches, and key b came last."""
    with RedisServer(tmp_path) as store, closing(connect(store.url)) as redis:
        restore(redis, "format_1_queue.json")
        settings = {"redis_url": store.url, "lease_seconds": 2}
        with (
            Server(tmp_path, "api", api_keys="a,b", **settings) as api,
            api.await_workers(0).client("a") as a,
            api.client("b") as b,
        ):
            old = {job["name"]: job for job in a.get("/v1/jobs").json()["jobs"]}
            kept, cancelled, deleted = (
                f"/v1/batches/{old[name]['batch']}" for name in ("kept", "to cancel", "to delete")
            )
            assert a.post(f"{cancelled}/cancel").json()["progress"]["cancelled"] == 2
            assert a.delete(deleted).status_code == 204
            eventually(lambda: not redis.exists(key("queue")))
            with Workers(tmp_path, **settings):
                rows = a.get(f"{kept}?wait=60").json()["outcomes"]
                interrupted = read(a, old["running"]["id"], wait=60)
                last = read(b, b.get("/v1/jobs").json()["jobs"][0]["id"], wait=60)
            jobs = [read(a, row["job"]) for row in rows]
            found = [job["result"]["variables"]["x"] for job in (*jobs, interrupted, last)]
            assert found == pytest.approx([4, 5, 3, 3])
            assert last["started_at"] < jobs[1]["started_at"]
            assert len(a.get("/v1/jobs").json()["jobs"]) == 5
