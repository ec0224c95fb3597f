"""The course of a run outside its subproblems, as the papers have it: the trace, and when to stop."""

import math
import sys
from typing import Any

import numpy as np

from solver.ingredients.box.candidates import Candidates
from solver.ingredients.box.lagrangian import Iterate, iterate_at, project, violation
from solver.ingredients.box.penalties import balanced_penalty
from solver.ingredients.box.subproblem import Solution
from solver.ingredients.feasibility import least_violation
from solver.ingredients.task import Task
from solver.linalg.norms import largest
from solver.problem.model import Point
from solver.problem.outcome import Outcome
from solver.problem.residuals import Residuals, measure, violations
from solver.problem.scaling import Scaled
from solver.problem.start import MARGIN, inside

_REPORT_EVERY = 20
"""Inner steps."""
_FAILURES = 3
"""Subproblems in a row that were not solved, at feasible points."""


class Course:
    straying = math.inf
    """A subproblem is given up when its violation has grown by this factor."""
    inner_steps = sys.maxsize
    """Or after so many steps."""

    def __init__(self, task: Task, problem: Scaled) -> None:
        self.task, self.monitor, self.problem = task, task.monitor, problem
        self.current = self._first(task.start)
        self.point = self.to_model(self.current)
        self.candidates = Candidates(task, self.point)
        self._far, self._failures = False, 0
        self.gives_up = True
        """Whether failed subproblems and a stationary violation end the run, as in Algencan."""

    def _first(self, point: Point) -> Iterate:
        problem, start = self.problem, self.problem.from_model(point)
        # Rows that became bounds may have moved the start to where a slope is infinite.
        for margin in (0.0, MARGIN**4, MARGIN):
            first = iterate_at(problem, inside(start.x, problem.lower, problem.upper, margin), start.y)
            if _is_finite(first):
                break
        return first

    @property
    def can_move(self) -> bool:
        return self.problem.n > 0 and _is_finite(self.current)

    @property
    def tolerance(self) -> float:
        """For the paper's stopping test."""
        return self.task.test.tolerance

    @property
    def negligible(self) -> float:
        """A residual that is no reason to raise a penalty."""
        return 0.0

    def first_penalty(self) -> float:
        return balanced_penalty(self.problem, self.current)

    def to_model(self, iterate: Iterate) -> Point:
        z = np.where(iterate.projected == -iterate.gradient, 0.0, -iterate.gradient)
        return self.problem.to_model(iterate.x, iterate.y, z)

    def advance(self, solution: Solution) -> bool:
        """Move to the end of a subproblem. Says whether it did."""
        self.current, self._far = solution.iterate, solution.ending == "far"
        return True

    def record(self, penalty: float, steps: int = 0, **more: Any) -> None:
        self.point = self.to_model(self.current)
        self.residuals = self.monitor.record(self.point, penalty, steps, **more)
        self.candidates.add(self.point, self.residuals)

    def report(self, iterate: Iterate, steps: int) -> None:
        """Trace a long subproblem now and then, so that its progress shows and a limit does not lose it."""
        if steps and (not self.problem.m or steps % _REPORT_EVERY == 0):
            self.monitor.record(self.to_model(iterate), None, steps, phase="inner")

    def accepts(self, point: Point, residuals: Residuals, *, passed: bool) -> bool:
        """Whether a point is a solution, given whether it `passed` the paper's test."""
        return passed

    def is_over(self, solution: Solution, *, passed: bool) -> bool:
        """Solved, run off to infinity, or failing again and again."""
        if self.accepts(self.point, self.residuals, passed=passed):
            self.candidates.add_solution(self.point, self.residuals)
            return True
        failed = solution.ending != "converged" and self.residuals.feasibility <= self.task.test.tolerance
        self._failures = self._failures + 1 if failed else 0
        return self._far or (self.gives_up and self._failures >= _FAILURES)

    def is_stuck_infeasible(self) -> bool:
        """Whether the point is infeasible, and stationary for (26) of Andreani, Cárdenas et al."""
        current, problem = self.current, self.problem
        excess = violation(problem, current.c)
        slope = problem.jacobian_pattern.transposed_times(current.jacobian, excess)
        is_stationary = largest(project(problem, current.x, -slope)) <= self.tolerance
        return self.gives_up and is_stationary and largest(excess) > math.sqrt(self.tolerance)

    def fresh_penalty(self) -> float | None:
        """Where the penalty can do no more: the one to start again with, if the run is to go on."""
        return None

    def restore(self) -> bool:
        """The last attempt at feasibility (Birgin, Haeser and Martínez, 3.1). Says whether it succeeded."""
        task, model, best = self.task, self.task.model, self.candidates.best

        def size(point: Point) -> float:
            return float(np.linalg.norm(violations(model, model.callbacks.values(model.at(point.x).x)[1])))

        self.point = least_violation(task, self.point)
        # The objective may have drawn the iterates away from a better place.
        if not task.test.is_feasible(self.point) and size(best) <= size(self.point):
            self.point = min(self.point, least_violation(task, best), key=size)
        self.candidates.add(self.point, measure(model, task.units, self.point))
        self.current = self._first(self.point)
        return task.test.is_feasible(self.point)

    def conclude(self) -> Outcome:
        """With the best point, which need not be the last (Birgin, Haeser and Martínez, 3.3)."""
        test = self.task.test
        if chosen := self.candidates.choose(self.point, far=self._far):
            return chosen
        if not (test.is_feasible(self.point) or test.is_least_violation(self.point)):
            self.restore()
        return self.monitor.outcome(self.point)


def _is_finite(iterate: Iterate) -> bool:
    return math.isfinite(iterate.f + iterate.c.sum() + iterate.gradient.sum())
