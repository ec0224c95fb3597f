"""The clock of a solve's limits and timings, which stands still while a kernel is being compiled.

So the first solve of an installation takes the same decisions as any later one.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter  # noqa: TID251

_state = (0.0, math.inf)
"""How far it lags, and the reading at which it stands. One value, since other threads read it."""


def now() -> float:
    """In seconds, from no particular moment."""
    lag, stands_at = _state
    return min(perf_counter() - lag, stands_at)


@contextmanager
def paused() -> Iterator[None]:
    """For all threads. Pauses may not overlap."""
    global _state
    _state = (_state[0], now())
    try:
        yield
    finally:
        _state = (perf_counter() - _state[1], math.inf)
