"""Enclosures of a graph's values, gradients and Lagrangian's Hessian over a box, in doubles.

The chain rule is a polynomial P in the nodes' partials, with positive coefficients. So for partials in
m ± r, P lies within P(|m| + r) − P(|m|) of P(m), and the ordinary sweeps serve, run three times.
"""

from typing import NamedTuple, Protocol

import numpy as np

from solver.arrays import EPSILON, Indices, Vector, unsigned
from solver.derivatives import chain_rule
from solver.derivatives.interval_sweep import enclose
from solver.derivatives.sparsity import Sparsity
from solver.graph.nodes import Graph
from solver.jit import kernel

_UNDERFLOW = 1e-280
"""Covers the products that underflow."""


class Balls(NamedTuple):
    """Each number lies within its radius of its midpoint. What may be undefined is not finite."""

    mid: Vector
    radius: Vector


class Enclosure(NamedTuple):
    values: Balls
    gradients: Balls
    """Both have the objective first, then the rows. The gradients are dense."""
    hessian: Balls
    """The entries of its pattern, or none if no multipliers were given."""


class Encloser(Protocol):
    def over(self, x: Balls, y: Balls | None = None) -> Enclosure | None:
        """None unless the model is twice differentiable in the whole box."""


class IntervalEncloser:
    def __init__(self, graph: Graph, sparsity: Sparsity) -> None:
        self._graph, self._sparsity = graph, sparsity
        self._topology = graph.op, unsigned(graph.first), unsigned(graph.child)
        self._storage = tuple(map(unsigned, (sparsity.owner, sparsity.start, sparsity.columns)))
        self._roundings = _roundings(graph.first, graph.child)

    def nodes(self, lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
        """Intervals, one in each row: the nodes' values, and their slopes, second and mixed partials."""
        graph, edges = self._graph, len(self._graph.child)
        value, found = np.zeros((len(graph.op), 2)), np.zeros((2 * edges + len(graph.op), 2))
        value[: graph.variables, 0], value[: graph.variables, 1] = lower, upper
        enclose(*graph.arrays, value, found[:edges], found[edges : 2 * edges], found[2 * edges :])
        return value, found

    def over(self, x: Balls, y: Balls | None = None) -> Enclosure | None:
        roots, pattern = self._graph.roots, self._sparsity.hessian
        reach = np.where(x.radius > 0, x.radius + 2 * EPSILON * (np.abs(x.mid) + x.radius), 0.0)
        value, found = self.nodes(x.mid - reach, x.mid + reach)
        partials, values = _three_ways(found), _three_ways(value[roots])
        if not np.isfinite(partials[2].sum() + value.sum()):
            return None
        weights = np.ones((3, 0 if y is None else len(roots)))
        if y is not None:
            weights[:, 1:] = y.mid, np.abs(y.mid), (np.abs(y.mid) + y.radius) * (1 + 2 * EPSILON)
        gradients = np.zeros((3, len(roots), self._graph.variables))
        hessians = np.zeros((3, 0 if y is None else len(pattern.columns)))
        space = pattern.pointers, pattern.columns, self._sparsity.hessian_table
        _sweeps(*self._topology, *self._storage, roots, *space, partials, weights, gradients, hessians)
        forward, in_all = self._roundings
        return Enclosure(_balls(values, 0), _balls(gradients, forward), _balls(hessians, in_all))


def _balls(sweeps: Vector, roundings: int) -> Balls:
    """Each of the three has had so many roundings, of half the machine's precision."""
    return Balls(sweeps[0], sweeps[2] * (1 + 2 * (roundings + 2) * EPSILON) - sweeps[1] + _UNDERFLOW)


@kernel
def _three_ways(intervals: Vector) -> Vector:
    """Rows of m, |m| and |m| + r."""
    out = np.empty((3, len(intervals)))
    for k in range(len(intervals)):
        lower, upper = intervals[k, 0], intervals[k, 1]
        out[0, k] = mid = lower if lower == upper else 0.5 * lower + 0.5 * upper
        out[1, k] = abs(mid)
        out[2, k] = abs(mid) + (
            0.0 if lower == upper else 0.51 * (upper - lower) + 2 * EPSILON * abs(mid) + 1e-320
        )
    return out


@kernel
def _roundings(first: Indices, child: Indices) -> tuple[int, int]:
    """The most that any term of a gradient meets, and of the Hessian."""
    size = len(first) - 1
    forward, backward, uses = np.zeros(size, np.int64), np.zeros(size, np.int64), np.zeros(size, np.int64)
    up = down = 0
    for k in range(size):
        for edge in range(first[k], first[k + 1]):
            forward[k] = max(forward[k], forward[child[edge]] + first[k + 1] - first[k] + 2)
            uses[child[edge]] += 1
        up = max(up, forward[k])
    for k in range(size - 1, -1, -1):
        for edge in range(first[k], first[k + 1]):
            backward[child[edge]] = max(backward[child[edge]], backward[k] + 2 * uses[child[edge]] + 4)
        down = max(down, backward[k])
    return up + 1, 2 * up + down + 3 * size


@kernel
def _sweeps(
    op: Indices,
    first: Indices,
    child: Indices,
    owner: Indices,
    start: Indices,
    columns: Indices,
    roots: Indices,
    pointers: Indices,
    rows: Indices,
    table: Indices,
    partials: Vector,
    weights: Vector,
    gradients: Vector,
    hessians: Vector,
) -> None:
    size, edges, n = len(op), len(child), len(pointers) - 1
    multiple, gradient, unused = np.ones(size), np.ones(len(columns)), np.zeros(size)
    nodes, place, work = np.empty(size - n, np.uint32), np.empty(n, np.uint32), np.zeros((size, 2))
    for k in range(n, size):
        nodes[k - n] = k
    storage = owner, start, columns, multiple, gradient
    for way in range(3):
        slope, second, mixed = (
            partials[way][:edges],
            partials[way][edges : 2 * edges],
            partials[way][2 * edges :],
        )
        chain_rule.gradients(nodes, first, child, slope, *storage, place, unused)
        chain_rule.scatter_each(roots, *storage, gradients[way])
        if weights.shape[1]:
            space = pointers, rows, table, work, hessians[way]
            chain_rule.hessian(op, mixed, first, child, slope, second, *storage, roots, weights[way], *space)
