"""The observations behind a fit's residuals, and its curve, for plots."""

import math
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from solver.arrays import Mask, Vector
from solver.errors import InvalidProblem
from solver.findings.fit.squares import Squares, squares_of
from solver.language.checker import ParsedProblem
from solver.language.expansion import expand
from solver.language.values import Array
from solver.limits import Limits
from solver.report import Curve, FitData

_MOST_COLUMNS = 8
_CURVE_POINTS = 80


def fitted_data(problem: ParsedProblem, limits: Limits, x: Vector, count: int) -> FitData | None:
    """Finds the roles of the data by changing them, so that it does not matter how the fit is written."""
    columns = {
        name: item.entries
        for name, item in problem.parameters.items()
        if isinstance(item, Array)
        and item.shape == (count,)
        and not item.has_words
        and name not in problem.tables
    }
    trial = _Trial(problem, limits, x, columns)
    y_name = next(filter(trial.is_observed, islice(reversed(columns), _MOST_COLUMNS)), None)
    if y_name is None:
        return None
    fitted = trial.fitted(y_name, {})
    data = FitData(
        x_name="row", x=list(range(count)), y_name=y_name, y=columns[y_name].tolist(), fitted=fitted.tolist()
    )
    for name, column in islice(columns.items(), _MOST_COLUMNS):
        # The fit is a function of this column alone if reversing one reverses the other.
        if name != y_name and _agree(trial.fitted(y_name, {name: column[::-1]}), fitted[::-1]):
            grid = np.linspace(column.min(), column.max(), count * math.ceil(_CURVE_POINTS / count))
            curve = np.concatenate([trial.fitted(y_name, {name: part}) for part in grid.reshape(-1, count)])
            data.x_name, data.x, data.curve = name, column.tolist(), Curve(x=grid.tolist(), y=curve.tolist())
            break
    return data


def masked(problem: ParsedProblem, limits: Limits, x: Vector, is_void: Mask) -> Mask:
    """Which of the residuals that are always 0 have the weight 0, and so are no observations.

    The others read 0 where the curve must be 0, and another reading would make them a constant.
    """
    arrays = {
        name: item
        for name, item in problem.parameters.items()
        if isinstance(item, Array) and item.shape and not (item.has_words or item.is_sparse)
    }
    is_masked = is_void & bool(arrays)
    for name in sorted(arrays, key=lambda name: -arrays[name].size)[:_MOST_COLUMNS]:
        if not is_masked.any():
            break
        found = _squares_with(problem, limits, x, {name: arrays[name].entries + 1.0})
        if found and len(found.residuals) == len(is_void):
            is_masked &= (found.residuals == 0) | (np.diff(found.left.jacobian.indptr) > 0)
    return is_masked


def _squares_with(
    problem: ParsedProblem, limits: Limits, x: Vector, changes: dict[str, Vector]
) -> Squares | None:
    """None where the model cannot take such data."""
    given = problem.parameters
    changed = {name: replace(given[name], entries=column) for name, column in changes.items()}  # type: ignore[type-var]
    problem = replace(problem, parameters=given | changed, constraints=[], constraint_names=None)
    try:
        return squares_of(expand(problem, limits).graph, limits, x)
    except InvalidProblem:
        return None


@dataclass(frozen=True)
class _Trial:
    problem: ParsedProblem
    limits: Limits
    x: Vector
    columns: dict[str, Vector]

    def is_observed(self, name: str) -> bool:
        """Whether the column moves each residual at a steady rate, which the variables do not affect."""
        elsewhere, fitted = 1.01 * self.x + 1e-3 * (self.x == 0), self.fitted(name, {})
        rates = (self.rates(name, {}, x)[1] for x in (self.x, elsewhere))
        return _agree(fitted, self.fitted(name, {name: fitted})) and _agree(*rates)

    def residuals(self, changes: dict[str, Vector], x: Vector) -> Vector:
        """NaN where there are none."""
        found, count = (
            _squares_with(self.problem, self.limits, x, changes),
            len(next(iter(self.columns.values()))),
        )
        return found.residuals if found and len(found.residuals) == count else np.full(count, math.nan)

    def rates(self, name: str, changes: dict[str, Vector], x: Vector) -> tuple[Vector, Vector]:
        """The residuals, and their slopes by a column."""
        column = changes.get(name, self.columns[name])
        step, residuals = np.abs(column).max() or 1.0, self.residuals(changes, x)
        return residuals, (self.residuals(changes | {name: column + step}, x) - residuals) / step

    def fitted(self, name: str, changes: dict[str, Vector]) -> Vector:
        """What the column would have to be for every residual to vanish."""
        residuals, rates = self.rates(name, changes, self.x)
        return np.asarray(changes.get(name, self.columns[name]) - residuals / rates)


def _agree(one: Vector, other: Vector) -> bool:
    return bool(np.abs(one - other).max() <= 1e-8 * np.abs(one).max() < math.inf)
