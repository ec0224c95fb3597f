"""Parts of arrays, by NumPy's rules: indices, labels, slices, lists of places and masks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from solver.arrays import Indices, Vector
from solver.errors import suggestion
from solver.graph.labels import Labels, named
from solver.language import affine
from solver.language.affine import Affine, Constant
from solver.language.broadcasting import broadcast, entrywise
from solver.language.numbers import MAX_DIMENSIONS
from solver.language.values import (
    Array,
    Item,
    Kind,
    Misuse,
    Scope,
    is_array,
    require_constant,
    shape_text,
)


@dataclass(frozen=True, slots=True)
class Slice:
    start: Constant | None = None
    stop: Constant | None = None
    step: Constant | None = None

    @property
    def is_whole(self) -> bool:
        return self.start is None and self.stop is None and self.step is None


Pick = Item | Slice | None
"""None makes a new axis."""
WHOLE = Slice()
ONE_AXIS = "an array whose length varies with the family's index can have only one axis; use another `for`"


def select(array: Array, picks: Sequence[Pick], scope: Scope, name: str = "this array") -> Item:
    """Each pick becomes an array of offsets among the entries, and their sum says which to take."""
    if (place := _plain_place(array, picks)) is not None:
        return affine.take(array.entries, place, scope.graph)
    picks = [part for pick in picks for part in _unpacked(pick, scope)]
    given = sum(pick is not None for pick in picks)
    if array.kind is Kind.LOOPS and given == 1 and not isinstance(picks[0], Slice):
        array = array.flattened()
    if given > (wanted := sum(1 if axis is None else axis.width for axis in array.axes)):
        raise Misuse(f"{name} takes {'1 index' if wanted == 1 else f'{wanted} indices'}, not {given}")
    picks += [WHOLE] * (wanted - given)
    offsets: list[Item] = [
        0.0 if array.counts is None else np.cumsum(array.counts, dtype=float) - array.counts
    ]
    runs: list[Array] = []
    gaps = set()
    for axis, labels in enumerate(array.axes):
        while picks[0] is None:
            runs.append(Array(np.zeros(1), (1,)))
            del picks[0]
        width = 1 if labels is None else labels.width
        own, picks = picks[:width], picks[width:]
        length = array.counts if array.is_ragged and array.counts is not None else array.shape[axis]
        stride = float(math.prod(array.shape[axis + 1 :]))
        if isinstance(own[0], Slice) and all(isinstance(part, Slice) and part.is_whole for part in own[1:]):
            run = _run(own[0], length, labels, scope, name)
            runs.append(replace(run, entries=run.entries * stride))
        else:
            places = _places(own, length, labels, scope, name)
            offsets.append(entrywise(partial(affine.scale, factor=stride), [places], scope))
            gaps.add(len(runs))
    runs += [Array(np.zeros(1), (1,)) for _ in picks]
    # As in NumPy, the axes of lists of places come first if a slice stands between them.
    blocks: list[Item] = [*runs]
    blocks.insert(gaps.pop() if len(gaps) == 1 else 0, entrywise(affine.add, offsets, scope))
    total = entrywise(affine.add, _side_by_side(blocks), scope)
    found = scope.as_array(total)
    entries = scope.at(array, affine.constant_array(found.entries, found.size).astype(np.int64))
    keeps_kind = array.kind is Kind.TRUTHS or (array.kind is Kind.TUPLES and given < wanted)
    return scope.simplest(replace(found, entries=entries, kind=array.kind if keeps_kind else Kind.PLAIN))


def _plain_place(array: Array, picks: Sequence[Pick]) -> int | Indices | None:
    """The usual case, quickly: a valid number for each axis of a plain array."""
    if len(picks) != len(array.shape) or array.labels or array.counts is not None:
        return None
    place: int | Indices = 0
    for index, length in zip(picks, array.shape, strict=True):
        if type(index) is float and 0 <= index < length and index.is_integer():
            place = place * length + int(index)
        elif type(index) is np.ndarray and ((whole := index.astype(np.int64)) == index).all():
            if whole.min() < 0 or whole.max() >= length:
                return None
            place = place * length + whole
        else:
            return None
    return place if type(array.entries) is Affine or not (array.has_words or array.is_sparse) else None


def _unpacked(pick: Pick, scope: Scope) -> list[Pick]:
    if not (isinstance(pick, Array) and pick.kind is Kind.TUPLES):
        return [pick]
    return [*columns(pick, scope)]


def columns(array: Array, scope: Scope) -> list[Item]:
    """The parts along the last axis."""
    width, plain = (
        array.shape[-1],
        replace(array, kind=Kind.PLAIN, shape=array.shape[:-1], labels=array.labels[:-1]),
    )
    plain = plain if array.counts is None else replace(plain, counts=array.counts // width)
    return [
        scope.simplest(replace(plain, entries=scope.at(array, np.arange(k, array.size, width))))
        for k in range(width)
    ]


def _side_by_side(blocks: list[Item]) -> list[Item]:
    """The arrays among them with axes of their own, so that they broadcast to every combination."""
    after, spaced = 0, list[Item]()
    for block in reversed(blocks):
        if isinstance(block, Array):
            if block.is_ragged and sum(map(is_array, blocks)) > 1:
                raise Misuse(ONE_AXIS)
            labels = block.labels and block.labels + (None,) * after
            block, after = (
                replace(block, shape=block.shape + (1,) * after, labels=labels),
                after + len(block.shape),
            )
        spaced.append(block)
    if after > MAX_DIMENSIONS:
        raise Misuse(f"an array has at most {MAX_DIMENSIONS} dimensions")
    return spaced


def _run(part: Slice, length: int | Indices, labels: Labels | None, scope: Scope, name: str) -> Array:
    """The places that a slice takes. Only a whole axis keeps its labels, so that `x[1:] - x[:-1]` works."""
    if part.is_whole and isinstance(length, int):
        scope.graph.require(length)
        return Array(np.arange(length, dtype=float), (length,), () if labels is None else (labels,))
    ends = [end for end in (part.start, part.stop) if end is not None]
    if labels is not None and (labels.loose or any(np.any(np.abs(end) > length) for end in ends)):
        raise Misuse(f"a slice counts places in a set's order, and {name} has the labels {labels}")
    step = 1.0 if part.step is None else part.step
    require_whole("a slice", *ends, step)
    backward = np.less(step, 0)

    def clamped(end: Constant | None, default: Vector) -> Vector:
        if end is None:
            return default
        return np.clip(np.where(np.less(end, 0), end + length, end), 0.0 - backward, length - 1.0 * backward)

    start = clamped(part.start, np.where(backward, length - 1.0, 0.0))
    return progression(start, clamped(part.stop, np.where(backward, -1.0, length)), step, scope)


def progression(start: Constant, stop: Constant, step: Constant, scope: Scope) -> Array:
    """Python's `range`, for each member."""
    if not np.all(step):
        raise Misuse("a step cannot be 0")
    counts = np.maximum(0.0, np.ceil((stop - start) / step))
    scope = scope if counts.ndim else Scope(scope.graph)
    scope.graph.require(np.nan_to_num(counts.sum(), nan=math.inf))
    counts = np.atleast_1d(counts).astype(np.int64)
    owner, rank = scope.spread(counts)
    first, stride = (end[owner] if isinstance(end, np.ndarray) and end.ndim else end for end in (start, step))
    return scope.listed(first + stride * rank.astype(float), counts)


def require_whole(user: str, *numbers: Constant) -> None:
    for each in map(np.atleast_1d, numbers):
        if (wrong := each != np.floor(each)).any():
            raise Misuse(
                f"{user} takes whole numbers, not {each[wrong][0]:.15g}; `//` divides without a remainder"
            )


def _places(parts: list[Pick], length: int | Indices, labels: Labels | None, scope: Scope, name: str) -> Item:
    """Where an index, a label or an array of them points along one axis."""
    items = [part for part in parts if part is not None and not isinstance(part, Slice)]
    for item in items:
        require_constant(item, "an index")
    first = items[0] if items else None
    if isinstance(first, Array) and first.kind is Kind.TRUTHS and len(items) == 1:
        return _where_true(first, length, labels, scope, name)
    # A set's order also gives each label a place.
    counted = labels is None or (
        labels.countable and len(items) == 1 and not scope.as_array(items[0]).has_words
    )
    if len(items) < len(parts) and (labels is None or not counted or parts[0] is not first):
        raise Misuse(
            f"{name} is labelled by {labels}; give every part of the label, or filter a family with `if`"
        )
    values, frame = broadcast([*items, length * 1.0], scope)
    wanted = [affine.constant_array(value, frame.size) for value in values]  # type: ignore[arg-type]

    def at(entry: int) -> str:
        return scope.describe(
            0 if frame.counts is None else int(frame.counts.cumsum().searchsorted(entry, "right"))
        )

    if labels is not None and not counted:
        found = labels.find(wanted[:-1])
        if (found < 0).any():
            entry = int((found < 0).argmax())
            key = Labels(tuple(wanted[:-1])).take(np.array([entry])).keys[0]
            advice = suggestion(", ".join(key), map(", ".join, labels.keys)) or f"; its labels are {labels}"
            raise Misuse(f"{name} has no label {named(key)}{at(entry)}{advice}")
        return scope.simplest(replace(frame, entries=found.astype(float)))
    index, lengths = wanted
    if index.dtype == object:
        raise Misuse(f"{name} has no labels; key a parameter by label, and declare a variable `over` a set")
    if isinstance(first, Array) and first.kind is Kind.WRITTEN:
        index = np.where((index < 0) & (index >= -lengths) & (index % 1 == 0), index + lengths, index)
    if (wrong := (index != np.floor(index)) | (index < 0) | (index >= lengths)).any():
        entry = int(wrong.argmax())
        raise Misuse(
            f"index {index[entry]:.15g} of {name}{at(entry)} {_why_not(index[entry], lengths[entry])}"
        )
    return scope.simplest(replace(frame, entries=index))


def _why_not(index: float, length: float) -> str:
    if not float(index).is_integer():
        return "is not a whole number; `//` divides without a remainder"
    if length == 0:
        return "is outside the array, which is empty"
    advice = "; only a plain number such as `-1` counts from the end" if -length <= index < 0 else ""
    return f"is outside the array; its indices run from 0 to {length - 1:.0f}{advice}"


def _where_true(mask: Array, length: int | Indices, labels: Labels | None, scope: Scope, name: str) -> Array:
    if len(mask.shape) > 1 or not isinstance(length, int) or mask.shape[0] != length:
        raise Misuse(f"a mask of shape {shape_text(mask)} does not fit this axis of {name}; use `where`")
    (places, holds), frame = broadcast([_run(WHOLE, length, labels, scope, name), mask], scope)
    kept = np.flatnonzero(affine.constant_array(holds, frame.size))  # type: ignore[arg-type]
    entries = affine.take(places, kept, scope.graph)
    if frame.counts is not None:
        return scope.listed(entries, np.bincount(kept // length, minlength=len(frame.counts)))
    own = frame.axes[0]
    return Array(entries, (len(kept),), () if own is None else (replace(own.take(kept), loose=own.loose),))


def contains(array: Array, wanted: Item, scope: Scope) -> Item:
    """Python's `in`: 1 for a label, number or pair that is among the array's rows."""
    for item in (array, wanted):
        require_constant(item, "a test with `in`")
    array = scope.as_array(array)
    parts: list[Item] = [wanted]
    known: list[Item] = [array]
    if array.shape[1:]:
        pair = scope.as_array(wanted)
        if array.shape[1:] != pair.shape or len(pair.shape) > 1 or not pair.shape[0]:
            raise Misuse(f"the shape {shape_text(pair)} is not that of a row of {shape_text(array)}")
        parts, known = columns(pair, scope), columns(array, scope)
    values, frame = broadcast(parts, scope)
    asked = [affine.constant_array(value, frame.size) for value in values]  # type: ignore[arg-type]
    rows = [affine.constant_array(column.entries, column.size) for column in map(scope.as_array, known)]
    if array.counts is not None:  # each member asks its own rows
        own = scope.for_each(known[0])[1]
        frame, counts = scope.for_each(frame)
        asked = [*(np.resize(part, frame.size) for part in asked), np.repeat(np.arange(len(counts)), counts)]
        rows.append(np.repeat(np.arange(len(own)), own))
    scope.graph.reserve(frame.size + array.size)
    return scope.simplest(replace(frame, entries=1.0 * (Labels(tuple(rows)).find(asked) >= 0)))
