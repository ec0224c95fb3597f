"""What the routes ask of the store: submit, look up, and wait."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from typing import TypeVar

import orjson
from pydantic import ByteSize
from redis import RedisError

from service.errors import Conflict, NotFound, TooLarge, TooManyRequests, Unavailable
from service.intake.stored import unknown_model
from service.views import Json, job_entry
from solver.errors import InvalidProblem, shorten
from worker.store.changes import Changes, Watch
from worker.store.desk import Desk, Kind
from worker.store.records import JobRecord, WorkRecord, new_id
from worker.store.submission import NotAccepted, Submission

log = logging.getLogger("auglag.api")

Answer = TypeVar("Answer")
Accept = Callable[[Submission], Awaitable[Answer]]
Offer = Callable[[Accept[Kind]], Awaitable[Kind]]
"""Makes a submission, and has it accepted."""
Work = TypeVar("Work", bound=WorkRecord)

# Jobs that end give back the part of their reserve that they did not need.
_STORAGE_RETRY_SECONDS = 5


class ModelMoved(Exception):
    """The submission was checked against a version that its reference no longer leads to."""


class Jobs:
    def __init__(self, desk: Desk, changes: Changes) -> None:
        self.desk = desk
        self.changes = changes
        self._turnstile = asyncio.Lock()

    async def submit(
        self, kind: type[Work], owner: str, offer: Offer[Work], idempotency_key: str | None, wait: float
    ) -> Work:
        record_id = new_id()
        with self.changes.watch(record_id) as watch:
            record = await offer(partial(self.accept, kind, record_id, owner, idempotency_key))
            # The job is safe now, so whatever happens to Redis the caller must learn its id.
            with suppress(RedisError):
                if record.id != record_id:
                    return await self.get(kind, record.id, owner, wait)
                log.info("accepted", extra={kind.KIND: record.id, "owner": owner})
                return await self._await_end(record, watch, wait)
        return record

    async def get(self, kind: type[Work], record_id: str, owner: str, wait: float = 0) -> Work:
        """The record once it has ended or `wait` seconds have passed."""
        with self.changes.watch(record_id) as watch:
            return await self._await_end(await self._find(kind, record_id, owner), watch, wait)

    async def cancel(self, kind: type[Work], record_id: str, owner: str, wait: float) -> Work:
        await self.desk.cancel(await self._find(kind, record_id, owner))
        log.info("cancel requested", extra={kind.KIND: record_id})
        return await self.get(kind, record_id, owner, wait)

    async def remove(self, kind: type[Work], record_id: str, owner: str) -> None:
        record = await self._find(kind, record_id, owner)
        if batch := getattr(record, "batch", None):
            raise Conflict(f"this job is a part of the batch {batch}; delete the batch")
        await self.desk.remove(record)
        log.info("deleted", extra={kind.KIND: record_id})

    async def document(self, job: JobRecord) -> Json:
        result: object = None
        if job.summary:
            result = orjson.Fragment(job.result) if job.result else await self.desk.result(job.id, job.owner)
        # One ending may wake hundreds of callers. They pass here one a turn of the loop, and others get in.
        async with self._turnstile:
            await asyncio.sleep(0)
        return job_entry(job) | {"result": result}

    async def accept(
        self,
        kind: type[Kind],
        record_id: str,
        owner: str,
        idempotency_key: str | None,
        submission: Submission,
    ) -> Kind:
        try:
            return await self.desk.accept(kind, record_id, owner, submission, idempotency_key)
        except NotAccepted as refusal:
            raise self._explain(refusal, submission) from None

    async def _await_end(self, record: Work, watch: Watch, seconds: float) -> Work:
        deadline = time.monotonic() + seconds
        while not (record.has_ended or self.changes.closing) and (left := deadline - time.monotonic()) > 0:
            await watch.changed(left)
            if isinstance(watch.ended, type(record)):
                return watch.ended
            record = await self._find(type(record), record.id, record.owner)
        return record

    async def _find(self, kind: type[Work], record_id: str, owner: str) -> Work:
        if record := await self.desk.find(kind, record_id, owner):
            return record
        raise NotFound(f"there is no {kind.KIND} `{shorten(record_id)}`; it may have expired or been deleted")

    def _explain(self, refusal: NotAccepted, submission: Submission) -> Exception:
        earlier = shorten(submission.warm_start or "")
        needs, limit = f"with its results this needs {_size(refusal.needed)}", _size(refusal.limit)
        remedy = "wait for jobs to end, or delete old jobs and models"
        match refusal.reason:
            case "never_fits":
                return TooLarge(f"{needs}, and you may store {limit} in all (max_storage); send it in parts")
            case "quota_full":
                detail = f"{needs}, more than is left of your {limit} (max_storage); {remedy}"
                return TooManyRequests(detail, _STORAGE_RETRY_SECONDS)
            case "storage_full":
                detail = f"{needs}, more than is left of the server's {limit} (max_storage); {remedy}"
                return Unavailable(detail, _STORAGE_RETRY_SECONDS)
            case "model_moved":
                return ModelMoved()
            case "model_unknown":
                return unknown_model(submission.model or "")
            case "disk_full":
                return Unavailable("the server's disk is nearly full; delete old jobs, or make room on it")
            case "key_reused":
                return Conflict("this Idempotency-Key was used with another request; use a new key")
            case "queue_full":
                return TooManyRequests(
                    f"the queue would pass its limit of {self.desk.max_queued:,} jobs (max_queued)"
                )
            case "warm_start_unknown":
                return InvalidProblem.at("warm_start", f"there is no job `{earlier}`; it may have expired")
            case "warm_start_empty":
                return InvalidProblem.at("warm_start", f"the job `{earlier}` has not ended with a point")


def _size(count: int) -> str:
    return ByteSize(count).human_readable(separator=" ")
