"""What the API hands to the store, and why the store may refuse it."""

from dataclasses import dataclass, field
from typing import Literal

Reason = Literal[
    "disk_full",
    "key_reused",
    "model_moved",
    "model_unknown",
    "never_fits",
    "queue_full",
    "quota_full",
    "storage_full",
    "warm_start_empty",
    "warm_start_unknown",
]


@dataclass(frozen=True)
class Submission:
    """A request that has been checked."""

    request: bytes
    fingerprint: str
    name: str | None
    method: str
    time_limit: float
    maximize: bool
    warm_start: str | None
    """The job whose result to start from."""
    reserve: int = 0
    """The length that its result is expected to have."""
    sizing: frozenset[str] | None = None
    """The data whose values may change that; of a long request, unknown."""
    named: str | None = None
    """A reference to a stored model, which must still lead to `model_id`."""
    model: str | None = None
    model_id: str | None = None
    metadata: str | None = None
    tags: str | None = None
    """Of the metadata, between spaces."""
    webhook: str | None = None
    overrides: list[bytes] = field(default_factory=list)
    """For a batch, what each of its jobs changes in the request."""
    reserves: list[int] = field(default_factory=list)
    """And the `reserve` of each."""
    multistart: bool = False
    costly: bool = False


class NotAccepted(Exception):
    def __init__(self, reason: Reason, needed: int = 0, limit: int = 0) -> None:
        """The last two are bytes, where storage is the reason."""
        super().__init__(reason)
        self.reason, self.needed, self.limit = reason, needed, limit
