"""Standard errors: s²(JᵀJ)⁻¹ for a sum of squares, as NIST has it, and else the inverse of the curvature.

Both are taken in the directions that the binding constraints leave free.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.linalg

from solver.arrays import TINY, Vector
from solver.findings.fit_data import fitted_data
from solver.findings.fit_residuals import Residuals, residuals_of
from solver.findings.wording import cut_short, listing
from solver.graph.expansion import Expansion
from solver.graph.layout import Layout, nested
from solver.graph.nodes import TooLarge
from solver.ingredients.monitor import Stopped
from solver.language.checker import ParsedProblem
from solver.limits import Limits
from solver.linalg.norms import finite_part
from solver.linalg.oversight import watched
from solver.report import Fit
from solver.verdict.verdict import Verdict

_MOST_VARIABLES, _MOST_ENTRIES = 2000, 50_000_000
"""The work is dense."""
_TOO_LARGE = f"Standard errors take at most {_MOST_VARIABLES:,} variables and {_MOST_ENTRIES:,} derivatives."
_MOST_CORRELATED, _MOST_PLOTTED = 200, 10_000
_FLAT_RESIDUALS, _FLAT_CURVATURE = 1e-10, 1e-7
"""Relative to the largest. A Jacobian loses rank exactly, but a Hessian only as far as the slopes vanish."""
_TAKES_PART = 1e-6
_LONG_ENTRIES = 250_000
"""A matrix whose decomposition takes a tenth of a second."""


def fit(
    verdict: Verdict, written: Callable[[], Expansion], problem: ParsedProblem | None, limits: Limits
) -> Fit:
    try:
        return _fit(verdict, written(), problem, limits)
    except Stopped as stop:
        return Fit(message=cut_short("The work on standard errors", stop.ending))


def _decomposed(decompose: Callable[..., Any], matrix: Vector, *arguments: object) -> Any:
    """A large one is waited for, so that a limit can end the wait."""
    return watched(lambda: decompose(matrix, *arguments), is_long=matrix.size > _LONG_ENTRIES)


def _fit(verdict: Verdict, written: Expansion, problem: ParsedProblem | None, limits: Limits) -> Fit:
    examination = verdict.examination
    model, layout = examination.model, examination.model.variables
    if not written.sense or verdict.status not in ("optimal", "near_optimal"):
        return Fit(message="Standard errors need an optimum, and there is none.")
    if (size := len(model.start)) > _MOST_VARIABLES:
        return Fit(message=_TOO_LARGE)
    try:
        squares = residuals_of(written.graph, limits, examination.point.x[: layout.size])
    except TooLarge:
        return Fit(message=_TOO_LARGE)
    if size * max(len(verdict.active.rows), 0 if squares is None else len(squares.weights)) > _MOST_ENTRIES:
        return Fit(message=_TOO_LARGE)
    if squares is not None:
        return _least_squares(verdict, squares, problem, limits)
    if model.exact or len(model.row_lower) - model.links > model.constraints.size:
        return Fit(
            message="A likelihood with `abs`, `min` or `max` has no curvature to give standard errors."
        )
    lower = model.callbacks.hessian_pattern.dense(examination.hessian)
    hessian = lower + np.tril(lower, -1).T
    scale, basis = _free_directions(verdict, np.sqrt(np.abs(np.diag(hessian))))
    curvatures, axes = _decomposed(np.linalg.eigh, basis.T @ (hessian * np.outer(scale, scale)) @ basis)
    firm = curvatures > _FLAT_CURVATURE * curvatures.max(initial=1.0)
    spread = scale[:, None] * (basis @ axes[:, firm]) / np.sqrt(curvatures[firm])
    message = "The objective is no sum of squares, so it is read as a log-likelihood."
    return _report(layout, spread, basis @ axes[:, ~firm], 1.0, message)


def _least_squares(
    verdict: Verdict, squares: Residuals, problem: ParsedProblem | None, limits: Limits
) -> Fit:
    layout, point = verdict.examination.model.variables, verdict.examination.point
    x, count = point.x[: layout.size], len(squares.weights)
    jacobian = np.pad(
        finite_part(squares.jacobian(x).ravel()).reshape(count, -1), ((0, 0), (0, len(point.x) - len(x)))
    )
    scale, basis = _free_directions(verdict, np.linalg.norm(jacobian, axis=0))
    reduced = jacobian * scale @ basis
    _, singular, axes = _decomposed(np.linalg.svd, reduced, count < reduced.shape[1])
    rank = int((singular > _FLAT_RESIDUALS * singular.max(initial=1.0)).sum())
    spread = scale[:, None] * (basis @ axes[:rank].T) / singular[:rank]
    residuals, freedom = squares.at(x), count - rank
    deviation = float(np.sqrt(squares.weights @ residuals**2 / freedom)) if freedom else np.nan
    message = (
        f"The residuals' standard deviation is {deviation:.4g}, with {freedom:,} degrees of freedom."
        if freedom
        else "There are no more observations than unknowns, so the scatter cannot be estimated."
    )
    report = _report(layout, spread, basis @ axes[rank:].T, deviation, message)
    report.degrees_of_freedom, report.residual_standard_deviation = freedom, deviation
    if count <= _MOST_PLOTTED:
        try:
            report.data = fitted_data(problem, limits, x, count) if problem else None
        except Stopped as stop:
            report.message += " " + cut_short("The work on `data`", stop.ending)
        data = report.data
        report.residuals = (np.subtract(data.y, data.fitted) if data else residuals).tolist()
    return report


def _free_directions(verdict: Verdict, steepness: Vector) -> tuple[Vector, Vector]:
    """Units in which each variable's steepness is 1, and in them an orthonormal basis of the free moves."""
    examination, active = verdict.examination, verdict.active
    sizes, felt = examination.sizes, steepness > 0
    usual = np.median((steepness * sizes)[felt]) if felt.any() else 1.0
    scale = np.where(felt, 1 / steepness, sizes / usual)
    free = examination.free.copy()
    free[active.bounds] = False
    pattern = examination.model.callbacks.jacobian_pattern
    rows = (pattern.matrix(examination.jacobian)[active.rows].toarray() * scale)[:, free]
    rows /= np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), TINY)
    moves = _decomposed(scipy.linalg.null_space, rows, _FLAT_RESIDUALS) if rows.size else np.eye(free.sum())
    basis = np.zeros((len(free), moves.shape[1]))
    basis[free] = np.where(np.linalg.norm(moves, axis=1, keepdims=True) > _FLAT_RESIDUALS, moves, 0.0)
    return scale, basis


def _report(layout: Layout, spread: Vector, flat: Vector, deviation: float, message: str) -> Fit:
    """The covariance is deviation²·spread·spreadᵀ. Along the `flat` directions nothing is known."""
    loose = np.linalg.norm(flat[: layout.size], axis=1) > _TAKES_PART
    spread = spread[: layout.size]
    lengths = np.where(loose, np.nan, np.linalg.norm(spread, axis=1))
    names, held = ([layout.label(int(k)) for k in np.flatnonzero(marks)] for marks in (loose, lengths == 0))
    if names:
        message += f" The data cannot separate {listing(names, len(names))}: other values fit as well."
    if held:
        message += f" Bounds or constraints fix {listing(held, len(held))}, so that error is 0."
    report = Fit(
        message=message, standard_errors=layout.keyed(layout.split(deviation * lengths)), unidentifiable=names
    )
    if layout.size <= _MOST_CORRELATED:
        directions = spread / lengths[:, None]
        matrix = np.clip(directions @ directions.T, -1.0, 1.0) + 0 * np.outer(1 / lengths, 1 / lengths)
        report.correlations = {
            a.name: {
                b.name: nested(
                    matrix[a.start : a.stop, b.start : b.stop].reshape(a.shape + b.shape), a.axes + b.axes
                )
                for b in layout.blocks
            }
            for a in layout.blocks
        }
    return report
