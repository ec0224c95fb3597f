"""The count of storage, at the limits."""

import json
from dataclasses import replace

import pytest

from tests.support.store import SOLVED, SUBMISSION, batch_of
from worker.solving.messages import Progress, Solved
from worker.store.keys import key
from worker.store.pieces import SLICE
from worker.store.submission import NotAccepted


def used(store):
    return store.desk("usage", "owner").storage


def fill(store):
    store.ledger.set_quotas({"storage:all": used(store)})


def rows(first, count):
    texts = [
        (k, json.dumps({"iteration": k, "x": [0.5] * 400}).encode()) for k in range(first, first + count)
    ]
    return Progress(texts, b'{"iteration": %d, "seconds": 1}' % texts[-1][0])


def test_a_batch_is_charged_before_its_jobs_exist_what_they_then_take(store):
    batch = replace(batch_of(2 * SLICE + 1), reserves=[*range(2 * SLICE + 1)], metadata='{"a":1}', tags="a")
    store.ledger.set_quotas({"storage:all": 1})
    with pytest.raises(NotAccepted) as refusal:
        store.accept(batch)
    store.ledger.set_quotas({"storage:all": refusal.value.needed})
    record = store.accept(batch)
    assert used(store) == refusal.value.needed
    store.desk("remove", record)
    assert used(store) == 0


def test_in_a_full_store_a_job_ends_with_a_shorter_trace(store):
    store.accept(replace(SUBMISSION, reserve=100))
    fill(store)
    job, before = store.ledger.claim().job, used(store)
    store.ledger.report(job, rows(0, 20))
    assert store.ledger.fitted(job, SOLVED) is SOLVED
    store.ledger.finish(job, SOLVED, rows(20, 20))
    kept = [iteration for _, iteration in store.desk("trace", job.id, -1, 2**20)[0]]
    assert kept == [0, 1, 2, 39] and store.find(job).thinned and used(store) <= before


def test_a_result_far_longer_than_expected_fails_only_in_a_full_store(store):
    long = Solved(b"{%s}" % (b" " * 50_000), SOLVED.summary)
    for _ in range(2):
        store.accept(replace(SUBMISSION, reserve=100))
    first, second = (store.ledger.claim().job for _ in range(2))
    assert store.ledger.fitted(first, long) is long
    fill(store)
    assert store.ledger.fitted(second, long).error["type"] == "urn:auglag:storage-full"
    store.ledger.save(second, long.result)
    assert not store.redis.exists(key("checkpoint", second.id))


def test_jobs_past_a_running_quota_leave_no_messages_until_there_is_a_slot(store):
    store.ledger.set_quotas({"running:owner": 2})
    store.accept(batch_of(5))
    assert store.redis.llen(key("messages")) == 2
    first, _ = (claim.job for claim in iter(store.ledger.claim, None))
    store.sweep_up()
    assert not store.redis.exists(key("messages"))
    store.ledger.finish(first, SOLVED, Progress())
    assert store.redis.llen(key("messages")) == 1 and store.ledger.claim()
