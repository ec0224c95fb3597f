"""The API's side of the store: accept, look up, cancel and remove."""

import hashlib
import itertools
from collections.abc import AsyncIterator, Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import orjson
from redis import RedisError
from redis.asyncio import Redis

from worker.shares import Shares
from worker.store.keys import key
from worker.store.pieces import PIECE_BYTES, SLICE, as_argument, footprint, pieces, slices
from worker.store.records import BatchRecord, JobRecord, Record, State, new_id, new_secret
from worker.store.scripts import AsyncScripts
from worker.store.submission import NotAccepted, Submission

Kind = TypeVar("Kind", bound=Record)

_SENT_APART = ("request", "overrides", "reserves", "sizing")
_NEWEST = 2**53
# Redis gives each connection a turn, so a short call waits for as many slices as are under way.
_SLICES_AT_ONCE = 2
# What a caller that stops reading leaves us holding.
_READ_BYTES = 2**16


class Usage(NamedTuple):
    storage: int
    jobs: int
    queued: int
    running: int
    models: int
    notices: int
    failed_delivery: bytes | None


@dataclass(frozen=True)
class Census:
    queued: int
    running: int
    workers: int
    cut_off: bool
    """Whether a worker cannot read Celery's queue."""
    counters: dict[str, int]


@dataclass(frozen=True)
class Stored:
    """A JSON value that may be huge, so all but its beginning is read only as it is used."""

    length: int
    beginning: bytes
    rest: Callable[[], AsyncIterator[bytes]]

    async def pieces(self) -> AsyncIterator[bytes]:
        """Raises Vanished."""
        yield self.beginning
        async for piece in self.rest():
            yield piece


class Vanished(Exception):
    """What was being read in parts was removed before the last one."""


class Desk:
    def __init__(self, redis: Redis, max_queued: int) -> None:
        self._redis = redis
        self.max_queued = max_queued
        self._bulk = Shares(_SLICES_AT_ONCE)
        self._run = AsyncScripts(redis)

    async def accept(
        self,
        kind: type[Kind],
        record_id: str,
        owner: str,
        submission: Submission,
        idempotency_key: str | None,
    ) -> Kind:
        """The new record or, for a repeated idempotency key, the earlier one. Raises NotAccepted."""
        details = {
            "kind": kind.KIND,
            "id": record_id,
            "owner": owner,
            "size": len(submission.overrides),
            "length": len(submission.request),
            "members_bytes": sum(map(footprint, [*map(len, submission.overrides), *submission.reserves])),
            "max_queued": self.max_queued,
            "secret": submission.webhook and new_secret(),
            "idempotency": _digest(f"{owner} {idempotency_key}") if idempotency_key else None,
        } | {name: value for name, value in vars(submission).items() if name not in _SENT_APART}
        given = orjson.dumps({name: value for name, value in details.items() if value is not None})
        if kind is not BatchRecord and len(submission.request) <= PIECE_BYTES:
            reply = await self._run("accept", given, submission.request)
        elif (reply := await self._run("accept", given)) == [b"welcome"]:
            reply = await self._send_and_accept(given, record_id, owner, submission)
        outcome, *fields = reply
        if outcome not in (b"accepted", b"repeated"):
            raise NotAccepted(outcome.decode(), *fields)
        record = kind.from_pairs(fields[0])
        if kind is BatchRecord:
            await self._do_chore(record.id, owner)
        return record

    async def find(self, kind: type[Kind], record_id: str, owner: str) -> Kind | None:
        """Another owner's record is as good as absent."""
        fields: Any = await self._redis.hgetall(key(kind.KIND, record_id))
        return kind.from_hash(fields) if fields.get(b"owner") == owner.encode() else None

    async def result(self, job_id: str, owner: str) -> Stored | None:
        return await self._read(key("result", job_id), owner)

    async def request(self, record_id: str, owner: str) -> Stored | None:
        """Of a single job, a batch or a model."""
        return await self._read(key("request", record_id), owner)

    async def overrides(self, job: JobRecord) -> Stored | None:
        """What a job of a batch changes in the batch's request."""
        return await self._read(key("overrides", job.id), job.owner)

    async def trace(self, job_id: str, after: int, most_bytes: int) -> tuple[list[tuple[bytes, int]], int]:
        """Rows as JSON, each with its iteration; and the length of the next, or 0 if there is none."""
        if (reply := await self._run("rows", job_id, after, most_bytes)) is None:
            raise Vanished
        next_length, *flat = reply
        return list(zip(flat[::2], map(int, flat[1::2]), strict=True)), next_length

    async def page(
        self, owner: str, state: State | None, before: int | None, count: int, tags: Iterable[str] = ()
    ) -> tuple[list[JobRecord], int | None]:
        """Jobs newest first, and the cursor of the next page if there is one."""
        listings = [key("tagged", owner, tag) for tag in tags]
        if state or not listings:
            listings.append(key("listing", owner, state) if state else key("listing", owner))
        entries: list[tuple[bytes, bytes]] = []
        below = _NEWEST if before is None else before
        while below and len(entries) <= count:
            below, *flat = await self._run("page", below, count + 1 - len(entries), *listings)
            entries += zip(flat[::2], flat[1::2], strict=True)
        async with self._redis.pipeline(transaction=False) as pipeline:
            for job_id, _ in entries[:count]:
                pipeline.hgetall(key("job", job_id.decode()))
            hashes: list[Mapping[bytes, bytes]] = await pipeline.execute()
        jobs = [JobRecord.from_hash(fields) for fields in hashes if fields]
        cursor = int(entries[count - 1][1]) if len(entries) > count else None
        return [job for job in jobs if state in (None, job.state)], cursor

    async def outcomes(self, batch: BatchRecord) -> AsyncIterator[bytes]:
        """A JSON array, in pieces, with each job's `job`, `state`, `overrides`, `summary` and `error`."""
        yield b"["
        for offset in itertools.count(0, SLICE):
            if (rows := await self._run_slice(batch.owner, "outcomes", batch.id, offset)) is None:
                raise Vanished
            if not rows:
                break
            yield b"," + rows if offset else rows
        yield b"]"

    async def cancel(self, record: Record) -> None:
        await self._decide("cancel", record.id, record.owner)

    async def remove(self, record: Record) -> None:
        await self._decide("remove", record.id, record.owner)

    async def usage(self, owner: str) -> Usage:
        return Usage(*await self._run("usage", owner))

    async def census(self) -> Census:
        queued, running, workers, cut_off, flat = await self._run("census")
        counters = {name.decode(): int(value) for name, value in zip(flat[::2], flat[1::2], strict=True)}
        return Census(queued, running, workers, bool(cut_off), counters)

    async def _read(self, name: str, owner: str) -> Stored | None:
        async with self._redis.pipeline(transaction=False) as pipeline:
            pipeline.strlen(name)
            pipeline.getrange(name, 0, _READ_BYTES - 1)
            length, beginning = await pipeline.execute()

        async def rest() -> AsyncIterator[bytes]:
            for start in range(_READ_BYTES, length, _READ_BYTES):
                async with self._bulk.turn(owner):
                    piece: Any = await self._redis.getrange(name, start, start + _READ_BYTES - 1)
                if not piece:
                    raise Vanished
                yield piece

        return Stored(length, beginning, rest) if length and beginning else None

    async def _send_and_accept(self, given: bytes, record_id: str, owner: str, submission: Submission) -> Any:
        """The last step alone decides. If Redis fails before it, what was sent expires."""
        offset, reserves = 0, iter(submission.reserves)
        for overrides in slices(submission.overrides):
            jobs: list[str | bytes | int] = []
            for text in overrides:
                jobs += (job_id := new_id()), await self._stage(owner, job_id, text), next(reserves)
            await self._run_slice(owner, "draft", record_id, offset, *jobs)
            offset += len(overrides)
        reply = await self._run("accept", given, await self._stage(owner, record_id, submission.request))
        if reply[0] != b"accepted":
            await self._redis.unlink(key("staged", record_id))
            await self._decide("remove", record_id, owner)
        return reply

    async def _stage(self, owner: str, name: str, value: bytes) -> bytes:
        for offset, piece in pieces(value):
            await self._run_slice(owner, "stage", name, offset, piece)
        return as_argument(value)

    async def _decide(self, script: str, record_id: str, owner: str) -> None:
        if await self._run(script, record_id):
            await self._do_chore(record_id, owner)

    async def _do_chore(self, batch_id: str, owner: str) -> None:
        """The decision stands, so a failure here is none of the caller's: a sweep does the rest."""
        with suppress(RedisError):
            while await self._run_slice(owner, "advance", batch_id):
                pass

    async def _run_slice(self, owner: str, name: str, *arguments: str | bytes | int) -> Any:
        async with self._bulk.turn(owner):
            return await self._run(name, *arguments)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
