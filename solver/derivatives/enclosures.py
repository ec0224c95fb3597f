"""Enclosures of a graph's values, gradients and Lagrangian's Hessian over a box, in doubles.

The chain rule is a polynomial P in the nodes' partials, with positive coefficients. So for partials in
m ± r, P lies within P(|m| + r) − P(|m|) of P(m), and the ordinary sweeps serve, run three times.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from solver.arrays import EPSILON, Indices, Vector, unsigned
from solver.derivatives import chain_rule
from solver.derivatives.interval_sweep import enclose
from solver.derivatives.sparsity import Sparsity
from solver.graph.intervals import SUBNORMAL, add
from solver.graph.nodes import Graph
from solver.jit import bare_kernel, kernel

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
    """The entries of its pattern."""


class Encloser(Protocol):
    def over(self, x: Balls, y: Balls) -> Enclosure | None:
        """None unless the model is twice differentiable in the whole box."""


class IntervalEncloser:
    def __init__(self, graph: Graph, sparsity: Sparsity) -> None:
        self._graph, self._sparsity = graph, sparsity
        self._topology = graph.op, unsigned(graph.first), unsigned(graph.child)
        self._storage = unsigned(sparsity.owner), unsigned(sparsity.start), unsigned(sparsity.columns)
        self._roundings = _roundings(graph.first, graph.child)

    def nodes(self, lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
        """Intervals, one in each row: the nodes' values, and their slopes, second and mixed partials."""
        graph, edges = self._graph, len(self._graph.child)
        value, found = np.zeros((len(graph.op), 2)), np.zeros((2 * edges + len(graph.op), 2))
        value[: graph.variables, 0], value[: graph.variables, 1] = lower, upper
        enclose(*graph.arrays, value, found[:edges], found[edges : 2 * edges], found[2 * edges :])
        return value, found

    def over(self, x: Balls, y: Balls) -> Enclosure | None:
        graph, pattern = self._graph, self._sparsity.hessian
        roots, (forward, in_all) = graph.roots, self._roundings
        value, found = self.nodes(*_ends(*x))
        values, partials, is_finite = _three_ways(value, roots, found)
        if not is_finite:
            return None
        gradients, hessians = np.zeros((3, len(roots), graph.variables)), np.zeros((3, len(pattern.columns)))
        space = pattern.pointers, pattern.columns, self._sparsity.hessian_table
        _sweeps(*self._topology, *self._storage, roots, *space, partials, *y, gradients, hessians)
        for sweeps, roundings in ((values, 0), (gradients.reshape(3, -1), forward), (hessians, in_all)):
            _into_radii(sweeps, roundings)
        return Enclosure(*(Balls(sweeps[0], sweeps[2]) for sweeps in (values, gradients, hessians)))


@kernel
def _ends(mid: Vector, radius: Vector) -> tuple[Vector, Vector]:
    lower, upper = np.empty(len(mid)), np.empty(len(mid))
    for j in range(len(mid)):
        lower[j], upper[j] = add((mid[j], mid[j]), (-radius[j], radius[j]))
    return lower, upper


@bare_kernel
def _into_radii(sweeps: Vector, roundings: int) -> None:
    """The last row becomes the radii. Each row has had so many roundings, of half the machine's precision."""
    for k in range(sweeps.shape[1]):
        sweeps[2, k] = sweeps[2, k] * (1 + 2 * (roundings + 2) * EPSILON) - sweeps[1, k] + _UNDERFLOW


@bare_kernel
def _magnitudes(lower: float, upper: float) -> tuple[float, float, float]:
    """m, |m| and |m| + r."""
    if lower == upper:
        return lower, abs(lower), abs(lower)
    mid = 0.5 * lower + 0.5 * upper
    return mid, abs(mid), abs(mid) + (0.51 * (upper - lower) + 2 * EPSILON * abs(mid) + 2 * SUBNORMAL)


@kernel
def _three_ways(value: Vector, roots: Indices, found: Vector) -> tuple[Vector, Vector, bool]:
    """The `_magnitudes` of the roots' values and of all partials, and whether every interval is finite."""
    values, partials, is_finite = np.empty((3, len(roots))), np.empty((3, len(found))), True
    for k in range(len(roots)):
        values[0, k], values[1, k], values[2, k] = _magnitudes(value[roots[k], 0], value[roots[k], 1])
    for k in range(len(found)):
        partials[0, k], partials[1, k], partials[2, k] = _magnitudes(found[k, 0], found[k, 1])
        is_finite &= math.isfinite(partials[2, k])
    for k in range(len(value)):
        is_finite &= math.isfinite(value[k, 1] - value[k, 0])
    return values, partials, is_finite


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
    y: Vector,
    y_radius: Vector,
    gradients: Vector,
    hessians: Vector,
) -> None:
    size, edges, n = len(op), len(child), len(pointers) - 1
    multiple, gradient, unused = np.ones(size), np.ones(len(columns)), np.zeros(size)
    nodes, place, work = np.empty(size - n, np.uint32), np.empty(n, np.uint32), np.zeros((size, 2))
    for k in range(n, size):
        nodes[k - n] = k
    storage, weights = (owner, start, columns, multiple, gradient), np.ones(len(roots))
    for way in range(3):
        slope, second, mixed = (
            partials[way][:edges],
            partials[way][edges : 2 * edges],
            partials[way][2 * edges :],
        )
        chain_rule.gradients(nodes, first, child, slope, *storage, place, unused)
        chain_rule.scatter_each(roots, *storage, gradients[way])
        for i in range(len(y)):
            weights[1 + i] = _magnitudes(*add((y[i], y[i]), (-y_radius[i], y_radius[i])))[way]
        space = pointers, rows, table, work, hessians[way]
        chain_rule.hessian(op, mixed, first, child, slope, second, *storage, roots, weights, *space)
