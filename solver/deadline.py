"""The time limit and the cancel flag, for the stages before and after the methods."""

from collections.abc import Callable
from dataclasses import dataclass, field

from solver import clock
from solver.ingredients.monitor import Stopped

_GRACE_SECONDS = 0.2
"""A stage this brief is never stopped, so a small solve that is out of time keeps its point and report."""


@dataclass(frozen=True)
class Deadline:
    """Of the stage that begins when it is made."""

    at: Callable[[], float]
    """The clock's reading at which the time is up. Only a slow stage asks."""
    cancelled: Callable[[], bool] | None
    _grace_ends: float = field(default_factory=lambda: clock.now() + _GRACE_SECONDS)

    def check(self) -> None:
        """For `interruptible`. Raises Stopped."""
        if (now := clock.now()) < self._grace_ends:
            return
        if self.cancelled and self.cancelled():
            raise Stopped("cancelled")
        if now >= self.at():
            raise Stopped("time_limit")
