"""A job's iterations, as JSON, CSV or server-sent events, read only as fast as the caller takes them."""

from collections.abc import AsyncIterator, Callable
from contextlib import suppress

import orjson
from redis import RedisError

from service.buffers import FREE_BYTES, Allowance, chopped
from service.errors import NotFound
from service.jobs import Jobs
from service.tables import to_csv
from service.views import encode, flatten
from worker.store.desk import Vanished
from worker.store.records import JobRecord

_COLUMNS = ("iteration", "method", "objective", "feasibility", "stationarity", "complementarity")
# Under the idle timeout of common proxies.
_KEEP_ALIVE_SECONDS = 15.0


class TraceReader:
    """Reads on from where it last stopped. Without an allowance, finding room is the caller's business."""

    def __init__(self, jobs: Jobs, job: JobRecord, after: int, allowance: Allowance | None) -> None:
        self._jobs, self._job, self._after, self._allowance = jobs, job, after, allowance

    async def as_json(self) -> AsyncIterator[bytes]:
        yield b'{"iterations":['
        first = True
        async for piece in self._rows(lambda row, _: b"," + row):
            yield piece[1:] if first else piece
            first = False
        yield b'],"thinned":%s}' % orjson.dumps(self._job.thinned)

    async def as_events(self) -> AsyncIterator[bytes]:
        """A stream that stops without an `end` event was interrupted, and the client should resume it."""
        jobs, job = self._jobs, self._job
        with jobs.changes.watch(job.id, progress=True) as watch, suppress(NotFound, RedisError, Vanished):
            while not jobs.changes.closing:
                # The record comes first: once it has ended, the rows read after it are all there are.
                job = await jobs.get(JobRecord, job.id, job.owner)
                async for piece in self._rows(_event):
                    yield piece
                if job.has_ended:
                    ending = encode(await jobs.document(job))
                    async for piece in flatten([b"event: end\ndata: ", *ending, b"\n\n"]):
                        yield piece
                    return
                if not await watch.changed(_KEEP_ALIVE_SECONDS):
                    yield b": waiting\n\n"

    async def _rows(self, frame: Callable[[bytes, int], bytes]) -> AsyncIterator[bytes]:
        """A page at a time. A row too long for a page is read alone, once there is room for it."""
        length = FREE_BYTES
        while length:
            if self._allowance and length > FREE_BYTES:
                await self._allowance.reserve(length)
            page, length = await self._page(frame, max(length, FREE_BYTES))
            for piece in chopped(page):
                yield piece
            del page
            if self._allowance:
                self._allowance.settle(0)

    async def _page(self, frame: Callable[[bytes, int], bytes], most: int) -> tuple[bytes, int]:
        rows, next_length = await self._jobs.desk.trace(self._job.id, self._after, most)
        if rows:
            self._after = rows[-1][1]
        return b"".join(frame(*row) for row in rows), next_length


def as_csv(trace: bytes) -> bytes:
    return to_csv(orjson.loads(trace)["iterations"], _COLUMNS).encode()


def _event(row: bytes, iteration: int) -> bytes:
    return b"event: iteration\nid: %d\ndata: %s\n\n" % (iteration, row)
