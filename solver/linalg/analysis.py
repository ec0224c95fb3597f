"""All of a multifrontal factorisation that depends on the pattern alone (Duff and Reid 1983).

Columns of L with nearly the same rows form a supernode. Its front is the dense matrix on those rows: the
supernode's own, which it eliminates, and then its border, which it hands to its parent.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solver.arrays import Indices, Mask, Vector
from solver.jit import kernel
from solver.linalg.ordering import Ordering, best_ordering, both_triangles, ranks_of
from solver.sparse import Pattern

_FRONT, _HANDING_ON, _OPERATION = 30.0, 0.25, 0.02
"""What a front, an entry of its border's square and an operation cost, in entries of L. An entry is dear,
because every solve reads it twice."""
_NARROW, _WAITING, _TRIFLING = 8, 4, 1e6
"""A front is narrow if its border is so many times its width. The squares of such siblings' borders may add
up to that multiple of their parent's square, and so much besides."""


class Tree(NamedTuple):
    """The fronts, each straight after its descendants. Indices are unsigned, which spares kernels a test."""

    widths: Indices
    """How many of a front's rows are its own."""
    last_child: Indices
    elder_sibling: Indices
    """Both are −1 where there is none."""
    rows_at: Indices
    rows: Indices
    entries_at: Indices
    entries: Indices
    """For each entry of the matrix: its place in the pattern, and its column and row in its front."""


@dataclass(frozen=True)
class Analysis:
    """The sizes hold as long as no pivot is delayed."""

    tree: Tree
    work: float
    factor_size: int
    largest_front: int
    stack_size: int


def analyse(pattern: Pattern) -> Analysis:
    graph = both_triangles(pattern)
    ordering = best_ordering(graph)
    owners, parents, widths, sizes = _supernodes(ordering)
    if chained := _chained(parents, widths, sizes):
        numbers, parents = chained
        owners, widths = numbers[owners], np.bincount(numbers[owners])
    order = ordering.order[np.argsort(owners, kind="stable")]
    ranks, count = ranks_of(order), len(widths)
    owners = np.repeat(np.arange(count, dtype=np.int32), widths)
    entry_owners = owners[np.minimum(ranks.repeat(pattern.counts), ranks[pattern.columns])]
    entries_at = _offsets(np.bincount(entry_owners, minlength=count))
    entries = np.empty((len(pattern.columns), 3), np.uint32)

    def list_rows(rows_at: Indices, rows: Indices) -> Indices:
        """Gives where each front's rows end."""
        cursors = rows_at.copy(), entries_at.copy(), _offsets(widths), np.full(count, -1, np.int32)
        _list_rows(*graph, order, ranks, owners, parents, rows_at, rows, entries, *cursors)
        return cursors[0][:-1]

    if chained:
        sizes = list_rows(np.zeros(count + 1, np.int64), np.empty(0, np.uint32))
    rows_at, rows = _offsets(sizes), np.empty(sizes.sum(), np.uint32)
    list_rows(rows_at, rows)
    tree = Tree(widths, *_families(parents, np.zeros(count, np.int32)), rows_at, rows, entries_at, entries)
    borders = sizes - widths
    handed = borders * (borders + 1) // 2
    taken = np.bincount(parents + 1, handed, count + 1)[1:]
    return Analysis(
        tree,
        work=float((sizes.astype(float) ** 3 - borders.astype(float) ** 3).sum() / 3),
        factor_size=int((sizes * (sizes - 1) - borders * (borders - 1)).sum() // 2),
        largest_front=int(sizes.max()),
        stack_size=int(np.cumsum(handed - taken).max()),
    )


def _offsets(sizes: Indices) -> Indices:
    offsets = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, out=offsets[1:])
    return offsets


def _supernodes(ordering: Ordering) -> tuple[Indices, Indices, Indices, Indices]:
    """Each column's supernode; and each supernode's parent, number of columns and size of front."""
    parents, counts, size = ordering.parents, ordering.counts, len(ordering.order)
    widths, joined = np.ones(size, np.int64), np.zeros(size, bool)
    _merge(*_families(parents, counts), counts, widths, np.zeros(size), joined)
    numbers, tops, above = _contracted(parents, joined)
    return numbers, above, widths[tops], widths[tops] + counts[tops] - 1


def _chained(parents: Indices, widths: Indices, sizes: Indices) -> tuple[Indices, Indices] | None:
    """Each front's new number, and the new parents; None where the tree is good as it is.

    The rows of a dense Jacobian are thousands of narrow siblings with long borders. Their contribution
    blocks would all wait on the stack, and each take a pass over the parent's front for a pivot or two. So
    they form groups, each a front that takes in its members and the group before it.
    """
    borders, above = (sizes - widths).astype(float), sizes[parents].astype(float)
    narrow = (_NARROW * widths < borders) & (parents >= 0)
    waiting = np.bincount(parents + 1, borders**2 * narrow)[parents + 1]
    members = np.flatnonzero(narrow & (waiting > _WAITING * above**2 + _TRIFLING))
    if not len(members):
        return None
    members = members[np.argsort(parents[members], kind="stable")]
    family, width, border, size = parents[members], widths[members], borders[members], above[members]
    merges = width * (size - border) * (1 + _OPERATION * size) <= _HANDING_ON * border**2
    group = np.cumsum(np.where(merges, _NARROW * width / size, border**2 / (_WAITING * size**2))).astype(int)
    is_last = np.append(family[1:] != family[:-1], True)
    is_head = is_last | np.append(group[1:] != group[:-1], True)
    heads, later = np.flatnonzero(is_head), np.flatnonzero(~is_last)
    parents, joined = parents.copy(), np.zeros(len(parents), bool)
    parents[members[later]] = members[heads[np.searchsorted(heads, later, side="right")]]
    joined[members] = merges & ~is_head
    numbers, _, parents = _contracted(parents, joined)
    return numbers, parents


def _contracted(parents: Indices, joined: Mask) -> tuple[Indices, Indices, Indices]:
    """With these nodes joined to their parents: each node's number in postorder, the highest node of each
    number, and the number of that one's parent."""
    numbers, fronts, free = np.zeros((3, len(parents)), np.int32)
    _number(parents, joined, fronts, numbers, free)
    tops = np.flatnonzero(~joined)
    tops = tops[ranks_of(numbers[tops])]
    return numbers, tops, np.where(parents[tops] < 0, np.int32(-1), numbers[parents[tops]])


def _families(parents: Indices, weights: Indices) -> tuple[Indices, Indices]:
    """Each node's children as a linked list, which starts with the last of the heaviest."""
    heads, links = np.full((2, len(parents)), -1, np.int64)
    _link(parents, weights, heads, links)
    return heads, links


@kernel
def _link(parents: Indices, weights: Indices, heads: Indices, links: Indices) -> None:
    for child in range(len(parents)):
        if parents[child] >= 0:
            head = heads[parents[child]]
            if head < 0 or weights[child] >= weights[head]:
                heads[parents[child]], links[child] = child, head
            else:
                links[head], links[child] = child, links[head]


@kernel
def _merge(
    heads: Indices,
    links: Indices,
    counts: Indices,
    widths: Indices,
    zeros: Vector,
    joined: Mask,
) -> None:
    """A child's supernode joins its parent's if the zeros that they then hold cost less than its front."""
    for j in range(len(counts)):
        child = heads[j]
        while child >= 0:
            size, border = widths[j] + counts[j] - 1, counts[child] - 1
            padding = zeros[j] + zeros[child] + widths[child] * (size - border)
            if size == border or padding * (1 + _OPERATION * size) <= _FRONT + _HANDING_ON * border * border:
                joined[child], zeros[j] = True, padding
                widths[j] += widths[child]
            child = links[child]


@kernel
def _number(parents: Indices, joined: Mask, fronts: Indices, numbers: Indices, free: Indices) -> None:
    """In postorder, from the roots down: each subtree takes the highest numbers that its parent has free."""
    for j in range(len(parents)):  # `fronts` counts those in each subtree
        fronts[j] += 1
        if parents[j] >= 0:
            fronts[parents[j]] += fronts[j] - joined[j]
    roots = 0
    for j in range(len(parents) - 1, -1, -1):
        if joined[j]:
            numbers[j] = numbers[parents[j]]
            continue
        if parents[j] < 0:
            roots += fronts[j]
            numbers[j] = roots - 1
        else:
            numbers[j] = free[numbers[parents[j]]]
            free[numbers[parents[j]]] -= fronts[j]
        free[numbers[j]] = numbers[j] - 1


@kernel
def _list_rows(
    pointers: Indices,
    neighbours: Indices,
    places: Indices,
    order: Indices,
    ranks: Indices,
    owners: Indices,
    parents: Indices,
    rows_at: Indices,
    rows: Indices,
    entries: Indices,
    next_row: Indices,
    next_entry: Indices,
    first_column: Indices,
    last_row: Indices,
) -> None:
    """Row i is in each front on the paths from those that take its entries up to its own.

    With no room in `rows`, they are only counted.
    """
    for i in range(len(order)):
        for k in range(pointers[order[i]], pointers[order[i] + 1]):
            j = ranks[neighbours[k]]
            if j > i:
                continue
            front = taker = owners[j]
            while 0 <= front <= owners[i] and last_row[front] != i:
                if len(rows):
                    rows[next_row[front]] = order[i]
                next_row[front], last_row[front] = next_row[front] + 1, i
                front = parents[front]
            at = next_entry[taker]
            entries[at, 0] = places[k]
            entries[at, 1] = j - first_column[taker]
            entries[at, 2] = next_row[taker] - 1 - rows_at[taker]
            next_entry[taker] += 1
