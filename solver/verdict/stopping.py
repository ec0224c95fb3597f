"""What a method may ask about its points. These are first-order tests, in the units that it works in."""

from solver.arrays import Vector
from solver.problem.model import Model, Point, Units
from solver.verdict import infeasibility
from solver.verdict.examination import Examination
from solver.verdict.multipliers import lacks_multipliers
from solver.verdict.newton_step import NewtonStep
from solver.verdict.unboundedness import runs_off


class FirstOrderTest:
    def __init__(self, model: Model, units: Units, tolerance: float) -> None:
        self._model, self._units, self.tolerance = model, units, tolerance
        self._examined: tuple[Point, Examination] | None = None

    def _examine(self, point: Point) -> Examination:
        if self._examined is None or self._examined[0] is not point:
            self._examined = point, Examination(self._model, self._units, point, self.tolerance)
        return self._examined[1]

    def is_feasible(self, point: Point) -> bool:
        return self._examine(point).feasible

    def is_solved(self, point: Point) -> bool:
        return self._examine(point).meets_tolerance()

    def is_nearly_solved(self, point: Point) -> bool:
        return self._examine(point).meets_loosely()

    def is_least_violation(self, point: Point, unit: Vector | float = 1.0) -> bool:
        readings = infeasibility.readings(self._examine(point), point)
        return any(infeasibility.is_stationary(e, unit) for e in readings)

    def less_violated(self, point: Point, unit: Vector | float) -> Vector | None:
        return infeasibility.less_violated(self._examine(point), unit)

    def runs_off(self, point: Point) -> bool:
        return runs_off(self._examine(point))

    def lacks_multipliers(self, point: Point) -> bool:
        e = self._examine(point)
        return e.feasible and e.is_finite and lacks_multipliers(e, NewtonStep(e))
