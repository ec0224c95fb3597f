"""The callbacks of a huge graph, a piece at a time.

Sweeps need about a hundred bytes a node. The pieces of an indexed model differ only in their variables and
numbers, so a few small graphs serve for all. In return each callback has to evaluate them afresh.
"""

import copy
import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from solver.arrays import Indices, Vector
from solver.derivatives.callbacks import Callbacks
from solver.derivatives.sparsity import Sparsity
from solver.graph.nodes import Graph
from solver.graph.operators import KIND, Kind
from solver.graph.pieces import Piece, cut, joined
from solver.linalg.oversight import poll
from solver.sparse import Pattern

_HUGE = 8_000_000
"""Nodes that take nearly a gigabyte, which counts for more than evaluating twice more in an iteration."""
_PIECE = 50_000
"""Nodes whose sweeps stay in the cache, and take far longer than their calls."""
_DISTINCT, _REPEATED = 0.25, 1.5
"""The most nodes in the distinct pieces, and in all of them, for each one of the whole."""


@dataclass(frozen=True)
class _Part:
    piece: Piece
    sparsity: Sparsity
    """Shared by the pieces of the same topology."""
    rows: slice
    hessian_places: Indices


def in_pieces(graph: Graph, sparsity: Sparsity) -> Callable[[], Callbacks] | None:
    """If the graph is huge, its pieces repeat, and it has no operator, matrix or added variables."""
    is_plain = len(graph.op) >= _HUGE and not (
        sparsity.has_operator or sparsity.has_matrices or (KIND == Kind.AUXILIARY)[graph.op].any()
    )
    pieces = _repeating_pieces(graph, sparsity.budget) if is_plain else None
    return Pieced(sparsity, pieces).renewed if pieces else None


def _repeating_pieces(whole: Graph, budget: int) -> list[tuple[Piece, Sparsity]] | None:
    pieces, distinct, total, size = [], 0, 0, len(whole.op)
    shared: dict[bytes, tuple[Graph, Sparsity]] = {}
    numbers: dict[bytes, Vector] = {}
    for graph, variables in cut(whole, _PIECE):
        poll()
        key, total = _digest(graph.op, graph.first, graph.child, graph.roots), total + len(graph.op)
        distinct += 0 if key in shared else len(graph.op)
        if distinct > _DISTINCT * size or total > _REPEATED * size:
            return None
        if key not in shared:
            shared[key] = graph, Sparsity(graph, len(graph.roots) - 1, budget)
        constant, weight = (
            numbers.setdefault(_digest(part), part) for part in (graph.constant, graph.weight)
        )
        first, sparsity = shared[key]
        pieces.append((Piece(replace(first, constant=constant, weight=weight), variables), sparsity))
    return pieces


def _digest(*arrays: Any) -> bytes:
    return b"".join(hashlib.sha256(array).digest() for array in arrays)


def _keys(pattern: Pattern, variables: Indices, n: int) -> Indices:
    """A Hessian's entries as ascending numbers."""
    return variables.astype(np.int64).repeat(pattern.counts) * n + variables[pattern.columns]


class Pieced(Callbacks):
    """What concerns single nodes is seldom asked for, and comes from the pieces joined up again."""

    def __init__(self, sparsity: Sparsity, pieces: list[tuple[Piece, Sparsity]]) -> None:
        self._describe(sparsity)
        self.offset = 0.0
        self._budget, self._parts = sparsity.budget, list[_Part]()
        keys, row = _keys(self.hessian_pattern, np.arange(self.n), self.n), 0
        for piece, own in pieces:
            places = np.searchsorted(keys, _keys(own.hessian, piece.variables, self.n))
            self._parts.append(_Part(piece, own, slice(row, row + own.rows), places.astype(np.int32)))
            row += own.rows
        self._buffers: dict[Sparsity, Callbacks] = {}
        self._values: tuple[Vector, float, Vector] | None = None
        self._slopes: tuple[Vector, Vector, Vector] | None = None
        """Both are the last results, after their x."""

    def renewed(self) -> "Pieced":
        """Of one that was never evaluated, a copy with buffers of its own."""
        other = copy.copy(self)
        other.counts, other._buffers = dict(self.counts), {}
        return other

    def values(self, x: Vector) -> tuple[float, Vector]:
        if self._values is None or not np.array_equal(x, self._values[0]):
            self.counts["values"] += 1
            self._values = x.copy(), *_added([piece.values(own) for _, piece, own in self._each(x)])
        return self._values[1], self._values[2].copy()

    def derivatives(self, x: Vector) -> tuple[Vector, Vector]:
        if self._slopes is None or not np.array_equal(x, self._slopes[0]):
            self.counts["gradients"] += 1
            self._slopes, pointers = None, self.jacobian_pattern.pointers
            gradient, jacobian = np.zeros(self.n), np.empty(pointers[-1])
            for part, callbacks, own in self._each(x):
                slopes, entries = callbacks.derivatives(own)
                gradient[part.piece.variables] += slopes
                jacobian[pointers[part.rows.start] : pointers[part.rows.stop]] = entries
            self._slopes = x.copy(), gradient, jacobian
        return self._slopes[1].copy(), self._slopes[2].copy()

    def hessian(self, x: Vector, y: Vector, objective_weight: float = 1.0) -> Vector:
        self.counts["hessians"] += 1
        out = np.zeros(len(self.hessian_pattern.columns))
        for part, callbacks, own in self._each(x):
            out[part.hessian_places] += callbacks.hessian(own, y[part.rows], objective_weight)
        return out

    def settle(self, x: Vector, *, links_only: bool = False) -> Vector:
        return x.copy()

    def term_sizes(self, x: Vector) -> tuple[float, Vector]:
        return _added([piece.term_sizes(own) for _, piece, own in self._each(x)])

    def curvature_samples(self, x: Vector) -> tuple[Indices, Vector]:
        places, values = [], []
        for part, callbacks, own in self._each(x):
            where, samples = callbacks.curvature_samples(own)
            where[:, 0] += part.rows.start
            where[:, 1:3] = part.piece.variables[where[:, 1:3]]
            places.append(where)
            values.append(samples)
        return np.concatenate(places), np.concatenate(values)

    def _each(self, x: Vector) -> Iterator[tuple[_Part, Callbacks, Vector]]:
        """Each part, its callbacks, and its share of x."""
        for part in self._parts:
            if part.sparsity not in self._buffers:
                self._buffers[part.sparsity] = Callbacks(part.piece.graph, part.sparsity)
            callbacks = self._buffers[part.sparsity]
            callbacks.take_numbers(part.piece.graph)
            yield part, callbacks, x[part.piece.variables]

    @cached_property
    def graph(self) -> Graph:  # type: ignore[override]
        return joined([part.piece for part in self._parts], self.n)

    @cached_property
    def _whole(self) -> Callbacks:
        return Callbacks.of(self.graph, self.m, self._budget)

    def adjoints(self, x: Vector, y: Vector) -> tuple[Vector, Vector]:
        return self._whole.adjoints(x, y)

    def node_values(self, x: Vector) -> Vector:
        return self._whole.node_values(x)

    def node_gradients(self, x: Vector, nodes: Indices) -> tuple[Pattern, Vector]:
        return self._whole.node_gradients(x, nodes)

    def dense_gradients(self, x: Vector, nodes: Indices) -> Vector:
        return self._whole.dense_gradients(x, nodes)

    def smoothed(self, x: Vector, sizes: Vector, width: float) -> Callbacks:
        rounded = self._whole.smoothed(x, sizes, width)
        return self if rounded is self._whole else rounded


def _added(results: list[tuple[float, Vector]]) -> tuple[float, Vector]:
    return sum(objective for objective, _ in results), np.concatenate([rows for _, rows in results])
