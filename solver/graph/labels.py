"""The labels along one axis of an array."""

from collections.abc import Sequence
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


@dataclass(frozen=True, eq=False)
class Labels:
    columns: tuple[Column, ...]
    """One for plain labels, and two for pairs."""
    loose: bool = False
    """Whether these are a parameter's keys that match no set, so that their order means nothing."""

    def __len__(self) -> int:
        return len(self.columns[0])

    @property
    def width(self) -> int:
        return len(self.columns)

    @cached_property
    def keys(self) -> list[Key]:
        return list(zip(*map(_spelled, self.columns), strict=True))

    @cached_property
    def places(self) -> dict[Key, int]:
        return {key: place for place, key in enumerate(self.keys)}

    @cached_property
    def members(self) -> frozenset[Key]:
        return frozenset(self.keys)

    @cached_property
    def countable(self) -> bool:
        """Whether a number can stand for a place here, since it cannot be meant as a label."""
        return not self.loose and not any(key[0].lstrip("-")[:1].isdecimal() for key in self.keys)

    def find(self, columns: Sequence[Column]) -> Indices:
        """The place of each of these labels, or −1."""
        places, keys = self.places, zip(*map(_spelled, columns), strict=True)
        return np.array([places.get(key, -1) for key in keys], np.int64)

    def lacking(self, other: "Labels") -> Key | None:
        """The first of the other's labels that is not among these."""
        return next((key for key in other.keys if key not in self.places), None)

    def take(self, places: Indices) -> "Labels":
        return Labels(tuple(column[places] for column in self.columns))

    def written(self, place: int) -> str:
        """As in an index: `'Leeds', 2030`."""
        return ", ".join(quoted(column[place]) for column in self.columns)

    def __str__(self) -> str:
        shown = [self.written(place) for place in range(min(4, len(self)))]
        shown = [f"({label})" if self.width > 1 else label for label in shown]
        return f"[{', '.join(shown)}{', …' if len(self) > len(shown) else ''}]"


Axes = tuple[Labels | None, ...]
"""The labels of each axis of an array; empty if none has any."""


def column_of(labels: Sequence[str | float]) -> Column:
    return np.array(labels, object if any(isinstance(label, str) for label in labels) else float)


def spell(label: str | float) -> str:
    return label if isinstance(label, str) else repr(float(label) + 0.0).removesuffix(".0")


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
