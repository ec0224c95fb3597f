"""Names in Redis. The scripts get the same prefix, and docs/operations.md lists every key."""

PREFIX = "auglag:"


def key(*parts: str) -> str:
    return PREFIX + ":".join(parts)


MESSAGES = key("messages")
"""Celery's queue."""
CHANGES = key("changes")
"""The channel on which `ended ID` and `progress ID` are published."""
OUTBOX = "outbox"
"""The id whose ending is published when a notice waits for its webhook."""
