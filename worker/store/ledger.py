"""The workers' side of the store: claim a job, report on it, end it or give it back."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import orjson
from redis import Redis

from worker import failures
from worker.settings import Settings
from worker.solving.messages import Assignment, Failed, Progress, Solved, Spent
from worker.store.connection import connect
from worker.store.keys import key
from worker.store.pieces import LONGEST_VALUE, PIECE_BYTES, as_argument, pieces
from worker.store.records import JobRecord
from worker.store.scripts import Scripts

Instruction = Literal["proceed", "cancel", "lost"]

STORAGE_MARGIN = 1.1
"""Outcomes that are longer than was expected may take the store so far past its limits."""


@dataclass(frozen=True)
class Claim:
    job: JobRecord
    assignment: Assignment


@dataclass(frozen=True)
class Sweep:
    taken_back: list[str]
    """The jobs of lost workers."""
    unfinished: bool


class Ledger:
    """Every write names the attempt that makes it, and does nothing if a later one holds the job.

    Its calls take turns, so give each thread its own.
    """

    def __init__(self, settings: Settings) -> None:
        self._pooled = connect(settings.redis_url)
        self._lease = round(1000 * settings.lease_seconds)
        self._retention = round(1000 * settings.retention_seconds)

    @cached_property
    def _redis(self) -> Redis:
        """One connection, made at its first use and kept: a pool's checks take as long as a script."""
        return Redis(connection_pool=self._pooled.connection_pool, single_connection_client=True)

    @cached_property
    def _run(self) -> Scripts:
        return Scripts(self._redis)

    @property
    def lease_seconds(self) -> float:
        return self._lease / 1000

    def close(self) -> None:
        self._pooled.close()

    def claim(self) -> Claim | None:
        if (reply := self._run("claim", self._lease)) is None:
            return None
        job = JobRecord.from_pairs(reply[0])
        parts: list[Any] = [
            self._redis.get(part[0]) if isinstance(part, list) else part for part in reply[1:]
        ]
        request, overrides, earlier_result, checkpoint = parts
        spent = Spent(job.latest["iteration"] + 1, job.latest["seconds"]) if job.latest else None
        return Claim(
            job,
            Assignment(
                job.id, job.owner, request, overrides, earlier_result, checkpoint, spent, job.model_id
            ),
        )

    def model(self, model_id: str) -> bytes | None:
        """A stored model's request."""
        text: Any = self._redis.get(key("request", model_id))
        return text  # type: ignore[no-any-return]

    def report(self, job: JobRecord, progress: Progress) -> Instruction:
        instruction: Instruction = self._run(
            "report", job.id, job.attempt, self._lease, *_arguments(progress)
        ).decode()
        return instruction

    def save(self, job: JobRecord, checkpoint: bytes) -> None:
        if self._has_room(job, checkpoint):
            self._run("save", job.id, job.attempt, self._stage(job, "checkpoint", checkpoint))

    def fitted(self, job: JobRecord, outcome: Solved | Failed) -> Solved | Failed:
        """The outcome, or a failure if it cannot be stored."""
        value = outcome.result if isinstance(outcome, Solved) else orjson.dumps(outcome.error)
        if len(value) > LONGEST_VALUE:
            return Failed(failures.result_too_large(LONGEST_VALUE))
        return outcome if self._has_room(job, value) else Failed(failures.storage_full(len(value)))

    def finish(self, job: JobRecord, outcome: Solved | Failed, progress: Progress) -> bool:
        """Whether this was the job's ending."""
        if isinstance(outcome, Failed):
            ending = ("failed", orjson.dumps(outcome.error), b"")
        else:
            state = "cancelled" if outcome.summary["status"] == "cancelled" else "finished"
            result = self._stage(job, "result", outcome.result)
            ending = (state, orjson.dumps(outcome.summary), result)
        return bool(self._run("finish", job.id, job.attempt, *ending, *_arguments(progress)))

    def hand_back(self, job: JobRecord) -> None:
        self._run("release", job.id, job.attempt, "hand_backs", 0, "")

    def record_crash(self, job: JobRecord, cause: str) -> None:
        error = orjson.dumps(failures.crashed(cause))
        self._run("release", job.id, job.attempt, "crashes", failures.MAX_CRASHES, error)

    def announce(self, worker: str, ready: bool, cut_off: bool = False) -> None:
        self._run(
            "announce", worker, self._lease if ready and not cut_off else 0, self._lease if cut_off else 0
        )

    def set_quotas(self, quotas: Mapping[str, int]) -> None:
        """By `storage:OWNER`, `storage:all` and `running:OWNER`."""
        self._run("quotas", orjson.dumps(quotas))

    def sweep(self) -> Sweep:
        limit, error = failures.MAX_LOST_WORKERS, orjson.dumps(failures.workers_lost())
        taken_back, unfinished = self._run("sweep", self._retention, limit, error, self._lease)
        return Sweep([job.decode() for job in taken_back], bool(unfinished))

    def _has_room(self, job: JobRecord, value: bytes) -> bool:
        if len(value) <= job.reserve:
            return True
        return len(value) <= LONGEST_VALUE and bool(
            self._run("reserve", job.id, job.attempt, len(value), STORAGE_MARGIN)
        )

    def _stage(self, job: JobRecord, what: str, value: bytes) -> bytes:
        name = f"{job.id}:{job.attempt}:{what}"
        if len(value) > PIECE_BYTES:
            self._redis.unlink(key("staged", name))  # a try that failed may have left part of another value
        for offset, piece in pieces(value):
            self._run("stage", name, offset, piece)
            self.report(job, Progress())  # on a slow link, this outlasts a lease
        return as_argument(value)


def _arguments(progress: Progress) -> tuple[bytes | int, ...]:
    rows = (part for iteration, text in progress.rows for part in (b"%d" % iteration, text))
    return (progress.latest, int(progress.thinned), *rows)
