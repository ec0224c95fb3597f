"""Standard errors and intervals, of the kinds in `FitKind`, with the binding constraints held."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse

from solver.arrays import Mask, Vector
from solver.derivatives.slopes import Slopes
from solver.findings.fit import moves
from solver.findings.fit.data import fitted_data, masked
from solver.findings.fit.moves import MOST_ENTRIES, MOST_MOVES, Spread
from solver.findings.fit.scores import scores
from solver.findings.fit.squares import Squares, squares_of
from solver.findings.wording import cut_short, listing
from solver.graph.expansion import Expansion
from solver.graph.layout import Block, Layout, nested
from solver.graph.nodes import TooLarge
from solver.ingredients.monitor import Stopped
from solver.language.checker import ParsedProblem
from solver.language.revisits import Itemised, itemised
from solver.language.schema import ReportFields
from solver.limits import Limits
from solver.report import Fit, FitKind, Interval
from solver.verdict.verdict import Verdict

_MOST_CORRELATED, _MOST_PLOTTED = 200, 10_000
_TAKES_PART = 1e-6
"""The share of a quantity's gradient that lies along flat moves, from which on it is undetermined."""
_IMMOBILE = 1e-9
"""The share along all free moves, below which it is held."""


def fit(
    verdict: Verdict,
    asked: ReportFields,
    written: Callable[[], Expansion],
    problem: ParsedProblem | None,
    limits: Limits,
) -> Fit:
    try:
        return _Fit(verdict, asked, written(), problem, limits).report()
    except Stopped as stop:
        return Fit(message=cut_short("The work on standard errors", stop.ending))
    except TooLarge:
        limit = f"{MOST_MOVES:,} free parameters and {MOST_ENTRIES:,} derivatives"
        return Fit(message=f"Standard errors take at most {limit}.")


class _Fit:
    def __init__(
        self,
        verdict: Verdict,
        asked: ReportFields,
        written: Expansion,
        problem: ParsedProblem | None,
        limits: Limits,
    ) -> None:
        self._verdict, self._asked, self._written = verdict, asked, written
        self._problem, self._limits, self._model = problem, limits, verdict.examination.model
        self._x = verdict.examination.point.x[: self._model.variables.size]

    def report(self) -> Fit:
        if not self._written.sense or self._verdict.status not in ("optimal", "near_optimal"):
            return Fit(message="Standard errors need an optimum, and there is none.")
        kind, model = self._asked.standard_errors, self._model
        if kind not in ("likelihood", "sandwich"):
            squares = squares_of(self._written.graph, self._limits, self._x)
            if squares and not (kind is True and squares.has_constant):
                return self._least_squares(squares, is_absolute=kind == "absolute")
            if kind is not True:
                return Fit(message="The objective is no sum of squares; ask for `likelihood` or `sandwich`.")
        if model.exact or len(model.row_lower) - model.links > model.constraints.size:
            return Fit(message="A loss with `abs`, `min` or `max` has no curvature to give standard errors.")
        spread = moves.of_curvature(self._verdict)
        if kind == "sandwich":
            return self._sandwich(spread)
        reason = "is no plain sum of squares, so it " if kind is True else ""
        return self._errors("likelihood", spread, f"The objective {reason}is read as a log-likelihood.")

    def _least_squares(self, squares: Squares, *, is_absolute: bool) -> Fit:
        problem, limits, spread = self._problem, self._limits, moves.of_squares(self._verdict, squares)
        is_masked = masked(problem, limits, self._x, squares.is_void) if problem else np.zeros(0, bool)
        freedom = squares.observations - int(is_masked.sum()) - spread.firm.shape[1]
        variance = max(squares.left.values @ squares.right.values, 0.0) / freedom if freedom > 0 else np.nan
        deviation = float(np.sqrt(variance / squares.factor if is_absolute else variance))
        message = (
            f"The residuals' standard deviation is {deviation:.4g}, with {freedom:,} degrees of freedom."
            if freedom > 0
            else "There are no more observations than unknowns, so the scatter cannot be estimated."
        )
        if is_absolute:
            message += " The errors take it to be 1."
            report = self._errors("absolute", spread, message, np.sqrt(squares.factor))
        else:
            report = self._errors("least_squares", spread, message, deviation, freedom)
        report.degrees_of_freedom, report.residual_standard_deviation = freedom, deviation
        if squares.observations == len(squares.residuals) <= _MOST_PLOTTED:
            try:
                report.data = fitted_data(problem, limits, self._x, len(is_masked)) if problem else None
            except Stopped as stop:
                report.message += " " + cut_short("The work on `data`", stop.ending)
            if data := report.data:
                report.residuals = np.subtract(data.y, data.fitted).tolist()
            elif squares.is_plain:
                report.residuals = squares.residuals.tolist()
        return report

    def _sandwich(self, spread: Spread) -> Fit:
        n, rank, items = len(self._x), spread.firm.shape[1], self._itemised
        gradients = scores(items.graph, items.sums, rank, self._x, self._limits) if items else None
        if gradients is None:
            return Fit(
                message="The sandwich needs a `sum` or `mean` with more terms than there are unknowns."
            )
        if gradients.shape[0] * rank > MOST_ENTRIES:
            raise TooLarge
        along = gradients @ (spread.scale[:n, None] * spread.firm[:n])
        # What stands outside the sums, such as a penalty, is shared evenly among the observations.
        meat = moves.decomposed(np.linalg.qr, along - along.mean(axis=0), "r")
        message = f"The errors rest on the scatter of {len(along):,} terms of the objective."
        return self._errors("sandwich", spread, message, meat.T)

    @cached_property
    def _itemised(self) -> Itemised | None:
        return itemised(self._problem, self._limits) if self._problem else None

    def _quantities(self) -> tuple[Layout, int, Vector, Any]:
        """The parameters and then the reported values; how many blocks are parameters; values; gradients."""
        own = [block for block in self._model.variables.blocks if not block.is_timed]
        places = np.concatenate([np.arange(0), *(np.arange(block.start, block.stop) for block in own)])
        values, gradients = self._x[places], scipy.sparse.eye_array(len(self._x), format="csr")[places]
        items = self._itemised if self._asked.values else None
        if items and items.values.size:
            slopes = Slopes(items.graph, items.graph.roots[1:], self._x, self._limits)
            values = np.append(values, slopes.values)
            gradients = scipy.sparse.vstack([gradients, slopes.jacobian], format="csr")
        blocks: list[Block] = []
        for block in own + (items.values.blocks if items else []):
            blocks.append(block._replace(start=blocks[-1].stop if blocks else 0))
        return Layout(blocks), len(own), values, gradients

    def _errors(
        self, kind: FitKind, spread: Spread, message: str, factor: Any = 1.0, freedom: int | None = None
    ) -> Fit:
        """The covariance is F·Fᵀ, where F is `spread.firm` times the factor, a number or a matrix."""
        layout, count, values, gradients = self._quantities()
        if layout.size * spread.firm.shape[1] > MOST_ENTRIES:
            raise TooLarge
        n, parameters = len(self._x), Layout(layout.blocks[:count])
        gradients = gradients @ scipy.sparse.diags_array(spread.scale[:n])
        lengths, firm = np.sqrt((gradients**2).sum(axis=1)), gradients @ spread.firm[:n]
        is_loose = np.linalg.norm(gradients @ spread.flat[:n], axis=1) > _TAKES_PART * lengths
        mobility = np.linalg.norm(firm / np.linalg.norm(spread.firm, axis=0), axis=1)
        is_still = ~is_loose & (mobility <= _IMMOBILE * lengths)
        is_held = is_still & (abs(gradients) @ self._is_bounded() > 0)
        firm = np.dot(np.where(is_still[:, None], 0.0, firm), factor)
        errors = np.where(is_loose | is_held | ~np.isfinite(values), np.nan, np.linalg.norm(firm, axis=1))

        loose, held, fixed = (
            [parameters.label(int(k)) for k in np.flatnonzero(marks[: parameters.size])]
            for marks in (is_loose, is_held, is_still & ~is_held)
        )
        for names, sentence in (
            (loose, "The data cannot separate {}: other values fit as well."),
            (held, "A bound holds {}, so that error is unknown, and the others take the bound as given."),
            (fixed, "The model fixes {}, so that error is 0."),
        ):
            message += " " + sentence.format(listing(names, len(names))) if names else ""
        reach = _quantile((1 + self._asked.confidence) / 2, freedom) * errors
        ends = zip(layout.split(values - reach), layout.split(values + reach), strict=True)
        return Fit(
            message=message,
            kind=kind,
            standard_errors=layout.keyed(layout.split(errors)),
            intervals=layout.keyed([Interval(lower=lower, upper=upper) for lower, upper in ends]),
            correlations=_correlations(parameters, firm[: parameters.size] / errors[: parameters.size, None]),
            unidentifiable=loose,
            at_bounds=held,
        )

    def _is_bounded(self) -> Mask:
        """The variables on a bound, or in an inequality that binds."""
        active, pattern = self._verdict.active, self._model.callbacks.jacobian_pattern
        rows = active.rows[active.sides[: len(active.rows)] != 0]
        bounded = np.append(active.bounds, pattern.columns[np.isin(pattern.rows, rows)])
        return np.isin(np.arange(len(self._x)), bounded) & self._verdict.examination.free[: len(self._x)]


def _quantile(share: float, freedom: int | None) -> float:
    import scipy.special  # slow to import

    return float(scipy.special.ndtri(share) if freedom is None else scipy.special.stdtrit(freedom, share))


def _correlations(layout: Layout, directions: Vector) -> dict[str, dict[str, Any]] | None:
    if layout.size > _MOST_CORRELATED:
        return None
    matrix = np.clip(directions @ directions.T, -1.0, 1.0)
    return {
        a.name: {
            b.name: nested(
                matrix[a.start : a.stop, b.start : b.stop].reshape(a.shape + b.shape), a.axes + b.axes
            )
            for b in layout.blocks
        }
        for a in layout.blocks
    }
