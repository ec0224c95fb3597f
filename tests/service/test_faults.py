"""Each part is really killed or frozen, in a deployment of separate processes on a stock Redis."""

import json
import re
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass

import httpx
import pytest

from auglag.events import parse_events
from benchmarks.load import faults as load
from benchmarks.load.problems import valley
from benchmarks.load.processes import RedisServer, Server, Workers, eventually
from benchmarks.load.readings import metric
from tests.search.problems import market_split
from tests.support.api import TINY, Stopwatch, endless, read, refusal, solve, submit, under_way
from worker.settings import Settings
from worker.solving.messages import CANCEL_SIGNAL
from worker.store.connection import connect
from worker.store.keys import key
from worker.store.ledger import Ledger


@dataclass
class Deployment:
    redis: RedisServer
    api: Server
    workers: Workers
    http: httpx.Client

    def solver(self):
        (solver,) = eventually(lambda: self.workers.running("worker.solving"))
        return solver


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("deployment")
    with (
        RedisServer(folder) as redis,
        Server(folder, "api", redis_url=redis.url, lease_seconds=2) as api,
        Workers(folder, redis_url=redis.url, lease_seconds=2, drain_seconds=2) as workers,
        api.await_workers().client() as http,
    ):
        yield Deployment(redis, api, workers, http)


@contextmanager
def full(server):
    with closing(connect(server.url)) as redis:
        redis.config_set("maxmemory", 1)
        yield
        redis.config_set("maxmemory", 0)


def test_three_crashes_fail_a_job_and_no_other(site):
    doomed, innocent = submit(site.http, endless()), submit(site.http, TINY)
    for attempt in (1, 2, 3):
        under_way(site.http, doomed, attempt)
        site.solver().kill()
    job = read(site.http, doomed, wait=30)
    assert (job["state"], job["attempts"]) == ("failed", 3)
    assert "crashed 3 times" in job["error"]["detail"]
    assert "signal 9" in job["error"]["detail"]
    assert read(site.http, innocent, wait=30)["attempts"] == 1


def test_a_search_keeps_its_best_point_when_its_solver_dies(site):
    job_id = submit(site.http, market_split(time_limit=60))
    before = under_way(site.http, job_id, seconds=0.5)["latest_iteration"]
    saved = under_way(site.http, job_id, seconds=before["seconds"] + 2.5)["latest_iteration"]
    site.solver().kill()
    under_way(site.http, job_id, 2, saved["seconds"])
    result = site.http.post(f"/v1/jobs/{job_id}/cancel?wait=10").json()["result"]
    assert result["status"] == "cancelled" and {*map(repr, result["variables"]["take"])} == {"0", "1"}
    rows = site.http.get(f"/v1/jobs/{job_id}/trace").json()["iterations"]
    later = [row["objective"] for row in rows if row["iteration"] >= before["iteration"]]
    assert max(*later, result["objective"]) <= before["objective"] + 1e-9


def test_a_solver_that_dies_idle_is_replaced_at_no_jobs_cost(site):
    dead = site.solver()
    dead.kill()
    eventually(lambda: site.solver() != dead)
    assert solve(site.http, TINY)["attempts"] == 1


def test_a_solver_that_cannot_respond_is_cancelled_with_its_best_point(site):
    job_id = under_way(site.http, submit(site.http, endless()), seconds=1.2)["id"]
    site.solver().suspend()  # as deaf as in a native call
    watch = Stopwatch()
    job = site.http.post(f"/v1/jobs/{job_id}/cancel?wait=10").json()
    assert watch.seconds < 2
    assert (job["state"], job["result"]["status"]) == ("cancelled", "cancelled")
    assert job["result"]["objective"] < 9_999


def test_a_solver_that_cannot_respond_still_meets_its_time_limit(site):
    job_id = under_way(site.http, submit(site.http, endless(time_limit=2)))["id"]
    site.solver().suspend()
    job = read(site.http, job_id, wait=30)
    assert (job["state"], job["result"]["status"]) == ("finished", "time_limit")
    assert 2 < job["result"]["seconds"]["total"] < 3


def test_a_frozen_worker_cannot_overwrite_the_result(site):
    job_id = under_way(site.http, submit(site.http, endless(time_limit=1.5)))["id"]
    endings = metric(site.http, "auglag_jobs_ended_total")
    (frozen,) = site.workers.running("worker")
    frozen.suspend()
    with Workers(site.workers.folder, "spare", redis_url=site.redis.url) as spare:
        job = read(site.http, job_id, wait=60)
        spare.stop()
    frozen.resume()
    eventually(lambda: "outcome dropped" in site.workers.log.read_text())
    assert (job["state"], job["attempts"]) == ("finished", 2)
    assert read(site.http, job_id) == job
    assert metric(site.http, "auglag_jobs_ended_total") == endings + 1


def test_sigterm_drains_a_short_job_and_hands_back_a_long_one(site):
    short = under_way(site.http, submit(site.http, endless(time_limit=1.5)))["id"]
    long = submit(site.http, endless())
    assert site.workers.stop() == 0
    assert [read(site.http, job_id)["state"] for job_id in (short, long)] == ["finished", "queued"]
    assert "no worker" in refusal(site.http.get("/readyz"), 503)["detail"]

    site.workers.start()
    under_way(site.http, long)
    assert site.workers.stop() == 0
    assert read(site.http, long)["state"] == "queued"
    site.http.delete(f"/v1/jobs/{long}")

    queued = submit(site.http, TINY)
    with full(site.redis):  # which must not keep a new worker from emptying the queue
        site.workers.start()
        assert read(site.http, queued, wait=60)["status"] == "optimal"


def test_a_job_carries_on_through_a_redis_outage(site):
    job_id = under_way(site.http, submit(site.http, endless(time_limit=1.5)))["id"]
    site.redis.kill()
    reply = site.http.post("/v1/jobs", json=TINY, timeout=2)
    refusal(reply, 503)
    assert reply.headers["Retry-After"]
    assert [site.http.get(path).status_code for path in ("/healthz", "/readyz")] == [200, 503]
    eventually(lambda: "waiting for Redis" in site.workers.log.read_text())
    site.redis.start()
    assert read(site.http, job_id, wait=30)["status"] == "time_limit"
    assert solve(site.http, TINY)["status"] == "optimal"


def test_an_accepted_batch_is_never_answered_with_a_refusal(site):
    with ThreadPoolExecutor(1) as pool:
        sent = pool.submit(site.http.post, "/v1/batches?wait=60", json=endless() | {"starts": 2})
        eventually(lambda: metric(site.http, "auglag_jobs_running"))
        site.redis.kill()
        reply = sent.result()
    site.redis.start()
    assert (reply.status_code, reply.json()["progress"]["total"]) == (202, 2)
    assert site.http.post(f"{reply.headers['Location']}/cancel?wait=30").json()["state"] == "cancelled"


def test_a_pause_of_every_process_costs_no_attempt(site):
    job_id = under_way(site.http, submit(site.http, endless()))["id"]
    lost = metric(site.http, "auglag_attempts_interrupted_total", cause="lost_workers")
    servers, workers = site.redis.tree() + site.api.tree(), site.workers.tree()
    for process in servers + workers:
        process.suspend()
    time.sleep(2.2)
    for process in servers:
        process.resume()
    with closing(Ledger(Settings(redis_url=site.redis.url))) as ledger:
        ledger.sweep()  # the worst order: a sweep comes before the worker's next report
    for process in workers:
        process.resume()
    job = site.http.post(f"/v1/jobs/{job_id}/cancel?wait=30").json()
    assert (job["attempts"], job["status"]) == (1, "cancelled")
    assert metric(site.http, "auglag_attempts_interrupted_total", cause="lost_workers") == lost


def test_a_result_outlasts_a_passing_refusal(site):
    job_id = under_way(site.http, submit(site.http, endless()))["id"]
    with closing(connect(site.redis.url)) as redis:
        redis.config_set("min-replicas-to-write", 1)
        site.solver().send_signal(CANCEL_SIGNAL)  # so that the solve ends now
        eventually(lambda: re.search(f"{job_id}.*NOREPLICAS", site.workers.log.read_text()))
        redis.config_set("min-replicas-to-write", 0)
    job = read(site.http, job_id, wait=30)
    assert (job["attempts"], job["status"]) == (1, "cancelled")
    assert solve(site.http, TINY)["status"] == "optimal"


def test_a_job_resumes_from_its_saved_point_and_its_stream_goes_on(site):
    job_id = submit(site.http, endless(time_limit=100) | {"start_seed": 1})
    with (
        closing(connect(site.redis.url)) as redis,
        site.http.stream("GET", f"/v1/jobs/{job_id}/events") as stream,
    ):
        eventually(lambda: redis.exists(key("checkpoint", job_id)))
        site.workers.kill()
        saved = json.loads(redis.get(key("checkpoint", job_id)))
        last = read(site.http, job_id)["latest_iteration"]
        site.workers.start()
        under_way(site.http, job_id, attempt=2)
        eventually(lambda: read(site.http, job_id)["latest_iteration"] != last)
        job = site.http.post(f"/v1/jobs/{job_id}/cancel?wait=30").json()
        *streamed, _ = (json.loads(event.data) for event in parse_events(stream.iter_lines()))
    assert streamed == site.http.get(f"/v1/jobs/{job_id}/trace").json()["iterations"]
    resumed = next(row for row in streamed if row["iteration"] > last["iteration"])
    assert resumed["objective"] == pytest.approx(saved["objective"], rel=1e-12)
    assert last["seconds"] < resumed["seconds"] <= job["result"]["seconds"]["total"]
    assert job["result"]["iterations"] >= streamed[-1]["iteration"]


@pytest.mark.parametrize(
    ("spent", "status"), [({"seconds": 1000}, "time_limit"), ({"iteration": 500}, "iteration_limit")]
)
def test_a_resumed_job_has_only_what_is_left_of_its_limits(site, spent, status):
    blocker = under_way(site.http, submit(site.http, endless()))["id"]
    job_id = submit(site.http, valley(10, time_limit=1000, max_iterations=502))
    with closing(connect(site.redis.url)) as redis:
        redis.hset(key("job", job_id), "latest", json.dumps({"iteration": 0, "seconds": 0} | spent))
    site.http.delete(f"/v1/jobs/{blocker}")
    result = read(site.http, job_id, wait=30)["result"]
    assert (result["status"], len(result["variables"]["x"])) == (status, 10)


def test_a_full_redis_refuses_new_jobs_and_ends_the_old(site):
    running = under_way(site.http, submit(site.http, endless()))["id"]
    queued = submit(site.http, TINY)
    with full(site.redis):
        assert "full" in refusal(site.http.post("/v1/jobs", json=TINY), 503)["detail"]
        assert site.http.post(f"/v1/jobs/{running}/cancel?wait=10").json()["state"] == "cancelled"
        assert read(site.http, queued, wait=30)["status"] == "optimal"
        assert site.http.get("/v1/jobs").status_code == 200
        assert site.http.delete(f"/v1/jobs/{queued}").status_code == 204
    assert solve(site.http, TINY)["status"] == "optimal"


def test_no_job_is_lost_or_ended_twice_under_load(tmp_path):
    tally = load.run(tmp_path, jobs=200, clients=16, kills=5)
    assert tally.passed, tally
    assert set(tally.kills) == {"solver", "worker", "api", "redis"}
