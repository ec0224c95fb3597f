"""What all methods report to: it keeps the trace and the best point, and enforces the limits."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from solver import clock
from solver.options import Options
from solver.problem.model import Model, Point, Units
from solver.problem.outcome import History, Limit, Outcome
from solver.problem.residuals import LOOSEST, Residuals, measure

Row = dict[str, Any]
CHECKPOINT_SECONDS = 0.3
_HISTORY = 200
_GRACE_SECONDS = 0.5
"""For the verdict on a point that was reached in time."""


class Stopped(Exception):
    """A limit was reached, or the job was cancelled."""

    def __init__(self, ending: Limit) -> None:
        self.ending = ending


@dataclass(frozen=True)
class Listeners:
    on_iteration: Callable[[Row], None] | None = None
    on_checkpoint: Callable[[], None] | None = None
    cancelled: Callable[[], bool] | None = None


class Monitor:
    """A method calls `record` at its start and after each iteration, and `step` for each step it takes,
    inner ones included. `step` raises `Stopped`, which methods let pass."""

    def __init__(
        self, model: Model, units: Units, method: str, options: Options, began: float, listeners: Listeners
    ) -> None:
        self._model, self._units, self._tolerance = model, units, options.tolerance
        self._asked = model
        """Attempts may solve stand-ins for it, whose points do not compete."""
        self.began, self._listeners = began, listeners
        self.deadline = self._last_deadline = began + options.time_limit
        self.max_iterations: float = getattr(options, "max_iterations", math.inf)
        self._trace_points: bool = getattr(options, "trace_points", False)
        self.method = method
        self.iterations = 0
        self.judging = 0.0
        """The seconds that verdicts took."""
        self.history: deque[Residuals] = deque(maxlen=_HISTORY)
        self._tail: deque[Callable[[], Point]] = deque(maxlen=3 if model.callbacks.n > 20_000 else 12)
        self._best: tuple[tuple[float, float, float], Callable[[], Point], str] | None = None
        self._own: tuple[tuple[float, float, float], Callable[[], Point], str] | None = None
        """The best of the present run."""
        self._lowest: tuple[float, Callable[[], Point], str] | None = None
        self._recorded, self._attempts = -1, 0
        self._next_checkpoint = began + CHECKPOINT_SECONDS

    def step(self) -> None:
        """Call before taking a step."""
        self.check_limits()
        self.iterations += 1

    def check_limits(self) -> None:
        self.check_time()
        if self.iterations >= self.max_iterations:
            raise Stopped("iteration_limit")

    def ending(self) -> Limit | None:
        """The limit that has been reached, if any."""
        try:
            self.check_limits()
        except Stopped as stop:
            return stop.ending
        return None

    def check_time(self) -> None:
        now, listeners = clock.now(), self._listeners
        if listeners.cancelled and listeners.cancelled():
            raise Stopped("cancelled")
        if now >= self.deadline:
            raise Stopped("time_limit")
        if now >= self._next_checkpoint and listeners.on_checkpoint and self._best:
            listeners.on_checkpoint()
            spent = clock.now() - now
            self._next_checkpoint = now + max(CHECKPOINT_SECONDS, 20 * spent)

    def check_overrun(self) -> None:
        """For the verdict, which an attempt's own share of the time does not bind."""
        if clock.now() >= self._last_deadline + _GRACE_SECONDS:
            raise Stopped("time_limit")

    def record(
        self, point: Point, penalty: float | None, inner_iterations: int = 0, **more: Any
    ) -> Residuals:
        """A trace row, in the user's units. Gives the residuals in the run's. `penalty` is ρ, or 1/σ."""
        residuals = measure(self._model, self._units, point)

        def as_written() -> Residuals:
            return measure(self._model, Units.of_user(self._model), point)

        self.record_measured(lambda: point, residuals, as_written, penalty, inner_iterations, **more)
        return residuals

    def record_measured(
        self,
        point: Callable[[], Point],
        residuals: Residuals,
        as_written: Callable[[], Residuals],
        penalty: float | None,
        inner_iterations: int,
        **more: Any,
    ) -> None:
        """As `record`, for a method that has the residuals at hand and would rather not build the point.
        `as_written` gives them in the user's units."""
        self.history.append(residuals)
        self._tail.append(point)
        standing = rank(residuals)
        if self._own is None or standing <= self._own[0]:
            self._own = standing, point, self.method
        if self._model is self._asked:
            if self._best is None or standing <= self._best[0]:
                self._best = standing, point, self.method
            f = residuals.objective
            if residuals.feasibility <= self._tolerance and (self._lowest is None or f < self._lowest[0]):
                self._lowest = f, point, self.method
        if self._listeners.on_iteration and self.iterations > self._recorded:
            self._recorded = self.iterations
            if not self._units.as_written:
                residuals = as_written()
            row = {
                "iteration": self.iterations,
                "method": self.method,
                "attempt": self._attempts,
                "objective": self._model.sense * residuals.objective,
                "feasibility": residuals.feasibility,
                "stationarity": residuals.stationarity,
                "complementarity": residuals.complementarity,
                "penalty": penalty,
                "inner_iterations": inner_iterations,
                "seconds": clock.now() - self.began,
                **more,
            }
            if self._trace_points:
                row |= traced_point(self._model, point())
            self._listeners.on_iteration(row)

    def outcome(self, point: Point) -> Outcome:
        return Outcome(point, self.method, History(list(self.history), list(self._tail)))

    def best(self, fallback: Point, *, of_all: bool = False) -> Outcome:
        """The best point of this run or of all, as an outcome."""
        best = self._best if of_all else self._own
        point, method = (best[1](), best[2]) if best else (fallback, self.method)
        return Outcome(point, method, History(list(self.history), list(self._tail)))

    def lower_than(self, objective: float) -> Outcome | None:
        """The lowest point recorded that was feasible to the tolerance, if it is below this."""
        if self._lowest is None or self._lowest[0] >= objective:
            return None
        return Outcome(self._lowest[1](), self._lowest[2], History([], []))

    @contextmanager
    def limited(self, iterations: float, seconds: float) -> Iterator[None]:
        limits = self.max_iterations, self.deadline
        self.max_iterations = min(self.max_iterations, self.iterations + iterations)
        self.deadline = min(self.deadline, clock.now() + seconds)
        try:
            yield
        finally:
            self.max_iterations, self.deadline = limits

    def begin(self, method: str, model: Model, units: Units) -> None:
        """Another run. Its trace's tail is its own; the best point is shared."""
        self.method, self._model, self._units = method, model, units
        self._attempts += 1
        self._own = None
        self.history.clear()
        self._tail.clear()


def traced_point(model: Model, point: Point) -> Row:
    """What the option `trace_points` adds to a row."""
    prices = -model.sense * point.y[: model.constraints.size]
    return {"x": point.x[: model.variables.size].tolist(), "multipliers": prices.tolist()}


def rank(residuals: Residuals) -> tuple[float, float, float]:
    """Smaller is better: feasible before infeasible, nearly stationary before not, then by objective."""
    if not residuals.feasibility <= LOOSEST:
        return 2.0, residuals.feasibility, residuals.worst
    if residuals.worst <= LOOSEST:
        return 0.0, residuals.worst, residuals.objective
    return 1.0, residuals.objective, residuals.worst
