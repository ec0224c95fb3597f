"""The moves that the binding constraints leave free, and those among them that the objective determines."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from solver.arrays import Vector
from solver.findings.fit.squares import Squares
from solver.findings.saddle_system import SaddleSystem
from solver.graph.nodes import TooLarge
from solver.linalg.oversight import watched
from solver.verdict.verdict import Verdict

MOST_MOVES, MOST_ENTRIES = 2000, 50_000_000
"""The work is dense in the moves."""
_SPARE_TRIALS = 4
_LEAK = 1e-7
"""What a projection may leave of a forbidden move."""
_FLAT_RESIDUALS, _FLAT_PROJECTED = 1e-10, 1e-8
"""Singular values relative to the largest: in exact moves, and in projected ones."""
_ROUNDING, _DOUBTFUL = 1e-14, 1e-7
"""The same for curvatures. Along a valley they vanish only as far as the slopes do."""
_NUDGE, _STEADY = 1e-4, 0.1
"""A doubtful curvature is real if a step of the first relative length changes it by less than the second."""
_LONG_ENTRIES = 250_000
"""A matrix whose decomposition takes a tenth of a second."""


class Spread(NamedTuple):
    """The inverse curvature is firm·firmᵀ. Both have a row for each variable, in units of `scale`."""

    scale: Vector
    firm: Vector
    flat: Vector
    """Orthonormal moves about which nothing is known."""


def decomposed(decompose: Callable[..., Any], matrix: Vector, *arguments: object) -> Any:
    """A large one is waited for, so that a limit can end the wait."""
    return watched(lambda: decompose(matrix, *arguments), is_long=matrix.size > _LONG_ENTRIES)


def of_squares(verdict: Verdict, squares: Squares) -> Spread:
    """From the Jacobian's singular values, which keep twice the digits of JᵀJ's."""
    left, right = squares.left.jacobian, squares.right.jacobian
    (count, n), added = left.shape, len(verdict.examination.sizes) - left.shape[1]
    scale, basis = _free(verdict, np.pad(np.sqrt((left**2).sum(axis=0)), (0, added)), count)
    moves = scale[:n, None] * basis[:n]
    _, singular, axes = decomposed(np.linalg.svd, left @ moves, count < basis.shape[1])
    least = _FLAT_PROJECTED if len(verdict.active.rows) else _FLAT_RESIDUALS
    rank = int((singular > least * singular.max(initial=1.0)).sum())
    firm, flat = axes[:rank].T / singular[:rank], axes[rank:].T
    if not squares.is_plain:
        form = (left @ (moves @ firm)).T @ (right @ (moves @ firm))
        weights, turn = decomposed(np.linalg.eigh, (form + form.T) / 2)
        counts = weights > _FLAT_RESIDUALS * weights.max(initial=0.0)
        flat = np.linalg.qr(np.hstack([flat, firm @ turn[:, ~counts]])).Q
        firm = firm @ turn[:, counts] / np.sqrt(weights[counts])
    return Spread(scale, basis @ firm, basis @ flat)


def of_curvature(verdict: Verdict) -> Spread:
    """From the Hessian of the Lagrangian."""
    e = verdict.examination
    callbacks = e.model.callbacks

    def symmetric(entries: Vector) -> Any:
        lower = callbacks.hessian_pattern.matrix(entries)
        return (lower + scipy.sparse.tril(lower, -1).T).tocsr()

    hessian = symmetric(e.hessian)
    scale, basis = _free(verdict, np.sqrt(np.abs(hessian.diagonal())), 0)
    moves = scale[:, None] * basis
    curvatures, axes = decomposed(np.linalg.eigh, moves.T @ (hessian @ moves))
    largest = curvatures.max(initial=1.0)
    is_firm = curvatures > _DOUBTFUL * largest
    if (is_doubtful := ~is_firm & (curvatures > _ROUNDING * largest)).any():
        generator, size = np.random.default_rng(0), max(abs(e.f - callbacks.offset), 1.0)
        x = e.point.x + _NUDGE * np.sqrt(size) * moves @ generator.uniform(0.5, 1.5, moves.shape[1])
        y = e.point.y.copy()
        rows = verdict.active.rows
        y[rows] += _NUDGE * size / e.row_sizes[rows] * generator.uniform(0.5, 1.5, len(rows))
        doubtful, before = moves @ axes[:, is_doubtful], curvatures[is_doubtful]
        after = (doubtful * (symmetric(callbacks.hessian(x, y)) @ doubtful)).sum(axis=0)
        is_firm[is_doubtful] = np.abs(after - before) < _STEADY * before
    return Spread(scale, basis @ axes[:, is_firm] / np.sqrt(curvatures[is_firm]), basis @ axes[:, ~is_firm])


def _free(verdict: Verdict, steepness: Vector, terms: int) -> tuple[Vector, Vector]:
    """Units in which each variable's steepness is 1, and in them an orthonormal basis of the free moves."""
    examination, active = verdict.examination, verdict.active
    sizes, felt = examination.sizes, steepness > 0
    usual = np.median((steepness * sizes)[felt]) if felt.any() else 1.0
    scale = np.where(felt, 1 / steepness, sizes / usual)
    free = examination.free.copy()
    free[active.bounds] = False
    most = min(MOST_MOVES, MOST_ENTRIES // max(len(free), terms))
    if free.sum() - len(active.rows) > most:
        raise TooLarge
    rows = examination.model.callbacks.jacobian_pattern.matrix(examination.jacobian)[active.rows][:, free]
    moves = _null_space(rows, sizes[free], scale[free], most) if rows.nnz else np.eye(free.sum())
    basis = np.zeros((len(free), moves.shape[1]))
    basis[free] = moves
    return scale, basis


def _null_space(rows: Any, sizes: Vector, scale: Vector, most: int) -> Vector:
    """Projects random moves until some are redundant, so the work grows with the freedom that is left."""
    (m, n), generator = rows.shape, np.random.default_rng(0)
    system = SaddleSystem(scipy.sparse.diags_array(sizes**-2.0), rows, sizes)
    moves, more = np.empty((n, 0)), max(n - m, 0) + _SPARE_TRIALS
    while True:
        trials = np.vstack([generator.standard_normal((n, more)) / sizes[:, None], np.zeros((m, more))])
        moves = np.hstack([moves, system.solve_all(trials)[:n] / sizes[:, None]])
        axes, singular, _ = decomposed(np.linalg.svd, moves, False)
        rank = int((singular > _LEAK * singular.max(initial=1.0)).sum())
        if rank > most:
            raise TooLarge
        if rank < moves.shape[1]:
            axes = np.where(
                np.linalg.norm(axes[:, :rank], axis=1, keepdims=True) > _FLAT_RESIDUALS, axes, 0.0
            )
            return np.asarray(decomposed(np.linalg.qr, axes[:, :rank] * (sizes / scale)[:, None]).Q)
        more = moves.shape[1]
