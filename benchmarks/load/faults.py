"""Many clients, while each part of the service is killed and restarted, or paused, in turn."""

import signal
import time
from collections import Counter, defaultdict
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from itertools import count, cycle
from pathlib import Path

import httpx
import psutil

from auglag import verify_webhook
from benchmarks.load.problems import Json, is_right, valley
from benchmarks.load.processes import Program, RedisServer, Server, Workers, eventually
from benchmarks.load.readings import metric
from benchmarks.load.receiver import Call, Receiver
from worker.store.connection import connect

_PATIENCE_SECONDS = 120
_DOWN_SECONDS = 0.5
# Longer than a lease, and than anyone waits for a reply.
_PAUSE_SECONDS = 7
_REFUSAL_SECONDS = 2


@dataclass(frozen=True)
class Tally:
    jobs: int
    accepted: int
    """By the service's own count. More than `jobs` would mean that a retry made a second job."""
    endings: int
    lost: int
    changed: int
    """Jobs that read differently at the end from when their client first saw them ended."""
    wrong: int
    untold: int
    """Jobs whose webhook got no rightly signed notice of the ending that they have."""
    told_again: int
    rerun: int
    kills: dict[str, int]
    seconds: float

    @property
    def passed(self) -> bool:
        faults = self.lost or self.changed or self.wrong or self.untold
        return self.jobs == self.accepted == self.endings and not faults


def run(folder: Path, jobs: int = 20_000, clients: int = 32, kills: int = 24) -> Tally:
    with ExitStack() as stack:
        redis = stack.enter_context(RedisServer(folder))
        receiver = stack.enter_context(Receiver())
        api = stack.enter_context(
            Server(folder, "api", redis_url=redis.url, webhook_urls=receiver.url, webhook_timeout_seconds=3)
        )
        first, second = (stack.enter_context(Workers(folder, name, redis_url=redis.url)) for name in "ab")
        http = stack.enter_context(api.await_workers(2).client())
        secret = http.get("/v1/account/webhook-secret").json()["secret"]
        told = _listen(receiver, secret)
        http.put("/v1/models/valley", json=valley(10)).raise_for_status()
        faults: list[tuple[str, Callable[[], None]]] = [
            ("solver", lambda: _kill_solver(first)),
            ("worker", lambda: _restart(second)),
            ("api", lambda: _restart(api)),
            ("redis", lambda: _restart(redis)),
            ("worker", lambda: _restart(first)),
            ("redis paused", lambda: _pause(redis)),
            ("redis refusing", lambda: _refuse_writes(redis)),
            ("all paused", lambda: _pause(redis, api, first, second)),
        ]
        began = time.monotonic()
        done: Counter[str] = Counter()
        with ThreadPoolExecutor(clients) as pool:
            futures = [pool.submit(_solve, http, number, receiver.url) for number in range(jobs)]
            for turn, (name, fault) in zip(range(1, kills + 1), cycle(faults)):
                _await_progress(futures, turn * jobs // (kills + 2))
                if not all(future.done() for future in futures):
                    fault()
                    done[name] += 1
        seconds = time.monotonic() - began
        seen = [future.result() for future in futures]
        api.await_workers()
        eventually(lambda: not http.get("/v1/account").json()["webhooks"]["pending"], _PATIENCE_SECONDS, 0.2)
        final = [job and _call(http, "GET", f"/v1/jobs/{job['id']}") for job in seen]
        return Tally(
            jobs=jobs,
            accepted=round(metric(http, "auglag_jobs_accepted_total")),
            endings=round(metric(http, "auglag_jobs_ended_total")),
            lost=final.count(None),
            changed=sum(before != after for before, after in zip(seen, final, strict=True)),
            wrong=sum(not is_right(job, number) for number, job in enumerate(final) if job),
            untold=sum(job | {"result": None} not in told[job["id"]] for job in final if job),
            told_again=sum(len(notices) > 1 for notices in told.values()),
            rerun=sum(job["attempts"] > 1 for job in final if job),
            kills=dict(done),
            seconds=round(seconds, 1),
        )


def _listen(receiver: Receiver, secret: str) -> dict[str, list[Json]]:
    """The notices that it takes, by job. It refuses every twentieth call."""
    told, calls = defaultdict[str, list[Json]](list), count()

    def answer(call: Call) -> tuple[int, dict[str, str]]:
        if next(calls) % 20 == 0:
            return 500, {}
        job = verify_webhook(call.body, call.headers, secret)["data"]
        told[job["id"]].append(job | {"result": None})
        return 204, {}

    receiver.answer = answer
    return told


def _await_progress(futures: list[Future[Json | None]], place: int) -> None:
    eventually(lambda: futures[place].done(), _PATIENCE_SECONDS)


def _restart(program: Program) -> None:
    program.kill()
    time.sleep(_DOWN_SECONDS)
    program.start()


def _pause(*programs: Program) -> None:
    processes = [process for program in programs for process in program.tree()]
    _signal(processes, signal.SIGSTOP)
    time.sleep(_PAUSE_SECONDS)
    _signal(processes, signal.SIGCONT)


def _signal(processes: list[psutil.Process], number: int) -> None:
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.send_signal(number)


def _refuse_writes(server: RedisServer) -> None:
    with closing(connect(server.url)) as redis:
        redis.config_set("min-replicas-to-write", 1)
        time.sleep(_REFUSAL_SECONDS)
        redis.config_set("min-replicas-to-write", 0)


def _kill_solver(workers: Workers) -> None:
    _signal(eventually(lambda: workers.running("worker.solving")), signal.SIGKILL)


def _solve(http: httpx.Client, number: int, webhook: str) -> Json | None:
    """The ended job, or None if it vanished or never ended. Its number is its answer, so none can swap."""
    problem = valley(100 if number % 4 == 0 else 10, floor=number)
    if number % 3:
        problem = {"model": "valley", "parameters": problem["parameters"]}
    job = _call(http, "POST", "/v1/jobs", problem | {"webhook": webhook}, {"Idempotency-Key": str(number)})
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while job and not job["finished_at"]:
        job = _call(http, "GET", f"/v1/jobs/{job['id']}?wait=10") if time.monotonic() < deadline else None
    return job


def _call(
    http: httpx.Client,
    method: str,
    path: str,
    body: Json | None = None,
    headers: dict[str, str] | None = None,
) -> Json | None:
    """Tried again through an outage. None is a 404; any other refusal is an error."""

    def attempt() -> httpx.Response | None:
        reply = http.request(method, path, json=body, headers=headers)
        return None if reply.status_code == httpx.codes.SERVICE_UNAVAILABLE else reply

    reply = eventually(attempt, _PATIENCE_SECONDS, pause=0.2)
    return None if reply.status_code == httpx.codes.NOT_FOUND else dict(reply.raise_for_status().json())
