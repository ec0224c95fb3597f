"""Redis does one thing at a time, so a long value travels in pieces that other callers can come between."""

import math
from collections.abc import Iterable, Iterator

PIECE_BYTES = 2**19
LONGEST_VALUE = 512 * 2**20
"""Redis's own limit."""
SLICE = 50
"""The most jobs that one script touches: a few milliseconds' work."""


def pieces(value: bytes) -> Iterator[tuple[int, bytes]]:
    """What to stage, as (offset, piece). Nothing for a short value."""
    if len(value) > PIECE_BYTES:
        for offset in range(0, len(value), PIECE_BYTES):
            yield offset, value[offset : offset + PIECE_BYTES]


def slices(values: Iterable[bytes]) -> Iterator[list[bytes]]:
    """Runs of values that are together no longer than a piece. A longer value comes alone."""
    run: list[bytes] = []
    length = 0
    for value in values:
        if run and (len(run) == SLICE or length + len(value) > PIECE_BYTES):
            yield run
            run, length = [], 0
        run.append(value)
        length += len(value)
    if run:
        yield run


def as_argument(value: bytes) -> bytes:
    """A JSON object as a script takes it: itself or, once it has been staged, its length."""
    return value if len(value) <= PIECE_BYTES else b"%d" % len(value)


def footprint(length: int) -> int:
    """What a value takes of Redis's memory, as lua/shared/storage.lua counts it."""
    return math.ceil(1.25 * (length + (min(length, 2**20) if length > PIECE_BYTES else 0)))
