"""Algorithm 2 of Andreani, Cárdenas, Ramos, Ribeiro and Secchin. Its Steps 2 and 3 are in `parameters`."""

from solver.ingredients.box.course import Course
from solver.ingredients.box.lagrangian import slackness
from solver.ingredients.box.outer import OuterLoop
from solver.ingredients.box.penalties import Penalties, tolerance_from_root
from solver.ingredients.box.safeguards import course_for
from solver.ingredients.box.sides import Sides
from solver.ingredients.box.solver import BoxSolver
from solver.ingredients.box.subproblem import Solution
from solver.ingredients.task import Task
from solver.methods.phr.options import SafeguardedOptions
from solver.methods.primal_dual.function import PrimalDual
from solver.methods.primal_dual.parameters import Parameters
from solver.problem.outcome import Outcome


def run(task: Task, options: SafeguardedOptions) -> Outcome:
    return _PrimalDualMethod(course_for(task, as_published=options.as_published), options).run()


class _PrimalDualMethod(OuterLoop):
    def __init__(self, course: Course, options: SafeguardedOptions) -> None:
        super().__init__(course)
        self._options, self._solver = options, BoxSolver(course)
        self.restart(options.initial_penalty or course.first_penalty())

    def restart(self, penalty: float) -> None:
        problem, options = self.problem, self._options
        self._penalties = Penalties(penalty, problem.m, options.tau, options.gamma, together=True)
        self._parameters = Parameters(Sides(problem.row_lower, problem.row_upper), self._penalties, options)

    @property
    def penalty(self) -> float:
        return self._penalties.largest

    def iterate(self) -> Solution:
        course, parameters = self.course, self._parameters
        function = parameters.safeguard_multipliers(course.current.y)
        tolerance = (
            tolerance_from_root(course.tolerance, self.iteration) if self.problem.m else course.tolerance
        )
        solution = self.solve_subproblem(function, tolerance)
        moved = course.advance(solution)
        measures = function.measures(course.current.c)
        course.record(self.penalty, solution.steps, nu=function.nu, inner_tolerance=tolerance, **measures)
        if moved:
            parameters.update_penalties(function, course.current.c, course.negligible)
        else:
            self._penalties.raise_all()
        return solution

    def solve_subproblem(self, function: PrimalDual, tolerance: float) -> Solution:
        """Step 1: (18a). The function itself sees to (18b) and (18c)."""
        return self._solver.solve(
            function, self.course.current, lambda it: it.error <= tolerance, self.course.inner_steps
        )

    def passes(self) -> bool:
        """Algencan's test, which section 5 keeps."""
        current = self.course.current
        return max(current.error, slackness(self.problem, current)) <= self.course.tolerance
