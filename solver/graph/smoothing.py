"""Rounding off the kinks that cannot be rewritten exactly.

With a width ε, |u| becomes √(u² + ε²), a norm likewise, `max` and `min` follow from |u|, and a condition d >
0 becomes the ramp d₊/(d₊ + ε). Each is within ε of the function itself, and its slope passes monotonically
between the slopes on either side. So the slope at a stationary point is a subgradient, in the limit.
"""

import numpy as np

from solver.arrays import Indices, Mask, Vector
from solver.graph.nodes import Graph, Op
from solver.graph.rewriting import Rewriter
from solver.jit import kernel

_RAMP_REACH = 30.0
"""A condition further than so many widths from its switch stays sharp: its other branch may be undefined."""


def has_norms(graph: Graph) -> bool:
    return bool(_norms(graph.op, graph.constant, graph.first, graph.child).any())


def smoothed(graph: Graph, values: Vector, sizes: Vector, width: float) -> Graph:
    """Near a point where the nodes have these values, and change by these sizes. `width` is a share of
    those."""
    rewriter, op = Rewriter(graph), graph.op.copy()
    op[graph.child[graph.first[:-1][op == Op.EPIGRAPH] + 1]] = Op.LINEAR  # those are rewritten already
    widths = width * np.where(sizes > 0, sizes, 1.0)

    def rounded(u: Indices, epsilon: Vector) -> Indices:
        return rewriter.apply(Op.SQRT, rewriter.linear(epsilon**2, (1.0, rewriter.apply(Op.SQUARE, u))))

    nodes = np.flatnonzero(op == Op.ABS)
    rewriter.replace(nodes, rounded(u := rewriter.child(nodes), widths[u]))

    nodes = np.flatnonzero(_norms(op, graph.constant, graph.first, graph.child))
    u = rewriter.child(nodes)
    rewriter.replace(nodes, rewriter.apply(Op.SQRT, rewriter.linear(width * widths[u], (1.0, u))))

    nodes = np.flatnonzero((op == Op.MAX) | (op == Op.MIN))
    (owner, edges), epsilon = rewriter.edges(nodes), np.zeros(len(nodes))
    np.maximum.at(epsilon, owner, width * sizes[graph.child[edges]])
    half, u = np.where(op[nodes] == Op.MAX, 0.5, -0.5), graph.child[edges]
    while (second := (np.arange(len(owner)) - np.searchsorted(owner, owner)) % 2 == 1).any():
        k = np.flatnonzero(second)
        apart = rounded(rewriter.linear(0.0, (1.0, u[k - 1]), (-1.0, u[k])), epsilon[owner[k]])
        u[k - 1] = rewriter.linear(0.0, (0.5, u[k - 1]), (0.5, u[k]), (half[owner[k]], apart))
        owner, u = owner[~second], u[~second]
    rewriter.replace(nodes, u)

    nodes = np.flatnonzero(op == Op.POSITIVE)
    nodes = nodes[np.abs(values[rewriter.child(nodes)]) <= _RAMP_REACH * widths[rewriter.child(nodes)]]
    u = rewriter.child(nodes)
    positive = rewriter.apply(Op.MAX, u, rewriter.linear(0.0, (0.0, u)))
    inverse = rewriter.apply(Op.RECIPROCAL, rewriter.linear(widths[u], (1.0, positive)))
    rewriter.replace(nodes, rewriter.apply(Op.MULTIPLY, positive, inverse))
    ramps = np.isin(np.arange(len(op)), nodes)
    gates = np.flatnonzero(_gates_on(op, graph.first, graph.child, ramps))
    rewriter.replace(gates, rewriter.apply(Op.MULTIPLY, rewriter.child(gates), rewriter.child(gates, 1)))
    return rewriter.finish()


@kernel
def node_sizes(
    op: Indices, first: Indices, child: Indices, weight: Vector, second: Vector, sizes: Vector
) -> Vector:
    """How much each node changes when the variables change by their sizes, from the partials at a point."""
    out = np.zeros(len(op))
    out[: len(sizes)] = sizes
    for k in range(len(sizes), len(op)):
        for edge in range(first[k], first[k + 1]):
            below = out[child[edge]]
            if op[k] == Op.SQRT:
                term = min(np.sqrt(below), abs(weight[edge]) * below)
            elif op[k] == Op.MAX or op[k] == Op.MIN:
                term = below
            else:
                term = (abs(weight[edge]) + 0.5 * abs(second[edge]) * below) * below
            if term < np.inf:
                out[k] += term
        if op[k] == Op.MULTIPLY:
            out[k] += out[child[first[k]]] * out[child[first[k] + 1]]
    return out


@kernel
def _norms(op: Indices, constant: Vector, first: Indices, child: Indices) -> Mask:
    """The roots of sums of squares and products."""
    quadratic, norms = np.zeros(len(op), np.bool_), np.zeros(len(op), np.bool_)
    for k in range(len(op)):
        quadratic[k] = op[k] == Op.SQUARE or op[k] == Op.MULTIPLY or (op[k] == Op.POWER and constant[k] == 2)
        if op[k] == Op.LINEAR:
            quadratic[k] = constant[k] == 0
            for edge in range(first[k], first[k + 1]):
                quadratic[k] &= quadratic[child[edge]]
        norms[k] = op[k] == Op.SQRT and quadratic[child[first[k]]]
    return norms


@kernel
def _gates_on(op: Indices, first: Indices, child: Indices, soft: Mask) -> Mask:
    """The gates whose conditions rest on the `soft` nodes."""
    gates = np.zeros(len(op), np.bool_)
    for k in range(len(op)):
        if op[k] == Op.LINEAR or op[k] == Op.MULTIPLY or op[k] == Op.GATE:
            for edge in range(first[k], first[k + 1]):
                soft[k] |= soft[child[edge]]
            gates[k] = op[k] == Op.GATE and soft[child[first[k]]]
    return gates
