"""What a search has reached: the best point, the bound and the nodes. It tells the listeners."""

import math
from typing import Any

import numpy as np

from solver import clock
from solver.arrays import TINY
from solver.ingredients.monitor import CHECKPOINT_SECONDS, Listeners, Monitor, Stopped, traced_point
from solver.options import IterativeOptions
from solver.problem.model import Model
from solver.tree import Tree
from solver.verdict.examination import Examination
from solver.verdict.thresholds import ULPS

_ROW_SECONDS = 0.2
"""Between trace rows, unless the best point changes."""
_RESOLUTION = 1e-7
"""A share of the objective, or of its unit up to 1. HiGHS's tolerances tell no closer values apart."""
_SPARING = 0.9
"""The share of the gap that the search uses up. The last solve of the best point may need the rest."""


class Progress:
    def __init__(
        self, model: Model, options: IterativeOptions, monitor: Monitor, listeners: Listeners
    ) -> None:
        """The monitor counts the steps of all solves, and tells nobody of them."""
        self._model, self._options, self.monitor, self._listeners = model, options, monitor, listeners
        self.is_global = options.scope == "global"
        self._unsaved, self._recorded = False, -1
        self._next_row, self._next_checkpoint = 0.0, monitor.began + CHECKPOINT_SECONDS
        self.best: Examination | None = None
        """In the model with its integers fixed."""
        self.trees: list[Tree[Any]] = []
        """Each covers the whole model."""
        self.floor = -math.inf
        """A bound that needed no tree."""
        self.nodes = 0
        self.method = "branch_and_bound"

    @property
    def value(self) -> float:
        return self.best.f if self.best else math.inf

    @property
    def bound(self) -> float:
        bound = self.value if self.best and self._model.callbacks.constant_objective else self.floor
        return min(max([bound, *(tree.bound for tree in self.trees)]), self.value)

    @property
    def cutoff(self) -> float:
        """A node whose bound is this high is done with."""
        if self.best and self._model.callbacks.constant_objective:
            return -math.inf
        return self.value - _SPARING * self._allowance(self.best) if self.best else math.inf

    @property
    def is_closed(self) -> bool:
        """Whether the bound proves the best point optimal, or that there is none."""
        return self.bound >= self.value - (self._allowance(self.best) if self.best else 0.0)

    @property
    def gap(self) -> float | None:
        """Near an objective of 0 it is relative to what can be resolved, so that it closes there too."""
        if not (self.best and math.isfinite(bound := self.bound)):
            return None
        usual = max(self._options.gap, IterativeOptions.model_fields["gap"].default)
        return (self.value - bound) / max(self._size(self.best), self._resolution(self.best) / usual)

    @property
    def nodes_left(self) -> float:
        return (self._options.max_nodes or math.inf) - self.nodes

    @property
    def seconds_left(self) -> float:
        return self.monitor.deadline - clock.now()

    def offer(self, e: Examination) -> None:
        """An equal point does not displace the earlier one, which is the nearer to the user's start."""
        if e.f < self.value - _RESOLUTION / 10 * self._size(e) and self._is_solution(e):
            self.best, self._unsaved, self._next_row = e, True, 0.0
            self.report()

    def replace(self, e: Examination) -> bool:
        """Takes a more exact form of the best point, unless that is worse by what could reopen the gap."""
        assert self.best
        most = self.value + (1 - _SPARING) / 2 * self._allowance(self.best)
        if is_taken := e.f <= most and self._is_solution(e):
            self.best = e
        return is_taken

    def step(self, method: str) -> None:
        """Call before each node and each linear program. Raises Stopped."""
        self.method = method
        self.report()
        self.monitor.step()
        if self.nodes_left <= 0:
            raise Stopped("iteration_limit")

    def poll(self) -> None:
        """For `interruptible`. Raises Stopped."""
        self.report()
        self.monitor.check_limits()

    def _is_solution(self, e: Examination) -> bool:
        integers = e.point.x[self._model.is_integer]
        return e.feasible and bool((integers == np.rint(integers)).all())

    def _allowance(self, e: Examination) -> float:
        """How far the bound may lie below this point."""
        return max(self._options.gap * self._size(e), self._resolution(e))

    def _size(self, e: Examination) -> float:
        """The objective's, with its constant term or without, whichever is less."""
        return min(abs(e.f), abs(e.f - self._model.callbacks.offset))

    def _resolution(self, e: Examination) -> float:
        size = max(min(1.0, self._model.units.objective), self._size(e))
        return _RESOLUTION * size + ULPS * e.objective_terms + TINY

    def report(self, *, last: bool = False) -> None:
        now, listeners = clock.now(), self._listeners
        if listeners.on_iteration and (last or now >= self._next_row):
            self._next_row = now + _ROW_SECONDS
            listeners.on_iteration(self._row(now))
        if listeners.on_checkpoint and self._unsaved and now >= self._next_checkpoint and not last:
            listeners.on_checkpoint()
            self._unsaved, self._next_checkpoint = False, now + max(0.1, 20 * (clock.now() - now))

    def _row(self, now: float) -> dict[str, object]:
        monitor, best, sense, bound = self.monitor, self.best, self._model.sense, self.bound
        monitor.iterations = self._recorded = max(monitor.iterations, self._recorded + 1)
        row: dict[str, object] = {
            "iteration": monitor.iterations,
            "method": self.method,
            "attempt": 1,
            "objective": best and sense * best.f,
            "feasibility": best and best.residuals.feasibility,
            **dict.fromkeys(("stationarity", "complementarity", "penalty")),
            "inner_iterations": 0,
            "seconds": now - monitor.began,
            "bound": sense * bound if math.isfinite(bound) else None,
            "gap": self.gap,
            "nodes": self.nodes,
        }
        if best and self._options.trace_points:
            row |= traced_point(self._model, best.point)
        return row
