"""One attempt at a job: watch the solver, keep the lease, and store how it ended."""

import logging
import math
import time
from collections.abc import Callable
from contextlib import suppress

import orjson
from redis import RedisError

from solver.batches.summary import summarise
from solver.result import stopped_early, to_json
from solver.status import Status
from worker import failures
from worker.processes.companion import Companion, Died
from worker.shutdown import Shutdown
from worker.solving.messages import CANCEL_SIGNAL, Checkpoint, Done, Failed, NeedsModel, Progress, Solved
from worker.store.ledger import Claim, Ledger
from worker.store.outages import is_passing

log = logging.getLogger("auglag.worker")

_TICK_SECONDS = 0.1
# How long a solver has to stop by itself. With a tick before and after, both stay inside a second.
_CANCEL_GRACE_SECONDS = 0.6
_TIME_LIMIT_GRACE_SECONDS = 0.75
_RETRY_SECONDS = 0.25
# Each saved point goes to Redis's disk, so a large one is saved less often.
_SAVE_SECONDS = 2.0
_SAVED_BYTES_A_SECOND = 2**20


class Attempt:
    def __init__(
        self, claim: Claim, solver: Companion, ledger: Ledger, shutdown: Shutdown, max_memory: int
    ) -> None:
        self._job, self._assignment = claim.job, claim.assignment
        self._solver, self._ledger, self._shutdown, self._max_memory = solver, ledger, shutdown, max_memory
        self._context = {"job": claim.job.id, "attempt": claim.job.attempt}
        self._spent_seconds = claim.assignment.spent.seconds if claim.assignment.spent else 0
        self._began = time.monotonic() - self._spent_seconds
        self._cancelled_at = math.inf
        self._progress = Progress()
        self._checkpoint = self._saved = claim.assignment.checkpoint
        self._next_save = 0.0
        self._wanted: str | None = None

    def run(self) -> None:
        try:
            self._solver.send(self._assignment)
            log.info("job started", extra=self._context)
            outcome = self._watch()
        except Died as death:
            cause = str(death)
            log.error("solver crashed", extra=self._context | {"ended": cause})
            self._give_up(lambda: self._ledger.record_crash(self._job, cause))
            return
        if outcome is None:
            log.info("job handed back", extra=self._context)
            self._give_up(lambda: self._ledger.hand_back(self._job))
        else:
            self._persist(lambda: self._finish(outcome))

    def _watch(self) -> Solved | Failed | None:
        """None if the worker has to stop first."""
        while True:
            if outcome := self._listen(time.monotonic() + _TICK_SECONDS):
                return outcome
            if self._shutdown.overdue:
                self._solver.kill()
                return None
            if outcome := self._enforce_limits():
                return outcome
            self._report()
            self._supply()
            if time.monotonic() >= self._next_save:
                self._save()

    def _listen(self, until: float) -> Solved | Failed | None:
        while (left := until - time.monotonic()) > 0:
            match self._solver.receive(left):
                case Progress() as progress:
                    self._progress.extend(progress)
                case Checkpoint(result):
                    self._checkpoint = result
                case NeedsModel(model_id):
                    self._wanted = model_id
                    self._supply()
                case Done(outcome, progress):
                    self._progress.extend(progress)
                    return outcome
        return None

    def _supply(self) -> None:
        """Send the stored model that the solver waits for. While Redis is away, its time stands still."""
        if self._wanted:
            try:
                self._solver.send(self._ledger.model(self._wanted))
                self._wanted = None
            except RedisError:
                self._began = time.monotonic() - self._spent_seconds

    def _enforce_limits(self) -> Solved | Failed | None:
        now = time.monotonic()
        # Resident size, not an address-space limit: libraries reserve far more than they ever touch.
        if self._solver.resident_bytes > self._max_memory:
            self._solver.kill()
            return Failed(failures.out_of_memory(self._max_memory))
        if now > self._cancelled_at + _CANCEL_GRACE_SECONDS:
            return self._stop_by_force("cancelled")
        if now > self._began + self._job.time_limit + _TIME_LIMIT_GRACE_SECONDS:
            return self._stop_by_force("time_limit")
        return None

    def _stop_by_force(self, status: Status) -> Solved:
        self._solver.kill()
        log.info("solver killed", extra=self._context | {"status": status})
        checkpoint = orjson.loads(self._checkpoint) if self._checkpoint else None
        result = stopped_early(status, checkpoint, self._job.method, time.monotonic() - self._began)
        return Solved(to_json(result), summarise(result, sketch=False))

    def _report(self) -> None:
        # While Redis is away the solve goes on, and its rows wait here.
        with suppress(RedisError):
            instruction = self._ledger.report(self._job, self._progress)
            self._progress = Progress()
            if instruction != "proceed":
                self._cancelled_at = min(self._cancelled_at, time.monotonic())
                self._solver.signal(CANCEL_SIGNAL)

    def _save(self) -> None:
        """A point that Redis cannot take now is no loss worth waiting for."""
        if (point := self._checkpoint) and point is not self._saved:
            with suppress(RedisError):
                self._ledger.save(self._job, point)
                self._saved = point
            self._next_save = time.monotonic() + max(_SAVE_SECONDS, len(point) / _SAVED_BYTES_A_SECOND)

    def _give_up(self, release: Callable[[], None]) -> None:
        """Leave all that is known to the next attempt."""
        self._report()
        self._save()
        self._persist(release)

    def _finish(self, outcome: Solved | Failed) -> None:
        outcome = self._ledger.fitted(self._job, outcome)
        if not self._ledger.finish(self._job, outcome, self._progress):
            log.warning("outcome dropped: the job was removed or has moved on", extra=self._context)
        elif isinstance(outcome, Failed):
            log.info("job failed", extra=self._context | {"error": outcome.error["title"]})
        else:
            seconds = round(time.monotonic() - self._began, 4)
            log.info(
                "job ended", extra=self._context | {"status": outcome.summary["status"], "seconds": seconds}
            )

    def _persist(self, write: Callable[[], None]) -> None:
        """Outlast an outage. If the call is at fault or the worker must stop, the lease takes over."""
        warned = False
        while True:
            try:
                return write()
            except RedisError as error:
                if self._shutdown.overdue or not is_passing(error):
                    log.error("outcome not stored", extra=self._context | {"error": str(error)})
                    return None
                if not warned:
                    log.warning("waiting for Redis", extra=self._context | {"error": str(error)})
                warned = True
                time.sleep(_RETRY_SECONDS)
