"""Dropping the nodes that no root needs."""

import numpy as np

from solver.arrays import Indices, Mask
from solver.graph.nodes import Graph
from solver.jit import kernel


def prune(graph: Graph) -> Graph:
    """The graph itself, if all are needed."""
    needed = _needed(graph.first, graph.child, graph.roots, graph.variables)
    if needed.all():
        return graph
    counts, number = np.diff(graph.first), np.cumsum(needed, dtype=np.int32) - 1
    edges, first = needed.repeat(counts), np.zeros(number[-1] + 2, np.int32)
    np.cumsum(counts[needed], out=first[1:])
    parts = graph.op[needed], graph.constant[needed], first, number[graph.child[edges]], graph.weight[edges]
    return Graph(graph.variables, *parts, number[graph.roots])


@kernel
def _needed(first: Indices, child: Indices, roots: Indices, n: int) -> Mask:
    needed = np.zeros(len(first) - 1, np.bool_)
    for root in roots:
        needed[root] = True
    for k in range(len(needed) - 1, -1, -1):
        needed[k] |= k < n
        if needed[k]:
            for edge in range(first[k], first[k + 1]):
                needed[child[edge]] = True
    return needed
