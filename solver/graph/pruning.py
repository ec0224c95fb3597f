"""Dropping the nodes that no root needs, and those that repeat another."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from solver.arrays import Indices, Mask
from solver.graph.nodes import Graph, Op
from solver.jit import bare_kernel, kernel
from solver.linalg.oversight import poll

_WORTH_MERGING = 0.05
"""A share of the nodes."""
_MOST_MERGED = 2_000_000
"""A larger graph's copy would set the peak of memory."""
_MIXER, _HALF = np.uint64(0x9E3779B97F4A7C15), np.uint64(32)
"""Of Fibonacci hashing."""
_PROBES = 8
"""A node that finds no slot stays unmerged, so no graph makes the search quadratic."""


def prune(graph: Graph) -> Graph:
    """The graph itself, if all are needed."""
    poll()
    needed = _needed(graph.first, graph.child, graph.roots, graph.variables)
    if needed.all():
        return graph
    counts, number = np.diff(graph.first), np.cumsum(needed, dtype=np.int32) - 1
    edges, first = needed.repeat(counts), np.zeros(number[-1] + 2, np.int32)
    np.cumsum(counts[needed], out=first[1:])
    parts = graph.op[needed], graph.constant[needed], first, number[graph.child[edges]], graph.weight[edges]
    return Graph(graph.variables, *parts, number[graph.roots])


def needed_by(graph: Graph, roots: Indices) -> Mask:
    """The nodes that these rest on."""
    return _needed(graph.first, graph.child, roots.astype(np.int32), 0)


def resting_on(graph: Graph, is_marked: Mask) -> Mask:
    """The nodes that rest on any of these variables."""
    return _resting(graph.first, graph.child, np.pad(is_marked, (0, len(graph.op) - len(is_marked))))


@kernel
def _resting(first: Indices, child: Indices, is_marked: Mask) -> Mask:
    for k in range(len(is_marked)):
        for edge in range(first[k], first[k + 1]):
            is_marked[k] |= is_marked[child[edge]]
    return is_marked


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


def merge_common(graph: Graph) -> Graph:
    """Common-subexpression elimination, by value numbering. A family repeats `sin(x[k])` at each mention."""
    if len(graph.op) > _MOST_MERGED:
        return graph
    leader = value_numbers(graph)
    if np.count_nonzero(leader != np.arange(len(leader))) < _WORTH_MERGING * len(leader):
        return graph
    return prune(replace(graph, child=leader[graph.child], roots=leader[graph.roots]))


def value_numbers(graph: Graph) -> NDArray[np.int32]:
    """For each node, the first that is written alike."""
    poll()
    bits = graph.constant.view(np.uint64), graph.weight.view(np.uint64)
    leader = np.arange(len(graph.op), dtype=np.int32)
    _number(graph.op, graph.first, graph.child, *bits, leader, np.zeros(2 * len(leader) + 1, np.int32))
    return leader


@bare_kernel
def _number(
    op: Indices,
    first: Indices,
    child: Indices,
    constant: Indices,
    weight: Indices,
    leader: Indices,
    table: Indices,
) -> None:
    """Gives each node the first that equals it as its leader. Constants and weights come as their bits."""
    for k in range(len(op)):
        key = (constant[k] ^ np.uint64(op[k])) * _MIXER
        for edge in range(first[k], first[k + 1]):
            key = (key ^ (key >> _HALF) ^ weight[edge] ^ np.uint64(leader[child[edge]])) * _MIXER
        for probe in range(_PROBES if op[k] != Op.VARIABLE else 0):
            slot = (np.int64(key >> _HALF) + probe) % len(table)
            other = table[slot]
            if other == 0:
                table[slot] = k
                break
            shift = first[other] - first[k]
            same = op[other] == op[k] and constant[other] == constant[k]
            same &= first[other + 1] - first[k + 1] == shift
            for e in range(first[k], first[k + 1] if same else 0):
                same &= leader[child[e]] == leader[child[e + shift]] and weight[e] == weight[e + shift]
            if same:
                leader[k] = other
                break
