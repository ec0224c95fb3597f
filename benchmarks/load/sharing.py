"""What a light key feels of a greedy one that stays within the limits."""

import json
import multiprocessing
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from datetime import datetime
from pathlib import Path
from typing import Any

import httpx

from benchmarks.load.problems import HS71, HS71_OBJECTIVE, Json, costly_check, is_right, valley, wide_trace
from benchmarks.load.processes import RedisServer, Server, eventually
from benchmarks.load.readings import spread
from worker.store.connection import connect
from worker.store.keys import key

_JOB_SECONDS = 1.0
_FULL_BATCH = valley(10_000, time_limit=_JOB_SECONDS) | {"starts": 10_000}
_ROOM = "64GiB"
"""For the results of all its batches, of which few are ever made."""
_STREAMS, _CHECKS, _BODIES = 30, 8, 12
_STATUS_P99_MS = 100


def greedy(folder: Path, seconds: float = 50.0) -> Json:
    """The greedy key queues a full batch, stalls streams, and sends, cancels and deletes more batches.

    Halfway through, it adds costly checks and long bodies. Its client has a process of its own, so that it
    takes no time from the light key's.
    """
    with (
        Server(folder, workers=2, api_keys="greedy,light", max_storage=_ROOM) as server,
        server.await_workers(2).client("greedy") as theirs,
        server.client("light") as light,
        ExitStack() as stack,
    ):
        traced = theirs.post("/v1/jobs?wait=60", json=wide_trace()).headers["Location"]
        mine = light.post("/v1/jobs?wait=60", json=HS71).headers["Location"]
        (api,) = server.running("service")
        before = api.memory_info().rss
        theirs.post("/v1/batches", json=_FULL_BATCH).raise_for_status()
        for _ in range(_STREAMS):
            stack.enter_context(server.begin(f"GET {traced}/events", "greedy"))
        rival = multiprocessing.get_context("spawn").Process(
            target=_be_greedy, args=(server.url, seconds / 2)
        )
        rival.start()
        stack.callback(rival.kill)
        until = time.monotonic() + seconds
        with ThreadPoolExecutor(2) as pool:
            waits = pool.submit(_repeat, lambda: _wait_of_a_job(light), until, 0.2)
            sizes = pool.submit(_repeat, lambda: api.memory_info().rss, until, 0.05)
            status = spread(_repeat(lambda: _time_of(light, mine), until, 0.01))
        if not rival.is_alive():
            raise RuntimeError("the greedy client failed")
        ended = theirs.get("/v1/jobs?state=finished&limit=500").json()["jobs"]
    longest = max(_between(job["started_at"], job["finished_at"]) for job in ended if job["batch"])
    return {
        "status_ms": status,
        "light_jobs": len(waits.result()),
        "wait_ms": spread(waits.result()),
        "longest_greedy_job_ms": round(1000 * longest),
        "api_growth_mb": round((max(sizes.result()) - before) / 2**20),
        "passed": status["p99"] < _STATUS_P99_MS and max(waits.result()) <= longest,
    }


def _be_greedy(url: str, delay: float) -> None:
    http = httpx.Client(
        base_url=url, headers={"Authorization": "Bearer greedy"}, timeout=None, trust_env=False
    )
    # Refused only after its check, so that every job that runs is of a known length.
    costly = json.dumps(costly_check() | {"warm_start": "unknown"}).encode()
    long = json.dumps(HS71).encode()
    bodies = [costly] * _CHECKS + [long.ljust(40 * 2**20)] * _BODIES

    def send(body: bytes) -> None:
        time.sleep(delay)
        while True:
            http.post("/v1/jobs", content=body)

    for body in bodies:
        threading.Thread(target=send, args=(body,), daemon=True).start()
    while True:
        reply = http.post("/v1/batches", json=_FULL_BATCH | {"starts": 9_900})
        path = reply.raise_for_status().headers["Location"]
        http.post(f"{path}/cancel")
        http.delete(path)


def big_batches(folder: Path, batches: int = 20) -> Json:
    """Full batches are accepted and cancelled, and expire together. Redis times each script over 1 ms."""
    with (
        RedisServer(folder) as store,
        closing(connect(store.url)) as redis,
        Server(folder, "api", redis_url=store.url) as api,
        api.await_workers(0).client() as http,
    ):
        redis.config_set("slowlog-log-slower-than", 1000)
        redis.config_set("slowlog-max-len", 10**6)
        accepts = []
        for _ in range(batches):
            began = time.perf_counter()
            path = http.post("/v1/batches", json=_FULL_BATCH).raise_for_status().headers["Location"]
            accepts.append(time.perf_counter() - began)
            http.post(f"{path}/cancel").raise_for_status()
        api.stop()
        with Server(folder, "api", redis_url=store.url, retention_seconds=0.001):
            eventually(lambda: not redis.exists(key("ended"), key("chores")), seconds=300)
        slow: Any = redis.slowlog_get(-1)
    return {"accept_ms": spread(accepts), "script_ms": spread([entry["duration"] / 1e6 for entry in slow])}


def _repeat(measure: Callable[[], float], until: float, pause: float) -> list[float]:
    readings = []
    while time.monotonic() < until:
        readings.append(measure())
        time.sleep(pause)
    return readings


def _time_of(http: httpx.Client, path: str) -> float:
    began = time.perf_counter()
    http.get(path).raise_for_status()
    return time.perf_counter() - began


def _wait_of_a_job(http: httpx.Client) -> float:
    job = http.post("/v1/jobs?wait=60", json=HS71).raise_for_status().json()
    if not is_right(job, HS71_OBJECTIVE):
        raise RuntimeError(f"a wrong answer: {str(job)[:500]}")
    return _between(job["created_at"], job["started_at"])


def _between(earlier: str, later: str) -> float:
    return (datetime.fromisoformat(later) - datetime.fromisoformat(earlier)).total_seconds()
