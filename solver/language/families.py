"""The members of a family, and the array that its items form."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from solver.arrays import Indices
from solver.graph.labels import Axes, Column, Labels
from solver.language import affine, operations, syntax
from solver.language.equijoin import Join
from solver.language.indexing import columns
from solver.language.joining import as_tuple
from solver.language.sources import Evaluate, Rows, Source, source_of
from solver.language.spellings import is_listing
from solver.language.syntax import Node
from solver.language.values import Array, Item, Kind, Misuse, Scope, shape_text, single_constant


@dataclass(frozen=True, slots=True)
class Members:
    scope: Scope
    """Of the family's item."""
    outer: Scope
    owner: Indices
    """For each member, ascending, that of the outer scope."""
    shape: tuple[int, ...] | None
    """The loops' lengths, if they are rectangular."""
    labels: Axes
    """Of the loops, or of the one axis through all members where they have no shape."""

    def collect(self, item: Item, *, flat: bool = False, jagged: bool = False) -> Array:
        """`flat` makes one axis of unlabelled loops; `jagged` one of everything, if they have no shape."""
        if not self.scope.size:
            return Array(np.empty(0), (0,), self.labels if self.shape is None else ())
        array, counts = self.scope.for_each(item)
        outer, shape = self.outer, self.shape
        totals = np.bincount(self.owner, counts, outer.size or 1).astype(np.int64)
        if shape is None and (self.labels or not jagged) and (totals == totals[0]).all():
            shape = (len(self.owner) // len(totals),)
        if shape is None or array.is_ragged or array.kind is Kind.JAGGED:
            return outer.listed(array.entries, totals, Kind.JAGGED)
        if not self.labels and (flat or array.kind is Kind.TUPLES):
            shape = (math.prod(shape),)
        labels = (self.labels or (None,) * len(shape)) + array.axes if self.labels or array.labels else ()
        return Array(array.entries, shape + array.shape, labels, outer.size and totals, array.kind)  # type: ignore[arg-type]

    def added(self, item: Array) -> Array:
        """The items added entry by entry, as Python's `sum` does."""
        array, outer, width = self.scope.for_each(item)[0], self.outer, math.prod(item.shape)
        outer.graph.require(width * (outer.size or 1))
        places = np.add.outer(self.owner * width, np.arange(width)).ravel()
        counts = None if outer.size is None else np.full(outer.size, width)
        result = Array(np.empty(0), item.shape, item.labels, counts)
        if not width:
            return result
        return replace(
            result, entries=operations.reduce(outer.graph, "sum", array.entries, places, result.size)
        )


def members_of(loops: list[syntax.Loop], outer: Scope, evaluate: Evaluate, holds: Evaluate) -> Members:
    scope = outer
    owner: Indices = np.arange(outer.size or 1)
    shape: list[int] | None = []
    axes: list[Labels | None] = []
    keys: list[Column] = []  # the parts of each member's label
    typed: list[Mapping[str, str]] = []
    for depth, loop in enumerate(loops):
        try:
            source = source_of(loop.source, scope, evaluate)
            join = Join(scope, int(source.lengths[0]), partial(_inside, loop, source, scope), evaluate, holds)
            before, rank = join.pairs(loops[depth:]) or scope.spread(source.lengths)
            axes.append(source.labels)
            regular = source.is_regular and not loop.conditions
            shape = [*shape, int(source.lengths[0])] if shape is not None and regular else None
            if not len(before):
                scope, owner, keys = Scope(scope.graph, 0), before, [np.empty(0)]
                break
            rows, scope, owner = source.rows(before, rank, source.labels), scope.take(before), owner[before]
            _bind(loop.index, rows, scope)
            if outer.size is None:
                plain = rows if isinstance(rows, np.ndarray) and _is_range(loop.source) else rank
                own = [plain] if source.labels is None else source.labels.take(rank).columns
                keys = [*(column[before] for column in keys), *own]
                typed += (source.labels and source.labels.typed) or [{}] * len(own)
            for condition in loop.conditions:
                if scope.size:
                    truths = single_constant(holds(condition, scope), "the `if` of a family")
                    kept = np.flatnonzero(affine.constant_array(truths, scope.size))
                    scope, owner, keys = scope.take(kept), owner[kept], [column[kept] for column in keys]
        except Misuse as misuse:
            raise Misuse(misuse.message, at=loop.at) from None
        if not scope.size:
            break
    labelled = any(axis is not None for axis in axes)
    if shape is not None and scope.size:
        return Members(scope, outer, owner, tuple(shape), tuple(axes) if labelled else ())
    return Members(
        scope, outer, owner, None, (Labels(tuple(keys), typed=tuple(typed)),) if labelled and keys else ()
    )


def as_defined(array: Array, family: Node) -> Array:
    """A definition with several loops is also counted through, in the order written."""
    if not isinstance(family, syntax.Family) or array.kind is Kind.TUPLES or array.labels:
        return array
    counted = family.loops[1:] and (len(array.shape) == len(family.loops) or is_listing(family.item))
    return replace(array, kind=Kind.LOOPS) if counted and len(array.shape) > 1 else array


def _inside(loop: syntax.Loop, source: Source, outer: Scope, members: Indices, ranks: Indices) -> Scope:
    scope = outer.take(members)
    _bind(loop.index, source.rows(members, ranks, source.labels), scope)
    return scope


def _is_range(node: Node) -> bool:
    return isinstance(node, syntax.Call) and node.function == "range"


def _bind(target: syntax.Target, rows: Rows, scope: Scope) -> None:
    if isinstance(target, str):
        scope.indices[target] = _as_item(rows, scope)
        return
    if isinstance(rows, Array) and len(rows.shape) == 1:
        rows = tuple(columns(rows, scope)) if rows.shape[0] == len(target) else rows
    if not isinstance(rows, tuple) or len(rows) != len(target):
        found = (
            "a single value"
            if not isinstance(rows, tuple | Array)
            else f"{len(rows)} parts"
            if isinstance(rows, tuple)
            else f"the shape {shape_text(rows)}"
        )
        raise Misuse(f"this `for` unpacks {len(target)} names, but each item has {found}")
    for part, own in zip(target, rows, strict=True):
        _bind(part, own, scope)


def _as_item(rows: Rows, scope: Scope) -> Item:
    if not isinstance(rows, tuple):
        return rows
    return as_tuple([_as_item(part, scope) for part in rows], scope)
