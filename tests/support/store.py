"""The store on a real Redis, with a test in the place of API and workers."""

import asyncio
from contextlib import aclosing
from dataclasses import replace

from benchmarks.load.processes import eventually
from worker.settings import Settings
from worker.solving.messages import Progress, Solved
from worker.store.connection import connect, connect_async
from worker.store.desk import Desk
from worker.store.keys import key
from worker.store.ledger import Ledger
from worker.store.records import BatchRecord, JobRecord, new_id
from worker.store.submission import Submission

SUBMISSION = Submission(b"{}", "fingerprint", None, "auto", 60.0, False, None)
SOLVED = Solved(b'{"first": true}', {"status": "optimal", "has_point": True})
ROW = b'{"iteration": 0, "seconds": 2.5}'
ROWS = Progress([(0, ROW)], ROW)
MAX_QUEUED = 2000


def batch_of(size):
    return replace(
        SUBMISSION, overrides=[b'{"start_seed": %d}' % seed for seed in range(size)], reserves=[0] * size
    )


class Store:
    def __init__(self, url, **settings):
        self.url = url
        self.redis = connect(url)
        self.ledger = Ledger(Settings(redis_url=url, **settings))

    def close(self):
        self.redis.close()
        self.ledger.close()

    def at_desk(self, work):
        async def call():
            async with aclosing(connect_async(self.url)) as redis:
                return await work(Desk(redis, MAX_QUEUED))

        return asyncio.run(call())

    def desk(self, method, *arguments):
        return self.at_desk(lambda desk: getattr(desk, method)(*arguments))

    def accept(self, submission=SUBMISSION, idempotency_key=None, record_id=None, owner="owner"):
        kind = BatchRecord if submission.overrides else JobRecord
        return self.desk("accept", kind, record_id or new_id(), owner, submission, idempotency_key)

    def find(self, record):
        return self.desk("find", type(record), record.id, record.owner)

    def result(self, job):
        async def read(desk):
            stored = await desk.result(job.id, job.owner)
            return stored and b"".join([piece async for piece in stored.pieces()])

        return self.at_desk(read)

    def lose_worker(self, job):
        self.ledger.sweep()  # or the next would be the first after a gap
        self.redis.zadd(key("leases"), {job.id: 0})
        assert self.ledger.sweep().taken_back == [job.id]

    def sweep_up(self):
        eventually(lambda: not self.ledger.sweep().unfinished)

    def leftovers(self):
        """The keys apart from those that hold the same however many jobs come and go."""
        lasting = {key("metrics"), key("served"), key("swept"), key("tidying"), key("count", "owner")}
        return {name.decode() for name in self.redis.scan_iter(count=10_000)} - lasting
