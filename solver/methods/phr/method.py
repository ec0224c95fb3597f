"""Algorithm 2.1 of Birgin, Haeser and Martínez, whose step numbers these are.

The choice of penalties and inner tolerances is that of Andreani, Birgin, Martínez and Schuverdt, section 6.
"""

import math
from typing import Any

import numpy as np

from solver.arrays import Vector
from solver.ingredients.box.course import Course
from solver.ingredients.box.lagrangian import Iterate, project, slackness, violation
from solver.ingredients.box.outer import OuterLoop
from solver.ingredients.box.penalties import Penalties, tolerance_from_root
from solver.ingredients.box.phr import Phr
from solver.ingredients.box.safeguards import course_for
from solver.ingredients.box.solver import BoxSolver
from solver.ingredients.box.subproblem import Solution
from solver.ingredients.task import Task
from solver.ingredients.variational.solver import SemismoothSolver
from solver.linalg.norms import largest
from solver.methods.phr.acceleration import accelerate
from solver.methods.phr.options import PhrOptions
from solver.problem.outcome import Outcome

_FIRST_STEPS = 10
"""As in Algencan, the first subproblem only serves to choose the penalty."""


def run(task: Task, options: PhrOptions) -> Outcome:
    course = course_for(task, as_published=options.as_published)
    solver = SemismoothSolver if task.model.callbacks.has_operator else BoxSolver
    return PhrMethod(course, solver(course), options).run()


class PhrMethod(OuterLoop):
    def __init__(self, course: Course, solver: BoxSolver | SemismoothSolver, options: PhrOptions) -> None:
        super().__init__(course)
        self.solver, self.options = solver, options
        first, together = options.initial_penalty or course.first_penalty(), options.penalty == "single"
        self.penalties = Penalties(first, self.problem.m, options.tau, options.gamma, together=together)
        self.inner_tolerance = math.inf
        course.candidates.keeps_lowest = options.paper == "BHM"
        # At k = 1, BHM keep ρ, ABMS (6) compare with the start, and ACRRS raise it.
        if options.paper == "ABMS":
            self.penalties.hold(violation(self.problem, course.current.c))
            course.gives_up = False
        elif options.paper == "ACRRS":
            self.penalties.hold(np.zeros(self.problem.m))

    def record_start(self) -> None:
        super().record_start()
        if self.options.as_published and self.course.can_move:
            self._accelerated()  # before each iteration, the first too

    def conclude(self) -> Outcome:
        return self.course.candidates.lowest() or super().conclude()

    @property
    def penalty(self) -> float:
        return self.penalties.largest

    def restart(self, penalty: float) -> None:
        self.penalties.restart(penalty)

    def iterate(self) -> Solution:
        course, function = self.course, self.safeguard_multipliers()
        solution = self.solve_subproblem(function)
        moved = course.advance(solution)
        residuals = function.residuals(course.current.c)
        course.record(self.penalty, solution.steps, progress=largest(residuals), **self.steering())
        if moved:
            self.update_penalty(residuals)
        else:
            self.penalties.raise_all()
        return solution

    def solve_subproblem(self, function: Phr) -> Solution:
        """Step 1: (7), to (8) or (11)."""

        def is_close(iterate: Iterate) -> bool:
            return self.stationarity(iterate) <= self._tolerance_at(function, iterate)

        limit = _FIRST_STEPS if self._is_probing else self.course.inner_steps
        solution = self.solver.solve(function, self.course.current, is_close, limit)
        self.inner_tolerance = self._tolerance_at(function, solution.iterate)
        return solution

    def update_penalty(self, residuals: Vector) -> None:
        """Step 2: (9)."""
        if self._is_probing:
            self.penalties.restart(self.course.first_penalty())
        self.penalties.update(residuals, self.course.negligible)

    def safeguard_multipliers(self) -> Phr:
        """Step 3: the next function, from the multipliers (10) projected on the safeguarding box."""
        bound, problem = self.options.multiplier_bound, self.problem
        estimates = np.clip(self.course.current.y, -bound, bound)
        return Phr(problem.row_lower, problem.row_upper, estimates, self.penalties.values)

    @property
    def _is_probing(self) -> bool:
        return self.iteration == 1 and self.options.initial_penalty is None and self.problem.m > 0

    def steering(self) -> dict[str, Any]:
        least = float(self.penalties.values.min(initial=self.penalty))
        return {"least_penalty": least, "inner_tolerance": self.inner_tolerance}

    def stationarity(self, iterate: Iterate) -> float:
        """(2), or with scaled stopping (4)."""
        if not self.options.scaled_stopping:
            return iterate.error
        return largest(project(self.problem, iterate.x, -iterate.gradient / max(1.0, largest(iterate.y))))

    def _tolerance_at(self, function: Phr, iterate: Iterate) -> float:
        """Section 4's, or FIX, INEX and ADPT, (46) and (76) of Andreani et al."""
        rule, final = self.options.inner_tolerance, self.course.tolerance
        if rule == "fixed" or not self.problem.m:
            return final
        if rule == "from_root":
            return tolerance_from_root(final, self.iteration)
        tolerance = 0.1**self.iteration
        if rule == "adaptive":
            tolerance = min(tolerance, largest(function.residuals(iterate.c)))
            if self.options.penalty == "per_constraint":
                tolerance = min(tolerance, self.inner_tolerance)
        return max(tolerance, final)

    def passes(self) -> bool:
        return self.kkt_error(self.course.current) <= self.course.tolerance

    def kkt_error(self, iterate: Iterate) -> float:
        """(2) or (4), with (3)."""
        return max(self.stationarity(iterate), slackness(self.problem, iterate))

    def finishes(self) -> bool:
        r = self.course.residuals
        scaled = max(r.feasibility, r.scaled_stationarity, r.complementarity) <= self.options.tolerance
        ends_scaled = self.options.scaled_stopping and not self.options.as_published
        return (ends_scaled and scaled) or self._accelerated()

    def _accelerated(self) -> bool:
        """Try Newton's method. By section 3.3, success ends the run only from a nearly optimal point."""
        course = self.course
        if not (self.options.acceleration and self.problem.m):
            return False
        near = self.kkt_error(course.current) <= math.sqrt(self.options.tolerance)
        found = accelerate(course, self.solver.equations, is_patient=self.options.as_published)
        if found is None:
            return False
        point = course.to_model(found[0])
        residuals = course.monitor.record(point, self.penalty, found[1], phase="acceleration")
        course.candidates.add(point, residuals)
        course.candidates.add_solution(point, residuals)
        return near
