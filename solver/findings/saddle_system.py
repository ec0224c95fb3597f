"""[[H, Aᵀ], [A, 0]], factorised once for many right-hand sides, and able to tell when it has no solution."""

from typing import Any

import numpy as np
import scipy.sparse

from solver.arrays import EPSILON, Vector
from solver.linalg.kkt import HELD, KKT, Inertia
from solver.linalg.oversight import poll
from solver.sparse import Pattern

_SHIFT = 1e-10
"""On H's diagonal, after scaling. Refinement takes it back, as it does the rows' shift,
 wherever the true system has a solution."""
_REFINEMENTS, _EXACT, _SOLVED = 20, 1e-13, 1e-6
_BALANCING_PASSES = 8


class SaddleSystem:
    def __init__(self, hessian: Any, jacobian: Any, sizes: Vector) -> None:
        """Both are sparse, and `sizes` are the variables'."""
        m, n = jacobian.shape
        matrix = scipy.sparse.block_array([[hessian, jacobian.T], [jacobian, None]], format="csr")
        matrix.data[~np.isfinite(matrix.data)] = 0.0  # by a variable that is held at the edge of a domain
        self._scale = _balancing(abs(matrix), sizes)
        self._matrix = _scaled(matrix, self._scale)
        upper, lower = scipy.sparse.tril(self._matrix[:n, :n], format="csr"), self._matrix[n:, :n]
        curvature, rows = upper + _SHIFT * scipy.sparse.eye_array(n), lower
        self._kkt = KKT(_pattern(curvature), _pattern(rows))
        inertia = self._kkt.factor(curvature.data, np.zeros(n), rows.data, np.full(m, HELD))
        self._is_factorised = inertia is not Inertia.SINGULAR
        self.is_definite = (
            inertia is Inertia.RIGHT and self.solve(np.append(_irregular(n), np.zeros(m))) is not None
        )
        """Whether H curves upward in every direction that the rows leave free."""

    def blend(self, right: Any) -> Vector:
        """A scaled right-hand side to which each of these sparse columns adds about as much."""
        scaled = scipy.sparse.diags_array(self._scale) @ right
        sizes = abs(scaled).sum(axis=0)
        return np.asarray(scaled @ (_irregular(len(sizes)) / np.where(sizes > 0, sizes, 1.0)))

    def solve(self, right: Vector) -> Vector | None:
        """In scaled units."""
        if not self._is_factorised:
            return None
        solution, error = self._refined(right)
        return solution if error <= _SOLVED else None

    def solve_all(self, right: Vector) -> Vector:
        """In the model's units, for each column."""
        columns = right * self._scale[:, None]
        for k in range(columns.shape[1]):
            poll()
            columns[:, k] = self._refined(columns[:, k].copy())[0]
        columns[np.abs(columns) < EPSILON * np.abs(columns).max(axis=0)] = 0.0  # what is left of the shift
        return np.asarray(columns * self._scale[:, None])

    def _refined(self, right: Vector) -> tuple[Vector, float]:
        solution, residual = np.zeros(len(right)), right
        error = size = float(np.abs(right).max())
        for _ in range(_REFINEMENTS):
            if error <= _EXACT * size:
                break
            solution += self._kkt.solve(residual)
            residual = right - self._matrix @ solution
            error, before = float(np.abs(residual).max()), error
            if not error < 0.7 * before:
                break
        # Nearly parallel rows have huge multipliers, whose rounding is no sign of inconsistency.
        return solution, (error - 4 * EPSILON * np.abs(solution).max()) / size if size else 0.0


def _irregular(count: int) -> Vector:
    return np.random.default_rng(0).uniform(0.5, 1.5, count)


def _scaled(matrix: Any, scale: Vector) -> Any:
    diagonal = scipy.sparse.diags_array(scale)
    return (diagonal @ matrix @ diagonal).tocsr()


def _balancing(magnitudes: Any, sizes: Vector) -> Vector:
    """Ruiz's scaling, from a start at which each block's largest entry is 1 whatever the units."""
    n = len(sizes)
    curvature = _scaled(magnitudes[:n, :n], sizes).max()
    primal = sizes / np.sqrt(curvature or 1.0)
    rows = magnitudes[n:, :n] @ primal
    scale = np.append(primal, 1 / np.where(rows > 0, rows, 1.0))
    for _ in range(_BALANCING_PASSES):
        largest = _scaled(magnitudes, scale).max(axis=1).toarray().ravel()
        scale /= np.sqrt(np.where(largest > 0, largest, 1.0))
    return scale


def _pattern(matrix: Any) -> Pattern:
    matrix.sort_indices()
    return Pattern(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.shape[1])
