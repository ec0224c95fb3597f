"""Names in Redis. The scripts get the same prefix.

    job:ID, batch:ID, model:ID (hash): the record, with its format and its charge in bytes; see records.py
    request:ID, warm:ID (JSON): the request of a model, or of a job or batch less its stored model; a copy of
        the result that it starts from
    members:ID, overrides:ID (list, JSON): a batch's jobs; what one of them changes in the request
    result:ID, checkpoint:ID, trace:ID (JSON, sorted set): the result; the saved point until then; rows by
        iteration
    turns, turns:OWNER, lane:LANE (sorted sets): the queue: owners by turn, an owner's lanes by turn, and a
        lane's jobs. A lane is a batch's id or OWNER:single.
    served (hash): the last turn of each owner and lane
    leases, ended (sorted sets): ids by the lease's end, and by the time they ended
    chores (sorted set): batches that are being sent, queued, cancelled or removed, by when a sweep may take
        over
    listing:OWNER[:STATE], count:OWNER (sorted sets, counter): an owner's jobs by number
    tagged:OWNER:HASH (sorted set): those with one pair of metadata
    models:OWNER, versions:OWNER:NAME, numbers:OWNER (sorted sets, hash): names; ids by version; each name's
        last version
    usage, quotas, draft:ID (hashes): charges by owner; limits, as the APIs set them; the room held for a
        request on its way in
    outboxes, outbox:OWNER, notice:ID, webhooks:OWNER (sorted sets, hashes): owners with notices; notices by
        when they are due; a copy of the ended record; secrets
    idempotency:HASH (string): the id that a key made
    messages, workers, metrics, staged:ID: Celery's queue, ready workers, counters, and a long value on its
        way in
    swept, tidying, cut_off, disk_full: flags that expire within seconds

The sweep migrates. Format 1 kept all queued jobs in one sorted set, `queue`, from which they move into lanes.
Records of formats 1 and 2 get their charge, while `counted` holds the scan's cursor.
"""

PREFIX = "auglag:"


def key(*parts: str) -> str:
    return PREFIX + ":".join(parts)


MESSAGES = key("messages")
"""Celery's queue."""
CHANGES = key("changes")
"""The channel on which `ended ID` and `progress ID` are published."""
OUTBOX = "outbox"
"""The id whose ending is published when a notice waits for its webhook."""
