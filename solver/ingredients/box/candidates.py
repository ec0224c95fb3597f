"""The points that a run may return, since the best need not be the last: Birgin, Haeser and Martínez, 3.3."""

from solver.ingredients.monitor import rank
from solver.ingredients.task import Task
from solver.linalg.norms import largest
from solver.problem.model import Point
from solver.problem.outcome import Outcome
from solver.problem.residuals import LOOSEST, Residuals, violations

_DISTINCT = 1e-6
"""Objectives that differ by less, relatively, belong to one solution."""


class Candidates:
    def __init__(self, task: Task, start: Point) -> None:
        self._monitor, self._test, self._unit = task.monitor, task.test, task.units.objective
        self._model, self.best = task.model, start
        """Feasible with the lowest objective, or else the least infeasible."""
        self._best_residuals: Residuals | None = None
        self.keeps_lowest = False
        """Whether `lowest` will be asked for, which costs an evaluation for each candidate."""
        self._lowest: tuple[float, Point] | None = None
        self._solution: tuple[float, Point] | None = None
        self._stationary: Outcome | None = None
        """The run up to its last feasible point that was stationary, if only by large multipliers."""

    def add(self, point: Point, residuals: Residuals) -> None:
        """A point that has just been recorded."""
        if self._best_residuals is None or rank(residuals) <= rank(self._best_residuals):
            self.best, self._best_residuals = point, residuals
        is_lowest = self.keeps_lowest and (not self._lowest or residuals.objective <= self._lowest[0])
        if is_lowest and residuals.feasibility <= self._test.tolerance and self._holds_absolutely(point):
            self._lowest = residuals.objective, point
        if max(residuals.feasibility, residuals.scaled_stationarity) <= LOOSEST:
            self._stationary = self._monitor.outcome(point)

    def add_solution(self, point: Point, residuals: Residuals) -> None:
        """Of two that are alike, the later stands."""
        if not (self._solution and clearly_below(self._solution[0], residuals.objective, self._unit)):
            self._solution = residuals.objective, point

    def _holds_absolutely(self, point: Point) -> bool:
        return (
            largest(violations(self._model, self._model.callbacks.values(point.x)[1])) <= self._test.tolerance
        )

    def lowest(self) -> Outcome | None:
        """The paper's own choice: the lowest feasible point, be it stationary or not."""
        return self._lowest and self._monitor.outcome(self._lowest[1])

    def lacked_multipliers(self) -> bool:
        """Whether the last stationary point was so only by multipliers that grow without bound."""
        return self._stationary is not None and self._test.lacks_multipliers(self._stationary.point)

    def choose(self, last: Point, *, far: bool) -> Outcome | None:
        """None if no point was feasible. `far` says that the last one ran off to infinity."""
        monitor, test = self._monitor, self._test
        ending = monitor.outcome(last)
        if far and test.runs_off(last):
            return ending
        if self._solution:
            return monitor.outcome(self._solution[1])
        for outcome in (ending, self._stationary):
            if outcome and (test.is_nearly_solved(outcome.point) or test.lacks_multipliers(outcome.point)):
                return outcome
        return monitor.outcome(self.best) if test.is_feasible(self.best) else None


def clearly_below(objective: float, other: float, unit: float) -> bool:
    return objective < other - _DISTINCT * max(unit, abs(other))
