"""The gradient of each observation's term, for the sandwich (Huber, 1967; White, 1980)."""

from typing import Any

import numpy as np
import scipy.sparse

from solver.arrays import Vector
from solver.derivatives.slopes import Slopes
from solver.graph.nodes import Graph, Sum
from solver.graph.pruning import needed_by
from solver.limits import Limits


def scores(graph: Graph, sums: list[Sum], parameters: int, x: Vector, limits: Limits) -> Any:
    """Sparse, with a row for each observation; None if there are none.

    They are the terms of the objective's outermost sums. One that has no more terms than the fit has
    parameters is a penalty, and sums of one length run over the same observations.
    """
    is_used = needed_by(graph, graph.roots[:1])
    sums = [each for each in sums if is_used[each.node] and each.length > parameters]
    if not sums:
        return None
    is_inner = needed_by(graph, np.concatenate([graph.children(each.node) for each in sums]))
    sums = [each for each in sums if not is_inner[each.node]]
    lengths = sorted({each.length for each in sums})
    first_rows = dict(zip(lengths, np.cumsum([0, *lengths]), strict=False))
    edges = [np.arange(graph.first[each.node], graph.first[each.node + 1]) for each in sums]
    heads = [graph.roots[0], *(each.node for each in sums)]
    slopes = Slopes(graph, np.append(heads, graph.child[np.concatenate(edges)]), x, limits)
    factors = np.repeat(slopes.adjoints()[1 : len(heads)], [len(each) for each in edges])
    rows = np.concatenate([first_rows[each.length] + each.terms for each in sums])
    entries = factors * graph.weight[np.concatenate(edges)], (rows, len(heads) + np.arange(len(rows)))
    return scipy.sparse.csr_array(entries, (sum(lengths), len(slopes.values))) @ slopes.jacobian
