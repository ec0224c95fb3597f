"""All that a method is handed: the problem, a stopping test and the monitor."""

from dataclasses import dataclass
from typing import Protocol

from solver.arrays import Vector
from solver.ingredients.monitor import Monitor
from solver.problem.model import Model, Point, Units


class StoppingTest(Protocol):
    """What a method may ask about a point, to decide whether to go on."""

    tolerance: float

    def is_feasible(self, point: Point) -> bool: ...

    def is_solved(self, point: Point) -> bool:
        """The KKT conditions hold to the tolerance."""

    def is_nearly_solved(self, point: Point) -> bool:
        """They hold well enough for a run that can make no more progress."""

    def is_least_violation(self, point: Point, unit: Vector | float = 1.0) -> bool:
        """The point is infeasible, and stationary for the violation with rows in these units."""

    def less_violated(self, point: Point, unit: Vector | float) -> Vector | None:
        """A point with less violation near such a one, if that is no minimiser."""

    def runs_off(self, point: Point) -> bool:
        """The objective is falling without limit over feasible points."""

    def lacks_multipliers(self, point: Point) -> bool:
        """The point is stationary only by multipliers that grow without bound."""


@dataclass(frozen=True)
class Task:
    model: Model
    units: Units
    start: Point
    test: StoppingTest
    monitor: Monitor
    warm: bool
    """Whether the start is thought to be near a solution."""
