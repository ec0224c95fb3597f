"""Sparsity, found once for a graph.

Each node has a sparse gradient. A node with one child keeps none of its own: its gradient is a multiple
of its `owner`'s, the nearest node below with none or several children.
"""

import numpy as np

from solver.arrays import Indices, Mask
from solver.graph.nodes import Op
from solver.graph.operators import KIND, SMOOTH, Kind
from solver.jit import kernel

WIDE = 100
"""A function of more variables than this gets a variable of its own, not a dense Hessian block."""
_OWN_GRADIENT = (int(Kind.STEP), int(Kind.MATRIX))
_SHARED = 4
"""So does a wide node with more uses than this, which would copy its gradient to each."""


@kernel
def classify(
    op: Indices, first: Indices, child: Indices, roots: Indices
) -> tuple[Indices, Mask, Mask, Mask, Mask]:
    """Each node's owner, and whether its gradient varies, it is squared in the Hessian of these roots,
    its two children's gradients are multiplied there, and it would be costly if wide."""
    size = len(op)
    owner, varies = np.empty(size, np.int32), np.zeros(size, np.bool_)
    for k in range(size):
        kind = KIND[op[k]]
        passes_on = kind == Kind.AUXILIARY or (first[k + 1] - first[k] == 1 and kind not in _OWN_GRADIENT)
        owner[k] = owner[child[first[k]]] if passes_on else k
        varies[k] = kind != Kind.AFFINE and kind != Kind.AUXILIARY
        if op[k] == Op.LINEAR:
            for edge in range(first[k], first[k + 1]):
                varies[k] |= varies[child[edge]]
    reached, squared = np.zeros(size, np.bool_), np.zeros(size, np.bool_)
    crossed, costly = np.zeros(size, np.bool_), np.zeros(size, np.bool_)
    uses = np.zeros(size, np.int32)
    for root in roots:
        reached[root] = True
    for k in range(size - 1, -1, -1):
        code, kind, e = op[k], KIND[op[k]], first[k]
        costly[k] |= squared[k] or uses[k] > _SHARED
        if kind == Kind.MATRIX and code != Op.ENTRY:  # it has no one value for which a variable could stand
            squared[k], costly[k] = reached[k], False
        if not reached[k] or kind == Kind.STEP:
            continue
        for edge in range(e, e + 1 if kind == Kind.AUXILIARY else first[k + 1]):
            below = owner[child[edge]]
            reached[child[edge]] = True
            uses[below] += owner[k] == k
            squared[below] |= SMOOTH[code] and code != Op.MULTIPLY
        if kind == Kind.BINARY:
            crossed[k] = True
            a, b = owner[child[e]], owner[child[e + 1]]
            costly[a] |= op[b] != Op.VARIABLE
            costly[b] |= op[a] != Op.VARIABLE
    return owner, varies, squared, crossed, costly


@kernel
def gradient_patterns(
    op: Indices, first: Indices, child: Indices, owner: Indices, costly: Mask, budget: int
) -> tuple[Indices, Indices, Mask]:
    """The variables in owner k's gradient are `columns[start[k]:start[k + 1]]`.

    Also marks the costly nodes that are wide. Each counts as one new variable in those above it, so the
    patterns are final only if there is none. Past the budget, `start` comes back empty.
    """
    size = len(op)
    start, wide = np.zeros(size + 1, np.int32), np.zeros(size, np.bool_)
    columns, seen = np.empty(2 * len(child) + size + 1, np.int32), np.zeros(size, np.int32)
    used = 0
    for k in range(size):
        if op[k] == Op.VARIABLE:
            columns[used] = k
            used += 1
        elif owner[k] == k and KIND[op[k]] != Kind.STEP:
            for edge in range(first[k], first[k + 1]):
                below = owner[child[edge]]
                if used + start[below + 1] - start[below] > len(columns):
                    if used > budget:
                        return start[:0], columns, wide
                    larger = np.empty(2 * len(columns), np.int32)
                    for p in range(used):
                        larger[p] = columns[p]
                    columns = larger
                for p in range(start[below], start[below + 1]):
                    if seen[columns[p]] != k:
                        seen[columns[p]], columns[used] = k, columns[p]
                        used += 1
            if costly[k] and used - start[k] > WIDE:
                wide[k], columns[start[k]], used = True, k, start[k] + 1
        start[k + 1] = used
    return start, columns[:used], wide


@kernel
def hessian_pattern(
    left: Indices, right: Indices, start: Indices, columns: Indices, n: int, budget: int
) -> tuple[Indices, Indices]:
    """The upper triangle, by columns and with its whole diagonal, of the products of these pairs of
    owners' gradients. Past the budget, it comes back empty."""
    # For each variable, the owners whose gradients it is multiplied with.
    ends = np.zeros(n + 2, np.int64)
    for k in range(len(left)):
        for p in range(start[left[k]], start[left[k] + 1]):
            ends[columns[p] + 2] += 1
    for i in range(n):
        ends[i + 2] += ends[i + 1]
    partners = np.empty(ends[n + 1], np.int32)
    for k in range(len(left)):
        for p in range(start[left[k]], start[left[k] + 1]):
            partners[ends[columns[p] + 1]] = right[k]
            ends[columns[p] + 1] += 1
    # Count, then fill. Rows are visited in order, so each column comes out sorted.
    pointers, rows = np.zeros(n + 2, np.int32), np.empty(0, np.int32)
    for filling in range(2):
        seen, total = np.zeros(n, np.int32), 0
        for i in range(n):
            if filling:
                rows[pointers[i + 1]] = i
            pointers[i + 2 - filling] += 1
            for q in range(ends[i], ends[i + 1]):
                for p in range(start[partners[q]], start[partners[q] + 1]):
                    j = columns[p]
                    if j > i and seen[j] != i + 1:
                        seen[j] = i + 1
                        total += 1
                        if filling:
                            rows[pointers[j + 1]] = i
                        pointers[j + 2 - filling] += 1
            if total > budget:
                return pointers[:0], rows
        if not filling:
            for i in range(n):
                pointers[i + 2] += pointers[i + 1]
            rows = np.empty(pointers[n + 1], np.int32)
    return pointers[: n + 1], rows
