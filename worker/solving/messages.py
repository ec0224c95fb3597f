"""What a worker and its solver process say to each other."""

import signal
from dataclasses import dataclass, field
from typing import Any

from worker.failures import Problem

CANCEL_SIGNAL = signal.SIGUSR1


@dataclass(frozen=True)
class Ready:
    """The solver is warm."""


@dataclass(frozen=True)
class Spent:
    """What a job's earlier attempts used, by the last row that they left in its trace."""

    iterations: int
    """Starting again counts as one, so that the next row has a number of its own."""
    seconds: float


@dataclass(frozen=True)
class Assignment:
    """A job's stored parts, as JSON."""

    job_id: str
    owner: str
    request: bytes
    overrides: bytes | None
    earlier_result: bytes | None
    checkpoint: bytes | None
    spent: Spent | None
    model_id: str | None = None
    """The stored model that `request` changes."""


@dataclass(frozen=True)
class NeedsModel:
    """The answer is its request as JSON, or None if it is gone."""

    model_id: str


@dataclass
class Progress:
    """Trace rows that are not yet stored, as (iteration, JSON)."""

    rows: list[tuple[int, bytes]] = field(default_factory=list)
    latest: bytes = b""
    """The newest row without its points, kept or not; empty when there is no news."""
    thinned: bool = False

    def extend(self, later: "Progress") -> None:
        self.rows += later.rows
        self.latest = later.latest or self.latest
        self.thinned |= later.thinned


@dataclass(frozen=True)
class Checkpoint:
    """The best point so far, as a result in JSON."""

    result: bytes


@dataclass(frozen=True)
class Solved:
    result: bytes
    summary: dict[str, Any]


@dataclass(frozen=True)
class Failed:
    error: Problem


@dataclass(frozen=True)
class Done:
    """The outcome and the rest of the trace, in one message so that a short solve wakes its worker once."""

    outcome: Solved | Failed
    progress: Progress
