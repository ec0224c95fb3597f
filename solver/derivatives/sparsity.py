"""What a graph's topology settles about its derivatives. Graphs that differ in numbers alone share it."""

from functools import cached_property

import numpy as np

from solver.arrays import Indices, Mask, spread
from solver.derivatives import structure
from solver.graph.nodes import Graph, Op, TooLarge
from solver.graph.operators import KIND, Kind
from solver.sparse import Pattern

_TABLE_ORDER = 700
"""Up to this many variables a Hessian entry is found in a table, and beyond it by bisection."""
_SMALL = 50_000
MOST_TANGENTS = 30_000_000
"""Of all matrix functions: their entries and variables together, times those variables."""


class TooDense(TooLarge):
    """The matrix functions exceed `MOST_TANGENTS`."""


class Sparsity:
    """Past the budget of entries, it and its properties raise TooLarge.

    With `find_wide`, the patterns are final only if no node is `wide`.
    """

    def __init__(self, graph: Graph, rows: int, budget: int, *, find_wide: bool = False) -> None:
        self.variables, self.rows = graph.variables, rows
        self.budget = min(budget, np.iinfo(np.int32).max // 4)
        self._roots, self.has_operator = graph.roots, len(graph.roots) > 1 + rows
        arrays = (graph.op, graph.first, graph.child)
        self._topology: tuple[Indices, ...] = (*arrays, graph.roots)
        self._find_wide = find_wide
        self.owner, self._varies, self._squared, crossed, costly = structure.classify(
            *arrays, graph.roots[: 1 + rows]
        )
        self.start, self.columns, self.wide = structure.gradient_patterns(
            *arrays, self.owner, costly & find_wide, self.budget
        )
        if not len(self.start):
            raise TooLarge
        self.has_matrices = bool((KIND[graph.op] == Kind.MATRIX).any())
        if self.has_matrices and not self.wide.any():
            self._require_affordable(graph)
        edges = graph.first[:-1][crossed]
        self._curved = self._squared | crossed
        self._factors = self.owner[graph.child[edges]], self.owner[graph.child[edges + 1]]

    def _require_affordable(self, graph: Graph) -> None:
        """A matrix function's derivatives are dense in its inputs and in the variables that they rest on."""
        heads = np.flatnonzero((KIND[graph.op] == Kind.MATRIX) & (graph.op != Op.ENTRY))
        widths = np.diff(self.start)[heads].astype(float)
        if (np.diff(graph.first)[heads] + widths) @ widths > MOST_TANGENTS:
            raise TooDense

    def is_of(self, graph: Graph, rows: int, find_wide: bool) -> bool:
        topology: tuple[Indices, ...] = (graph.op, graph.first, graph.child, graph.roots)
        return (rows, find_wide) == (self.rows, self._find_wide) and all(
            np.array_equal(*pair) for pair in zip(topology, self._topology, strict=True)
        )

    def require_budget(self) -> None:
        """Find the patterns now, so that no solve raises TooLarge for them."""
        _ = self.jacobian, self.hessian, self.has_operator and self.operator

    def of_roots(self, roots: Indices) -> tuple[Pattern, Indices]:
        """The pattern of these roots' gradients, and where each entry is stored."""
        owners, n = self.owner[roots], self.variables
        counts = self.start[owners + 1] - self.start[owners]
        if counts.sum() > self.budget:
            raise TooLarge
        row, rank = spread(counts)
        sources = self.start[owners][row] + rank
        sources = sources[np.argsort(row * n + self.columns[sources], kind="stable")].astype(np.int32)
        pointers = np.zeros(len(roots) + 1, np.int32)
        np.cumsum(counts, out=pointers[1:])
        return Pattern(pointers, self.columns[sources], n), sources

    @cached_property
    def jacobian(self) -> tuple[Pattern, Indices]:
        return self.of_roots(self._roots[1 : 1 + self.rows])

    @cached_property
    def operator(self) -> tuple[Pattern, Indices]:
        return self.of_roots(self._roots[1 + self.rows :])

    @cached_property
    def hessian(self) -> Pattern:
        squared, (a, b) = np.flatnonzero(self._squared).astype(np.int32), self._factors
        pairs = np.concatenate([squared, a, b]), np.concatenate([squared, b, a])
        pointers, rows = structure.hessian_pattern(
            *pairs, self.start, self.columns, self.variables, self.budget
        )
        if not len(pointers):
            raise TooLarge
        return Pattern(pointers, rows, self.variables)

    @cached_property
    def hessian_table(self) -> Indices:
        """The place of each entry; empty for many variables."""
        pattern, n = self.hessian, self.variables
        table = np.zeros(n * n if n <= _TABLE_ORDER else 0, np.int32)
        if len(table):
            table[pattern.rows * n + pattern.columns] = np.arange(len(pattern.columns))
        return table

    @cached_property
    def linear_nodes(self) -> Indices:
        """Those whose gradients are constant, but for the variables."""
        return self.variables + np.flatnonzero(~self._varies[self.variables :]).astype(np.uint32)

    @cached_property
    def nonlinear_nodes(self) -> Indices:
        return np.flatnonzero(self._varies).astype(np.uint32)

    @cached_property
    def linear_rows(self) -> Mask:
        return ~self._varies[self._roots[1 : 1 + self.rows]]

    @cached_property
    def singleton_rows(self) -> Mask:
        """The linear rows in one variable."""
        return np.asarray(self.linear_rows & (self.jacobian[0].counts == 1))

    @cached_property
    def nonlinear_variables(self) -> Mask:
        found = np.zeros(self.variables, bool)
        found[self.columns[np.repeat(self._curved, np.diff(self.start))]] = True
        return found

    @cached_property
    def is_quadratic(self) -> bool:
        """Whether the rows are linear, and only linear functions are squared or multiplied."""
        op, first, child, _ = self._topology
        curved = KIND[op] != Kind.AFFINE
        curved &= KIND[op] != Kind.AUXILIARY
        products = (op == Op.SQUARE) | (op == Op.MULTIPLY)
        if not self.linear_rows.all() or (curved != products).any():
            return False
        return not self._varies[child[products.repeat(np.diff(first))]].any()

    @property
    def is_small(self) -> bool:
        """Whether plain Python can differentiate it in a few hundredths of a second."""
        size = len(self.columns) + len(self.owner) + self.variables * (self.variables + self.rows)
        return size <= _SMALL and not self.has_matrices

    @cached_property
    def objective_variables(self) -> Indices:
        owner = self.owner[self._roots[0]]
        return self.columns[self.start[owner] : self.start[owner + 1]].copy()
