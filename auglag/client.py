"""The Python client of an auglag service."""

import os
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Self, Unpack
from urllib.parse import quote

import orjson

from auglag.addresses import DEFAULT_URL
from auglag.encoding import Overrides, Problem, checked, encode, origins_of, with_overrides
from auglag.errors import AuglagError, BadArgument, JobFailed, WaitTimeout
from auglag.events import parse_events
from auglag.files import name_files
from auglag.records import Batch, Iteration, Job, Json, Result, State, with_origins
from auglag.transport import Transport

__all__ = ["DEFAULT_URL", "Client", "Overrides", "Problem"]

# A short job takes one round trip, and a long one soon has an id by which to cancel it.
_FIRST_WAIT = 0.5
# Under the idle timeout of common proxies.
_LONG_WAIT = 25.0
_RECONNECT_PAUSE = 0.2


class Client:
    """A connection to a service, which threads may share.

    `url` and `api_key` default to AUGLAG_URL and AUGLAG_API_KEY. A call that meets a broken connection
    or a busy service is tried again for `retry_for` seconds.
    """

    def __init__(
        self, url: str | None = None, *, api_key: str | None = None, retry_for: float = 30.0
    ) -> None:
        self.url = url or os.environ.get("AUGLAG_URL") or DEFAULT_URL
        key = os.environ.get("AUGLAG_API_KEY", "") if api_key is None else api_key
        self._transport = Transport(self.url, key.strip(), retry_for)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._transport.close()

    def solve(
        self,
        problem: Problem,
        *,
        on_iteration: Callable[[Iteration], object] | None = None,
        idempotency_key: str | None = None,
        **overrides: Unpack[Overrides],
    ) -> Result:
        """Submit a problem and wait for its result. Ctrl-C cancels the job."""
        job = self._submit(problem, overrides, idempotency_key, wait=0 if on_iteration else _FIRST_WAIT)
        try:
            if on_iteration:
                for iteration in self.stream(job):
                    on_iteration(iteration)
            return self.wait(job)
        except KeyboardInterrupt:
            with suppress(AuglagError):
                self.cancel(job)
            raise
        except AuglagError as error:
            error.job_id = job.id
            raise

    def submit(
        self, problem: Problem, *, idempotency_key: str | None = None, **overrides: Unpack[Overrides]
    ) -> Job:
        """Queue a problem. However often it is sent with one `idempotency_key`, it makes one job."""
        return self._submit(problem, overrides, idempotency_key, wait=0)

    def wait(self, job: Job | str, timeout: float | None = None) -> Result:
        """The job's result, once it has ended. Raises JobFailed, or WaitTimeout after `timeout` seconds."""
        if not (isinstance(job, Job) and job.result):
            job = _as_now(job, self._wait_for_end(_path("jobs", job), timeout))
        if job.result:
            return job.result
        error = job.error or JobFailed({"detail": "the job was cancelled before it had a point"})
        error.job_id = job.id
        raise error

    def stream(self, job: Job | str) -> Iterator[Iteration]:
        """The job's iterations from the first, as they happen. A broken connection repeats none."""
        headers: dict[str, str] = {}
        while True:
            for event in parse_events(self._transport.lines(_path("jobs", job, "events"), headers)):
                if event.name == "end":
                    return
                if event.id:
                    headers["Last-Event-ID"] = event.id
                if event.name == "iteration":
                    yield Iteration.from_json(orjson.loads(event.data))
            time.sleep(_RECONNECT_PAUSE)

    def solve_batch(
        self,
        request: Mapping[str, Any],
        *,
        scenarios: Iterable[Mapping[str, Any]] | None = None,
        starts: int | None = None,
        seed: int | None = None,
    ) -> Batch:
        """Solve once for each set of parameters, or from random starts. Ctrl-C cancels the batch."""
        fan = {"scenarios": None if scenarios is None else list(scenarios), "starts": starts, "seed": seed}
        body = encode(with_overrides(request, fan))
        accepted = self._transport.call("POST", "/v1/batches", content=body, headers=_idempotency(None))
        try:
            ended = self._wait_for_end(_path("batches", accepted["id"]), None)
            return with_origins(Batch.from_json(ended), origins_of(request, {}))
        except KeyboardInterrupt:
            with suppress(AuglagError):
                self._transport.call("POST", _path("batches", accepted["id"], "cancel"))
            raise

    def job(self, job: Job | str) -> Job:
        """The job as it is now."""
        return _as_now(job, self._transport.call("GET", _path("jobs", job)))

    def trace(self, job: Job | str) -> list[Iteration]:
        """The job's iterations so far."""
        rows = self._transport.call("GET", _path("jobs", job, "trace"))["iterations"]
        return [Iteration.from_json(row) for row in rows]

    def cancel(self, job: Job | str) -> Job:
        """Ask the job to stop. `wait` then gives the best point that it had found."""
        return _as_now(job, self._transport.call("POST", _path("jobs", job, "cancel")))

    def delete(self, job: Job | str) -> None:
        self._transport.call("DELETE", _path("jobs", job))

    def jobs(self, state: State | None = None) -> Iterator[Job]:
        """Your jobs, newest first, fetched a page at a time and without their results."""
        query: Json = {"state": state} if state else {}
        while True:
            page = self._transport.call("GET", "/v1/jobs", params=query)
            yield from map(Job.from_json, page["jobs"])
            if not page["next"]:
                return
            query["cursor"] = page["next"]

    def _submit(self, problem: Problem, overrides: Overrides, key: str | None, wait: float) -> Job:
        changes = checked(overrides)
        common = {"params": {"wait": wait} if wait else None, "headers": _idempotency(key)}
        if isinstance(problem, Mapping):
            body = encode(with_overrides(problem, changes))
            job = self._transport.call("POST", "/v1/jobs", content=body, **common)
        else:
            path = Path(problem)
            files = {"file": (path.name, path.read_bytes())} | name_files(path)
            form = {"request": encode(with_overrides({}, changes)).decode()}
            job = self._transport.call("POST", "/v1/jobs/upload", files=files, data=form, **common)
        return with_origins(Job.from_json(job), origins_of(problem, overrides))

    def _wait_for_end(self, path: str, timeout: float | None) -> Json:
        began = time.monotonic()
        while True:
            left = _LONG_WAIT if timeout is None else max(0.0, began + timeout - time.monotonic())
            record: Json = self._transport.call("GET", path, params={"wait": round(min(left, _LONG_WAIT), 3)})
            if record["state"] not in ("queued", "running"):
                return record
            if timeout is not None and time.monotonic() >= began + timeout:
                raise WaitTimeout(f"{record['id']} is still {record['state']} after {timeout:g} s")


def _as_now(known: Job | str, record: Json) -> Job:
    job = Job.from_json(record)
    return with_origins(job, known._origins) if isinstance(known, Job) else job


def _idempotency(key: str | None) -> dict[str, str]:
    return {"Idempotency-Key": key or str(uuid.uuid4())}


def _path(collection: str, record: Job | str, *rest: str) -> str:
    identifier = record if isinstance(record, str) else record.id
    if not identifier.strip("."):  # would name the collection, or the folder above it
        raise BadArgument(f"`{identifier}` is not an id")
    return "/".join(("/v1", collection, quote(identifier, safe=""), *rest))
