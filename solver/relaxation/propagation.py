"""The bounds that the linear rows imply (Savelsbergh, 1994), rounded outward."""

import math

import numpy as np

from solver.arrays import EPSILON, Indices, Mask, Vector
from solver.jit import bare_kernel
from solver.linalg.oversight import poll
from solver.problem.model import Model
from solver.problem.residuals import LOOSEST

Box = tuple[Vector, Vector]

_PROGRESS = 0.01
"""A continuous variable's bound is kept only if it gains this share of the width, so that the work ends."""
_PASSES = 20
"""The most work, in readings of all rows."""


class Propagator:
    def __init__(self, model: Model) -> None:
        callbacks, x = model.callbacks, np.zeros(len(model.lower))
        linear = np.flatnonzero(callbacks.linear_rows)
        rows = callbacks.jacobian_pattern.matrix(callbacks.derivatives(x)[1])[linear]
        rows.eliminate_zeros()
        columns, offset = rows.tocsc(), callbacks.values(x)[1][linear]
        self._ends = model.row_lower[linear] - offset, model.row_upper[linear] - offset
        self._rows = rows.indptr.astype(np.int64), rows.indices.astype(np.int64), rows.data
        self._columns = columns.indptr.astype(np.int64), columns.indices.astype(np.int64)
        self._queue = np.empty(len(linear) + 1, np.int64), np.zeros(len(linear), bool)
        self.is_integer = model.is_integer

    def tightened(self, lower: Vector, upper: Vector) -> Box | None:
        """None if no point is left."""
        box = lower.copy(), upper.copy()
        return box if self._tighten(box, -1) else None

    def fixing(self, box: Box, position: int, value: float) -> Box | None:
        box = box[0].copy(), box[1].copy()
        box[0][position] = box[1][position] = value
        return box if self._tighten(box, position) else None

    def fixed_in_turn(self, box: Box, positions: Indices, targets: Vector) -> Box | None:
        """Each goes as near to its target as those before it allow. None if that leads to a conflict."""
        lower, upper = box = box[0].copy(), box[1].copy()
        for j in positions.tolist():
            if lower[j] < upper[j]:
                poll()
                lower[j] = upper[j] = min(max(targets[j], lower[j]), upper[j])
                if not self._tighten(box, j):
                    return None
        return box

    def _tighten(self, box: Box, changed: int) -> bool:
        return _propagate(
            *self._rows, *self._columns, *self._ends, self.is_integer, *box, changed, *self._queue
        )


@bare_kernel
def _propagate(
    pointers: Indices,
    columns: Indices,
    entries: Vector,
    column_pointers: Indices,
    rows: Indices,
    row_lower: Vector,
    row_upper: Vector,
    is_integer: Mask,
    lower: Vector,
    upper: Vector,
    changed: int,
    queue: Indices,
    is_queued: Mask,
) -> bool:
    """From the rows of the variable that has `changed`, or from all for −1. Leaves `is_queued` cleared."""
    head, tail, work, is_possible = 0, 0, _PASSES * len(entries), True
    for k in range(
        len(is_queued) if changed < 0 else column_pointers[changed + 1] - column_pointers[changed]
    ):
        i = k if changed < 0 else rows[column_pointers[changed] + k]
        queue[tail], is_queued[i], tail = i, True, tail + 1
    while head != tail:
        i, head = queue[head], (head + 1) % len(queue)
        is_queued[i], work = False, work - (pointers[i + 1] - pointers[i])
        if work < 0 or not is_possible:
            continue
        for sign, end in ((1.0, row_upper[i]), (-1.0, -row_lower[i])):
            least, size, unbounded = 0.0, abs(end), 0
            for p in range(pointers[i], pointers[i + 1]):
                a, j = sign * entries[p], columns[p]
                term = a * (lower[j] if a > 0 else upper[j])
                if math.isfinite(term):
                    least, size = least + term, size + abs(term)
                else:
                    unbounded += 1
            if unbounded > 1 or not math.isfinite(size):
                continue
            room = end - least + (pointers[i + 1] - pointers[i] + 2) * EPSILON * size
            for p in range(pointers[i], pointers[i + 1]):
                a, j = sign * entries[p], columns[p]
                # Mirrored, where the coefficient is negative, so that it is an upper bound that falls.
                near, far = (lower[j], upper[j]) if a > 0 else (-upper[j], -lower[j])
                if unbounded and math.isfinite(a * near):
                    continue
                new = room / abs(a) + (0.0 if unbounded else near)
                if new < near - LOOSEST * max(1.0, abs(near), 1 / abs(a)):
                    is_possible = False
                new = max(near, np.floor(new + LOOSEST) if is_integer[j] else new)
                if not (new < far and (is_integer[j] or far - new >= _PROGRESS * min(far - near, abs(far)))):
                    continue
                lower[j], upper[j] = (near, new) if a > 0 else (-new, -near)
                for q in range(column_pointers[j], column_pointers[j + 1]):
                    if not is_queued[rows[q]]:
                        queue[tail], is_queued[rows[q]], tail = rows[q], True, (tail + 1) % len(queue)
    return is_possible
