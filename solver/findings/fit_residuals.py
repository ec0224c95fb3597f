"""The residuals of an objective that is a sum of squares."""

from dataclasses import dataclass, replace

import numpy as np

from solver.arrays import Indices, Vector, spread
from solver.derivatives.callbacks import Callbacks
from solver.graph.nodes import Graph, Op
from solver.graph.pruning import prune
from solver.limits import Limits


@dataclass(frozen=True)
class Residuals:
    """The objective is Σ weight·residual², or its root."""

    callbacks: Callbacks
    factors: Indices
    """Two rows: the nodes whose products are the squares."""
    weights: Vector

    def at(self, x: Vector) -> Vector:
        return np.asarray(self.callbacks.node_values(x)[self.factors[0]])

    def jacobian(self, x: Vector) -> Vector:
        """Dense, and weighted."""
        pattern, entries = self.callbacks.node_gradients(x, self.factors[0])
        return np.asarray(pattern.dense(entries) * np.sqrt(self.weights)[:, None])


def residuals_of(graph: Graph, limits: Limits, x: Vector) -> Residuals | None:
    """None for any other objective. A product counts as a square if its factors are equal at x."""
    if (found := _squares(graph)) is None:
        return None
    nodes, weights = found
    factors = graph.child[[graph.first[nodes], graph.first[nodes + 1] - 1]]
    # With the first variable for an objective and no rows, no second derivatives are prepared.
    graph = prune(replace(graph, roots=np.append(0, factors).astype(np.int32)))
    callbacks = Callbacks.of(graph, 0, limits.max_terms)
    factors = graph.roots[1:].reshape(2, -1)
    return (
        Residuals(callbacks, factors, weights) if np.array_equal(*callbacks.node_values(x)[factors]) else None
    )


def _squares(graph: Graph) -> tuple[Indices, Vector] | None:
    top = int(graph.roots[0])
    while _is_rising_wrapper(graph, top):
        top = int(graph.children(top)[0])
    nodes, weights = np.array([top]), np.ones(1)
    while (sums := graph.op[nodes] == Op.LINEAR).any():
        counts = np.where(sums, graph.first[nodes + 1] - graph.first[nodes], 1)
        if graph.constant[nodes[sums]].any() or counts.sum() > len(graph.child):
            return None
        owner, rank = spread(counts)
        edges = np.where(sums[owner], graph.first[nodes][owner] + rank, 0)
        nodes = np.where(sums[owner], graph.child[edges], nodes[owner])
        weights = weights[owner] * np.where(sums[owner], graph.weight[edges], 1.0)
    are_squares = np.isin(graph.op[nodes], (Op.SQUARE, Op.MULTIPLY)).all()
    return (nodes, weights) if len(nodes) and are_squares and (weights > 0).all() else None


def _is_rising_wrapper(graph: Graph, node: int) -> bool:
    """A norm, the square of one, or a positive multiple of either."""
    below = graph.children(node)
    if graph.op[node] == Op.LINEAR:
        is_multiple = len(below) == 1 and not graph.constant[node] and graph.weight[graph.first[node]] > 0
        return bool(is_multiple and _is_rising_wrapper(graph, int(below[0])))
    return bool(graph.op[node] == Op.SQRT or (graph.op[node] == Op.SQUARE and graph.op[below[0]] == Op.SQRT))
