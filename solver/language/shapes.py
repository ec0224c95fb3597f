"""Functions that only move entries. NumPy's own function is run on the entries' places."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from solver.language import affine
from solver.language.broadcasting import common_labels
from solver.language.indexing import select
from solver.language.numbers import MAX_DIMENSIONS
from solver.language.values import Array, Item, Misuse, Scope, require_constant, require_numbers, shape_text


def regular(item: Item, scope: Scope) -> Array:
    require_numbers(item)
    if (array := scope.as_array(item)).is_ragged:
        raise Misuse("this function needs the same shape for every member of the family")
    return array


def wholes(name: str, item: Item, scope: Scope) -> list[int]:
    """An argument that is one whole number or several."""
    require_constant(item, name)
    array = regular(item, scope)
    numbers = affine.constant_array(array.entries, array.size)
    if array.counts is not None and len(numbers):
        by_member = numbers.reshape(len(array.counts), -1)
        if (by_member != by_member[0]).any():
            raise Misuse(f"{name} must be the same for all members of a family")
        numbers = by_member[0]
    if (
        len(numbers) > MAX_DIMENSIONS
        or not ((numbers == np.floor(numbers)) & (np.abs(numbers) < 2**53)).all()
    ):
        raise Misuse(f"{name} takes up to {MAX_DIMENSIONS} whole numbers")
    return [int(each) for each in numbers]


def whole(name: str, item: Item, scope: Scope, least: float = -math.inf) -> int:
    numbers = wholes(name, item, scope)
    if len(numbers) != 1 or numbers[0] < least:
        raise Misuse(f"{name} is one whole number" + (f", {least} or more" if least > -math.inf else ""))
    return numbers[0]


def rearranged(function: Callable[..., Any], items: Sequence[Item], scope: Scope) -> Item:
    """The function gets each item's places, counted on from 1, and gives 0 for an entry that is 0."""
    arrays = [regular(item, scope) for item in items]
    for axis in (axis for array in arrays for axis in array.labels):
        common_labels(axis, None)
    ends = np.cumsum([1, *(math.prod(array.shape) for array in arrays)]).tolist()
    scope.graph.reserve(ends[-1])
    try:
        own = (
            np.arange(a, b).reshape(each.shape) for a, b, each in zip(ends, ends[1:], arrays, strict=False)
        )
        places = np.asarray(function(*own))
    except (ValueError, IndexError):
        shapes = ", ".join(map(shape_text, arrays[:6]))
        raise Misuse(f"this does not suit the shape{'s' * (len(arrays) > 1)} {shapes}") from None
    if places.ndim > MAX_DIMENSIONS:
        raise Misuse(f"an array has at most {MAX_DIMENSIONS} dimensions")
    members = next((len(array.counts) for array in arrays if array.counts is not None), None)
    scope.graph.reserve(places.size * (members or 1))
    member, flat = np.arange(members or 1)[:, None], places.ravel()
    order = np.argsort(flat, kind="stable")
    zeros, *groups = np.split(order, np.searchsorted(flat[order], ends[:-1]))
    parts: list[tuple[affine.Value, Any]] = [(0.0, (member * flat.size + zeros).ravel())]
    for array, first, group in zip(arrays, ends, groups, strict=False):
        stride = 0 if array.counts is None else math.prod(array.shape)
        parts.append(
            (
                scope.at(array, (member * stride + flat[group] - first).ravel()),
                (member * flat.size + group).ravel(),
            )
        )
    entries = affine.merge([part for part in parts if len(part[1])], flat.size * (members or 1), scope.graph)
    return scope.simplest(
        Array(entries, places.shape, (), None if members is None else np.full(members, flat.size))
    )


def rows(item: Item, scope: Scope) -> list[Item]:
    """The parts along the first axis, of which `stack` and its like take a list."""
    array = regular(item, scope)
    if not array.shape:
        raise Misuse("this takes a list of arrays, as in `stack([u, v])`")
    scope.graph.reserve(100 * array.shape[0])  # for the time that it takes
    return [
        select(Array(array.entries, array.shape, (), array.counts), [float(k)], scope)
        for k in range(array.shape[0])
    ]


def reshape(scope: Scope, item: Item, *sizes: Item) -> Item:
    shape = [size for each in sizes for size in wholes("a shape", each, scope)]
    return rearranged(lambda places: places.reshape(shape), [item], scope)


def stack(scope: Scope, *items: Item, axis: Item = 0.0) -> Item:
    place = whole("`axis`", axis, scope)
    return rearranged(lambda *places: np.stack(places, place), items, scope)


def vstack(scope: Scope, *items: Item) -> Item:
    return rearranged(lambda *places: np.vstack(places), items, scope)


def hstack(scope: Scope, *items: Item) -> Item:
    return rearranged(lambda *places: np.hstack(places), items, scope)


def column_stack(scope: Scope, *items: Item) -> Item:
    return rearranged(lambda *places: np.column_stack(places), items, scope)


def roll(scope: Scope, item: Item, shift: Item | None = None, axis: Item | None = None) -> Item:
    if shift is None:
        raise Misuse("`roll` needs a shift, as in `roll(x, 1)`")
    shifts, axes = wholes("a shift", shift, scope), None if axis is None else wholes("`axis`", axis, scope)
    return rearranged(lambda places: np.roll(places, shifts, axes), [item], scope)


def diag(scope: Scope, item: Item, k: Item = 0.0) -> Item:
    offset, array = whole("`k`", k, scope), regular(item, scope)
    scope.graph.require(float(array.shape[0] + abs(offset)) ** 2 if len(array.shape) == 1 else 0)
    return rearranged(lambda places: np.diag(places, offset), [array], scope)


def eye(scope: Scope, rows: Item, M: Item | None = None, k: Item = 0.0) -> Item:
    shape = tuple(whole("a size", size, scope, 0) for size in (rows, rows if M is None else M))
    scope.graph.reserve(math.prod(max(1.0, size) for size in shape))
    return Array(np.eye(shape[0], shape[1], whole("`k`", k, scope)).ravel(), shape)
