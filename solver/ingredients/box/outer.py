"""The loop of an augmented Lagrangian method, around the steps in which the papers differ."""

from abc import ABC, abstractmethod

from solver.ingredients.box.course import Course
from solver.ingredients.box.subproblem import Solution
from solver.problem.outcome import Outcome

LARGEST_PENALTY = 1e20


class OuterLoop(ABC):
    def __init__(self, course: Course) -> None:
        self.course, self.problem = course, course.problem
        self.iteration = 0

    def run(self) -> Outcome:
        course = self.course
        self.record_start()
        while course.can_move:
            course.monitor.check_time()  # a subproblem may need no step
            self.iteration += 1
            solution = self.iterate()
            if course.is_over(solution, passed=self.passes()) or self.finishes():
                break
            if self.is_stuck():
                if (penalty := course.fresh_penalty()) is None:
                    break
                self.restart(penalty)
        return self.conclude()

    @property
    @abstractmethod
    def penalty(self) -> float:
        """The largest ρ."""

    @abstractmethod
    def iterate(self) -> Solution:
        """The paper's numbered steps, once."""

    @abstractmethod
    def passes(self) -> bool:
        """The paper's stopping test."""

    @abstractmethod
    def restart(self, penalty: float) -> None:
        """Forget the parameters: the course has moved to a feasible point."""

    def record_start(self) -> None:
        self.course.record(self.penalty)

    def finishes(self) -> bool:
        """Any other way in which the method ends a run."""
        return False

    def is_stuck(self) -> bool:
        """Whether the penalty can do no more."""
        return self.penalty > LARGEST_PENALTY or self.course.is_stuck_infeasible()

    def conclude(self) -> Outcome:
        return self.course.conclude()
