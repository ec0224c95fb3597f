"""Whole values for the integers, and the best point that each choice of them allows."""

from dataclasses import replace

import numpy as np

from solver.arrays import Vector
from solver.factorable.form import Box
from solver.factorable.propagation import Propagator
from solver.problem.model import Point
from solver.search.branching import NEARLY_WHOLE
from solver.search.local import Local, LocalSolver
from solver.search.progress import Progress
from solver.verdict.examination import Examination
from solver.verdict.thresholds import ROUGHLY

_REMEMBERED = 500_000
"""Choices. Forgetting one only costs a second solve."""


class Unbounded(Exception):
    def __init__(self, examination: Examination) -> None:
        self.examination = examination


class Candidates:
    def __init__(self, local: LocalSolver, propagator: Propagator, progress: Progress) -> None:
        self.local, self.propagator, self.progress = local, propagator, progress
        self._tried: set[int] = set()

    def take(self, x: Vector) -> bool:
        """Offers this point, rounded, as it stands. Says whether it is feasible."""
        if (model := self.local.fixed(x)).pairs:  # which only a solve heeds
            return False
        self.progress.offer(e := self.local.examine(model, model.at(x)))
        return e.feasible

    def complete(self, start: Point) -> Local | None:
        """Solves with the integers fixed at the nearest whole values. None if those were tried before, or
        the linear rows rule them out. Raises Unbounded."""
        fixed = self.local.fixed(start.x)
        if (key := hash(fixed.lower[self.local.is_integer].tobytes())) in self._tried:
            return None
        if len(self._tried) >= _REMEMBERED:
            self._tried.clear()
        self._tried.add(key)
        if (box := self.propagator.tightened(fixed.lower, fixed.upper)) is None:
            return None
        found = self.local.complete(self.local.within(box), start)
        self.note(found)
        return found

    def note(self, found: Local) -> None:
        """A solve in which all integers were fixed. Raises Unbounded."""
        if found.ending == "unbounded":
            raise Unbounded(found.examination)
        if found.ending != "failed" or not self.local.model.pairs:
            self.progress.offer(found.examination)

    def follow(self, point: Point) -> None:
        """Where the relaxation runs off. Raises Unbounded if the model does too, with those integers fixed
        that stay behind. So far out any number seems whole, so there must be a nearer point as well."""
        model, fixed, best = self.local.model, self.local.fixed(point.x), self.progress.best
        if best is None or model.pairs:
            return
        is_far = ROUGHLY**2 * np.abs(point.x) > np.maximum(1.0, np.abs(model.start))
        lower, upper = np.where(is_far, model.lower, fixed.lower), np.where(is_far, model.upper, fixed.upper)
        found = self.local.solve(replace(model, lower=lower, upper=upper), point)
        if found.ending == "unbounded":
            raise Unbounded(best)

    def round(self, point: Point, box: Box) -> None:
        """To the nearest, the surest first; and then up, the largest fraction first, since a switch that is
        needed at all is often only a little on."""
        x = point.x
        self._fix_in_turn(x, np.rint(x), np.abs(x - np.rint(x)), box)
        self._fix_in_turn(x, up := np.ceil(x - NEARLY_WHOLE), np.abs(up - x), box)

    def _fix_in_turn(self, x: Vector, targets: Vector, order: Vector, box: Box) -> None:
        """The linear rows restrict the rest after each (Achterberg, 2007)."""
        integers = np.flatnonzero(self.local.is_integer)
        positions = integers[np.argsort(order[integers], kind="stable")]
        if tighter := self.propagator.fixed_in_turn(box, positions, targets):
            self.complete(self.local.model.at(x.clip(*tighter)))
