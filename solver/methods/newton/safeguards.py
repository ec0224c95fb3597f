"""Ours: drives the loop, and steps in where Newton's steps cannot go on."""

import math

import numpy as np

from solver.ingredients.barrier import Iterate
from solver.ingredients.crossover import Crossover
from solver.ingredients.feasibility import least_violation, reduce_violation
from solver.ingredients.line_search import leave_saddle
from solver.ingredients.task import Task
from solver.linalg.norms import largest
from solver.methods.newton.loop import Loop
from solver.methods.newton.pace import Pace
from solver.methods.newton.start import PLAUSIBLE, cold_start, fitted_multipliers
from solver.methods.newton.stopping import Stopping
from solver.problem.model import Point
from solver.problem.outcome import Outcome
from solver.problem.residuals import LOOSEST, measure
from solver.problem.start import MARGIN, inside

_ESCAPES, _RESTORATIONS, _FRESH_STARTS = 20, 30, 3
"""How often a run may leave a saddle, turn to the violation alone, and renew all its multipliers."""
_DEEPEST_RESTORATION = 4
"""Each restoration lowers the violation by one more power of ten, up to so many."""
_LEAST_WEIGHT = 1e-3
"""Of the violation, when leaving a saddle with no multipliers."""
_NEAR, _CLEARLY = 1e-4, 10.0
"""With errors this small, and each gap that far from its multiplier, it shows what binds. A step on that set
then does the work of several."""
_POLISHES, _LONG, _NO_RESIDUAL = 3, 1e-3, 1e-14
"""Solved equations get so many more steps while these are that long, unless the residual is mere rounding."""
_GAIN, _ALIKE = 1e-9, 1e-2
"""Relative changes of the objective."""


class Safeguards:
    def __init__(self, loop: Loop, crossover: Crossover, task: Task) -> None:
        self._loop, self._barrier, self._crossover, self._task = loop, loop.barrier, crossover, task
        self._centring, self._monitor, self._test = loop.parts.centring, task.monitor, task.test
        self._escapes = self._polishes = self._restorations = self._fresh_starts = 0
        self._stuck_at, self._tried_to_finish = math.inf, False
        self._watch_afresh()

    def _watch_afresh(self) -> None:
        self._stopping = Stopping(self._task)
        self._pace = Pace(linear=bool(self._barrier.problem.linear_rows.all()))

    def run(self) -> Outcome:
        loop, barrier = self._loop, self._barrier
        may_finish = barrier.count > 0 and not self._task.model.callbacks.constant_objective
        while True:
            residuals, size = loop.assess(), largest(loop.current.v[: barrier.n])
            ending = self._stopping.ending(barrier.point(loop.current), residuals, size)
            solved = ending == "finished" and residuals.worst <= self._test.tolerance
            if solved and self._has_far_to_go(residuals.feasibility):
                ending = None
            if ending == "finished":
                if not self._leave_saddle():
                    point = self._finish(solved=True) if may_finish and solved else None
                    return self._monitor.outcome(point or self._stopping.closest())
            elif may_finish and self._shows_active_set() and (point := self._finish(solved=False)):
                return self._monitor.outcome(point)
            elif (ending or not self._step()) and (outcome := self._recover()):
                return outcome

    def _has_far_to_go(self, violation: float) -> bool:
        """Ill-conditioned equations have small residuals far from their root, as the steps' lengths show."""
        last = self._loop.last
        if last is None or not self._task.model.callbacks.constant_objective or self._polishes >= _POLISHES:
            return False
        self._polishes += 1
        size = largest(last.new.v)
        return violation > _NO_RESIDUAL * size and largest(last.new.v - last.old.v) > _LONG * size

    def _shows_active_set(self) -> bool:
        if self._tried_to_finish or self._loop.errors.worst(0.0) > _NEAR:
            return False
        ratios = self._loop.current.z / self._loop.current.gap
        return not ((ratios < _CLEARLY) & (ratios > 1 / _CLEARLY)).any()

    def _finish(self, *, solved: bool) -> Point | None:
        barrier, current, self._tried_to_finish = self._barrier, self._loop.current, True
        start = Point(current.v[: barrier.n], current.y, barrier.bound_forces(current.z)[: barrier.n])
        return self._crossover.finish(start) or (self._crossover.round_off(start) if solved else None)

    def _step(self) -> bool:
        """False if the steps are leading nowhere."""
        loop, centring, pace = self._loop, self._centring, self._pace
        if self._barrier.count:
            centring.choose_mode(loop.current, loop.errors, loop.last)
            # Where the user's units ask for more than the tolerance in these, rounding forbids centring.
            done = pace.tiny or loop.errors.worst(0.0) <= self._test.tolerance
            if not centring.predicts and (done or centring.is_centred(loop.errors)):
                if self._leave_saddle():
                    return True
                centring.lower(loop.errors)
                loop.forget()
        pace.note(loop.advance())
        return not pace.is_stuck

    def _leave_saddle(self) -> bool:
        """From a stationary point of the barrier problem that is no minimiser, as a symmetric start gives."""
        barrier, current, mu = self._barrier, self._loop.current, self._centring.mu
        if not barrier.has_factors:
            self._loop.newton_step()
        if self._escapes >= _ESCAPES or not barrier.inertia.indefinite:
            return False
        weight = 2 * largest(current.y) + _LEAST_WEIGHT
        new = leave_saddle(barrier, current, lambda it: it.f + mu * it.barrier + weight * it.violation)
        if new is None:
            return False
        self._monitor.step()
        self._escapes += 1
        new.y, new.z = current.y, current.z * current.gap / new.gap
        self._restart(new)
        return True

    def _recover(self) -> Outcome | None:
        """Go on by other means, or give the outcome."""
        closest = self._stopping.closest()
        if self._test.is_feasible(closest):
            return self._renew_multipliers(closest)
        if (
            self._restorations
            and measure(self._task.model, self._task.units, closest).worst <= self._test.tolerance
        ):
            return self._monitor.outcome(closest)  # these units hide what is left to do
        return self._restore()

    def _renew_multipliers(self, closest: Point) -> Outcome | None:
        """At a feasible point, it is mostly they that have gone astray."""
        current = self._loop.current
        if self._leave_saddle():
            return None
        gained = current.f < self._stuck_at - _GAIN * abs(current.f)
        if self._test.is_nearly_solved(closest) or not gained or self._fresh_starts >= _FRESH_STARTS:
            return self._monitor.outcome(self._most_accurate(closest))
        self._stuck_at = current.f
        self._fresh_starts += 1
        self._start_afresh(current, math.inf)
        return None

    def _most_accurate(self, last: Point) -> Point:
        """Growing multipliers drown in rounding in the end; an earlier point of like value may not have."""
        earlier = self._monitor.best(last).point
        now, then = (measure(self._task.model, self._task.units, point) for point in (last, earlier))
        alike = abs(then.objective - now.objective) <= _ALIKE * abs(now.objective)
        return earlier if alike and then.worst <= LOOSEST < now.worst else last

    def _restore(self) -> Outcome | None:
        """Lower the violation alone, from a point no longer jammed against its bounds."""
        barrier, problem, new = self._barrier, self._barrier.problem, self._loop.current
        self._restorations += 1
        goal = new.violation * 0.1 ** min(self._restorations, _DEEPEST_RESTORATION)
        margin = MARGIN * min(1.0, largest(new.r))
        freed = barrier.start(inside(new.v[: barrier.n], problem.lower, problem.upper, margin), margin)
        if freed is not None and barrier.linearise(freed):
            freed.y, freed.z = new.y, new.z
            new = freed
        new, reached = reduce_violation(barrier, new, self._monitor, lambda trial: trial.violation <= goal)
        if not reached or self._restorations > _RESTORATIONS:
            point = least_violation(self._task, barrier.point(new)())
            if self._fresh_starts >= _FRESH_STARTS or not self._test.is_feasible(point):
                return self._monitor.outcome(point)
            self._fresh_starts += 1
            new = cold_start(barrier, problem.from_model(point).x) or new
        self._start_afresh(new, PLAUSIBLE)
        return None

    def _start_afresh(self, new: Iterate, limit: float) -> None:
        barrier = self._barrier
        if barrier.follows_links and (linked := barrier.at(new.v.copy())) and barrier.linearise(linked):
            new = linked
        barrier.inertia.reset()
        new.z = np.minimum(self._centring.mu / new.gap, PLAUSIBLE)
        new.y = fitted_multipliers(barrier, new, limit)
        self._restart(new)

    def _restart(self, new: Iterate) -> None:
        self._loop.restart(new)
        self._watch_afresh()
