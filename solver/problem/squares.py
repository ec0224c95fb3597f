"""An objective that is a sum of squares, with no constraints but bounds, and few enough variables for a dense
Jacobian: a fit."""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Indices, Vector
from solver.graph.nodes import Graph, Op
from solver.jit import kernel
from solver.problem.model import Model

_MOST_VARIABLES, _MOST_ENTRIES = 200, 5e6


@dataclass(frozen=True)
class Squares:
    """f = constant + ‖r‖², where r is `weights` times the values of `nodes`."""

    model: Model
    nodes: Indices
    weights: Vector

    def residuals(self, x: Vector) -> Vector:
        return self.weights * self.model.callbacks.node_values(x)[self.nodes]

    def jacobian(self, x: Vector) -> Vector:
        """With zero columns for the fixed variables."""
        dense = self.model.callbacks.dense_gradients(x, self.nodes) * self.weights[:, None]
        return np.where(self.model.lower < self.model.upper, dense, 0.0)


def find_squares(model: Model) -> Squares | None:
    if len(model.row_lower) or model.callbacks.has_operator or model.callbacks.n > _MOST_VARIABLES:
        return None
    graph = model.callbacks.graph
    nodes, weights = _terms(graph)
    if not (0 < len(nodes) * graph.variables <= _MOST_ENTRIES and (graph.op[nodes] == Op.SQUARE).all()):
        return None
    return Squares(model, graph.child[graph.first[nodes]], np.sqrt(weights)) if weights.min() > 0 else None


def _terms(graph: Graph) -> tuple[Indices, Vector]:
    """The objective as a constant plus weighted nodes that are not sums."""
    weight = sum_weights(graph.op, graph.first, graph.child, graph.weight, int(graph.roots[0]))
    nodes = np.flatnonzero(weight)
    return nodes, weight[nodes]


@kernel
def sum_weights(op: Indices, first: Indices, child: Indices, weight: Vector, root: int) -> Vector:
    total = np.zeros(root + 1)
    total[root] = 1.0
    for k in range(root, -1, -1):
        if op[k] == Op.LINEAR and total[k] != 0:
            for edge in range(first[k], first[k + 1]):
                total[child[edge]] += total[k] * weight[edge]
            total[k] = 0.0
    return total
