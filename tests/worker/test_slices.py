"""A batch is accepted, cancelled and removed in short steps, and is all or nothing wherever they stop."""

import asyncio
import json
from contextlib import suppress
from dataclasses import replace
from itertools import count

import pytest
import redis

from tests.support.store import MAX_QUEUED, SOLVED, SUBMISSION, batch_of
from worker.solving.messages import Progress
from worker.store.keys import key
from worker.store.pieces import PIECE_BYTES, SLICE
from worker.store.records import BatchRecord, new_id
from worker.store.scripts import AsyncScripts
from worker.store.submission import NotAccepted

SIZE = 2 * SLICE + 1


def outcomes(store, batch):
    async def read(desk):
        return json.loads(b"".join([piece async for piece in desk.outcomes(batch)]))

    return store.at_desk(read)


def cut_off(monkeypatch, calls, action):
    """The desk loses Redis after so many scripts. Whether the action was reported as done."""
    run, made = AsyncScripts.__call__, count()

    def failing(*arguments):
        if next(made) >= calls:
            raise redis.ConnectionError
        return run(*arguments)

    with monkeypatch.context() as patch, suppress(redis.ConnectionError):
        patch.setattr(AsyncScripts, "__call__", failing)
        action()
        return True
    return False


def sweep_later(store):
    for batch in store.redis.zrange(key("chores"), 0, -1):
        store.redis.zadd(key("chores"), {batch: 0})
    store.sweep_up()


def test_no_script_touches_more_than_a_slice(store):
    with store.redis.monitor() as monitor:
        deleted, expired = (store.accept(batch_of(4 * SLICE)) for _ in range(2))
        assert len(outcomes(store, deleted)) == 4 * SLICE
        store.desk("remove", deleted)
        store.desk("cancel", expired)
        store.redis.zadd(key("ended"), {expired.id: 0})
        store.sweep_up()
        store.redis.echo("end")
        touched = []
        while (entry := monitor.next_command())["command"] != "ECHO end":
            if entry["client_type"] != "lua":
                touched.append(set())
            words = entry["command"].split()
            touched[-1] |= {word[-32:] for word in words if word.startswith((key("job"), key("overrides")))}
    assert max(map(len, touched)) == SLICE
    assert not store.leftovers()


@pytest.mark.parametrize("calls", range(1, 9))
def test_an_interrupted_accept_queues_all_or_nothing_as_it_says(store, monkeypatch, calls):
    accepted = cut_off(monkeypatch, calls, lambda: store.accept(batch_of(SIZE)))
    assert accepted == (calls >= 5)  # the question, three slices of the draft, and the decision
    sweep_later(store)
    seeds = [json.loads(claim.assignment.overrides)["start_seed"] for claim in iter(store.ledger.claim, None)]
    assert seeds == (list(range(SIZE)) if accepted else [])
    assert accepted or not store.leftovers()


@pytest.mark.parametrize("action", ["cancel", "remove"])
def test_an_interrupted_cancel_or_removal_holds_for_every_job(store, monkeypatch, action):
    batch = store.accept(batch_of(SIZE))
    running = store.ledger.claim().job
    assert cut_off(monkeypatch, 1, lambda: store.desk(action, batch))
    assert store.ledger.claim() is None
    assert store.ledger.report(running, Progress()) == "cancel"
    store.ledger.finish(running, SOLVED, Progress())
    sweep_later(store)
    if action == "remove":
        assert not store.leftovers()
    else:
        assert store.find(batch).has_ended
        assert [row["state"] for row in outcomes(store, batch)] == ["finished"] + ["cancelled"] * (SIZE - 1)


def test_batches_that_race_cannot_pass_the_queues_limit_or_double_a_key(store):
    def race(size, idempotency_key):
        async def both(desk):
            arguments = "owner", batch_of(size), idempotency_key
            calls = (desk.accept(BatchRecord, new_id(), *arguments) for _ in range(2))
            return await asyncio.gather(*calls, return_exceptions=True)

        return store.at_desk(both)

    first, second = race(SIZE, "same")
    assert first.id == second.id
    assert {type(answer) for answer in race(MAX_QUEUED // 2, None)} == {BatchRecord, NotAccepted}
    assert (
        len(store.redis.keys(key("overrides", "*"))) == store.desk("census").queued == SIZE + MAX_QUEUED // 2
    )


def test_long_scenarios_arrive_whole(store):
    overrides = [b"{}", b"{" + b" " * PIECE_BYTES + b"}", b"{ }"]
    store.accept(replace(SUBMISSION, overrides=overrides, reserves=[0] * 3))
    assert [claim.assignment.overrides for claim in iter(store.ledger.claim, None)] == overrides
