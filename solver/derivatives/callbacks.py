"""Values and exact sparse derivatives of a graph, at any point."""

import math
from functools import cached_property

import numpy as np

from solver.arrays import Indices, Vector, unsigned
from solver.derivatives import chain_rule, shapes
from solver.derivatives.matrix_sweeps import MatrixSweeps
from solver.derivatives.sparsity import Sparsity
from solver.graph import smoothing
from solver.graph.nodes import Graph, Op
from solver.sparse import Pattern

_FEW = 1000
"""Up to so many variables, comparing a point's bytes with the last one's costs less than calling a kernel."""


class Callbacks:
    """The objective f to minimise, the constraint bodies c and, for a variational inequality, F.

    These are the buffers of one solve. Work at one point is shared between calls.
    Where the model is undefined, results are NaN or ∞.
    """

    def __init__(self, graph: Graph, sparsity: Sparsity) -> None:
        self._describe(sparsity)
        self.graph, self.sparsity = graph, sparsity
        self._objective, self._lagrangian_roots = int(graph.roots[0]), graph.roots[: 1 + self.m]
        self._row_roots, self._operator_roots = graph.roots[1 : 1 + self.m], graph.roots[1 + self.m :]

        self.offset = (
            float(graph.constant[self._objective]) if graph.op[self._objective] == Op.LINEAR else 0.0
        )
        """The objective's constant term."""

        size = len(graph.op)
        self._value = np.full(size, math.nan)
        self._multiple, self._gradient = np.ones(size), np.ones(len(sparsity.columns))
        # Beside the sums' constants and weights, these come to hold the other nodes' partials.
        self._constant, self._weight = graph.constant.copy(), graph.weight.copy()
        first, child = unsigned(graph.first), unsigned(graph.child)
        self._nodes = (graph.op, self._constant, first, child, self._weight, np.zeros(len(child)))
        owner, start, columns = map(unsigned, (sparsity.owner, sparsity.start, sparsity.columns))
        self._storage = (owner, start, columns, self._multiple, self._gradient)
        self._sweep = (first, child, self._weight, *self._storage, np.empty(self.n, np.uint32), self._value)
        chain_rule.gradients(sparsity.linear_nodes, *self._sweep)
        self._work = np.zeros(2 * size)
        """Scratch space, which each user leaves zeroed."""
        self._matrices = MatrixSweeps(graph, sparsity, self._storage) if sparsity.has_matrices else None
        self._differentiated = False
        self._key: bytes | None = None

    @staticmethod
    def of(graph: Graph, rows: int, budget: int) -> "Callbacks":
        """For a graph that is used once. Raises TooLarge."""
        return Callbacks(graph, Sparsity(graph, rows, budget))

    def _describe(self, sparsity: Sparsity) -> None:
        """Set what holds at every point."""
        self.counts = {"values": 0, "gradients": 0, "hessians": 0}
        self.n, self.m, self.node_count = sparsity.variables, sparsity.rows, len(sparsity.owner)
        self.has_operator, self.objective_variables = sparsity.has_operator, sparsity.objective_variables
        self.constant_objective = not (len(self.objective_variables) or self.has_operator)
        self.linear_rows, self.singleton_rows = sparsity.linear_rows, sparsity.singleton_rows
        self.nonlinear_variables, self.is_quadratic = sparsity.nonlinear_variables, sparsity.is_quadratic
        self.jacobian_pattern, self.hessian_pattern = sparsity.jacobian[0], sparsity.hessian
        if self.has_operator:
            self.operator_pattern = sparsity.operator[0]

    def take_numbers(self, other: Graph) -> None:
        """Stand for a graph that differs from this one only in its constants and weights."""
        last, self.graph = self.graph, other
        if other.constant is not last.constant or other.weight is not last.weight:
            self._constant[:], self._weight[:] = other.constant, other.weight
            self._value[0], self._key = math.nan, None  # no x is taken for the last one
        if other.weight is not last.weight:
            chain_rule.gradients(self.sparsity.linear_nodes, *self._sweep)

    def values(self, x: Vector) -> tuple[float, Vector]:
        """f and c."""
        self._evaluate(x)
        return self._value.item(self._objective), self._value.take(self._row_roots)

    def derivatives(self, x: Vector) -> tuple[Vector, Vector]:
        """∇f (or F), and the entries of c's Jacobian."""
        self._differentiate(x)
        if self.has_operator:
            gradient = self._value.take(self._operator_roots)
        else:
            gradient = np.zeros(self.n)
            chain_rule.scatter(self._objective, *self._storage, gradient)
        return gradient, self._gather(self._row_roots, *self.sparsity.jacobian)

    def operator_jacobian(self, x: Vector) -> Vector:
        """The entries of F's Jacobian, in `operator_pattern`."""
        self._differentiate(x)
        return self._gather(self._operator_roots, *self.sparsity.operator)

    def hessian(self, x: Vector, y: Vector, objective_weight: float = 1.0) -> Vector:
        """The entries of objective_weight·∇²f + Σ yᵢ∇²cᵢ."""
        self._differentiate(x)
        self.counts["hessians"] += 1
        weights: Vector = np.empty(self.m + 1)
        out = np.zeros(len(self.hessian_pattern.columns))
        weights[0], weights[1:] = objective_weight, y
        roots: Indices = self._lagrangian_roots
        if self._matrices:
            roots, weights = self._matrices.curvature(roots, weights, self._weight, out)
        chain_rule.hessian(*self._nodes, *self._storage, roots, weights, *self._hessian_space, out)
        return out

    def settle(self, x: Vector, *, links_only: bool = False) -> Vector:
        """x with each added variable at the value that it stands for."""
        self._evaluate(x, links=True, epigraphs=not links_only)
        return self._value[: self.n].copy()

    def adjoints(self, x: Vector, y: Vector) -> tuple[Vector, Vector]:
        """The Lagrangian's derivative by each node, as if there were no LINK; and each edge's partial."""
        self._evaluate(x)
        graph, weights = self.graph, np.append(1.0, y)
        adjoint = np.bincount(graph.roots[: len(weights)], weights, len(graph.op)).astype(float, copy=False)
        if self._matrices:
            self._matrices.pass_back(adjoint, self._weight, through_links=True)
        else:
            chain_rule.pass_back(
                graph.op, graph.first, graph.child, self._weight, adjoint, 0, len(adjoint), True
            )
        return adjoint, self._weight

    def link_multipliers(self, x: Vector, y: Vector) -> Vector:
        """For the LINK rows, which come last: those that make the linked variables stationary."""
        links = np.flatnonzero(self.graph.op == Op.LINK)
        return self.adjoints(x, y[: self.m - len(links)])[0][links]

    def varying_part(self, x: Vector) -> float:
        """f less `offset`, summed without it."""
        graph = self.graph
        edges = slice(*graph.first[self._objective : self._objective + 2])
        return float(graph.weight[edges] @ self.node_values(x)[graph.child[edges]])

    def node_values(self, x: Vector) -> Vector:
        self._evaluate(x)
        return self._value

    def term_sizes(self, x: Vector) -> tuple[float, Vector]:
        """For f and c: the rounding errors that evaluating them may make, over the machine's precision."""
        self._evaluate(x)
        sizes = self._work[: self.node_count]
        chain_rule.term_sizes(*self._nodes[:5], self._value, sizes)
        of_roots = sizes.item(self._objective), sizes.take(self._row_roots)
        sizes.fill(0.0)
        return of_roots

    def curvature_samples(self, x: Vector) -> tuple[Indices, Vector]:
        """See `chain_rule.curvature_samples`. Root 0 is the objective, and the rows follow."""
        self._differentiate(x)
        rows = self.jacobian_pattern.pointers, self.jacobian_pattern.columns
        return chain_rule.curvature_samples(
            *self._nodes, *self._storage, self._lagrangian_roots, *rows, self.n
        )

    def smoothed(self, x: Vector, sizes: Vector, width: float) -> "Callbacks":
        """With the kinks rounded off near x, by this share of the variables' sizes. Raises TooLarge."""
        self._evaluate(x)
        changes = smoothing.node_sizes(self.graph.op, *self._nodes[2:], sizes)
        graph = smoothing.smoothed(self.graph, self._value, changes, width)
        return self if graph is self.graph else Callbacks.of(graph, self.m, self.sparsity.budget)

    def dense_gradients(self, x: Vector, nodes: Indices) -> Vector:
        self._differentiate(x)
        out = np.zeros((len(nodes), self.n))
        chain_rule.scatter_each(nodes, *self._storage, out)
        return out

    def node_gradients(self, x: Vector, nodes: Indices) -> tuple[Pattern, Vector]:
        self._differentiate(x)
        pattern, sources = self.sparsity.of_roots(nodes)
        return pattern, self._gather(nodes, pattern, sources)

    def _evaluate(self, x: Vector, links: bool = False, epigraphs: bool = False) -> None:
        """The flags say which added variables to settle."""
        key = x.tobytes() if self.n <= _FEW and not links else None
        if key is not None and key == self._key:
            return
        self._key = key
        nodes, value, matrices = self._nodes, self._value, self._matrices
        if matrices:
            op, rest = nodes[0], (*nodes[1:], value, x, links, epigraphs)
            if changed := shapes.evaluate(op[: matrices.first], *rest, 0):
                matrices.evaluate(value, lambda begin, stop: shapes.evaluate(op[:stop], *rest, begin))
        else:
            changed = shapes.evaluate(*nodes, value, x, links, epigraphs, 0)
        if changed:
            self.counts["values"] += 1
            self._differentiated = False

    def _differentiate(self, x: Vector) -> None:
        self._evaluate(x)
        if self._differentiated:
            return
        if self._matrices:
            self._matrices.differentiate(lambda nodes: chain_rule.gradients(nodes, *self._sweep))
        else:
            chain_rule.gradients(self.sparsity.nonlinear_nodes, *self._sweep)
        self.counts["gradients"] += 1
        self._differentiated = True

    def _gather(self, roots: Indices, pattern: Pattern, sources: Indices) -> Vector:
        out = np.empty(len(sources))
        chain_rule.gather(roots, pattern.pointers, sources, self._multiple, self._gradient, out)
        return out

    @cached_property
    def _hessian_space(self) -> tuple[Indices, Indices, Indices, Vector]:
        pattern, work = self.hessian_pattern, self._work.reshape(-1, 2)
        return pattern.pointers, pattern.columns, self.sparsity.hessian_table, work
