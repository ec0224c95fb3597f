"""A start for the states: the equations solved interval by interval, with all else at its start.

It marches through the model's own rows, so implicit, stiff and algebraic equations need nothing more.
"""

import numpy as np

from solver.arrays import TINY, Indices, Vector, spread
from solver.dynamics.discrete import Discrete
from solver.linalg.oversight import poll

_NEWTON_STEPS, _HALVINGS, _SETTLED = 25, 8, 1e-5
_ROUNDING = 1e-14
"""A share of the largest function. One that stays below it is 0."""
_MOST_WORK = 2e10
"""In operations, about some seconds. A larger model starts as it is."""


def simulated(discrete: Discrete, start: Vector) -> Vector:
    """Where the equations cannot be solved, as beyond a blow-up, the last values are held."""
    model, mesh, functions, paths = discrete.model, discrete.mesh, discrete.functions, discrete.paths
    size = len(functions) * mesh.stages
    if (
        not discrete.is_state.any()
        or mesh.intervals * (size**3 + 100 * model.callbacks.node_count) > _MOST_WORK
    ):
        return start
    marcher, is_equation = _Marcher(discrete, start), model.row_lower == model.row_upper
    pattern, is_later = model.callbacks.jacobian_pattern, np.zeros(len(start), bool)
    is_later[functions[:, 1:]] = True
    is_initial = np.bincount(pattern.rows, is_later[pattern.columns], len(is_equation)) == 0
    marcher.solve(np.flatnonzero(is_initial & is_equation), functions[discrete.has_start, 0])
    # Controls stay as they are. Algebraic variables cannot be told from them, so then all move, by the least.
    are_all_needed = is_equation[paths[:, -1]].sum() > discrete.has_start.sum()
    x, followed = marcher.x, functions if are_all_needed else functions[discrete.has_start]
    states = functions if mesh.is_determined else functions[discrete.is_state]
    for interval in range(mesh.intervals):
        poll()
        own = slice(1 + interval * mesh.stages, 1 + (interval + 1) * mesh.stages)
        x[states[:, own]] = x[states[:, own.start - 1, None]]
        rows = paths[:, own].ravel()
        if not marcher.solve(rows[is_equation[rows]], followed[:, own].ravel()):
            x[states[:, own.start :]] = x[states[:, own.start - 1, None]]
            break
    sizes = np.abs(x[functions]).max(axis=1)
    x[functions[(sizes < _ROUNDING * sizes.max()) & ~start[functions].any(axis=1)]] = 0.0
    return model.settle(x)


class _Marcher:
    def __init__(self, discrete: Discrete, start: Vector) -> None:
        self._model, self.x = discrete.model, start.copy()
        self._rank = np.full(len(start), -1)

    def solve(self, rows: Indices, columns: Indices) -> bool:
        """By Newton's method, damped until the next step is shorter (Deuflhard, 2004)."""
        x, model = self.x, self._model
        for _ in range(_NEWTON_STEPS if len(rows) and len(columns) else 0):
            residuals, matrix = self._residuals(rows), self._jacobian(rows, columns)
            if not np.isfinite(matrix.sum() + residuals.sum()):
                return False
            factors = 1 / np.maximum(np.abs(matrix).max(axis=1), TINY**0.5)
            inverse = _inverse(matrix * factors[:, None]) * factors
            step, before = inverse @ residuals, x[columns]
            sizes = np.maximum(np.abs(before), np.abs(before - step))
            sizes += _SETTLED * sizes.max() + TINY
            length = np.abs(step / sizes).max()
            for share in 0.5 ** np.arange(_HALVINGS):
                x[columns] = before - share * step
                if (left := np.abs(inverse @ self._residuals(rows) / sizes).max()) < max(length, _SETTLED):
                    break
            else:
                x[columns] = before
                return False
            if left <= _SETTLED:
                break
        x[columns] = x[columns].clip(model.lower[columns], model.upper[columns])
        return True

    def _settled(self) -> Vector:
        callbacks = self._model.callbacks
        return callbacks.settle(self.x) if callbacks.n > self._model.variables.size else self.x

    def _residuals(self, rows: Indices) -> Vector:
        return np.asarray(
            self._model.callbacks.values(self._settled())[1][rows] - self._model.row_lower[rows]
        )

    def _jacobian(self, rows: Indices, columns: Indices) -> Vector:
        callbacks, rank = self._model.callbacks, self._rank
        pattern, matrix = callbacks.jacobian_pattern, np.zeros((len(rows), len(columns) + 1))
        row, offset = spread(pattern.counts[rows])
        places, rank[columns] = pattern.pointers[rows][row] + offset, np.arange(len(columns))
        matrix[row, rank[pattern.columns[places]]] = callbacks.derivatives(self._settled())[1][places]
        rank[columns] = -1
        return matrix[:, :-1]


def _inverse(matrix: Vector) -> Vector:
    try:
        return np.linalg.inv(matrix)
    except np.linalg.LinAlgError:  # not square, or singular
        return np.linalg.pinv(matrix, 1e-12)
