"""What an expression evaluates to: a number or an array, for every member of the families around it."""

import math
from dataclasses import dataclass, field, replace
from enum import Enum
from typing import Any, cast

import numpy as np
import scipy.sparse

from solver.arrays import Indices, spread
from solver.graph.labels import Axes, quoted
from solver.graph.nodes import GraphBuilder
from solver.language import affine
from solver.language.affine import Affine, Constant, Value
from solver.language.numbers import as_a_number


class Misuse(Exception):
    """An operation cannot take its operands. The evaluator adds the place in the text."""

    def __init__(self, message: str, operand: int = 0, at: int | None = None) -> None:
        self.message, self.operand, self.at = message, operand, at


class Kind(Enum):
    """What NumPy tells by an array's type."""

    PLAIN = "as an index, it lists places"
    TRUTHS = "as an index, it is a mask"
    TUPLES = "as an index, its last axis gives several indices"
    WRITTEN = "an index written in numbers, of which a negative one counts from the end"
    JAGGED = "one axis through items that have no common shape"
    LOOPS = "a definition with several loops, through which one index may also count"


@dataclass(frozen=True, slots=True)
class Array:
    """An array, or a single word. A single number is a bare `Value`."""

    entries: Any
    """In row order, and member by member if it has `counts`: a `Value`, words, or a sparse matrix."""
    shape: tuple[int, ...]
    """(−1,) where the length differs between members."""
    labels: Axes = ()
    counts: Indices | None = None
    """How many entries each member has; None if all share the same ones."""
    kind: Kind = Kind.PLAIN

    @property
    def axes(self) -> Axes:
        return self.labels or (None,) * len(self.shape)

    @property
    def size(self) -> int:
        """Of `entries`."""
        return math.prod(self.shape) if self.counts is None else int(self.counts.sum())

    @property
    def is_ragged(self) -> bool:
        return self.shape == RAGGED

    @property
    def is_sparse(self) -> bool:
        return isinstance(self.entries, scipy.sparse.sparray)

    @property
    def has_words(self) -> bool:
        return isinstance(self.entries, np.ndarray) and self.entries.dtype == object

    def flattened(self) -> "Array":
        return self if self.is_ragged else Array(self.entries, (math.prod(self.shape),), (), self.counts)


Item = Value | Array
RAGGED = (-1,)
HIDDEN = INTERVAL, PLACE, ORDER, INSIDE = "@interval", "@place", "@order", "@inside"
"""Indices that no text can name. In a scope over time they say in which interval each member lies,
where in it, which derivative is wanted, and whether this is inside the rate of a whole expression."""


@dataclass(frozen=True, slots=True)
class Scope:
    """The members of the families being expanded, and each index's value for them."""

    graph: GraphBuilder
    size: int | None = None
    """None where there is just one, as outside any family."""
    indices: dict[str, Item] = field(default_factory=dict)

    def take(self, members: Indices) -> "Scope":
        taken = {name: self.of_members(item, members) for name, item in self.indices.items()}
        return Scope(self.graph, len(members), taken)

    def only(self, member: int) -> "Scope":
        return Scope(self.graph, None, {name: self.of_members(v, member) for name, v in self.indices.items()})

    def of_members(self, item: Item, members: int | Indices) -> Item:
        if not isinstance(item, Array):
            return affine.take(item, members, self.graph)
        if item.counts is None:
            return item
        if item.is_ragged:
            counts, first = (
                each[np.atleast_1d(members)] for each in (item.counts, item.counts.cumsum() - item.counts)
            )
            owner, rank = self.spread(counts)
            inner = Scope(self.graph, None if isinstance(members, int) else len(members))
            return (
                inner.listed(self.at(item, first[owner] + rank), counts, item.kind) if len(counts) else item
            )
        width = math.prod(item.shape)
        self.graph.require(width * np.size(members))
        places = np.add.outer(np.multiply(members, width), np.arange(width)).ravel()
        return replace(
            item,
            entries=self.at(item, places),
            counts=None if isinstance(members, int) else item.counts[members],
        )

    def describe(self, member: int) -> str:
        """As in ` at i = 3, p = 'Leeds'`."""
        indices = self.only(member).indices.items()
        single: dict[str, Any] = {
            name: v.entries[0] if isinstance(v, Array) else v
            for name, v in indices
            if _is_label(v) and name not in HIDDEN
        }
        return " at " + ", ".join(f"{name} = {quoted(v)}" for name, v in single.items()) if single else ""

    def spread(self, counts: Indices) -> tuple[Indices, Indices]:
        self.graph.reserve(counts.sum(dtype=float))
        return spread(counts)

    def at(self, array: Array, places: Indices) -> Value:
        """The entries at these places among all."""
        if not len(places):
            return np.empty(0)
        if array.is_sparse:
            return np.asarray(self.compressed(array)[np.divmod(places, array.shape[1])]).ravel()
        entries = affine.take(array.entries, places, self.graph)
        if array.has_words and not any(isinstance(entry, str) for entry in entries):  # type: ignore[union-attr]
            return np.asarray(entries, float)
        return entries

    def compressed(self, array: Array) -> Any:
        """A sparse matrix by rows. Until now it took no room for its empty ones."""
        self.graph.reserve(sum(array.shape) + array.entries.nnz)
        return array.entries.tocsr()

    def as_array(self, item: Item) -> Array:
        """Dense, and with no axes for a single number."""
        if not isinstance(item, Array):
            size = affine.size_of(item)
            return Array(item, (), (), None if size is None else np.ones(size, np.int64))
        if item.is_sparse:
            self.graph.reserve(item.size)
            return replace(item, entries=item.entries.toarray().ravel())
        return item

    def for_each(self, item: Item) -> tuple[Array, Indices]:
        """With entries of its own for every member, and their counts."""
        array = self.as_array(item)
        if array.counts is not None:
            return array, array.counts
        self.graph.require(float(array.size) * (self.size or 1))
        counts = np.full(self.size or 1, array.size)
        if self.size is None:
            return array, counts
        entries = self.at(array, self.spread(counts)[1]) if array.shape or array.has_words else array.entries
        return replace(array, entries=entries, counts=counts), counts

    def listed(self, entries: Value, counts: Indices, kind: Kind = Kind.PLAIN) -> Array:
        """The array with one axis that has so many entries for each member."""
        shape = (int(counts[0]),) if (counts == counts[0]).all() else RAGGED
        return Array(entries, shape, (), None if self.size is None else counts, kind)

    def simplest(self, array: Array) -> Item:
        """A single number as a bare value."""
        if array.shape or array.has_words:
            return array
        return affine.take(array.entries, 0, self.graph) if array.counts is None else array.entries


class Cell(str):
    """A word from a table. It knows its place, for the message if the model takes it for a number."""

    place: str

    def __new__(cls, text: str, place: str = "") -> "Cell":
        cell = super().__new__(cls, text)
        cell.place = place
        return cell


def word(text: str) -> Array:
    return Array(np.array([text], object), ())


def shared(item: Item, graph: GraphBuilder) -> Item:
    """So that every later use of an entry costs one term."""
    if isinstance(item, Array):
        return replace(item, entries=affine.shared(item.entries, graph)) if varies(item) else item
    return affine.shared(item, graph)


def varies(item: Item) -> bool:
    """Whether it depends on a variable."""
    return isinstance(item.entries if isinstance(item, Array) else item, Affine)


def is_array(item: Item) -> bool:
    return isinstance(item, Array) and bool(item.shape)


def require_numbers(item: Item, operand: int = 0) -> None:
    if isinstance(item, Array) and item.has_words:
        text = next((entry for entry in item.entries if isinstance(entry, str)), "")
        if isinstance(text, Cell):
            raise Misuse(f"in {text.place}, {quoted(text)} is not a number; {as_a_number(text)}", operand)
        raise Misuse(f"{quoted(text)} is a label, not a number; it can be an index, or be compared", operand)


def require_constant(item: Item, what: str) -> None:
    if varies(item):
        raise Misuse(f"{what} cannot depend on a variable; use parameters and indices only")


def single_constant(item: Item, what: str) -> Constant:
    """One number for each member."""
    require_constant(item, what)
    require_numbers(item)
    if isinstance(item, Array):
        raise Misuse(f"{what} needs a single number, not an array of shape {shape_text(item)}")
    return cast(Constant, item)


def shape_text(array: Array) -> str:
    return "[varying]" if array.is_ragged else str(list(array.shape))


def _is_label(item: Item) -> bool:
    return not varies(item) and not is_array(item)
