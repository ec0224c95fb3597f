"""Algorithm 1 of Liu, Dai, Huang and Sun, with the updates and constants of its section 6."""

import math
from dataclasses import replace
from typing import NamedTuple

from solver.arrays import Vector
from solver.ingredients.box.course import Course
from solver.ingredients.box.lagrangian import Iterate, Lagrangian, project, violation, with_multipliers
from solver.ingredients.box.outer import LARGEST_PENALTY, OuterLoop
from solver.ingredients.box.safeguards import course_for
from solver.ingredients.box.sides import Sides
from solver.ingredients.box.solver import BoxSolver
from solver.ingredients.box.subproblem import Solution
from solver.ingredients.task import Task
from solver.linalg.norms import largest
from solver.methods.smooth.function import Smooth
from solver.options import PaperOptions
from solver.problem.outcome import Outcome

_FIRST_BARRIER, _FIRST_PENALTY = 0.1, 1.0
_NEARLY, _BARRIER_FALL, _PENALTY_GROWTH = 0.95, 0.1, 2.0
_FORCING = 0.03
"""A subproblem also lowers its gradient by this factor. Under a large ρ its start already meets (3.5), and
yet the paper's tables show a step in each."""
_OVERFLOWING = 1e100
"""The paper does not bound ρ, but its square must stay finite."""
_LARGEST_JUMP = 1e3
"""Squaring ρ outright passes from 4e9 to 2e19, over the values that most hard problems need."""


def run(task: Task, options: PaperOptions) -> Outcome:
    course = course_for(task, as_published=options.as_published, presolve=False)
    return (_Published if options.as_published else _Safeguarded)(course).run()


class _Errors(NamedTuple):
    e1: float
    e2: float
    e3: float
    e4: float


class _Published(OuterLoop):
    _EXTRAPOLATES = False
    """The paper's search is Armijo's."""

    def __init__(self, course: Course) -> None:
        super().__init__(course)
        self._solver = BoxSolver(course, extrapolates=self._EXTRAPOLATES)
        self._sides = Sides(self.problem.row_lower, self.problem.row_upper)
        self.restart(_FIRST_PENALTY)

    def restart(self, penalty: float) -> None:
        """From s = 1, or from the multipliers given and a barrier as small as their error."""
        sides, current = self._sides, self.course.current
        if not current.y.any():
            self._function = Smooth(sides, 1.0 - sides.equality, _FIRST_BARRIER, penalty)
            return
        error = max(current.error, largest(violation(self.problem, current.c)), self.course.tolerance / 10)
        estimates = sides.multipliers(current.y)
        self._function = Smooth(
            sides, estimates, min(_FIRST_BARRIER, error), max(penalty, largest(estimates))
        )

    @property
    def penalty(self) -> float:
        return self._function.penalty

    def iterate(self) -> Solution:
        used, solution = self._function, self.derive_primal_estimate()
        if self.course.advance(solution):
            self._function = self.update_parameters(self.obtain_dual_estimates())
        else:
            self._function = replace(self._function, penalty=10 * self.penalty)
        self._record(used, solution.steps)
        return solution

    def derive_primal_estimate(self) -> Solution:
        """Step 1: (3.4), to (3.5)."""
        start = self._subproblem_start()
        tolerance = min(_NEARLY * self.penalty * self._function.barrier, _FORCING * start.error)
        return self._solver.solve(
            self._function, start, lambda it: it.error <= tolerance, self.course.inner_steps
        )

    def obtain_dual_estimates(self) -> Vector:
        """Step 2: (3.6) and (6.7)."""
        return self._function.next_estimates(self.course.current.c)

    def update_parameters(self, estimates: Vector) -> Smooth:
        """Step 3: take the new multipliers and lower μ if Ẽ is small enough, or else raise ρ."""
        function, current = self._function, self.course.current
        mu, rho, candidate = function.barrier, function.penalty, replace(function, estimates=estimates)
        if largest(candidate.residuals(current.c)) <= self._slack_tolerance():
            barrier = max(
                min(_BARRIER_FALL * mu, min(1.0, max(mu, current.error)) ** 2), self._least_barrier()
            )
            return replace(candidate, barrier=barrier, penalty=max(rho, largest(estimates)))
        # Squaring ρ is what makes the convergence to an infeasible point superlinear (Theorem 5.3).
        squared = min(_OVERFLOWING, rho / max(1.0, current.error)) ** 2
        return replace(function, penalty=max(_PENALTY_GROWTH * rho, min(squared, self._largest_penalty())))

    def compute_residuals(self) -> _Errors:
        """Step 4. Gradients are projected on the bounds, which the paper does not have."""
        problem, current, function, sides = self.problem, self.course.current, self._function, self._sides
        s, excess = function.estimates, violation(problem, current.c)
        stationarity = with_multipliers(problem, current, sides.by_rows(0.0, s, s).multipliers).error
        products = largest(s * sides.values(current.c) * ~sides.equality)
        slope = project(
            problem, current.x, -problem.jacobian_pattern.transposed_times(current.jacobian, excess)
        )
        return _Errors(stationarity / self.penalty, products / self.penalty, largest(excess), largest(slope))

    def passes(self) -> bool:
        return max(self._errors[:3]) < self.course.tolerance

    def is_stuck(self) -> bool:
        return self.penalty > _OVERFLOWING or self._errors.e3 > self.course.tolerance > self._errors.e4

    def record_start(self) -> None:
        self._record(self._function, 0)

    def conclude(self) -> Outcome:
        return self.course.monitor.outcome(self.course.point)

    def _record(self, used: Smooth, steps: int) -> None:
        self._errors, shown = self.compute_residuals(), self._shown(used)
        self.course.record(shown.penalty, steps, barrier=shown.barrier, **self._errors._asdict())

    def _shown(self, used: Smooth) -> Smooth:
        """A row of the paper's tables has the parameters of the next iteration."""
        return self._function

    def _subproblem_start(self) -> Iterate:
        """With the new function's multipliers: those of the last are too small by the growth of ρ."""
        return Lagrangian(self.problem, self._function).at(self.course.current)

    def _slack_tolerance(self) -> float:
        return _NEARLY * self._function.barrier

    def _least_barrier(self) -> float:
        return 1 / _OVERFLOWING

    def _largest_penalty(self) -> float:
        return math.inf


class _Safeguarded(_Published):
    _EXTRAPOLATES = True

    def derive_primal_estimate(self) -> Solution:
        """Stricter than (3.5) by the factor ρ, or a large penalty would stop x short of a KKT point."""
        tolerance = self._slack_tolerance()
        return self._solver.solve(
            self._function,
            self._subproblem_start(),
            lambda it: it.error <= tolerance,
            self.course.inner_steps,
        )

    def _shown(self, used: Smooth) -> Smooth:
        return used

    def _slack_tolerance(self) -> float:
        return max(super()._slack_tolerance(), self.course.tolerance)

    def _least_barrier(self) -> float:
        """Each inequality adds μ to the duality gap. A μ far below the tolerance would only drive ρ up."""
        return min(self._function.barrier, self.course.tolerance / 10)

    def _largest_penalty(self) -> float:
        return min(_LARGEST_JUMP * self.penalty, LARGEST_PENALTY)

    def passes(self) -> bool:
        """With the subproblem's own multipliers, and μ for E₂."""
        errors = self.course.current.error / self.penalty, self._function.barrier, self._errors.e3
        self._passed = max(errors) <= self.course.tolerance
        return self._passed

    def finishes(self) -> bool:
        """E₁ and E₂ are divided by ρ, so passing them ends the run only at a singular stationary point."""
        return self._passed and self.course.candidates.lacked_multipliers()

    def is_stuck(self) -> bool:
        """E₄ is taken relative to a small E₃, since near a feasible point both are small."""
        (_, _, e3, e4), tolerance = self._errors, self.course.task.test.tolerance
        return self.penalty > LARGEST_PENALTY or (e3 > tolerance and e4 < tolerance * min(1.0, e3))

    def conclude(self) -> Outcome:
        return self.course.conclude()
