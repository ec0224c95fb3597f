"""Which side of each term matters. Where nothing gains from a column being too high, only w ≥ f is needed."""

import math

import numpy as np

from solver.arrays import Indices
from solver.factorable.form import UNARY, Box, Factorable
from solver.graph.convexity import shape_over
from solver.graph.nodes import Op
from solver.graph.operators import CONCAVE, CONVEX, DOMAIN
from solver.linalg.norms import finite_part
from solver.linalg.oversight import poll

BELOW, ABOVE = CONVEX, CONCAVE
"""Bits, for a column that needs bounding from there. They are the curvatures for which tangents do it."""
_BOTH = BELOW | ABOVE
_MIRRORED = np.array([0, ABOVE, BELOW, _BOTH])
_NEGLIGIBLE = 1e-12
"""A share of the most that a bounded column can change its row."""


def needed_sides(form: Factorable, box: Box, *, for_branching: bool) -> Indices:
    """For each column. Branching is no use for implied rows, for entries that only make up for rounding,
    and for what lies under a convex column."""
    rows, terms, (lower, upper), m = form.rows, form.terms, box, len(form.rows.lower)
    row, is_counted = np.arange(m).repeat(np.diff(rows.pointers)), np.ones(m, bool)
    is_counted[form.definition[(form.definition >= 0) & (form.definition < m)]] = False
    of_rows = BELOW * ((rows.upper < math.inf) | (np.arange(m) == 0)) | ABOVE * (rows.lower > -math.inf)
    of_entries = (of_rows * (form.is_given if for_branching else is_counted))[row]
    if for_branching:
        largest, reach = np.zeros(m), np.abs(rows.entries) * (upper - lower)[rows.columns]
        np.maximum.at(largest, row, finite_part(reach))
        of_entries *= reach > _NEGLIGIBLE * largest[row]
    sides, convex = np.zeros(len(lower), np.int64), set(form.convex.tolist() if for_branching else ())
    np.bitwise_or.at(sides, rows.columns, np.where(rows.entries > 0, of_entries, _MIRRORED[of_entries]))

    listed = terms.listed()

    def demand(j: int, side: int, slope: float) -> None:
        sides[j] |= side if slope > 0 else _MIRRORED[side] if slope < 0 else _BOTH * (side > 0)

    for w in range(len(lower) - 1, form.variables, -1):
        poll()
        sides[w] &= ABOVE if w in convex else _BOTH
        side, i = sides.item(w), form.definition.item(w)
        if i < m:
            for j, a in zip(form.arguments(w), rows.entries[rows.pointers[i] :], strict=False):
                demand(j, side, a)
            continue
        op, exponent, _, u, v = listed[i - m]
        if v != UNARY:
            for one, other in ((u, v), (v, u)):
                demand(one, side, (op == Op.MULTIPLY) * (int(lower[other] >= 0) - int(upper[other] <= 0)))
        elif op == Op.XLOGY or (np.isfinite(DOMAIN[op]).any() and (exponent % 1 or not exponent)):
            demand(u, _BOTH * (side > 0 or not for_branching), 0)  # the domain may push either way
        else:
            demand(u, side, shape_over(op, exponent, lower[u], upper[u])[1])
    return sides
