"""Values and first derivatives of chosen nodes of a graph."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from solver.arrays import Indices, Vector
from solver.derivatives.callbacks import Callbacks
from solver.graph.nodes import Graph
from solver.graph.pruning import prune
from solver.limits import Limits
from solver.linalg.norms import finite_part


class Slopes:
    """Raises TooLarge."""

    def __init__(self, graph: Graph, nodes: Indices, x: Vector, limits: Limits) -> None:
        # With the first variable for an objective and no rows, no second derivatives are prepared.
        graph = prune(replace(graph, roots=np.append(0, nodes).astype(np.int32)))
        self._callbacks, self._nodes, self._x = Callbacks.of(graph, 0, limits.max_terms), graph.roots[1:], x
        self.values: Vector = self._callbacks.node_values(x)[self._nodes]

    @cached_property
    def jacobian(self) -> Any:
        """Sparse, with a row for each node."""
        pattern, entries = self._callbacks.node_gradients(self._x, self._nodes)
        return pattern.matrix(finite_part(entries))

    def adjoints(self) -> Vector:
        """The first node's derivative by each."""
        return np.asarray(self._callbacks.adjoints(self._x, np.ones(1))[0][self._nodes])
