"""The entries of an answer one by one, whether it is a number, an array or nested by label."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

Place = tuple[str | int, ...]


class Grid(NamedTuple):
    rows: list[str | int]
    columns: list[str | int]
    cells: list[list[float]]


def entries(values: Any) -> Iterator[tuple[Place, float]]:
    if isinstance(values, dict):
        for label, inner in values.items():
            yield from (((label, *place), number) for place, number in entries(inner))
    else:
        array = np.asarray(values)
        array = array if array.dtype.kind == "i" else array.astype(float)
        yield from ((place, array.item(place)) for place in np.ndindex(array.shape))


def count(values: Any) -> int:
    return sum(map(count, values.values())) if isinstance(values, dict) else int(np.size(values))


def rank(values: Any) -> int:
    return len(next(entries(values), ((0,), 0))[0])


def is_over_time(values: Any, time: Mapping[str, Any]) -> bool:
    """Whether the last axis is as long as a result's grid."""
    while isinstance(values, dict) and values:
        values = next(iter(values.values()))
    return any(np.shape(values)[-1:] == grid.shape for grid in time.values())


def curves(values: Any) -> Iterator[tuple[Place, Any]]:
    """Each entry's values along the last axis."""
    if isinstance(values, dict):
        for label, inner in values.items():
            yield from (((label, *place), curve) for place, curve in curves(inner))
    else:
        yield from ((place, values[place]) for place in np.ndindex(values.shape[:-1]))


def label(name: str | int, place: Place) -> str:
    """As in an expression. A number for a name is a constraint's position."""
    name = name if isinstance(name, str) else f"constraints[{name}]"
    parts = (repr(part) if isinstance(as_typed(part), str) else str(part) for part in place)
    return f"{name}[{', '.join(parts)}]" if place else name


def as_typed(label: str | int) -> str | int:
    """JSON's keys are strings, also where the labels were whole numbers."""
    is_whole = isinstance(label, str) and label.removeprefix("-").isdecimal() and len(label) < 17
    return int(label) if is_whole and str(int(label)) == label else label


def grid(values: Any) -> Grid:
    """Of an answer with two axes; NaN where it has no entry."""
    found = dict(entries(values))
    rows, columns = (list(dict.fromkeys(place[axis] for place in found)) for axis in (0, 1))
    return Grid(rows, columns, [[found.get((row, column), math.nan) for column in columns] for row in rows])
