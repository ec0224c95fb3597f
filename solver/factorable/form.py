"""A model in factorable form (McCormick, 1976): linear rows, and terms w = f(u) or w = f(u, v)."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from solver.arrays import Indices, Mask, Vector

Box = tuple[Vector, Vector]
Plain = tuple[Any, ...]
"""Rows or terms without their names, which Numba takes far sooner."""
UNARY = -1
"""In place of a term's v."""


class Rows(NamedTuple):
    pointers: Indices
    columns: Indices
    entries: Vector
    lower: Vector
    upper: Vector
    doubt: Vector
    """The relative error of a row's entries: 0 unless some had to be rounded."""


class Terms(NamedTuple):
    op: Indices
    """XLOGY of one column is u·log(u)."""
    exponent: Vector
    """Of any power; else 0."""
    w: Indices
    u: Indices
    v: Indices

    def listed(self) -> list[tuple[int, float, int, int, int]]:
        return list(zip(*(part.tolist() for part in self), strict=True))


NO_TERMS = Terms(np.empty(0, np.int64), np.empty(0), *np.empty((3, 0), np.int64))


@dataclass(frozen=True, eq=False)
class Factorable:
    """The first columns are the variables. Each other has a value at every x, with which all rows and terms
    hold if x is feasible. Where that value is infinite, as at a pole, any that is large enough will do."""

    variables: int
    box: Box
    is_integer: Mask
    rows: Rows
    """The first is the objective."""
    terms: Terms
    definition: Indices
    """For each column, the row that defines it, as the last entry; or its term, counted on from the rows.
    −1 for the variables, and for the next column, which is 1."""
    is_given: Mask
    """For each row, whether it is the model's own. The others follow from those and from the definitions."""
    convex: Indices
    """Columns that are convex in the variables, though not all their terms are."""

    def arguments(self, column: int) -> list[int]:
        i, rows, terms = self.definition.item(column), self.rows, self.terms
        if (k := i - len(rows.lower)) >= 0:
            return [j for j in (terms.u.item(k), terms.v.item(k)) if j != UNARY]
        return [] if i < 0 else rows.columns[rows.pointers[i] : rows.pointers[i + 1] - 1].tolist()
