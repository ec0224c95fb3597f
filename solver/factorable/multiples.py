"""Rows times columns: the reformulation-linearisation technique (Sherali and Adams, 1990).

A relaxation takes each product by itself, and so does not know that Σxᵢ = 1 gives Σxᵢy = y.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice

from solver.factorable.columns import Columns, Linear, Row, summed
from solver.graph.nodes import Op
from solver.linalg.oversight import poll

_GROWTH, _TERM_ENTRIES = 2, 10
"""The most new entries, for each that the relaxation has; and about how many a term gives it."""


def add_multiples(out: Columns) -> None:
    left = _GROWTH * (_TERM_ENTRIES * len(out.terms) + sum(len(row.entries) for row in out.rows))
    for row in _multiples(out):
        if (left := left - len(row.entries)) < 0:
            break
        out.rows.append(row)


def _multiples(out: Columns) -> Iterator[Row]:
    """Those whose products are in the model; but a long equality is worth one new product."""
    products: dict[int, dict[int, int]] = defaultdict(dict)
    for term, w in out.terms.items():
        if term.op in (Op.MULTIPLY, Op.SQUARE):
            other = max(term.u, term.v)
            products[term.u][other] = products[other][term.u] = w
    partners = {y: [*known] for y, known in products.items()}
    for y, known in products.items():
        known |= {out.one: y} | ({y: y} if out.is_binary(y) else {})
    for row in out.rows[1:]:
        for y in sorted({y for j in row.entries for y in partners.get(j, ())}):
            poll()
            missing = [*islice((j for j in row.entries if j not in products[y]), 2)]
            if len(row.entries) > 1 and len(missing) <= (row.lower == row.upper and len(row.entries) > 2):
                yield from _times(out, row, y, products[y] | {j: out.times(j, y) for j in missing})


def _times(out: Columns, row: Row, y: int, products: dict[int, int]) -> Iterator[Row]:
    """An equality times y, or an inequality times y's distance from each of its bounds."""
    for sign, end in ((1, row.lower), (-1, row.upper)):
        if math.isinf(end):
            continue
        slack: Linear = summed((sign, row.entries), (-sign * end, {out.one: 1}))
        multiple = summed(*((a, {products[j]: 1}) for j, a in slack.items()))
        if row.lower == row.upper:
            yield Row(multiple, 0.0, 0.0, is_implied=True)
            return
        for side, bound in ((1, out.lower[y]), (-1, out.upper[y])):
            if math.isfinite(bound):
                yield Row(summed((side, multiple), (-side * bound, slack)), 0.0, math.inf, is_implied=True)
