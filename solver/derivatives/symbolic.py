"""Callbacks that SymPy derives from a whole graph as written: the reference for the sweeps.

Each root is written out as one expression, and differentiated term by term. Values come from one assignment
for each node instead, because SymPy turns sqrt(x)² into x, which would widen the domain.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import sympy

from solver.arrays import Indices, Vector
from solver.derivatives.callbacks import Callbacks
from solver.derivatives.formulas import Expression, formula, in_order, lambdified, number_of, slot
from solver.derivatives.sparsity import Sparsity
from solver.errors import InvalidProblem
from solver.graph.nodes import Graph, Op
from solver.linalg.oversight import poll, watched
from solver.sparse import Pattern

MOST_WORK, MOST_LEVELS = 500_000, 50
"""About a minute of SymPy's time, and what its recursion and Python's parser can take."""
_EDGE_WORK = 20
"""What generating code costs for each edge of the graph."""
_CHUNK = 50
"""So many expressions are lambdified together."""


class Symbolic(Callbacks):
    """What concerns single nodes still comes from the sweeps, over the same graph. Raises InvalidProblem if
    the graph is too large."""

    def __init__(self, graph: Graph, sparsity: Sparsity) -> None:
        if sparsity.has_matrices:
            raise InvalidProblem.at(
                "options.callbacks", "SymPy's callbacks take no matrix functions; leave this out"
            )
        _require_small(graph, sparsity)
        super().__init__(graph, sparsity)
        writer = _Writer(graph)
        self._slots = np.concatenate([np.zeros(len(graph.op)), list(writer.constants)])
        self._point: bytes | None = None
        self._slopes: Vector | None = None
        self._program = [
            ([number_of(symbol) for symbol, _ in steps], _generated([symbol for symbol, _ in steps], steps))
            for steps in (writer.steps[k : k + _CHUNK] for k in range(0, len(writer.steps), _CHUNK))
        ]
        first, second = list[_Entry](), list[_Entry]()
        for root, node in enumerate(graph.roots):
            for term in writer.terms(node):
                for i, slope in _derivatives(term, self.n):
                    first.append(_Entry(root, root, i, slope))
                    if root <= self.m:
                        second += (_Entry(root, i, j, each) for j, each in _derivatives(slope, i + 1))
        # The rows of all roots' gradients: the objective's, the constraints', then the operator's.
        self._root_pattern = sparsity.of_roots(graph.roots)[0]
        self._first, self._second = _Matrix(first, self._root_pattern), _Matrix(second, self.hessian_pattern)

    def values(self, x: Vector) -> tuple[float, Vector]:
        slots = self._at(x)
        return slots.item(self.graph.roots[0]), slots[self.graph.roots[1 : 1 + self.m]]

    def derivatives(self, x: Vector) -> tuple[Vector, Vector]:
        slopes, pattern = self._gradients(x), self._root_pattern
        begin, end = pattern.pointers[[1, 1 + self.m]]
        if self.has_operator:
            gradient = self._slots[self.graph.roots[1 + self.m :]]
        else:
            gradient = np.zeros(self.n)
            gradient[pattern.columns[:begin]] = slopes[:begin]
        return gradient, slopes[begin:end].copy()

    def operator_jacobian(self, x: Vector) -> Vector:
        return self._gradients(x)[self._root_pattern.pointers[1 + self.m] :].copy()

    def hessian(self, x: Vector, y: Vector, objective_weight: float = 1.0) -> Vector:
        self.counts["hessians"] += 1
        return self._second.at(self._at(x), np.append(objective_weight, y))

    def _at(self, x: Vector) -> Vector:
        """The slots, with every node's value at x."""
        if x.tobytes() != self._point:
            self.counts["values"] += 1
            self._slots[: self.n], self._point, self._slopes = x, None, None
            for numbers, function in self._program:
                self._slots[numbers] = function(self._slots)
            self._point = x.tobytes()
        return self._slots

    def _gradients(self, x: Vector) -> Vector:
        slots = self._at(x)
        if self._slopes is None:
            self.counts["gradients"] += 1
            self._slopes = self._first.at(slots, np.ones(len(self.graph.roots)))
        return self._slopes


class _Writer:
    """Node k has slot k. The sums' numbers follow as symbols, so that SymPy does no arithmetic on them."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self.constants: dict[float, int] = {}
        self._written_out = [slot(k) for k in range(graph.variables)]
        self.steps: list[tuple[Expression, Expression]] = []
        for k in range(graph.variables, len(graph.op)):
            poll()
            below = graph.children(k)
            self.steps.append((slot(k), self._node(k, [slot(each) for each in below], in_order)))
            self._written_out.append(self._node(k, [self._written_out[each] for each in below], self._added))

    def terms(self, node: int) -> Iterator[Expression]:
        """They add up to the node, but for a constant."""
        if self._graph.op[node] != Op.LINEAR:
            yield self._written_out[node]
            return
        for weight, below in zip(self._weights(node), self._graph.children(node), strict=True):
            yield from (weight * term for term in self.terms(below))

    def _added(self, *terms: Expression) -> Expression:
        """The 2 of x + x becomes a symbol too, since SymPy would raise it to any power exactly."""
        collected = (term.as_coeff_Mul() for term in sympy.Add.make_args(sympy.Add(*terms)))
        return sympy.Add(*(self._number(float(count)) * term for count, term in collected))

    def _node(self, k: int, arguments: list[Expression], added: Callable[..., Expression]) -> Expression:
        graph, constant = self._graph, self._graph.constant.item(k)
        if graph.op[k] != Op.LINEAR:
            return formula(Op(graph.op[k]), constant, arguments)
        terms = [weight * each for weight, each in zip(self._weights(k), arguments, strict=True)]
        return added(self._number(constant), *terms) if constant or not terms else added(*terms)

    def _weights(self, k: int) -> list[Expression]:
        first = self._graph.first
        return [self._number(weight) for weight in self._graph.weight[first[k] : first[k + 1]].tolist()]

    def _number(self, value: float) -> Expression:
        if value == 1:
            return sympy.S.One
        return slot(len(self._graph.op) + self.constants.setdefault(value, len(self.constants)))


class _Entry(NamedTuple):
    """One term's share in an entry of a sparse matrix."""

    root: int
    row: int
    column: int
    expression: Expression


class _Matrix:
    def __init__(self, entries: list[_Entry], pattern: Pattern) -> None:
        keys = zip(pattern.rows.tolist(), pattern.columns.tolist(), strict=True)
        places = {key: place for place, key in enumerate(keys)}
        self._size, self._roots = len(places), np.array([entry.root for entry in entries], int)
        self._places: Indices = np.array([places[entry.row, entry.column] for entry in entries], int)
        self._functions = [
            _generated([entry.expression for entry in entries[k : k + _CHUNK]])
            for k in range(0, len(entries), _CHUNK)
        ]

    def at(self, slots: Vector, of_roots: Vector) -> Vector:
        """The entries, with each root's share weighted. A root of weight 0 may have infinite ones."""
        shares = np.array([share for function in self._functions for share in function(slots)], float)
        weights, out = of_roots[self._roots], np.zeros(self._size)
        np.add.at(out, self._places, np.where(weights == 0, 0.0, weights * shares))
        return out


def _derivatives(expression: Expression, variables: int) -> Iterator[tuple[int, Expression]]:
    """Those that are not 0, by so many of the first variables."""
    for number in sorted(map(number_of, expression.free_symbols)):
        if number < variables:
            poll()
            if (derivative := watched(partial(expression.diff, slot(number)), is_long=True)) != 0:
                yield number, derivative


def _generated(
    outputs: list[Expression], steps: list[tuple[Expression, Expression]] | None = None
) -> Callable[[Vector], list[float]]:
    poll()
    return watched(partial(lambdified, outputs, steps), is_long=True)


def _require_small(graph: Graph, sparsity: Sparsity) -> None:
    """A nonlinear term is walked once for each pair of its variables, and swells with its depth."""
    size = min(len(graph.op), MOST_WORK + 1)
    length, work, levels = np.ones(size), np.ones(size), np.zeros(size, int)
    widths, total = np.diff(sparsity.start)[sparsity.owner], float(len(graph.child) * _EDGE_WORK)
    for k in range(graph.variables, size if total <= MOST_WORK else 0):
        below = graph.children(k)
        length[k], levels[k] = 1 + length[below].sum(), 1 + levels[below].max(initial=0)
        is_sum = graph.op[k] == Op.LINEAR
        work[k] = 1 + work[below].sum() if is_sum else length[k] * (1 + widths[k]) ** 2
    if levels.max() > MOST_LEVELS:
        excess = f"is nested deeper than the limit of {MOST_LEVELS} levels"
    elif total > MOST_WORK or total + work[graph.roots].sum() > MOST_WORK:
        excess = f"would take more than the limit of {MOST_WORK:,} operations to differentiate"
    else:
        return
    message = f"written out for SymPy, the model {excess}; use `sweeps`, the default"
    raise InvalidProblem.at("options.callbacks", message)
