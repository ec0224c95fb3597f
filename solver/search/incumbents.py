"""Points of the model from the solutions of linear relaxations. Local solves get a share of the work."""

import numpy as np

from solver.arrays import Vector
from solver.factorable.bounding import Bounded
from solver.problem.residuals import violations
from solver.search.branching import NEARLY_WHOLE
from solver.search.candidates import Candidates
from solver.verdict.thresholds import ROUGHLY

_FIRST_STEPS, _STEPS = 100, 0.3
"""For local solves that find nothing better: so many steps, and so many for each linear program."""
_EAGER = 3
"""The factor on those while there is no point at all, and for a solution that is nearly one."""
_SETTING_UP = 10
"""What a solve costs besides, in steps."""


class Incumbents:
    def __init__(self, candidates: Candidates) -> None:
        self._candidates, self._local, self._progress = candidates, candidates.local, candidates.progress
        self._spent = self._roundings = 0

    def seek(self, node: Bounded, programs: int) -> None:
        """`programs` have been solved so far. Raises Stopped and Unbounded."""
        local, progress = self._local, self._progress
        x, steps, cutoff = (
            self._in_model(node.centre, local.model.start),
            progress.monitor.iterations,
            progress.cutoff,
        )
        is_whole = np.abs(x - np.rint(x))[local.is_integer].max(initial=0.0) <= NEARLY_WHOLE
        violation = self._violation(x) if is_whole else np.inf
        eagerness = _EAGER if progress.best is None or violation <= ROUGHLY else 1
        if self._spent < eagerness * (_STEPS * programs + _FIRST_STEPS * is_whole):
            self._solve(x) if is_whole else self._round(x, node)
            self._spent += (
                progress.monitor.iterations - steps + _SETTING_UP if progress.value >= cutoff else 0
            )
        if violation <= local.options.tolerance and self._violation(x) < np.inf:
            self._candidates.take(x)

    def _violation(self, x: Vector) -> float:
        """∞ unless the point is below the cutoff."""
        model = self._local.model
        f, c = model.callbacks.values(model.settle(x))
        shares = np.abs(violations(model, c)) / np.maximum(model.units.rows, np.abs(c))
        return float(shares.max(initial=0.0)) if f < self._progress.cutoff else np.inf

    def _solve(self, x: Vector) -> None:
        local = self._local
        self._candidates.note(local.complete(local.fixed(x), local.model.at(x), warm=True))

    def _round(self, x: Vector, node: Bounded) -> None:
        """The linear relaxation's solution and the nonlinear one's, in turns."""
        local, model = self._local, self._local.model
        box = self._in_model(node.box[0], model.lower), self._in_model(node.box[1], model.upper)
        self._roundings += 1
        point = model.at(x) if self._roundings % 2 else local.solve(local.within(box), model.at(x)).point
        self._candidates.round(point, box)

    def _in_model(self, columns: Vector, rest: Vector) -> Vector:
        n = self._local.model.variables.size
        return np.concatenate([columns[:n], rest[n:]])
