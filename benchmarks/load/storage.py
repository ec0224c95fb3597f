"""Floods of batches against the storage limit, while Redis's memory is watched."""

import itertools
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from typing import Any

import httpx

from benchmarks.load.problems import Json, valley
from benchmarks.load.processes import RedisServer, Server, eventually
from benchmarks.load.readings import metric
from worker.store.connection import connect
from worker.store.ledger import STORAGE_MARGIN

OWN_BYTES = 4 * 2**20
"""What Redis takes for itself, its scripts and its connections."""

_WIDE: Json = {"parameters": {"n": 2000}, "variables": {"x": {"shape": "n"}}, "minimize": "sum((x - 1/3)^2)"}
_TOWNS = [f"a town with a long name, number {k}" for k in range(30)]
FLOODS: dict[str, Json] = {
    "tiny jobs": {"variables": ["x"], "minimize": "(x - 3)^2", "starts": 200},
    "metadata": {
        "variables": ["x"],
        "minimize": "x^2",
        "metadata": dict.fromkeys("abcdefgh", "m" * 400),
        "starts": 100,
    },
    "many variables": _WIDE | {"starts": 20},
    "many rows": {
        "variables": ["x"],
        "minimize": "x^2",
        "constraints": ["x >= 1/(3 + i) for i in range(2000)"],
        "starts": 10,
    },
    "growing scenarios": _WIDE | {"scenarios": [{"n": 2**k} for k in range(15)]},
    "labels": {
        "sets": {"towns": _TOWNS},
        "variables": {"x": {"over": ["towns", "towns"], "lower": 0}},
        "minimize": "sum((x - 1/3)^2)",
        "starts": 20,
    },
    "long traces": valley(60, trace_points=True) | {"scenarios": [{}] * 50},
}


def floods(folder: Path, limit: int = 64 * 2**20, seconds: float = 15) -> Json:
    figures = {name: flood(folder / name, [batch], limit, seconds) for name, batch in FLOODS.items()}
    figures["all at once"] = flood(folder / "all", list(FLOODS.values()), limit, seconds)
    return figures | {"passed": all(each["passed"] for each in figures.values())}


def flood(folder: Path, batches: list[Json], limit: int, seconds: float, clients: int = 8) -> Json:
    """Redis has no limit of its own here, so only the service's count holds it back.

    A job that ends gives back what it reserved and did not use. So however far the flood came in its time,
    the store is then topped up until, with no job left to end, it refuses every batch.
    """
    with (
        RedisServer(folder) as store,
        closing(connect(store.url)) as redis,
        Server(folder, workers=2, redis_url=store.url, max_storage=limit) as server,
        server.await_workers(2).client() as http,
    ):
        deadline, turns, lock = time.monotonic() + seconds, itertools.cycle(batches), threading.Lock()
        answers = Counter[int]()

        def post(batch: Json) -> bool:
            status = http.post("/v1/batches", json=batch).status_code
            with lock:
                answers[status] += 1
            return status == httpx.codes.ACCEPTED

        def send(_: int) -> None:
            while time.monotonic() < deadline:
                with lock:
                    batch = next(turns)
                if not post(batch):
                    time.sleep(0.25)

        with ThreadPoolExecutor(clients) as pool:
            list(pool.map(send, range(clients)))
        accepted = _drained(http)
        while any(map(post, batches)):
            accepted = _drained(http)
        failed = len(http.get("/v1/jobs?state=failed").json()["jobs"])
        memory: Any = redis.info("memory")
        counted = http.get("/v1/account").json()["storage"]["used"]
    peak = memory["used_memory_peak"]
    return {
        "answers": dict(answers),
        "jobs": round(accepted),
        "failed": failed,
        "counted": round(counted / limit, 2),
        "memory": round(memory["used_memory"] / limit, 2),
        "peak": round(peak / limit, 2),
        "passed": answers.keys() == {202, 503} and not failed and peak <= STORAGE_MARGIN * limit + OWN_BYTES,
    }


def _drained(http: httpx.Client) -> float:
    """Waits for every accepted job to end, and gives their number."""
    accepted = metric(http, "auglag_jobs_accepted_total")
    eventually(lambda: metric(http, "auglag_jobs_ended_total") == accepted, 300, pause=0.2)
    return accepted
