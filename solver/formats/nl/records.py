"""The body of an .nl file in either form: records of a key character and some numbers."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from solver.arrays import Indices, Mask, Vector
from solver.errors import InvalidProblem, shorten

NO_KEY = 0
_LARGEST = 2**31


def imported(name: str, place: str) -> InvalidProblem:
    """Raised where it is declared, since its calls can hold text, which no record does."""
    message = f"the imported function `{shorten(name)}` is not supported; write it as an expression"
    return InvalidProblem.at("file", f"{place}: {message}")


def keyed(keys: str) -> Mask:
    """A table that marks these among all keys."""
    table = np.zeros(256, bool)
    table[list(keys.encode())] = True
    return table


@dataclass(frozen=True)
class Records:
    """Its methods take many records at once, and raise InvalidProblem for the first that is at fault."""

    keys: Indices
    first: Indices
    counts: Indices
    """Record k has `counts[k]` of the numbers, from `first[k]` on."""
    numbers: Vector
    names: dict[int, str]
    """Of the records that end in one: suffixes and imported functions."""
    place: Callable[[int], str]

    def error(self, record: int, message: str) -> InvalidProblem:
        return InvalidProblem.at("file", f"{self.place(record)}: {message}")

    def require(self, holds: Mask, records: Indices, message: Callable[[int], str]) -> None:
        """The message is given the position among these records."""
        if not holds.all():
            k = int(holds.argmin())
            raise self.error(int(records[k]), message(k))

    def field(self, records: Indices, rank: int = 0) -> Vector:
        if not len(records):
            return self.numbers[:0]
        self.require(self.counts[records] > rank, records, lambda _: f"expected {rank + 1} number(s)")
        values = self.numbers[self.first[records] + rank]
        self.require(values == values, records, lambda _: "expected a number, but found nan")
        return values

    def finite(self, records: Indices, rank: int) -> Vector:
        values = self.field(records, rank)
        self.require(np.isfinite(values), records, lambda k: f"expected a finite number, not {values[k]}")
        return values

    def index(self, records: Indices, rank: int, what: str, limit: int = _LARGEST) -> Indices:
        values = self.field(records, rank)
        fits = (values >= 0) & (values < limit) & (values == np.floor(values))
        self.require(fits, records, lambda k: f"{what} {values[k]:.15g} is out of range")
        return values.astype(np.int64)
