"""Where a search stands, and the attempts that it can make from there."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from solver.auto.runner import Attempt, persist
from solver.graph.convexity import Convexity
from solver.ingredients.monitor import Monitor
from solver.methods import gauss_newton
from solver.options import Options
from solver.problem.model import Model, Point, Units
from solver.problem.outcome import Outcome
from solver.problem.squares import find_squares
from solver.registry import METHODS
from solver.result import STOPPED
from solver.verdict.thresholds import ROUGHLY
from solver.verdict.verdict import Verdict


@dataclass
class Situation:
    """A search's request and its best verdict so far."""

    model: Model
    start: Point
    units: Units
    options: Options
    monitor: Monitor
    best: Verdict = field(init=False)

    @cached_property
    def is_fit(self) -> bool:
        return find_squares(self.model) is not None

    @property
    def main(self) -> str:
        return "phr" if self.model.callbacks.has_operator else "newton"

    @property
    def reached(self) -> Point:
        return self.best.examination.point

    @property
    def cold(self) -> Point:
        return self.model.at(self.start.x)

    @property
    def is_open(self) -> bool:
        """Whether no conclusion has been reached."""
        return self.best.status in ("stalled", *STOPPED) and not self.best.runs_away

    @property
    def is_settled(self) -> bool:
        """Whether no other attempt is worth making."""
        status, e = self.best.status, self.best.examination
        if status == "infeasible":
            return self.model.convexity >= Convexity.CONSTRAINTS or bool(e.model.callbacks.linear_rows.all())
        if status == "optimal":
            return not self.has_seen_lower()
        return status in ("unbounded", "evaluation_error") or (
            status == "degenerate" and e.inferred.worst <= e.tolerance
        )

    def has_seen_lower(self) -> Outcome | None:
        """A feasible iterate that is clearly below the best point."""
        e = self.best.examination
        if self.best.status == "unbounded" or self.model.callbacks.has_operator:
            return None
        lowest = self.monitor.lower_than(
            e.f - ROUGHLY * abs(e.f) - e.resolution if e.feasible else float("inf")
        )
        if lowest is None or not (seen := e.moved(lowest.point)).feasible:
            return None
        worth = 2 * float(abs(e.point.y) @ abs(seen.violation))
        return (
            lowest
            if not e.feasible or seen.f + worth < e.f - e.resolution - e.loosest * e.objective_size
            else None
        )

    def attempt(self, method: str, start: Point, units: Units | None = None, **options: Any) -> Attempt:
        chosen = METHODS[method].options(**vars(self.options), **options)
        return Attempt(method, METHODS[method].run, chosen, self.model, start, units or self.units)

    def run(self, method: str, start: Point, units: Units | None = None, **options: Any) -> Verdict:
        return persist(self.attempt(method, start, units, **options), self.monitor)

    def solve(self, start: Point, model: Model | None = None) -> Verdict:
        """By the main method; for a fit, from where Gauss-Newton steps end."""
        attempt = replace(self.attempt(self.main, start), model=model or self.model)
        if self.is_fit:
            verdict = persist(replace(attempt, name="gauss_newton", run=gauss_newton.run), self.monitor)
            if (
                verdict.status == "optimal"
                or verdict.runs_away
                or self.monitor.ending()
                or not verdict.examination.is_finite
            ):
                return verdict
            attempt = replace(attempt, start=verdict.examination.point, warm=True)
        return persist(attempt, self.monitor)
