"""Tangent planes of the columns that are proved convex, such as norms, though their terms are not."""

import math

import numpy as np

from solver.arrays import Indices, Vector
from solver.factorable.curves import curve, surface
from solver.factorable.form import UNARY, Box, Factorable, Plain, Rows, Terms
from solver.factorable.rounding import plus
from solver.graph.intervals import Interval, add, multiply, negated, widened
from solver.jit import bare_kernel
from solver.linalg.oversight import poll

_MOST_PLANES = 40
"""For each column, which gets two for each of its variables, and two more."""


class Tangents:
    """The first plane of each column touches it at the best point. A new one replaces the slackest other."""

    def __init__(self, form: Factorable, columns: Indices) -> None:
        self._form, self._parts = form, [_below(form, w) for w in columns.tolist()]
        patterns = [np.append(part[-1], part[part < form.variables]) for part in self._parts]
        counts = [min(2 * len(each), _MOST_PLANES) for each in patterns]
        self.patterns = [each for each, count in zip(patterns, counts, strict=True) for _ in range(count)]
        """The columns of each plane's row."""
        self._first = np.cumsum([0, *counts])
        self._work = np.empty((4, len(form.is_integer)))

    def renew(self, rows: Rows, box: Box, z: Vector, *, is_best: bool = False) -> None:
        """The planes are the last of these rows, and hold in all of this box."""
        form, offset = self._form, len(rows.lower) - len(self.patterns)
        for part, begin, stop in zip(
            self._parts, self._first + offset, self._first[1:] + offset, strict=False
        ):
            f = _differentiate(tuple(form.rows), tuple(form.terms), form.definition, part, z, self._work)
            if is_best or f > z[part[-1]]:
                span = (begin, begin + 1) if is_best else (begin + 1, stop)
                _replace_slackest(tuple(rows), *span, box, z, f, self._work)


def _below(form: Factorable, w: int) -> Indices:
    """The column and all that its value rests on, in rising order."""
    found, waiting = {w}, [w]
    while waiting:
        poll()
        waiting += (new := set(form.arguments(waiting.pop())) - found)
        found |= new
    return np.array(sorted(found))


@bare_kernel
def _differentiate(
    row_arrays: Plain, term_arrays: Plain, definition: Indices, part: Indices, z: Vector, work: Vector
) -> float:
    """Encloses the last column's value and gradient at the variables of z, forward and then in reverse.
    Gives the value's lower end. `work` gets the ends of the values, then those of the adjoints."""
    rows, terms, m = Rows(*row_arrays), Terms(*term_arrays), len(row_arrays[3])
    for is_forward in (True, False):
        for rank in range(len(part)):
            j = part[rank if is_forward else len(part) - 1 - rank]
            i, adjoint, f = definition[j], (work[2, j], work[3, j]), (z[j], z[j])
            if i >= m:
                code, u, v = terms.op[i - m], terms.u[i - m], terms.v[i - m]
                if v == UNARY:
                    f, du, dv = curve(code, terms.exponent[i - m], (work[0, u], work[1, u]))
                else:
                    f, du, dv = surface(code, (work[0, u], work[1, u]), (work[0, v], work[1, v]))
                for argument, slope in ((u, du), (v, dv)):
                    if argument != UNARY and not is_forward:
                        _pass_back(work, argument, adjoint, slope)
            elif i >= 0:
                f = 0.0, 0.0
                for p in range(rows.pointers[i], rows.pointers[i + 1] - 1):  # the last entry is j's own
                    u, a = rows.columns[p], widened((rows.entries[p], rows.entries[p]), 2.0, 0.0)
                    f = add(f, multiply(a, (work[0, u], work[1, u])))
                    if not is_forward:
                        _pass_back(work, u, adjoint, a)
            if is_forward:
                work[0, j], work[1, j] = f
                work[2, j] = work[3, j] = 1.0 if j == part[-1] else 0.0
    return float(work[0, part[-1]])


@bare_kernel
def _pass_back(work: Vector, j: int, adjoint: Interval, slope: Interval) -> None:
    work[2, j], work[3, j] = add((work[2, j], work[3, j]), multiply(adjoint, slope))


@bare_kernel
def _replace_slackest(
    row_arrays: Plain, begin: int, stop: int, box: Box, z: Vector, f: float, work: Vector
) -> None:
    rows, chosen, most = Rows(*row_arrays), begin, -math.inf
    for i in range(begin, stop):
        slack = -rows.lower[i]
        for p in range(rows.pointers[i], rows.pointers[i + 1]):
            slack += rows.entries[p] * z[rows.columns[p]]
        if slack > most:
            chosen, most = i, slack
    first = rows.pointers[chosen]
    rows.entries[first], end = 1.0, f
    for p in range(first + 1, rows.pointers[chosen + 1]):
        j = rows.columns[p]
        slope, at = (work[2, j], work[3, j]), (z[j], z[j])
        a = slope[0] if box[1][j] == math.inf else slope[1] if box[0][j] == -math.inf else sum(slope) / 2
        error = multiply(add(slope, (-a, -a)), add((box[0][j], box[1][j]), negated(at)))
        rows.entries[p], end = (
            -a if math.isfinite(a) else 0.0,
            plus(end, add(error, multiply((-a, -a), at))[0]),
        )
    rows.lower[chosen] = end if math.isfinite(end) else -math.inf
