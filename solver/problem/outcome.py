"""What a method gives back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from solver.arrays import TINY
from solver.problem.model import Point
from solver.problem.residuals import Residuals

Limit = Literal["iteration_limit", "time_limit", "cancelled"]

FAR = 1e20
"""An objective or a variable of this many units has run off to infinity."""


@dataclass(frozen=True)
class History:
    """The end of one method's run."""

    residuals: list[Residuals]
    tail: list[Callable[[], Point]]

    def points(self, count: int = 0) -> list[Point]:
        """The last so many, or all that were kept."""
        return [point() for point in self.tail[-count:]]

    def multiplier_growth(self) -> float | None:
        """By what factor the largest multiplier grew after the iterates had come near their limit."""
        near = [r.multiplier for r in self.residuals if max(r.feasibility, r.scaled_stationarity) <= 1e-3]
        return near[-1] / max(min(near), TINY) if len(near) > 2 and near[-1] > 0 else None


@dataclass(frozen=True, eq=False)
class Outcome:
    point: Point
    method: str
    history: History
