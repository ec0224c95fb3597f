"""A sparsity pattern that is fixed once, with products on arrays of entries that change.

Making a SciPy matrix costs more than a whole iteration on a small problem, so methods pass bare entries.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import scipy.sparse

from solver.arrays import Indices, Mask, Vector
from solver.jit import kernel

Derived = TypeVar("Derived")
_KEPT = 4
"""Enough for the methods' form of a matrix, the verdict's, and those of a search for feasibility."""


@dataclass(frozen=True, eq=False)
class Pattern:
    """Compressed rows with sorted columns. A Hessian holds its lower triangle, whole diagonal included."""

    pointers: Indices
    columns: Indices
    width: int
    _derived: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    def derived(self, key: Hashable, make: Callable[[], Derived]) -> Derived:
        """What depends on this pattern and the key alone is made once, for all attempts and all solves."""
        known = self._derived
        known[key] = found = known.pop(key, None) or make()
        for stale in list(known)[:-_KEPT]:
            known.pop(stale, None)  # another thread may have done so
        return found

    @property
    def height(self) -> int:
        return len(self.pointers) - 1

    @property
    def counts(self) -> Indices:
        return self.pointers[1:] - self.pointers[:-1]

    @cached_property
    def rows(self) -> Indices:
        return np.arange(self.height, dtype=np.int32).repeat(self.counts)

    @cached_property
    def diagonal(self) -> Indices:
        """Where a Hessian's diagonal lies among its entries."""
        return self.pointers[1:] - 1

    def times(self, entries: Vector, vector: Vector) -> Vector:
        out = np.zeros(len(self.pointers) - 1)
        multiply(self.pointers, self.columns, entries, vector, out, True, False)
        return out

    def transposed_times(self, entries: Vector, vector: Vector) -> Vector:
        out = np.zeros(self.width)
        multiply(self.pointers, self.columns, entries, vector, out, False, True)
        return out

    def symmetric_times(self, entries: Vector, vector: Vector) -> Vector:
        out = np.zeros(self.width)
        multiply(self.pointers, self.columns, entries, vector, out, True, True)
        return out

    def row_maxima(self, entries: Vector) -> Vector:
        out = np.zeros(self.height)
        np.maximum.at(out, self.rows, np.abs(entries))
        return out

    def matrix(self, entries: Vector) -> scipy.sparse.csr_array:
        return scipy.sparse.csr_array(
            (entries, self.columns, self.pointers), (self.height, self.width), copy=True
        )

    def dense(self, entries: Vector) -> Vector:
        out = np.zeros((self.height, self.width))
        out[self.rows, self.columns] = entries
        return out

    def restricted(self, rows: Mask, columns: Mask) -> tuple["Pattern", Indices | slice]:
        """The pattern of a submatrix, and which entries it keeps."""
        if np.count_nonzero(rows) + np.count_nonzero(columns) == len(rows) + len(columns):
            return self, slice(None)
        return self.derived((rows.tobytes(), columns.tobytes()), lambda: self.submatrix(rows, columns))

    def submatrix(self, rows: Mask, columns: Mask) -> tuple["Pattern", Indices]:
        """As `restricted`, for one that is seldom wanted again."""
        kept = np.flatnonzero(rows[self.rows] & columns[self.columns])
        counts = np.bincount(self.rows[kept], minlength=self.height)[rows]
        pointers = np.concatenate([[0], np.cumsum(counts)]).astype(np.int32)
        renumbered = (np.cumsum(columns) - 1).astype(np.int32)[self.columns[kept]]
        return Pattern(pointers, renumbered, int(columns.sum())), kept


@kernel
def multiply(
    pointers: Indices,
    columns: Indices,
    entries: Vector,
    vector: Vector,
    out: Vector,
    plain: bool,
    transposed: bool,
) -> None:
    """Add the matrix, its transpose, or the symmetric matrix that both form, times a vector."""
    for i in range(len(pointers) - 1):
        begin, end = pointers[i], pointers[i + 1]
        if plain:
            total = 0.0
            for p in range(begin, end):
                total += entries[p] * vector[columns[p]]
            out[i] += total
        if transposed and vector[i] != 0:
            for p in range(begin, end - 1 if plain else end):
                out[columns[p]] += entries[p] * vector[i]
