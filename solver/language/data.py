"""A request's sets and parameters as arrays. Labelled data are put in their set's order."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import scipy.sparse

from solver.arrays import Vector
from solver.errors import InvalidProblem, shorten, suggestion
from solver.graph.labels import Axes, Key, Labels, column_of, named
from solver.language.numbers import MAX_DIMENSIONS, to_array
from solver.language.values import Array, Item, Kind

_SPARSE_PARTS = ("shape", "rows", "columns", "values")


class Sets:
    def __init__(self, known: dict[str, Labels] | None = None) -> None:
        self.named: dict[str, Labels] = {}
        self._known = known or {}
        self._by_members: dict[frozenset[Key], Labels] = {}

    def add(self, name: str, labels: Labels) -> Labels:
        """Gives the known set of that name instead, if it has the same labels in the same order."""
        known = self._known.get(name, labels)
        if known is labels or (
            known.typed == labels.typed
            and [c.tolist() for c in known.columns] == [c.tolist() for c in labels.columns]
        ):
            labels = known
        self.named[name] = labels
        self._by_members.setdefault(labels.members, labels)
        if any(labels.typed):
            self._by_members.setdefault(Labels(labels.columns).members, labels)
        return labels

    def with_members(self, keys: Iterable[Key]) -> Labels | None:
        """The first set of just these labels."""
        return self._by_members.get(frozenset(keys))


def read_set(members: Sequence[Any], field: str) -> Labels:
    rows = [tuple(member) if isinstance(member, list | tuple) else (member,) for member in members]
    for place, row in enumerate(rows):
        if len(row) != len(rows[0]) or not row:
            raise InvalidProblem.at(
                f"{field}[{place}]", "a set lists single labels, or only pairs, or only triples"
            )
        if not all(
            isinstance(part, str) or (type(part) in (int, float) and abs(part) < 2**53) for part in row
        ):
            raise InvalidProblem.at(
                f"{field}[{place}]", "a label is a string, or a number of at most 15 digits"
            )
    labels = Labels(tuple(map(column_of, zip(*rows, strict=True))) or (np.empty(0),))
    if len(labels.places) < len(labels):
        twice = next(key for key, count in Counter(labels.keys).items() if count > 1)
        raise InvalidProblem.at(field, f"the label {named(twice)} is there twice")
    return labels


def set_array(labels: Labels) -> Array:
    """What a set's name stands for in an expression."""
    if labels.width == 1:
        return Array(labels.columns[0], (len(labels),), (labels,))
    shape = (len(labels), labels.width)
    return Array(np.column_stack(labels.columns).ravel(), shape, (labels, None), None, Kind.TUPLES)


def read_parameter(data: Any, field: str, sets: Sets) -> Item:
    if isinstance(data, dict) and "$sparse" in data:
        return _sparse(data, field)
    shape, labels, leaf = _frame(data, field, sets)
    values = arranged(data, shape, labels, field) if labels else to_array(data, field)
    while isinstance(leaf, list) and leaf:
        leaf = leaf[0]
    kind = Kind.TRUTHS if isinstance(leaf, bool) and np.isin(values, (0, 1)).all() else Kind.PLAIN
    return Array(values.ravel(), values.shape, labels, None, kind) if values.ndim else float(values)


def _frame(data: Any, field: str, sets: Sets) -> tuple[tuple[int, ...], Axes, Any]:
    """The shape and labels that nested objects suggest, and the first thing inside them."""
    level, shape, labels = [data], list[int](), list[Labels | None]()
    while has_labels(first := level[0]):
        if not first or len(shape) == MAX_DIMENSIONS:
            raise InvalidProblem.at(
                field, f"labelled data have 1 to {MAX_DIMENSIONS} levels of objects, none empty"
            )
        axis = _labels_of(level, sets) if isinstance(first, dict) else None
        shape.append(len(first if axis is None else axis))
        labels.append(axis)
        level = first if axis is None else [inner for each in level for _, inner in _paths(each, axis.width)]
    inner = to_array(first, field).shape if labels and isinstance(first, list) else ()
    return (*shape, *inner), (*labels, *[None] * len(inner)), first


def has_labels(data: Any) -> bool:
    return isinstance(data, dict) or (isinstance(data, list) and bool(data) and isinstance(data[0], dict))


def _labels_of(level: list[Any], sets: Sets) -> Labels:
    """Nested keys are one axis of pairs if they are a set's pairs, or some of them and no full grid."""
    for width in sorted({labels.width for labels in sets.named.values()} | {1}, reverse=True):
        keys = dict.fromkeys(key for each in level for key, _ in _paths(each, width))
        if (known := sets.with_members(keys)) is not None:
            return known
        if not keys or any(len(key) < width for key in keys):
            continue
        parts = list(zip(*keys, strict=True))
        is_grid = math.prod(len(set(part)) for part in parts) == len(keys)
        if width == 1 or (not is_grid and any(key in s.places for s in sets.named.values() for key in keys)):
            break
    return Labels(tuple(map(column_of, parts)), loose=True)


def _paths(data: Any, depth: int) -> Iterator[tuple[Key, Any]]:
    """What lies so many keys deep, or less where the objects end."""
    for key, inner in data.items() if isinstance(data, dict) else ():
        if depth > 1 and isinstance(inner, dict):
            yield from (((str(key), *rest), leaf) for rest, leaf in _paths(inner, depth - 1))
        else:
            yield (str(key),), inner


def arranged(
    data: Any,
    shape: tuple[int, ...],
    labels: Axes,
    field: str,
    *,
    allow_null: bool = False,
    partial: bool = False,
) -> Vector:
    """Numbers for an array of this shape and these labels. `partial` makes what is left out NaN."""
    if not has_labels(data):
        return shaped(to_array(data, field, allow_null=allow_null), shape, field)
    axis = labels[0] if labels else None
    if isinstance(data, list) and shape[:1] == (len(data),):
        rows, places = data, [f"{field}[{k}]" for k in range(len(data))]
    elif isinstance(data, list) or axis is None:
        message = "this has labels, but there are none to match them with; declare the variable `over` a set"
        raise InvalidProblem.at(field, message)
    else:
        rows = _in_order(dict(_paths(data, axis.width)), axis, field, partial)
        if len(shape) == 1 and all(type(row) in (int, float) for row in rows):
            return to_array(rows, field)
        places = [".".join([field, *map(shorten, key)]) for key in axis.keys]
    inner = [
        arranged(row, shape[1:], labels[1:], place, allow_null=allow_null, partial=partial)
        for row, place in zip(rows, places, strict=True)
    ]
    return np.array(inner).reshape(shape)


def shaped(values: Vector, shape: tuple[int, ...], field: str) -> Vector:
    """From that shape, one list in row order, or one number for all entries."""
    if values.shape in (shape, (math.prod(shape),)) or not values.size + math.prod(shape):
        return values.reshape(shape)
    if values.ndim:
        wanted = f"shape {list(shape)}" if shape else "one number"
        raise InvalidProblem.at(field, f"this has shape {list(values.shape)}, where {wanted} is needed")
    return np.full(shape, values)


def _in_order(given: dict[Key, Any], labels: Labels, field: str, partial: bool) -> list[Any]:
    given = {labels.as_typed(key): value for key, value in given.items()} if any(labels.typed) else given
    for key in given:
        if key not in labels.places:
            advice = suggestion(", ".join(key), map(", ".join, labels.keys)) or f"; the labels are {labels}"
            raise InvalidProblem.at(field, f"unknown label {named(key)}{advice}")
    if len(given) < len(labels) and not partial:
        raise InvalidProblem.at(
            field, f"the label {named(next(k for k in labels.keys if k not in given))} is missing"
        )
    return [given.get(key) for key in labels.keys]


def _sparse(data: dict[str, Any], field: str) -> Array:
    """Entries at the same place add up, as in SciPy."""
    parts, field = data["$sparse"], f"{field}.$sparse"
    if len(data) > 1 or not isinstance(parts, dict) or set(parts) != set(_SPARSE_PARTS):
        raise InvalidProblem.at(field, "a sparse matrix has just `shape`, `rows`, `columns` and `values`")
    shape, rows, columns, values = (to_array(parts[name], f"{field}.{name}") for name in _SPARSE_PARTS)
    if shape.shape != (2,) or (shape % 1).any() or not 0 < shape.min() <= shape.max() < 2**31:
        raise InvalidProblem.at(f"{field}.shape", "expected two whole numbers from 1 to 2,147,483,647")
    if not (rows.shape == columns.shape == values.shape == (values.size,)):
        counts = f"{rows.size:,}, {columns.size:,} and {values.size:,}"
        raise InvalidProblem.at(
            field, f"`rows`, `columns` and `values` are flat lists of one length, not {counts}"
        )
    for name, places, length in (("rows", rows, shape[0]), ("columns", columns, shape[1])):
        if (wrong := (places != np.floor(places)) | (places < 0) | (places >= length)).any():
            message = f"{places[wrong][0]:.15g} is no whole number from 0 to {length - 1:.0f}"
            raise InvalidProblem.at(f"{field}.{name}[{wrong.argmax()}]", message)
    size = (int(shape[0]), int(shape[1]))
    return Array(scipy.sparse.coo_array((values, (rows.astype(int), columns.astype(int))), size), size)
