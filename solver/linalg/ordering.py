"""The order of elimination. A dearer one is tried only where the work predicted so far would repay it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import feral
import numpy as np
import scipy.sparse  # loads `csgraph` on first use

from solver.arrays import Indices, Mask
from solver.jit import kernel
from solver.sparse import Pattern

_WORTH_MINIMUM_DEGREE, _WORTH_DISSECTION = 40.0, 2e4
"""Operations of one factorisation for each entry of the matrix, from which an ordering wins back its own time
within some twenty factorisations."""
_NEAR_LEAST = 1.5
"""Nor is one tried on work within this factor of the least. A full matrix takes 4/3 of that."""
_HUB = 10.0
"""A row with more than this many times √order entries goes last, as AMD has it."""


@dataclass(frozen=True)
class Ordering:
    order: Indices
    """The rows of the matrix, first to last. The other two arrays follow this order."""
    parents: Indices
    """The elimination tree. A root has −1."""
    counts: Indices
    """The entries in each column of L, with its diagonal."""
    work: float
    """The sum of their squares, which is about the number of operations."""


class Adjacency(NamedTuple):
    """A symmetric pattern in compressed rows, with both triangles and the whole diagonal."""

    pointers: Indices
    neighbours: Indices
    places: Indices
    """Of each entry in the lower triangle's pattern."""

    @property
    def order(self) -> int:
        return len(self.pointers) - 1


def both_triangles(lower: Pattern) -> Adjacency:
    pointers = np.zeros(lower.width + 1, np.int32)
    np.cumsum(lower.counts + np.bincount(lower.columns, minlength=lower.width) - 1, out=pointers[1:])
    graph = Adjacency(pointers, np.empty(pointers[-1], np.int32), np.empty(pointers[-1], np.int32))
    _mirror(lower.pointers, lower.columns, pointers.copy(), graph.neighbours, graph.places)
    return graph


@kernel
def _mirror(pointers: Indices, columns: Indices, free: Indices, neighbours: Indices, places: Indices) -> None:
    for i in range(len(pointers) - 1):
        for p in range(pointers[i], pointers[i + 1]):
            j = columns[p]
            neighbours[free[i]], places[free[i]] = j, p
            free[i] += 1
            if j != i:
                neighbours[free[j]], places[free[j]] = i, p
                free[j] += 1


def best_ordering(graph: Adjacency) -> Ordering:
    entries = (len(graph.neighbours) + graph.order) / 2
    unavoidable = entries**2 / graph.order  # with no fill, and columns of equal length
    whole = Pattern(graph.pointers, graph.neighbours, graph.order)
    is_hub = whole.counts > _HUB * math.sqrt(graph.order)
    hubs, rest = np.flatnonzero(is_hub), np.flatnonzero(~is_hub)
    if not len(rest):
        best = _predicted(graph, hubs, math.inf)
    else:
        inner = _without(whole, is_hub) if len(hubs) else whole
        enough = _WORTH_MINIMUM_DEGREE * entries + _NEAR_LEAST * unavoidable
        best = _predicted(graph, np.concatenate([rest[_band(inner)], hubs]), enough)
        if best.work == math.inf:
            best = _predicted(graph, np.concatenate([rest[_by_feral(inner, "amd")], hubs]), math.inf)
    if best.work > _WORTH_DISSECTION * entries:
        best = min(best, _predicted(graph, _by_feral(whole, "scotch"), best.work), key=lambda o: o.work)
    return best


def _without(whole: Pattern, is_hub: Mask) -> Pattern:
    kept = np.flatnonzero((~is_hub).repeat(whole.counts))
    kept = kept[~is_hub[whole.columns[kept]]]
    pointers = np.searchsorted(kept, whole.pointers[np.append(~is_hub, True)]).astype(np.int32)
    return Pattern(pointers, (np.cumsum(~is_hub, dtype=np.int32) - 1)[whole.columns[kept]], len(pointers) - 1)


def _band(graph: Pattern) -> Indices:
    parts = np.ones(len(graph.columns), bool), graph.columns, graph.pointers
    matrix = scipy.sparse.csr_array(parts, (graph.width,) * 2)
    order: Indices = scipy.sparse.csgraph.reverse_cuthill_mckee(matrix, symmetric_mode=True)
    return order


def _by_feral(graph: Pattern, method: str) -> Indices:
    size, columns = graph.width, np.arange(graph.width, dtype=np.int32).repeat(graph.counts)
    is_lower = graph.columns >= columns
    rows, pointers = graph.columns[is_lower], np.searchsorted(columns[is_lower], np.arange(size + 1))
    values = np.ones(len(rows))
    values[pointers[:-1]] = size  # FERAL would keep a weak diagonal entry beside a partner, at a cost
    matrix = feral.CscMatrix(size, pointers, rows.astype(np.int64), values)
    order: Indices = feral.analyze(matrix, ordering=method).perm
    return order


def _predicted(graph: Adjacency, order: Indices, most_work: float) -> Ordering:
    """Its work is ∞ if it is more than `most_work`."""
    order, size = order.astype(np.int32), len(order)
    parents, counts = np.full(size, -1, np.int32), np.ones(size, np.int32)
    work = _count(
        graph.pointers,
        graph.neighbours,
        order,
        ranks_of(order),
        parents,
        counts,
        np.empty_like(order),
        most_work,
    )
    return Ordering(order, parents, counts, work)


def ranks_of(order: Indices) -> Indices:
    ranks = np.empty(len(order), np.int32)
    ranks[order] = np.arange(len(order), dtype=np.int32)
    return ranks


@kernel
def _count(
    pointers: Indices,
    neighbours: Indices,
    order: Indices,
    ranks: Indices,
    parents: Indices,
    counts: Indices,
    last_row: Indices,
    most_work: float,
) -> float:
    """Row i of L has an entry in each column on the tree's paths from its entries in the matrix up to i."""
    work = float(len(order))
    for i in range(len(order)):
        last_row[i] = i
        for k in range(pointers[order[i]], pointers[order[i] + 1]):
            j = ranks[neighbours[k]]
            while j < i and last_row[j] != i:
                if parents[j] < 0:
                    parents[j] = i
                work += 2 * counts[j] + 1
                counts[j] += 1
                last_row[j] = i
                j = parents[j]
        if work > most_work:
            return math.inf
    return work
