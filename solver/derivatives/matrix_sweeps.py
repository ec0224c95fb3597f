"""The sweeps of a graph with matrix functions: the kernels run up to each, and LAPACK takes it from there.

A function's node has its inputs as children, and each output is an ENTRY with a gradient of its own. Their
edges have no weights, so the kernels pass nothing across them.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from solver.arrays import Indices, Vector
from solver.derivatives import chain_rule
from solver.derivatives.sparsity import Sparsity
from solver.graph.matrices import MatrixFunction
from solver.graph.nodes import Graph, Op
from solver.graph.operators import KIND, OPERATORS, Kind
from solver.jit import kernel

Storage = tuple[Indices, Indices, Indices, Vector, Vector]
"""Owners, starts, columns, multiples and gradients, as in `chain_rule`."""


class MatrixSweeps:
    def __init__(self, graph: Graph, sparsity: Sparsity, storage: Storage) -> None:
        self._graph, self._storage, self._place = graph, storage, np.empty(graph.variables, np.int64)
        entries = np.flatnonzero(graph.op == Op.ENTRY)
        self._batches = [_Batch(graph, sparsity, heads, entries) for heads in _independent_runs(graph)]
        nodes = sparsity.nonlinear_nodes[KIND[graph.op[sparsity.nonlinear_nodes]] != Kind.MATRIX]
        self._runs = np.split(nodes, np.searchsorted(nodes, [batch.first for batch in self._batches]))
        self.first = self._batches[0].first
        """The first node that the kernels cannot evaluate."""

    def evaluate(self, value: Vector, sweep: Callable[[int, int], object]) -> None:
        """From the first function on. `sweep` evaluates the ordinary nodes in a range."""
        for batch, stop in zip(
            self._batches, [*(each.first for each in self._batches[1:]), len(value)], strict=True
        ):
            batch.evaluate(value)
            sweep(batch.first, stop)

    def differentiate(self, sweep: Callable[[Indices], object]) -> None:
        """`sweep` gives these ordinary nodes their gradients."""
        sweep(self._runs[0])
        for batch, run in zip(self._batches, self._runs[1:], strict=True):
            batch.differentiate(self._storage, self._place)
            sweep(run)

    def pass_back(self, adjoint: Vector, weight: Vector, *, through_links: bool) -> None:
        """From the roots' weights to every node's adjoint."""
        graph, stop = self._graph, len(adjoint)
        for batch in [*self._batches[::-1], None]:
            begin = batch.first if batch else 0
            chain_rule.pass_back(
                graph.op, graph.first, graph.child, weight, adjoint, begin, stop, through_links
            )
            if batch:
                batch.pass_back(adjoint)
            stop = begin

    def curvature(
        self, roots: Indices, weights: Vector, weight: Vector, out: Vector
    ) -> tuple[Indices, Vector]:
        """Adds the functions' own to a Hessian. Gives the roots and their weights, and after them the inputs
        and theirs, with which the kernel adds the rest."""
        self.pass_back(
            np.bincount(roots, weights, len(self._graph.op)).astype(float), weight, through_links=False
        )
        for batch in self._batches:
            batch.add_curvature(out)
        inputs = [batch.inputs.ravel() for batch in self._batches]
        seeds = [batch.input_adjoints.ravel() for batch in self._batches]
        return np.concatenate([roots, *inputs]), np.concatenate([weights, *seeds])


def _independent_runs(graph: Graph) -> list[list[int]]:
    """Functions of one kind and size, of which none takes another's output, as a family gives them."""
    runs: list[list[int]] = []
    last = None
    for head in np.flatnonzero((KIND[graph.op] == Kind.MATRIX) & (graph.op != Op.ENTRY)).tolist():
        inputs = graph.children(head)
        kind = graph.op.item(head), graph.constant.item(head), len(inputs)
        if kind != last or inputs.max() >= runs[-1][0]:
            runs.append([])
        runs[-1].append(head)
        last = kind
    return runs


class _Batch:
    """Tangents run along the variables that each function rests on, padded to the most that any has."""

    _function: MatrixFunction

    def __init__(self, graph: Graph, sparsity: Sparsity, heads: list[int], entries: Indices) -> None:
        self.first, self._heads, self._sparsity = heads[0], np.array(heads), sparsity
        self._kind, self._order = OPERATORS[Op(graph.op[self.first])].matrix, int(graph.constant[self.first])
        self.inputs = graph.child[graph.first[heads][:, None] + np.arange(len(graph.children(self.first)))]
        self._entries = entries = entries[np.isin(graph.child[graph.first[entries]], heads)]
        self._at = (
            np.searchsorted(heads, graph.child[graph.first[entries]]),
            graph.constant[entries].astype(int),
        )
        widths = sparsity.start[self._heads + 1] - sparsity.start[heads]
        self._is_used = np.arange(widths.max()) < widths[:, None]

    def evaluate(self, value: Vector) -> None:
        assert self._kind
        self._function = self._kind(value[self.inputs], self._order)
        value[self._entries] = self._function.outputs[self._at]
        value[self._heads] = np.where(self._function.is_defined, 0.0, np.nan)

    def differentiate(self, storage: Storage, place: Indices) -> None:
        self._of_inputs = np.zeros((*self._is_used.shape, self.inputs.shape[1]))
        _gather(self._heads, self.inputs, *storage, place, self._of_inputs)
        self._of_outputs = self._function.tangents(self._of_inputs)
        is_used, gradient = self._is_used[self._at[0]], storage[-1]
        places = self._sparsity.start[self._entries][:, None] + np.arange(is_used.shape[1])
        gradient[places[is_used]] = self._of_outputs.mT[self._at][is_used]

    def pass_back(self, adjoint: Vector) -> None:
        self._adjoints = np.zeros(self._function.outputs.shape)
        np.add.at(self._adjoints, self._at, adjoint[self._entries])
        self.input_adjoints = self._function.adjoints(self._adjoints)
        self.input_adjoints[~self._adjoints.any(axis=1)] = 0.0  # in a branch not taken, it may be undefined
        np.add.at(adjoint, self.inputs.ravel(), self.input_adjoints.ravel())

    def add_curvature(self, out: Vector) -> None:
        if self._adjoints.any():
            blocks = self._function.curvature(self._adjoints, self._of_inputs, self._of_outputs)
            blocks[~self._adjoints.any(axis=1)] = 0.0
            is_lower, places = self._hessian_places
            out += np.bincount(places, blocks[is_lower], len(out) + 1)[:-1]

    @cached_property
    def _hessian_places(self) -> tuple[Indices, Indices]:
        """Which entries of the blocks lie in the lower triangle, and where among the Hessian's."""
        sparsity, is_used, n = self._sparsity, self._is_used, self._sparsity.variables
        variables = sparsity.columns[
            sparsity.start[self._heads][:, None] + is_used * np.arange(is_used.shape[1])
        ]
        rows, columns = variables[:, :, None].astype(np.int64), variables[:, None]
        is_lower = is_used[:, :, None] & is_used[:, None] & (rows >= columns)
        keys = sparsity.hessian.rows.astype(np.int64) * n + sparsity.hessian.columns
        return is_lower, np.searchsorted(keys, (rows * n + columns)[is_lower])


@kernel
def _gather(
    heads: Indices,
    inputs: Indices,
    owner: Indices,
    start: Indices,
    columns: Indices,
    multiple: Vector,
    gradient: Vector,
    place: Indices,
    out: Vector,
) -> None:
    for b in range(len(heads)):
        for p in range(start[heads[b]], start[heads[b] + 1]):
            place[columns[p]] = p - start[heads[b]]
        for i in range(inputs.shape[1]):
            k = inputs[b, i]
            for p in range(start[owner[k]], start[owner[k] + 1] if multiple[k] != 0 else start[owner[k]]):
                out[b, place[columns[p]], i] = multiple[k] * gradient[p]
