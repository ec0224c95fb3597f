"""Derivatives of the roots from the partials that `shapes.evaluate` left at each node."""

import numpy as np

from solver.arrays import Indices, Vector
from solver.graph.nodes import Op
from solver.graph.operators import KIND, SMOOTH, Kind
from solver.jit import bare_kernel, kernel

_HUGE = 1e150
"""Its square overflows, nearly."""
_ROW_SAMPLES, _OBJECTIVE_SAMPLES = 3, 24
_ROUNDS = (KIND != Kind.SELECTION) & (KIND != Kind.AUXILIARY)


@kernel
def gradients(
    nodes: Indices,
    first: Indices,
    child: Indices,
    weight: Vector,
    owner: Indices,
    start: Indices,
    columns: Indices,
    multiple: Vector,
    gradient: Vector,
    place: Indices,
    value: Vector,
) -> None:
    """Forward over these nodes. Node k's gradient is `multiple[k]` times its owner's part of `gradient`.

    A partial of 0 wins over an infinite slope below it, wherever that is the limit: in a branch not taken, in
    a product whose other factor is 0, and in a function such as 1/u that has levelled off at a huge u.
    """
    for k in nodes:
        if owner[k] != k:
            slope, below = weight[first[k]], child[first[k]]
            multiple[k] = 0.0 if slope == 0 and abs(value[below]) > _HUGE else slope * multiple[below]
        elif start[k] < start[k + 1]:
            for p in range(start[k], start[k + 1]):
                place[columns[p]], gradient[p] = p, 0.0
            for edge in range(first[k], first[k + 1]):
                if weight[edge] == 0 or multiple[child[edge]] == 0:
                    continue
                below, factor = owner[child[edge]], weight[edge] * multiple[child[edge]]
                steep = np.isinf(weight[edge])  # as log(u) is, beside a factor that vanishes
                for p in range(start[below], start[below + 1]):
                    if gradient[p] != 0 or not steep:
                        gradient[place[columns[p]]] += factor * gradient[p]


@kernel
def gather(
    roots: Indices, pointers: Indices, sources: Indices, multiple: Vector, gradient: Vector, out: Vector
) -> None:
    """The roots' gradients as the entries of a sparse matrix."""
    for row in range(len(roots)):
        factor = multiple[roots[row]]
        for p in range(pointers[row], pointers[row + 1]):
            out[p] = factor * gradient[sources[p]] if factor != 0 else 0.0


@kernel
def scatter(
    root: int,
    owner: Indices,
    start: Indices,
    columns: Indices,
    multiple: Vector,
    gradient: Vector,
    out: Vector,
) -> None:
    """One root's gradient as a dense vector."""
    for p in range(start[owner[root]], start[owner[root] + 1]):
        out[columns[p]] = multiple[root] * gradient[p] if multiple[root] != 0 else 0.0


@kernel
def scatter_each(
    nodes: Indices,
    owner: Indices,
    start: Indices,
    columns: Indices,
    multiple: Vector,
    gradient: Vector,
    out: Vector,
) -> None:
    for row in range(len(nodes)):
        scatter(int(nodes[row]), owner, start, columns, multiple, gradient, out[row])


@kernel
def curvature_samples(
    op: Indices,
    mixed: Vector,
    first: Indices,
    child: Indices,
    weight: Vector,
    second: Vector,
    owner: Indices,
    start: Indices,
    columns: Indices,
    multiple: Vector,
    gradient: Vector,
    roots: Indices,
    row_pointers: Indices,
    row_columns: Indices,
    n: int,
) -> tuple[Indices, Vector]:
    """Single terms of the roots' Hessians, a few for each root and variable, evenly spaced among all.

    For each: the root, the two variables and how many terms it stands for; and its value. A node that several
    roots use speaks for one of them.
    """
    root, adjoint = np.full(len(op), -1, np.int32), np.zeros(len(op))
    for r in range(len(roots)):
        root[roots[r]], adjoint[roots[r]] = r, 1.0
    for k in range(len(op) - 1, -1, -1):
        for edge in range(first[k], first[k + 1]):
            below = child[edge]
            if adjoint[k] != 0 and adjoint[below] == 0:
                root[below], adjoint[below] = root[k], adjoint[k] * weight[edge]
    # For each entry of the Jacobian, and then of the objective's gradient:
    terms, credit = np.zeros(len(row_columns) + n, np.int32), np.zeros(len(row_columns) + n, np.int32)
    places, values, count = np.empty((0, 4), np.int32), np.empty(0), 0
    for filling in range(2):
        if filling:
            places, values, count = np.empty((count, 4), np.int32), np.empty(count), 0
        for k in range(len(op)):
            if adjoint[k] == 0 or not SMOOTH[op[k]]:
                continue
            wanted = _ROW_SAMPLES if root[k] else _OBJECTIVE_SAMPLES
            for edge in range(first[k], first[k + 1]):
                a = b = child[edge]
                factor = second[edge]
                if op[k] == Op.MULTIPLY:
                    b, factor = child[2 * first[k] + 1 - edge], mixed[k]
                factor *= adjoint[k] * multiple[a] * multiple[b]
                q = other = np.int64(start[owner[b]])
                end = np.int64(start[owner[b] + 1])
                for p in range(start[owner[a]], start[owner[a] + 1] if other < end and factor != 0 else 0):
                    value, partner = factor * gradient[p] * gradient[q], columns[q]
                    q = q + 1 if q + 1 < end else other
                    if value == 0:
                        continue
                    slot = len(row_columns) + int(columns[p])
                    if root[k]:
                        slot = _bisect(row_pointers, row_columns, root[k] - 1, int(columns[p]))
                    if not filling:
                        terms[slot] += 1
                        count += terms[slot] <= wanted
                        continue
                    credit[slot] += min(wanted, terms[slot])
                    if credit[slot] >= terms[slot]:
                        credit[slot] -= terms[slot]
                        places[count, 0], places[count, 1], places[count, 2] = root[k], columns[p], partner
                        places[count, 3], values[count] = max(1, round(terms[slot] / wanted)), value
                        count += 1
    return places[:count], values[:count]


@bare_kernel
def _bisect(pointers: Indices, columns: Indices, row: int, column: int) -> int:
    """The place of an entry that the pattern has."""
    at, last = np.int64(pointers[row]), np.int64(pointers[row + 1]) - 1
    while at < last:
        middle = (at + last) >> 1
        if columns[middle] < column:
            at = middle + 1
        else:
            last = middle
    return int(at)


@kernel
def term_sizes(
    op: Indices,
    constant: Vector,
    first: Indices,
    child: Indices,
    weight: Vector,
    value: Vector,
    sizes: Vector,
) -> None:
    """Fill `sizes` with a running error bound: each node's own size, or its constant's, and its children's
    through its slopes."""
    for k in range(len(op)):
        size = abs(constant[k] if op[k] == Op.LINEAR else value[k]) if _ROUNDS[op[k]] else 0.0
        for edge in range(first[k], first[k + 1]):
            term = abs(weight[edge]) * sizes[child[edge]]
            if term < np.inf:
                size += term
        sizes[k] = size if size < np.inf else 0.0


@kernel
def hessian(
    op: Indices,
    mixed: Vector,
    first: Indices,
    child: Indices,
    weight: Vector,
    second: Vector,
    owner: Indices,
    start: Indices,
    columns: Indices,
    multiple: Vector,
    gradient: Vector,
    roots: Indices,
    root_weights: Vector,
    pointers: Indices,
    rows: Indices,
    table: Indices,
    work: Vector,
    out: Vector,
) -> None:
    """Add the Hessian of the weighted roots to `out`, in one backward sweep. `work` is zero before and after.

    `work[k]` holds node k's adjoint and the coefficient of its gradient's outer product. The latter is
    handed down to the owner, so that `log(1 + exp(u))` costs one outer product, not two.
    """
    n = len(pointers) - 1
    for r in range(len(roots)):
        work[roots[r], 0] += root_weights[r]
    for k in range(len(op) - 1, -1, -1):
        adjoint, curvature, e = work[k, 0], work[k, 1], first[k]
        work[k, 0] = work[k, 1] = 0.0
        if adjoint != 0:
            for edge in range(e, first[k + 1]):
                work[child[edge], 0] += adjoint * weight[edge]
                work[child[edge], 1] += adjoint * second[edge]
        if k < n:
            out[pointers[k + 1] - 1] += curvature
        elif owner[k] != k:
            if curvature != 0:
                work[child[e], 1] += curvature * weight[e] * weight[e]
        else:
            for term in range(2):
                a = b = k
                factor = curvature
                if term:
                    if adjoint == 0 or KIND[op[k]] != Kind.BINARY:
                        break
                    a, b = owner[child[e]], owner[child[e + 1]]
                    factor = adjoint * mixed[k] * multiple[child[e]] * multiple[child[e + 1]]
                if factor == 0:
                    continue
                for p in range(start[a], start[a + 1]):
                    scaled = factor * gradient[p]
                    for q in range(start[b], start[b + 1] if term else p + 1):
                        i, j = min(columns[p], columns[q]), max(columns[p], columns[q])
                        at = table[j * n + i] if len(table) else _bisect(pointers, rows, j, i)
                        out[at] += scaled * gradient[q] * (2.0 if term and i == j else 1.0)


@kernel
def pass_back(
    op: Indices,
    first: Indices,
    child: Indices,
    weight: Vector,
    adjoint: Vector,
    begin: int,
    stop: int,
    through_links: bool,
) -> None:
    """Adds these nodes' adjoints to their children's; `through_links`, as if no LINK had been inserted."""
    for k in range(stop - 1, begin - 1, -1):
        if op[k] == Op.LINK and through_links:
            adjoint[child[first[k] + 1]] += adjoint[k]
        elif adjoint[k] != 0:
            for edge in range(first[k], first[k + 1]):
                adjoint[child[edge]] += adjoint[k] * weight[edge]
