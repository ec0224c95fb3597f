"""The Python client of an auglag service."""

import base64
import os
import secrets
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self, Unpack
from urllib.parse import quote

import orjson

from auglag.addresses import DEFAULT_URL
from auglag.encoding import (
    JobOverrides,
    Metadata,
    Overrides,
    Problem,
    checked,
    encode,
    origins_of,
    with_overrides,
)
from auglag.errors import AuglagError, BadArgument, JobFailed, WaitTimeout, refusing
from auglag.events import parse_events
from auglag.files import name_files, read_model
from auglag.records import Batch, Iteration, Job, Json, Result, State, StoredModel, with_origins
from auglag.transport import Transport

__all__ = ["DEFAULT_URL", "Client", "Overrides", "Problem"]

# A short job takes one round trip, and a long one soon has an id by which to cancel it.
_FIRST_WAIT = 0.5
# Under the idle timeout of common proxies.
_LONG_WAIT = 25.0
_RECONNECT_PAUSE = 0.2
_SECRET = "/v1/account/webhook-secret"
_ALWAYS = "message,method,iterations,seconds,nodes"
"""What a `Result` needs, whatever `fields` asks for."""

Fields = str | Sequence[str] | None
"""Paths of the result, such as `variables.x`. The rest is then left out."""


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
        problem: Problem | StoredModel,
        *,
        on_iteration: Callable[[Iteration], object] | None = None,
        idempotency_key: str | None = None,
        fields: Fields = None,
        **overrides: Unpack[JobOverrides],
    ) -> Result:
        """Submit a problem and wait for its result. Ctrl-C cancels the job."""
        query = _selecting(fields) | ({} if on_iteration else {"wait": _FIRST_WAIT})
        job = self._submit(problem, overrides, idempotency_key, query)
        try:
            if on_iteration:
                for iteration in self.stream(job):
                    on_iteration(iteration)
            return self.wait(job, fields=fields)
        except KeyboardInterrupt:
            with suppress(AuglagError):
                self.cancel(job)
            raise
        except AuglagError as error:
            error.job_id = job.id
            raise

    def submit(
        self,
        problem: Problem | StoredModel,
        *,
        idempotency_key: str | None = None,
        **overrides: Unpack[JobOverrides],
    ) -> Job:
        """Queue a problem. However often it is sent with one `idempotency_key`, it makes one job."""
        return self._submit(problem, overrides, idempotency_key, {})

    def validate(self, problem: Problem | StoredModel, **overrides: Unpack[JobOverrides]) -> dict[str, int]:
        """The problem's sizes, without solving it. Raises Refused with every fault."""
        body = encode(with_overrides(_document(problem), checked(overrides, JobOverrides)))
        return dict(self._transport.call("POST", "/v1/validate", content=body))

    def wait(self, job: Job | str, timeout: float | None = None, *, fields: Fields = None) -> Result:
        """The job's result, once it has ended. Raises JobFailed, or WaitTimeout after `timeout` seconds."""
        if not (isinstance(job, Job) and job.result):
            job = _as_now(job, self._wait_for_end(_path("jobs", job), timeout, _selecting(fields)))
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
        request: Mapping[str, Any] | StoredModel,
        *,
        scenarios: Iterable[Mapping[str, Any]] | None = None,
        starts: int | None = None,
        seed: int | None = None,
        fields: Fields = None,
        **overrides: Unpack[JobOverrides],
    ) -> Batch:
        """Solve once for each set of parameters, or from random starts. Ctrl-C cancels the batch."""
        query = _selecting(fields)
        accepted = self.submit_batch(request, scenarios=scenarios, starts=starts, seed=seed, **overrides)
        try:
            ended = self._wait_for_end(_path("batches", accepted.id), None, query)
            return with_origins(Batch.from_json(ended), origins_of(_document(request), overrides))
        except KeyboardInterrupt:
            with suppress(AuglagError):
                self._transport.call("POST", _path("batches", accepted.id, "cancel"))
            raise

    def submit_batch(
        self,
        request: Mapping[str, Any] | StoredModel,
        *,
        scenarios: Iterable[Mapping[str, Any]] | None = None,
        starts: int | None = None,
        seed: int | None = None,
        **overrides: Unpack[JobOverrides],
    ) -> Batch:
        """Queue what `solve_batch` would solve."""
        fan = {"scenarios": None if scenarios is None else list(scenarios), "starts": starts, "seed": seed}
        body = encode(with_overrides(_document(request), checked(overrides, JobOverrides) | fan))
        return Batch.from_json(
            self._transport.call("POST", "/v1/batches", content=body, headers=_idempotency(None))
        )

    def batch(self, batch_id: str, *, fields: Fields = None) -> Batch:
        """The batch as it is now."""
        return Batch.from_json(
            self._transport.call("GET", _path("batches", batch_id), params=_selecting(fields))
        )

    def job(self, job: Job | str, *, fields: Fields = None) -> Job:
        """The job as it is now."""
        return _as_now(job, self._transport.call("GET", _path("jobs", job), params=_selecting(fields)))

    def csv(self, job: Job | str, *, fields: Fields = None) -> bytes:
        """The job's variables, or these parts of its result, as a CSV file with a row for each number."""
        query = {"format": "csv"} | ({"fields": _joined(fields)} if fields else {})
        return self._transport.content("GET", _path("jobs", job), params=query)

    def trace(self, job: Job | str) -> list[Iteration]:
        """The job's iterations so far."""
        rows = self._transport.call("GET", _path("jobs", job, "trace"))["iterations"]
        return [Iteration.from_json(row) for row in rows]

    def cancel(self, job: Job | str) -> Job:
        """Ask the job to stop. `wait` then gives the best point that it had found."""
        return _as_now(job, self._transport.call("POST", _path("jobs", job, "cancel")))

    def delete(self, job: Job | str) -> None:
        self._transport.call("DELETE", _path("jobs", job))

    def jobs(self, state: State | None = None, *, metadata: Metadata | None = None) -> Iterator[Job]:
        """Your jobs, newest first, fetched a page at a time and without their results."""
        query = {f"metadata[{name}]": _as_text(value) for name, value in (metadata or {}).items()}
        return map(Job.from_json, self._pages("jobs", query | ({"state": state} if state else {})))

    def put_model(self, name: str, problem: Problem) -> StoredModel:
        """Store a problem as the next version of this name."""
        body = encode(_document(problem))
        stored = self._transport.call("PUT", _path("models", name), content=body, headers=_idempotency(None))
        return StoredModel.from_json(stored)

    def model(self, name: str) -> StoredModel:
        """The latest version of `NAME`, or `NAME@3`, with its request."""
        return StoredModel.from_json(self._transport.call("GET", _path("models", name)))

    def models(self) -> Iterator[StoredModel]:
        """The latest version of each, without its request."""
        return map(StoredModel.from_json, self._pages("models", {}))

    def delete_model(self, name: str) -> None:
        """Every version of `NAME`, or `NAME@3` alone. Jobs that were accepted keep theirs."""
        self._transport.call("DELETE", _path("models", name))

    def account(self) -> Json:
        """What your account uses, and its quotas."""
        return dict(self._transport.call("GET", "/v1/account"))

    def webhook_secret(self) -> str:
        """For `auglag.verify_webhook`."""
        return str(self._transport.call("GET", _SECRET)["secret"])

    def rotate_webhook_secret(self) -> str:
        """A new one. For a day, webhooks carry a signature by the old one too."""
        secret = f"whsec_{base64.b64encode(secrets.token_bytes(32)).decode()}"
        self._transport.call("PUT", _SECRET, json={"secret": secret})
        return secret

    def _pages(self, collection: str, query: Json) -> Iterator[Json]:
        while True:
            page = self._transport.call("GET", f"/v1/{collection}", params=query)
            yield from page[collection]
            if not page["next"]:
                return
            query["cursor"] = page["next"]

    def _submit(
        self, problem: Problem | StoredModel, overrides: JobOverrides, key: str | None, query: Json
    ) -> Job:
        changes = checked(overrides, JobOverrides)
        common = {"params": query, "headers": _idempotency(key)}
        if isinstance(problem, Mapping | StoredModel):
            problem = _document(problem)
            job = self._transport.call(
                "POST", "/v1/jobs", content=encode(with_overrides(problem, changes)), **common
            )
        else:
            path = Path(problem)
            files = {"file": (path.name, path.read_bytes())} | name_files(path)
            form = {"request": encode(with_overrides({}, changes)).decode()}
            job = self._transport.call("POST", "/v1/jobs/upload", files=files, data=form, **common)
        return with_origins(Job.from_json(job), origins_of(problem, overrides))

    def _wait_for_end(self, path: str, timeout: float | None, query: Json) -> Json:
        began = time.monotonic()
        while True:
            left = _LONG_WAIT if timeout is None else max(0.0, began + timeout - time.monotonic())
            record: Json = self._transport.call(
                "GET", path, params=query | {"wait": round(min(left, _LONG_WAIT), 3)}
            )
            if record["state"] not in ("queued", "running"):
                return record
            if timeout is not None and time.monotonic() >= began + timeout:
                raise WaitTimeout(f"{record['id']} is still {record['state']} after {timeout:g} s")


def _document(problem: Problem | StoredModel) -> Mapping[str, Any]:
    if isinstance(problem, StoredModel):
        return {"model": problem.reference}
    if isinstance(problem, Mapping):
        return problem
    with refusing():
        return read_model(Path(problem))


def _selecting(fields: Fields) -> Json:
    return {} if fields is None else {"fields": f"{_joined(fields)},{_ALWAYS}"}


def _joined(fields: str | Sequence[str]) -> str:
    return fields if isinstance(fields, str) else ",".join(fields)


def _as_text(value: str | float) -> str:
    return (
        value if isinstance(value, str) else orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY).decode()
    )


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
