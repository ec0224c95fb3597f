"""The expression graph that every input ends in, held in flat arrays.

The first nodes are the variables, and every other node follows its children.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.arrays import Indices, Vector

Nodes = int | Indices
"""One node for all members of a family, or one for each."""


class Op(IntEnum):
    """`operators` describes each. No code relies on their order."""

    VARIABLE = 0
    LINEAR = 1
    """constant + Σ weight·child"""

    # POWER takes its exponent from the node's constant.
    SQUARE, CUBE, RECIPROCAL, SQRT, POWER, EXP, LOG, LOG10, ERF = range(2, 11)
    SIN, COS, TAN, ASIN, ACOS, ATAN, SINH, COSH, TANH, ASINH, ACOSH, ATANH = range(11, 23)
    # EXPREL is (exp(u) − 1)/u, SINC is sin(u)/u and TANHC is tanh(u)/u.
    LOG1P, EXPM1, ERFC, LGAMMA, SIGMOID, SOFTPLUS, LOG_NORMCDF, EXPREL, SINC, TANHC = range(23, 33)

    ABS = 33

    # POSITIVE and NONZERO are 1 or 0. PEAK is the largest of its children and its constant if that is far
    # from 0, and else 0: a shift for exponents, which cancels from the result.
    FLOOR, PEAK, POSITIVE, NONZERO = range(34, 38)

    # XLOGY is u·log(v), and 0 where u is. EXPDIFF is (exp(u) − exp(v))/(u − v).
    MULTIPLY, RAISE, XLOGY, EXPDIFF, ATAN2 = range(38, 43)

    # GATE passes on its second child where its first is not 0, and is 0 elsewhere.
    MAX, MIN, GATE = range(43, 46)

    # An added variable and the node that it stands for, tied by an equality (LINK) or by the inequalities
    # of that node's epigraph or hypograph (EPIGRAPH).
    LINK, EPIGRAPH = range(46, 48)

    # Functions of a matrix, whose order is the node's constant. Each ENTRY has one of them as its child, and
    # is the output whose rank is its constant.
    SOLVE, DET, LOGDET, LOG_OF_DET, CHOLESKY, ENTRY = range(48, 54)


@dataclass(frozen=True, eq=False)
class Graph:
    """Node k has the children `child[first[k]:first[k + 1]]`, with their weights if it is LINEAR.

    Nothing writes to its arrays, so graphs share them, and solves share graphs.
    """

    variables: int
    op: NDArray[np.int8]
    constant: Vector
    first: NDArray[np.int32]
    child: NDArray[np.int32]
    weight: Vector
    roots: NDArray[np.int32]
    """The objective to minimise, the constraints' bodies, then an operator's components."""

    @property
    def arrays(self) -> tuple[Indices, Vector, Indices, Indices, Vector]:
        return self.op, self.constant, self.first, self.child, self.weight

    def children(self, node: int) -> NDArray[np.int32]:
        return self.child[self.first[node] : self.first[node + 1]]


class TooLarge(Exception):
    """The budget of terms is spent."""

    def __init__(self, terms: float = 0) -> None:
        self.terms = terms
        """How many were asked for at once."""


class Mark(NamedTuple):
    """How far a builder has come."""

    size: int
    terms_left: int


class Sum(NamedTuple):
    """A LINEAR node that adds up so many terms, with the term that each of its children belongs to."""

    node: int
    terms: Indices
    length: int


class GraphBuilder:
    """Appends single nodes to lists and whole families as arrays. Equal single nodes are shared."""

    def __init__(self, max_terms: int, earlier: Graph | None = None) -> None:
        self.size = 0
        self.sums: list[Sum] | None = None
        """If a list, it collects the sums of arrays to one number."""
        self._left = min(max_terms, np.iinfo(np.int32).max // 2)
        self._common: dict[tuple[object, ...], int] = {}
        self._shared = self._common
        # Both hold: ops, constants, counts of children, children, weights.
        self._pending: tuple[list[float], ...] = ([], [], [], [], [])
        self._chunks: tuple[list[NDArray[np.generic]], ...] = ([], [], [], [], [])
        self._earlier, self._repeated, self._is_new = earlier, 0, earlier is None

    def mark(self) -> Mark:
        return Mark(self.size, self._left)

    def share(self, *, privately: bool) -> None:
        """Private nodes are shared only among those that come before the next call."""
        self._shared = {} if privately else self._common

    def repeat(self, until: Mark) -> None:
        """Take the earlier graph's nodes, from here to the mark."""
        if self._pending[0]:
            self._flush()
        self._repeated += until.size - self.size
        self.size, self._left = until

    def require(self, terms: float) -> None:
        """Call before allocating for so many terms."""
        if terms > self._left:
            raise TooLarge(terms)

    def reserve(self, terms: float) -> None:
        self.require(terms)
        self._left -= int(terms)

    def node(self, op: Op, children: Sequence[int], weights: Sequence[float], constant: float = 0.0) -> int:
        if len(children) <= 8:
            known = self._shared.setdefault((op, constant, *children, *weights), self.size)
            if known != self.size:
                return known
        self.reserve(len(children))
        ops, constants, counts, all_children, all_weights = self._pending
        ops.append(op)
        constants.append(constant)
        counts.append(len(children))
        all_children += children
        all_weights += weights
        self.size, self._is_new = self.size + 1, True
        return self.size - 1

    def nodes(
        self,
        op: Op | Indices,
        counts: Indices,
        children: Indices,
        weights: Vector | float = 0.0,
        constant: Vector | float = 0.0,
    ) -> Indices:
        """One node for each count, taking that many of the children in turn."""
        self.reserve(len(children))
        self._flush()
        columns = (op, constant, counts, children, weights)
        lengths = (len(counts),) * 3 + (len(children),) * 2
        for chunks, column, length, dtype in zip(self._chunks, columns, lengths, _DTYPES, strict=True):
            chunks.append(np.full(length, column, dtype))
        self.size, self._is_new = self.size + len(counts), True
        return np.arange(self.size - len(counts), self.size, dtype=np.int32)

    def apply(self, op: Op, *arguments: Nodes, constant: Vector | float = 0.0) -> Nodes:
        single = [argument for argument in arguments if isinstance(argument, int)]
        if len(single) == len(arguments) and isinstance(constant, float):
            return self.node(op, single, [0.0] * len(single), constant)
        size = np.broadcast(constant, *arguments).size
        children = np.empty((size, len(arguments)), np.int32)
        for k, argument in enumerate(arguments):
            children[:, k] = argument
        return self.nodes(op, np.full(size, len(arguments), np.int32), children.ravel(), constant=constant)

    def add_variables(self, count: int) -> Indices:
        return self.nodes(Op.VARIABLE, np.zeros(count, np.int32), np.empty(0, np.int32))

    def finish(self, variables: int, roots: Indices) -> Graph:
        """The earlier graph itself, if this one equals it."""
        earlier = self._earlier
        if earlier and not self._is_new and np.array_equal(roots, earlier.roots):
            return earlier
        self._flush()
        op, constant, counts, child, weight = (_drain(chunks) for chunks in self._chunks)
        first = np.zeros(len(op) + 1, np.int32)
        np.cumsum(counts, out=first[1:])
        graph = Graph(variables, op, constant, first, child, weight, roots.astype(np.int32))
        return earlier if earlier and _are_identical(graph, earlier) else graph

    def so_far(self) -> Graph:
        """A copy of the nodes, with no roots."""
        self._flush()
        op, constant, counts, child, weight = (np.concatenate(chunks) for chunks in self._chunks)
        return Graph(0, op, constant, np.append(0, np.cumsum(counts)), child, weight, np.empty(0, np.int32))  # type: ignore[arg-type]

    def _flush(self) -> None:
        """Nodes that were repeated precede those that are pending."""
        if self._repeated and (graph := self._earlier):
            end = self.size - len(self._pending[0])
            nodes, first = slice(end - self._repeated, end), graph.first[end - self._repeated : end + 1]
            edges, self._repeated = slice(first[0], first[-1]), 0
            parts: tuple[NDArray[np.generic], ...] = (
                graph.op[nodes],
                graph.constant[nodes],
                np.diff(first),
                graph.child[edges],
                graph.weight[edges],
            )
            for chunks, part in zip(self._chunks, parts, strict=True):
                chunks.append(part)
        if self._pending[0]:
            for chunks, items, dtype in zip(self._chunks, self._pending, _DTYPES, strict=True):
                chunks.append(np.array(items, dtype))
                items.clear()


def _are_identical(one: Graph, other: Graph) -> bool:
    pairs = zip((*one.arrays, one.roots), (*other.arrays, other.roots), strict=True)
    return all(a.tobytes() == b.tobytes() for a, b in pairs)


_DTYPES = (np.int8, np.float64, np.int32, np.int32, np.float64)


def _drain(chunks: list[NDArray[np.generic]]) -> NDArray:  # type: ignore[type-arg]
    whole = np.concatenate(chunks)
    chunks.clear()
    return whole
