"""The bounds that rows imply (Savelsbergh, 1994), and terms forward and backward, all rounded outward."""

import math
from typing import Self

import numpy as np
from scipy.sparse import csc_array

from solver.arrays import Indices, Mask, Vector
from solver.factorable.curves import REALS, curve, domain, surface
from solver.factorable.form import NO_TERMS, UNARY, Box, Plain, Rows, Terms
from solver.factorable.rounding import HUGE, below, over, plus, times
from solver.graph.intervals import Interval, hull, multiply
from solver.graph.nodes import Op
from solver.jit import bare_kernel
from solver.linalg.oversight import poll
from solver.problem.model import Model
from solver.problem.residuals import LOOSEST

_PROGRESS = 0.01
"""A continuous column's bound is passed on only if it gains this share of the width, so that work ends."""
_PASSES = 20
"""The most work, in readings of all rows and terms."""
_SHAVED = 1e-5
"""The share of what is left of an argument's interval to which its new end is found."""
_ALL = -1

Uses = tuple[Indices, Indices, Mask]
"""For each column the rows and terms that it is in, as pointers and numbers, and whether it is an integer."""
Agenda = tuple[Indices, Mask, Indices]
"""A ring of rows and terms, whether each is in it, and its head and tail."""


class Propagator:
    """Bounds that cross by no more than a feasible point may violate a row meet, and prove nothing."""

    def __init__(self, rows: Rows, terms: Terms, is_integer: Mask) -> None:
        self._rows, self._terms, self.is_integer = tuple(rows), tuple(terms), is_integer
        m, size = len(rows.lower), len(rows.lower) + len(terms.op)
        items = np.concatenate([np.arange(m).repeat(np.diff(rows.pointers)), np.tile(np.arange(m, size), 3)])
        columns = np.concatenate([rows.columns, terms.w, terms.u, np.maximum(terms.v, 0)])
        is_used = np.concatenate([np.ones(len(items) - len(terms.v), bool), terms.v != UNARY])
        uses = csc_array((is_used[is_used], (items[is_used], columns[is_used])), (size, len(is_integer)))
        self._uses = uses.indptr.astype(np.int64), uses.indices.astype(np.int64), is_integer
        self._agenda = np.empty(size + 1, np.int64), np.zeros(size, bool), np.zeros(2, np.int64)

    @classmethod
    def of_linear_rows(cls, model: Model) -> Self:
        callbacks, x = model.callbacks, np.zeros(len(model.lower))
        linear = np.flatnonzero(callbacks.linear_rows)
        matrix = callbacks.jacobian_pattern.matrix(callbacks.derivatives(x)[1])[linear]
        matrix.eliminate_zeros()
        offset = callbacks.values(x)[1][linear]
        pattern = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)
        ends = model.row_lower[linear] - offset, model.row_upper[linear] - offset
        return cls(Rows(*pattern, matrix.data, *ends, np.zeros(len(linear))), NO_TERMS, model.is_integer)

    def tightened(self, lower: Vector, upper: Vector) -> Box | None:
        """None if no point is left."""
        box = lower.copy(), upper.copy()
        return box if self._tighten(box, _ALL) else None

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
        return _propagate(self._rows, self._terms, self._uses, box, self._agenda, changed)


@bare_kernel
def _propagate(
    row_arrays: Plain, term_arrays: Plain, uses: Uses, box: Box, agenda: Agenda, changed: int
) -> bool:
    """From the rows and terms of the column that has `changed`. Leaves the agenda empty."""
    rows, terms, (ring, is_listed, ends) = Rows(*row_arrays), Terms(*term_arrays), agenda
    m, work, is_possible = len(rows.lower), _PASSES * (len(rows.entries) + 3 * len(terms.op)), True
    if changed == _ALL:
        for j in range(len(box[0])):
            is_possible &= not uses[2][j] or _narrow(j, _of(box, j), 1.0, uses, box, agenda)
        for item in range(len(is_listed)):
            _list(agenda, item)
    else:
        _wake(uses, agenda, changed)
    while ends[0] != ends[1]:
        item, ends[0] = ring[ends[0]], (ends[0] + 1) % len(ring)
        work -= rows.pointers[item + 1] - rows.pointers[item] if item < m else 3
        if work >= 0 and is_possible and item < m:
            is_possible = _row(rows, item, uses, box, agenda)
        is_listed[item] = False  # a term may gain from its own findings, and a row cannot
        if work >= 0 and is_possible and item >= m:
            is_possible = _term(terms, item - m, uses, box, agenda)
    return is_possible


@bare_kernel
def _list(agenda: Agenda, item: int) -> None:
    ring, is_listed, ends = agenda
    if not is_listed[item]:
        ring[ends[1]], is_listed[item], ends[1] = item, True, (ends[1] + 1) % len(ring)


@bare_kernel
def _wake(uses: Uses, agenda: Agenda, j: int) -> None:
    for p in range(uses[0][j], uses[0][j + 1]):
        _list(agenda, uses[1][p])


@bare_kernel
def _narrow(j: int, to: Interval, unit: float, uses: Uses, box: Box, agenda: Agenda) -> bool:
    """Says whether anything is left. A NaN changes nothing."""
    lower, upper = box
    # Mirrored the second time, so that it is always an upper bound that falls.
    for is_upper in (True, False):
        near, far, new = (lower[j], upper[j], to[1]) if is_upper else (-upper[j], -lower[j], -to[0])
        new = max(new, -HUGE) if new < HUGE else math.inf
        if new < near - LOOSEST * max(unit, abs(near)):
            return False
        if uses[2][j]:
            new, near = np.floor(new + LOOSEST), np.ceil(near - LOOSEST)
            if new < near:
                return False
        new = max(near, new)
        if new < far:
            lower[j], upper[j] = (near, new) if is_upper else (-new, -near)
            if uses[2][j] or far - new >= _PROGRESS * min(far - near, abs(far) if math.isinf(near) else HUGE):
                _wake(uses, agenda, j)
    return True


@bare_kernel
def _row(rows: Rows, i: int, uses: Uses, box: Box, agenda: Agenda) -> bool:
    begin, stop, doubt = rows.pointers[i], rows.pointers[i + 1], rows.doubt[i]
    for sign, end in ((1.0, rows.upper[i]), (-1.0, -rows.lower[i])):
        least, unbounded, widest = -end, 0, 0.0
        for p in range(begin, stop if math.isfinite(end) else begin):
            a, j = sign * rows.entries[p], rows.columns[p]
            term = _least(a, doubt, box[0][j], box[1][j])
            least, unbounded = (plus(least, term), unbounded) if term > -math.inf else (least, unbounded + 1)
            widest = max(widest, abs(a) * (box[1][j] - box[0][j]))
        for p in range(begin, stop if unbounded < 2 and widest > -least else begin):
            a, j = sign * rows.entries[p], rows.columns[p]
            term = _least(a, doubt, box[0][j], box[1][j])
            if (unbounded and term > -math.inf) or abs(a) * (box[1][j] - box[0][j]) <= -least:
                continue
            most = -below(over(least if unbounded else plus(least, -term), abs(a)), doubt)
            to = (-math.inf, most) if a > 0 else (-most, math.inf)
            if not _narrow(j, to, max(1.0, 1 / abs(a)), uses, box, agenda):
                return False
    return True


@bare_kernel
def _least(a: float, doubt: float, lower: float, upper: float) -> float:
    return below(times(a, lower if a > 0 else upper), doubt)


@bare_kernel
def _term(terms: Terms, k: int, uses: Uses, box: Box, agenda: Agenda) -> bool:
    code, exponent, w, u, v = terms.op[k], terms.exponent[k], terms.w[k], terms.u[k], terms.v[k]
    if v == UNARY and not _narrow(u, domain(code, exponent), 1.0, uses, box, agenda):
        return False
    f = curve(code, exponent, _of(box, u))[0] if v == UNARY else surface(code, _of(box, u), _of(box, v))[0]
    if not _narrow(w, f, 1.0, uses, box, agenda):
        return False
    allowed = _of(box, w)
    if (allowed[0] <= f[0] and f[1] <= allowed[1]) or _are_apart(f, allowed):
        return True
    if v == UNARY:
        low = _shaved(code, exponent, box[0][u], box[1][u], allowed)
        return _narrow(u, (low, _shaved(code, exponent, box[1][u], low, allowed)), 1.0, uses, box, agenda)
    for one, other in ((u, v), (v, u)):
        to = _cofactor(allowed, _of(box, other), _of(box, one)) if code == Op.MULTIPLY else REALS
        if not _narrow(one, to, 1.0, uses, box, agenda):
            return False
    return True


@bare_kernel
def _of(box: Box, j: int) -> Interval:
    return box[0][j], box[1][j]


@bare_kernel
def _are_apart(a: Interval, b: Interval) -> bool:
    return a[1] < b[0] or b[1] < a[0]


@bare_kernel
def _shaved(code: np.int64, exponent: float, end: float, other: float, allowed: Interval) -> float:
    """A new place for one end of an argument, up to which the function takes no allowed value.

    Bisection needs no inverse, and so serves every operator.
    """
    cleared, kept = end, other
    trial = end + _SHAVED * (other - end) if math.isfinite(other - end) else _between(end, end)
    for step in range(100):
        if _are_apart(curve(code, exponent, (min(cleared, trial), max(cleared, trial)))[0], allowed):
            cleared = trial
        else:
            kept = trial
        if (step == 0 and kept == trial) or abs(kept - cleared) <= _SHAVED * min(
            abs(other - kept), abs(kept)
        ):
            break
        trial = _between(cleared, kept)
        if not min(cleared, kept) < trial < max(cleared, kept):
            break
    return cleared


@bare_kernel
def _between(a: float, b: float) -> float:
    """The middle; of the orders of magnitude, where those differ by much."""
    a, b = min(max(a, -HUGE), HUGE), min(max(b, -HUGE), HUGE)
    if a * b < 0:
        return 0.0
    small, large = max(min(abs(a), abs(b)), 1 / HUGE), max(abs(a), abs(b))
    return math.copysign(math.sqrt(small * large), a + b) if large > 16 * small else (a + b) / 2


@bare_kernel
def _cofactor(product: Interval, factor: Interval, known: Interval) -> Interval:
    """Where the other factor lies, of which some interval is known."""
    if product[0] <= 0 <= product[1] and factor[0] <= 0 <= factor[1]:
        return REALS
    within = anywhere = math.inf, -math.inf
    for sign, near, far in ((1.0, factor[0], factor[1]), (-1.0, -factor[1], -factor[0])):
        if far > 0:
            inverse = max(over(1.0, far), 0.0), -over(-1.0, near) if near > 0 else math.inf
            part = multiply(multiply((sign, sign), product), inverse)
            anywhere = hull(anywhere, part)
            if not _are_apart(part, known):
                within = hull(within, (max(part[0], known[0]), min(part[1], known[1])))
    return within if within[0] <= within[1] else anywhere if anywhere[0] <= anywhere[1] else REALS
