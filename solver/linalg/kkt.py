"""The matrix [[H + diag(p), Jᵀ], [J, −diag(d)]] that every method solves with."""

import copy
import math
from concurrent.futures import Future
from enum import Enum
from functools import cached_property

import numpy as np

from solver.arrays import TINY, Indices, Vector, unsigned
from solver.jit import kernel
from solver.linalg.analysis import Analysis, analyse
from solver.linalg.factors import Dense, Factors
from solver.linalg.oversight import awaited, started
from solver.linalg.supernodal import Supernodal
from solver.sparse import Pattern

HELD, RIGID = 1e-13, 1e20
"""In a scaled matrix: d for an active row, and a p or d that takes its variable or row out of play."""

_SMALL = 90
"""Up to this order, or from this density, dense pivoting is as fast as anything."""
_DENSITY = 0.25
_LONG = 2500
"""From this order LAPACK takes a quarter of a second or more, and nothing can stop it."""
_QUICK_TO_ANALYSE = 20_000
"""A pattern with fewer entries takes about a tenth of a second at most."""
_ACCURATE, _USABLE = 1e-11, 1e-7
"""Backward errors at which refinement stops, and above which pivots are chosen more strictly."""
_REFINEMENTS = 8


class Inertia(Enum):
    RIGHT = "H is positive definite on the directions that the rows leave free"
    INDEFINITE = "it is not"
    SINGULAR = "the matrix is singular, or its rows are dependent and d is lost in rounding"


class _Structure:
    """The lower triangle's pattern and its analysis, which all matrices of these blocks' patterns share."""

    def __init__(self, hessian: Pattern, jacobian: Pattern) -> None:
        n, m = hessian.width, jacobian.height
        row_ends = len(hessian.columns) + jacobian.pointers[1:] + np.arange(1, m + 1, dtype=np.int32)
        columns = np.empty(len(hessian.columns) + len(jacobian.columns) + m, np.int32)
        columns[: len(hessian.columns)] = hessian.columns
        places = np.arange(len(hessian.columns), len(columns) - m, dtype=np.intp)
        places += jacobian.rows
        columns[places] = jacobian.columns
        columns[row_ends.astype(np.intp) - 1] = np.arange(n, n + m)
        self.pattern = Pattern(np.concatenate((hessian.pointers, row_ends), dtype=np.int32), columns, n + m)
        self.unsigned = unsigned(self.pattern.pointers), unsigned(columns)
        self._analysis: Future[Analysis] | None = None

    def new_factors(self) -> Factors:
        pattern, future = self.pattern, self._analysis
        order, entries = pattern.width, len(pattern.columns)
        if order <= _SMALL or (order < _LONG and 2 * entries >= _DENSITY * order**2):
            return Dense(pattern)
        # One that was interrupted has run on, so the next attempt waits only for the rest of it.
        if future is None or (future.done() and future.exception()):
            future = self._analysis = started(lambda: analyse(pattern), entries > _QUICK_TO_ANALYSE)
        return Supernodal(pattern, awaited(future))


class KKT:
    def __init__(self, hessian: Pattern, jacobian: Pattern) -> None:
        self.n, self.m, self._row_pointers = hessian.width, jacobian.height, jacobian.pointers
        self._structure = jacobian.derived(hessian, lambda: _Structure(hessian, jacobian))
        self._pattern = self._structure.pattern
        self.inertia = Inertia.SINGULAR
        """Of the last matrix. A `solve` that has to factorise again may correct it."""

    @cached_property
    def _entries(self) -> Vector:
        return np.empty(len(self._pattern.columns))

    @cached_property
    def _factors(self) -> Factors:
        """Made at the first use, which many a matrix never sees."""
        return self._structure.new_factors()

    def twin(self) -> "KKT":
        """One of the same pattern with factors of its own."""
        twin = copy.copy(self)
        twin.release()
        return twin

    def release(self) -> None:
        """Give back the memory of the factors, until the next `factor`."""
        self.inertia = Inertia.SINGULAR
        for name in ("_entries", "_factors"):
            vars(self).pop(name, None)

    def factor(self, hessian: Vector, p: Vector, jacobian: Vector, d: Vector) -> Inertia:
        if not _assemble(self._pattern.pointers, self._row_pointers, hessian, p, jacobian, d, self._entries):
            self.inertia = Inertia.SINGULAR
            return self.inertia
        while self._factor() is not Inertia.RIGHT and self._is_in_doubt() and self._factors.be_stricter():
            pass
        return self.inertia

    def solve(self, right: Vector) -> Vector:
        solution, error = self._refined(right)
        while error > _USABLE and self._factors.be_stricter():
            if self._factor() is not Inertia.SINGULAR:
                solution, error = self._refined(right)
        return solution

    def rough_solve(self, right: Vector) -> Vector:
        """Without refinement, for estimates."""
        return self._factors.solve(right)

    def refined_solve(self, right: Vector) -> Vector:
        """With the factors as they are, for further right-hand sides after a `solve`."""
        return self._refined(right)[0]

    def _factor(self) -> Inertia:
        negative = self._factors.factor(self._entries)
        if negative is None or negative < self.m:
            self.inertia = Inertia.SINGULAR
        else:
            self.inertia = Inertia.RIGHT if negative == self.m else Inertia.INDEFINITE
        return self.inertia

    def _is_in_doubt(self) -> bool:
        """Whether small pivots, and not the matrix, may be to blame for the inertia."""
        if self._factors.is_stable:
            return False
        return (
            self.inertia is Inertia.SINGULAR or self._refined(np.cos(np.arange(self.n + self.m)))[1] > _USABLE
        )

    def _refined(self, right: Vector) -> tuple[Vector, float]:
        matrix = (*self._structure.unsigned, self._entries, self.n)
        solution = self._factors.solve(right)
        residual, error = _residual(*matrix, solution, right)
        for _ in range(_REFINEMENTS):
            if not error > _ACCURATE:
                break
            better, previous = solution + self._factors.solve(residual), error
            residual, error = _residual(*matrix, better, right)
            if not error < previous:
                return solution, previous
            solution = better
            if error > 0.5 * previous:
                break
        return solution, error


@kernel
def _assemble(
    pointers: Indices,
    row_pointers: Indices,
    hessian: Vector,
    p: Vector,
    jacobian: Vector,
    d: Vector,
    out: Vector,
) -> bool:
    """Says whether all entries are finite."""
    for k in range(len(hessian)):
        out[k] = hessian[k]
    for j in range(len(p)):
        out[pointers[j + 1] - 1] += p[j]
    for i in range(len(d)):
        for k in range(row_pointers[i], row_pointers[i + 1]):
            out[len(hessian) + i + k] = jacobian[k]
        out[pointers[len(p) + i + 1] - 1] = -d[i]
    finite = True
    for entry in out:
        finite &= math.isfinite(entry)
    return finite


@kernel
def _residual(
    pointers: Indices, columns: Indices, entries: Vector, n: int, x: Vector, right: Vector
) -> tuple[Vector, float]:
    """The residual, and its largest size relative to the terms of its own equation."""
    residual, size = right.copy(), np.zeros(len(x))
    for i in range(len(x)):
        own, left, terms = x[i], right[i], 0.0
        for k in range(pointers[i], pointers[i + 1]):
            j, entry = columns[k], entries[k]
            left -= entry * x[j]
            terms += abs(entry * x[j])
            residual[j] -= entry * own
            size[j] += abs(entry * own)
        residual[i], size[i] = left, terms  # which drops the second count of the diagonal
    error = 0.0
    for begin, end in ((0, n), (n, len(x))):
        floor = TINY  # an equation with next to no terms is measured against the others of its block
        for i in range(begin, end):
            floor = max(floor, 1e-3 * abs(right[i]), 1e-4 * size[i])
        for i in range(begin, end):
            if not math.isfinite(residual[i]):
                return residual, math.inf
            error = max(error, abs(residual[i]) / (size[i] + abs(right[i]) + floor))
    return residual, error
