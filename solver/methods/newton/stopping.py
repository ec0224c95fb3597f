"""When to stop: at a solution, on the way to infinity, or where rounding hides any further gain."""

import math
from collections.abc import Callable
from typing import Literal

from solver.ingredients.task import Task
from solver.problem.model import Point
from solver.problem.outcome import FAR
from solver.problem.residuals import LOOSEST, Residuals

Ending = Literal["finished", "exhausted"]
"""Its own test ended the run, or no step makes progress any more."""
_PATIENCE_NEAR, _PATIENCE = 6, 25
"""Iterations without progress, at a point that passes the loose test and at any other."""


class Stopping:
    def __init__(self, task: Task) -> None:
        self._test, self._units = task.test, task.units
        self.closest: Callable[[], Point]
        """The point to end at: the one with the least KKT error at the present value of the objective."""
        self._least_error = self._error_mark = math.inf
        self._objective_mark = self._violation_mark = math.inf
        self._same_error = self._idle = 0

    def ending(self, point: Callable[[], Point], residuals: Residuals, size: float) -> Ending | None:
        """`size` is that of the largest variable."""
        test, error = self._test, residuals.worst
        self._note(point, residuals)
        near = error <= test.tolerance or (error <= LOOSEST and self._same_error)
        if near:
            if test.is_solved(here := point()):
                return self._at(here, "finished")
            if self._same_error >= _PATIENCE_NEAR and test.is_nearly_solved(here):
                return self._at(here, "exhausted")
        far = residuals.objective <= -FAR * self._units.objective or size >= FAR
        if far and (test.runs_off(here := point()) or size >= FAR**2):
            return self._at(here, "finished")
        circling = self._error_mark <= LOOSEST and self._same_error >= _PATIENCE
        return "exhausted" if circling or self._idle >= _PATIENCE else None

    def _at(self, point: Point, ending: Ending) -> Ending:
        self.closest = lambda: point
        return ending

    def _note(self, point: Callable[[], Point], residuals: Residuals) -> None:
        error, f, violation = residuals.worst, residuals.objective, residuals.feasibility
        self._same_error += 1
        self._idle += 1
        if error < 0.5 * self._error_mark:
            self._error_mark, self._same_error, self._idle = error, 0, 0
        moved = abs(f - self._objective_mark) > 1e-9 * max(abs(f), 1e-6 * self._units.objective)
        if moved or (violation > LOOSEST and abs(violation - self._violation_mark) > 1e-6 * violation):
            self._objective_mark, self._violation_mark, self._idle, self._least_error = (
                f,
                violation,
                0,
                math.inf,
            )
        if not error > self._least_error:
            self._least_error, self.closest = error, point
