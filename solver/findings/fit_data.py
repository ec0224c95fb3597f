"""The observations behind a fit's residuals, and its curve, for plots."""

import math
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from solver.arrays import Vector
from solver.errors import InvalidProblem
from solver.findings.fit_residuals import residuals_of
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
        """NaN where the model cannot take such data."""
        given = self.problem.parameters
        changed = {name: replace(given[name], entries=column) for name, column in changes.items()}  # type: ignore[type-var]
        try:
            problem = replace(self.problem, parameters=given | changed, constraints=[], constraint_names=None)
            found = residuals_of(expand(problem, self.limits).graph, self.limits, x)
        except InvalidProblem:
            found = None
        count = len(next(iter(self.columns.values())))
        return found.at(x) if found and len(found.weights) == count else np.full(count, math.nan)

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
