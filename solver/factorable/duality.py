"""What any multipliers of linear rows prove, however they were found (Neumaier and Shcherbina, 2004)."""

import math

from solver.arrays import EPSILON, TINY, Vector
from solver.factorable.form import Box, Plain, Rows
from solver.factorable.rounding import over, plus, times
from solver.jit import bare_kernel


@bare_kernel
def certify(row_arrays: Plain, box: Box, cost: Vector, y: Vector, reduced: Vector) -> float:
    """A lower bound on the cost, but for the open ends of the box: there a column may take off its distance
    from 0 times its leak. A positive multiplier marks a row's lower end; one that marks none is set to 0.

    `reduced` is filled with the lower and upper ends of the reduced costs, and with the leaks.
    """
    rows, (lower, upper), bound = Rows(*row_arrays), box, 0.0
    value, error, leak = reduced[0], reduced[1], reduced[2]
    for j in range(len(cost)):
        value[j], error[j] = cost[j], abs(cost[j])
    for i in range(len(y)):
        end = rows.lower[i] if y[i] > 0 else rows.upper[i]
        if y[i] == 0 or not math.isfinite(y[i] * end):
            y[i] = 0.0
            continue
        bound = plus(bound, times(y[i], end))
        for p in range(rows.pointers[i], rows.pointers[i + 1]):
            j, term = rows.columns[p], y[i] * rows.entries[p]
            if rows.entries[p]:  # the entry, the product and the sum are each rounded once
                value[j] -= term
                error[j] += abs(term) + abs(value[j]) + TINY
    for j in range(len(cost)):
        low, high = value[j] - 1.5 * EPSILON * error[j], value[j] + 1.5 * EPSILON * error[j]
        if not math.isfinite(low + high):
            return -math.inf
        reduced[0, j], reduced[1, j] = low, high
        leak[j] = max(high if lower[j] == -math.inf else 0.0, -low if upper[j] == math.inf else 0.0, 0.0)
        left = lower[j] if lower[j] > -math.inf else min(upper[j], 0.0)
        right = upper[j] if upper[j] < math.inf else max(lower[j], 0.0)
        least = min(times(low, left), times(high, left), times(low, right), times(high, right))
        bound = plus(bound, least)
    return bound


@bare_kernel
def tighten_by_reduced_costs(box: Box, reduced: Vector, room: float) -> None:
    """After `certify`, with no leak: leaves out where the cost exceeds the bound by more than this room
    (Ryoo and Sahinidis, 1996)."""
    lower, upper = box
    for j in range(len(lower)):
        if reduced[0, j] > 0:
            upper[j] = min(upper[j], -plus(-lower[j], over(-room, reduced[0, j])))
        elif reduced[1, j] < 0:
            lower[j] = max(lower[j], plus(upper[j], over(-room, -reduced[1, j])))
