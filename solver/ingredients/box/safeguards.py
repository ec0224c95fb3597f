"""Our course of a run: on the scaled problem, to the stopping test that the method is handed."""

import math
from typing import Any

import numpy as np

from solver.ingredients.box.candidates import clearly_below
from solver.ingredients.box.course import Course
from solver.ingredients.box.lagrangian import violation
from solver.ingredients.box.subproblem import Solution
from solver.ingredients.task import Task
from solver.linalg.norms import largest
from solver.problem.model import Point
from solver.problem.outcome import FAR
from solver.problem.residuals import LOOSEST, Residuals
from solver.problem.scaling import Scaled

_PATIENCE = 10
"""Outer iterations at feasible points, in which a residual or the objective must improve."""
_IMPROVEMENT = 0.9
_NEGLIGIBLE = 1e-2
"""Of the tolerance."""
_CANCELLED = 1e-6
"""The share of the multipliers' work that is left where their terms in Jᵀy cancel."""
_FRESH_STARTS = 2
_FIRMER = 1e3
"""A penalty that let the iterates leave for an infeasible point was too small by about this factor."""
_LEAST_PENALTY, _MOST_PENALTY = 10.0, 100.0
"""The first ρ's range; the upper end is a multiple of the objective's slope."""


def course_for(task: Task, *, as_published: bool, presolve: bool = True) -> Course:
    problem = Scaled(task.model, task.units, task.start.x, presolve=presolve, as_written=as_published)
    return (Course if as_published else SafeguardedCourse)(task, problem)


class SafeguardedCourse(Course):
    straying = 1e3
    """Such growth shows a function that is unbounded below, or nearly so."""
    inner_steps = 200
    """A subproblem that takes longer is better served by new multipliers and penalties."""

    def __init__(self, task: Task, problem: Scaled) -> None:
        super().__init__(task, problem)
        self._tightening, self._fresh_starts, self._progress = 1.0, 0, _Progress(self.task.units.objective)

    @property
    def tolerance(self) -> float:
        """What the tolerance asks of the scaled problem's projected gradient."""
        slope = min(
            1.0, max(self.problem.objective_scale * self.task.units.objective, largest(self.current.g))
        )
        return self.task.test.tolerance * slope * self._tightening

    @property
    def negligible(self) -> float:
        return _NEGLIGIBLE * self.tolerance

    def first_penalty(self) -> float:
        """In a narrower range than Algencan's. A tiny ρ, from a very infeasible start, takes many iterations
        to undo. A huge one, from an objective that is a long sum, makes the subproblem needlessly stiff."""
        most = _MOST_PENALTY * max(1.0, largest(self.current.g))
        return max(_LEAST_PENALTY, min(super().first_penalty(), most))

    def advance(self, solution: Solution) -> bool:
        """If the subproblem ran away from the constraints, stay."""
        far = solution.ending == "far"
        self._far = far and (not self.problem.m or self.task.test.runs_off(self.to_model(solution.iterate)))
        ran_away = solution.ending == "strayed" or (far and not self._far)
        if not ran_away:
            self.current = solution.iterate
        return not ran_away

    def record(self, penalty: float, steps: int = 0, **more: Any) -> None:
        super().record(penalty, steps, **more)
        self._progress.note(self.residuals)

    def accepts(self, point: Point, residuals: Residuals, *, passed: bool) -> bool:
        return residuals.worst <= max(LOOSEST, self.task.test.tolerance) and self.task.test.is_solved(point)

    def is_over(self, solution: Solution, *, passed: bool) -> bool:
        """Solved, run off to infinity, or feasible and getting nowhere."""
        if self.accepts(self.point, self.residuals, passed=passed):
            self.candidates.add_solution(self.point, self.residuals)
            return True
        if passed:  # the paper's test is not enough here
            self._tightening *= 0.1
        hopeless = solution.ending == "limit" and self.candidates.lacked_multipliers()
        return self._far or hopeless or self._progress.idle >= _PATIENCE

    def is_stuck_infeasible(self) -> bool:
        """Whether the violation is stationary, in the weights that the subproblem gave it.

        The multipliers have then outgrown the objective: their terms in Jᵀy cancel each other.
        """
        current, problem = self.current, self.problem
        if self.task.test.is_feasible(self.point):
            return False
        jty = problem.jacobian_pattern.transposed_times(current.jacobian, current.y)
        room = np.where(jty > 0, current.x - problem.lower, problem.upper - current.x)
        gain = float(np.abs(jty) @ np.minimum(room, np.maximum(1.0, np.abs(current.x))))
        return gain < _CANCELLED * float(current.y @ violation(problem, current.c))

    def fresh_penalty(self) -> float | None:
        """Go on only if the violation alone leads to a feasible point."""
        if (
            self._fresh_starts == _FRESH_STARTS
            or self.task.test.is_feasible(self.point)
            or not self.restore()
        ):
            return None
        self._fresh_starts += 1
        self._progress = _Progress(self.task.units.objective)
        return _FIRMER**self._fresh_starts * self.first_penalty()


class _Progress:
    """Counts the feasible points in a row that were no better than an earlier one."""

    def __init__(self, unit: float) -> None:
        self.idle, self._unit = 0, unit
        self._worst = self._feasibility = math.inf
        self._objective = FAR * unit

    def note(self, residuals: Residuals) -> None:
        self.idle += 1
        if not residuals.feasibility <= LOOSEST:
            self.idle = 0
        elif clearly_below(residuals.objective, self._objective, self._unit):
            self.idle, self._objective = 0, residuals.objective
        if residuals.worst < _IMPROVEMENT * self._worst:
            self.idle, self._worst = 0, residuals.worst
        if residuals.feasibility < _IMPROVEMENT * self._feasibility:
            self.idle, self._feasibility = 0, residuals.feasibility
