"""The labels along one axis of an array."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver.arrays import Indices
from solver.errors import shorten

Column = NDArray[Any]
"""Numbers, or Python objects where some are words."""
Key = tuple[str, ...]
"""A label as JSON's keys spell it. That of a pair has two parts."""
_NUMERAL = re.compile(r"[-+]?\d+\.?\d*(?:[eE][-+]?\d+)?")


@dataclass(frozen=True, eq=False)
class Labels:
    columns: tuple[Column, ...]
    """One for plain labels, and two for pairs."""
    loose: bool = False
    """Whether these are a parameter's keys that match no set, so that their order means nothing."""
    typed: tuple[Mapping[str, str], ...] = ()
    """For each column, the keys of numbers that were typed otherwise: `2024.10` for `2024.1`."""

    def __len__(self) -> int:
        return len(self.columns[0])

    @property
    def width(self) -> int:
        return len(self.columns)

    @cached_property
    def keys(self) -> list[Key]:
        keys = list(zip(*map(_spelled, self.columns), strict=True))
        return list(map(self.as_typed, keys)) if any(self.typed) else keys

    def as_typed(self, key: Key) -> Key:
        if len(key) != len(self.typed):
            return key
        return tuple(typed.get(part, part) for typed, part in zip(self.typed, key, strict=True))

    @cached_property
    def places(self) -> dict[Key, int]:
        return {key: place for place, key in enumerate(self.keys)}

    @cached_property
    def members(self) -> frozenset[Key]:
        return frozenset(self.keys)

    @cached_property
    def countable(self) -> bool:
        """Whether a number can stand for a place here, since it cannot be meant as a label."""
        return not self.loose and not any(_NUMERAL.fullmatch(key[0]) for key in self.keys)

    def find(self, columns: Sequence[Column]) -> Indices:
        """The place of each of these labels, or −1."""
        places, keys = self.places, zip(*map(_spelled, columns), strict=True)
        wanted = map(self.as_typed, keys) if any(self.typed) else keys
        found = np.array([places.get(key, -1) for key in wanted], np.int64)
        if self.loose and (found < 0).any():  # keys are text, also where they were meant as numbers
            numbers = tuple(map(numerals_as_numbers, self.columns, columns))
            if len((other := Labels(numbers)).places) == len(self):
                return np.where(found < 0, other.find(columns), found)
        return found

    def lacking(self, other: "Labels") -> Key | None:
        """The first of the other's labels that is not among these."""
        missing = (key for key in other.keys if key not in self.places)
        return next((key for key in missing if self.as_typed(key) not in self.places), None)

    def take(self, places: Indices) -> "Labels":
        return Labels(tuple(column[places] for column in self.columns), typed=self.typed)

    def written(self, place: int) -> str:
        """As in an index: `'Leeds', 2030`."""
        parts = tuple(quoted(column[place]) for column in self.columns)
        return ", ".join(self.as_typed(parts))

    def __str__(self) -> str:
        shown = [self.written(place) for place in range(min(4, len(self)))]
        shown = [f"({label})" if self.width > 1 else label for label in shown]
        return f"[{', '.join(shown)}{', …' if len(self) > len(shown) else ''}]"


Axes = tuple[Labels | None, ...]
"""The labels of each axis of an array; empty if none has any."""


def column_of(labels: Sequence[str | float]) -> Column:
    return np.array(labels, object if any(isinstance(label, str) for label in labels) else float)


def numerals_as_numbers(column: Column, other: Column) -> Column:
    """Beside a column of numbers, `'2030'` means 2030."""
    if column.dtype != object or other.dtype == object:
        return column
    labels = column.ravel().tolist()
    numbers = [float(each) if isinstance(each, str) and _NUMERAL.fullmatch(each) else each for each in labels]
    return np.array(numbers, object).reshape(column.shape)


def spell(label: str | float) -> str:
    return str(label) if isinstance(label, str) else repr(float(label) + 0.0).removesuffix(".0")


def quoted(label: str | float) -> str:
    if not isinstance(label, str):
        return spell(label)
    return f'"{shorten(label)}"' if "'" in label else f"'{shorten(label)}'"


def named(key: Key) -> str:
    """For a sentence."""
    return f"`{shorten(', '.join(key))}`"


def _spelled(column: Column) -> list[str]:
    if column.dtype == object:
        return [label if type(label) is str else spell(label) for label in column.tolist()]
    distinct, which = np.unique(column, return_inverse=True)
    spelled: list[str] = np.array([spell(label) for label in distinct.tolist()], object)[which].tolist()
    return spelled
