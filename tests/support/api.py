"""Short words for calls that many tests make."""

import time
from typing import Any

import httpx

from benchmarks.load.problems import Json, valley
from benchmarks.load.processes import eventually

TINY: Json = {"variables": ["x"], "minimize": "(x - 3)^2"}


TARGET: Json = {
    "parameters": {"a": 3, "n": 2},
    "variables": {"x": {"shape": "n"}},
    "minimize": "sum((x - a)^2)",
}


def endless(**options: object) -> Json:
    """Minutes of quick iterations."""
    return valley(10_000, **options)


def submit(http: httpx.Client, problem: Json, **arguments: Any) -> str:
    reply = http.post("/v1/jobs", json=problem, **arguments)
    assert reply.status_code == 202, reply.text
    return str(reply.json()["id"])


def put(http: httpx.Client, name: str, problem: Json, **arguments: Any) -> Json:
    reply = http.put(f"/v1/models/{name}", json=problem, **arguments)
    assert reply.status_code == 201, reply.text
    return dict(reply.json())


def read(http: httpx.Client, job_id: str, wait: float = 0) -> Json:
    return dict(http.get(f"/v1/jobs/{job_id}", params={"wait": wait}).raise_for_status().json())


def solve(http: httpx.Client, problem: Json) -> Json:
    reply = http.post("/v1/jobs?wait=60", json=problem)
    assert reply.status_code == 200, reply.text
    return dict(reply.json())


def under_way(http: httpx.Client, job_id: str, attempt: int = 1, seconds: float = 0) -> Json:
    """The job, once the given attempt has iterated for so long."""

    def iterating() -> Json | None:
        job = read(http, job_id)
        assert job["finished_at"] is None, job
        row = job["latest_iteration"]
        return job if job["attempts"] == attempt and row and row["seconds"] >= seconds else None

    return eventually(iterating)


def refusal(reply: httpx.Response, status: int) -> Json:
    """The problem details of a reply that must have this status."""
    assert reply.status_code == status, reply.text
    assert reply.headers["content-type"] == "application/problem+json"
    problem = dict(reply.json())
    assert problem["status"] == status
    assert problem["title"] and problem["detail"]
    return problem


def faults(reply: httpx.Response) -> dict[str, str]:
    return {fault["field"]: fault["message"] for fault in refusal(reply, 422)["errors"]}


class Stopwatch:
    def __init__(self) -> None:
        self._began = time.monotonic()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began
