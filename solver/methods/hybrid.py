"""`phr` with primal-dual iterations where it falters: section 5 of Andreani, Cárdenas et al."""

import math
from enum import IntEnum
from typing import Any

import numpy as np

from solver.ingredients.box.course import Course
from solver.ingredients.box.lagrangian import Iterate, Lagrangian, with_term
from solver.ingredients.box.outer import LARGEST_PENALTY
from solver.ingredients.box.safeguards import course_for
from solver.ingredients.box.sides import Sides
from solver.ingredients.box.solver import BoxSolver
from solver.ingredients.box.steps import Steps
from solver.ingredients.box.subproblem import Solution
from solver.ingredients.task import Task
from solver.linalg.norms import largest
from solver.methods.phr.method import PhrMethod
from solver.methods.phr.options import PhrOptions
from solver.methods.primal_dual.function import PrimalDual
from solver.methods.primal_dual.parameters import Parameters
from solver.problem.outcome import Outcome
from solver.problem.residuals import distances

_LARGE_PENALTY = 1e5


class Rule(IntEnum):
    """The first four call for a primal-dual iteration, and the fifth forbids one."""

    COMPLEMENTARITY_LAGS = 1
    STUCK_INFEASIBLE = 2
    WENT_WELL = 3
    LARGE_PENALTY = 4
    NOT_MOVING = 5


def run(task: Task, options: PhrOptions) -> Outcome:
    course = course_for(task, as_published=options.as_published)
    return _Hybrid(course, BoxSolver(course), options).run()


class _Hybrid(PhrMethod):
    def __init__(self, course: Course, solver: BoxSolver, options: PhrOptions) -> None:
        super().__init__(course, solver, options)
        self._box = solver
        sides = Sides(self.problem.row_lower, self.problem.row_upper)
        self._parameters = Parameters(sides, self.penalties, options)
        self._rule: Rule | None = None
        """What decided the kind of the coming iteration."""
        self._was_primal_dual = self._went_well = self._large_penalty_spent = self._spent_here = False
        self._longest = 1
        """The most steps that a PHR subproblem took, which caps a primal-dual one."""

    @property
    def _wants_primal_dual(self) -> bool:
        return self._rule not in (None, Rule.NOT_MOVING)

    def iterate(self) -> Solution:
        before, primal_dual = self.course.current.x, self._wants_primal_dual
        if primal_dual:
            solution = self._primal_dual_iteration()
        else:
            solution = super().iterate()
            self._longest = max(self._longest, solution.steps)
        self._was_primal_dual = primal_dual
        after = self.course.current.x
        moved = largest(after - before) / max(1.0, largest(after)) > self.inner_tolerance**0.25
        self._rule = self._choose(moved)
        return solution

    def _choose(self, moved: bool) -> Rule | None:
        if moved:
            self._spent_here = False
        rule = self._calling_rule()
        once_here = rule in (Rule.COMPLEMENTARITY_LAGS, Rule.STUCK_INFEASIBLE)
        if rule and not moved and (self._was_primal_dual or (once_here and self._spent_here)):
            return Rule.NOT_MOVING
        self._spent_here |= once_here
        self._large_penalty_spent |= rule is Rule.LARGE_PENALTY
        return rule

    def _calling_rule(self) -> Rule | None:
        if self._complementarity_lags():
            return Rule.COMPLEMENTARITY_LAGS
        if self.course.is_stuck_infeasible():
            return Rule.STUCK_INFEASIBLE
        if self._was_primal_dual and self._went_well:
            return Rule.WENT_WELL
        if self.penalty >= _LARGE_PENALTY and not self._large_penalty_spent:
            return Rule.LARGE_PENALTY
        return None

    def _complementarity_lags(self) -> bool:
        """(29)"""
        current, problem, tolerance = self.course.current, self.problem, self.options.tolerance
        products = current.y * distances(current.c, problem.row_lower, problem.row_upper, current.y)
        return self.kkt_error(current) <= tolerance and largest(np.nan_to_num(products)) > math.sqrt(
            tolerance
        )

    def _primal_dual_iteration(self) -> Solution:
        course, function = self.course, self._parameters.safeguard_multipliers(self.course.current.y)
        rows = self.safeguard_multipliers()
        self.inner_tolerance = self._tolerance_at(rows, course.current)
        start, taken = (course.current, 0) if self._was_primal_dual else (self._dual_start(function), 1)
        solution = self._box.solve(function, start, self._is_close, self._longest - taken)
        solution = Solution(solution.iterate, solution.steps + taken, solution.ending)
        moved = course.advance(solution)
        course.record(self.penalty, solution.steps, **function.measures(course.current.c), **self.steering())
        if not moved:
            self.penalties.raise_all()
            self._went_well = False
        else:
            gate = math.sqrt(self.options.tolerance)
            passed = self._parameters.update_penalties(function, course.current.c, course.negligible, gate)
            self._went_well = passed
        return solution

    def _dual_start(self, function: PrimalDual) -> Iterate:
        """One Newton step in x and the duals together, from the duals that keep PHR's multipliers."""
        current, monitor = self.course.current, self.course.monitor
        term = function.eliminated(current.c, function.matching_duals(current.c))
        steps = Steps(Lagrangian(self.problem, function), monitor, current.y)
        monitor.step()
        return steps.descend(with_term(self.problem, current, term)) or current

    def _is_close(self, iterate: Iterate) -> bool:
        return self.stationarity(iterate) <= self.inner_tolerance

    def steering(self) -> dict[str, Any]:
        phase = "primal_dual" if self._wants_primal_dual else "phr"
        rule = self._rule and self._rule.value
        return super().steering() | {"phase": phase, "rule": rule, "nu": self._parameters.nu}

    def passes(self) -> bool:
        return super().passes() and self._rule is not Rule.COMPLEMENTARITY_LAGS

    def is_stuck(self) -> bool:
        return super().is_stuck() and (self.penalty > LARGEST_PENALTY or not self._wants_primal_dual)

    def restart(self, penalty: float) -> None:
        super().restart(penalty)
        self._rule = None
