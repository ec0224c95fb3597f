"""Walks from a stationary point, along the directions in which second derivatives promise no rise.

Only a feasible point that is really lower counts against it, or an objective that has levelled off.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from solver.arrays import Indices, Vector
from solver.graph.operators import NONSMOOTH
from solver.linalg.norms import largest
from solver.linalg.oversight import poll
from solver.problem.model import Point
from solver.problem.residuals import violations
from solver.verdict.active import ActiveSet
from solver.verdict.curvature import Curvature
from solver.verdict.examination import Examination
from solver.verdict.newton_step import NewtonStep
from solver.verdict.refinement import floor_at
from solver.verdict.saturation import floor_falls, hidden_slope, saturates
from solver.verdict.thresholds import DISTANCES, FLAT, ROUGHLY, TRIES, VANISHING, WORK

Kind = Literal["unfinished", "saddle", "plateau", "runaway"]
_SHARES = np.exp2([*range(-1, -10, -1), *range(-10, -80, -5)])
"""On the way to zero, a walk stops at these shares of the way left."""
_HORIZON = 16.0
"""An objective that is level so many times further ahead than it is behind has levelled off."""


@dataclass(frozen=True)
class Flaw:
    """Why a point whose residuals are small is no minimiser."""

    kind: Kind
    direction: Vector
    """The way in which the objective falls, or stays level for ever."""
    better: Point | None = None


class _End(NamedTuple):
    """Of a walk."""

    change: float
    """At the lowest point if that is materially lower; else the first rise, or ∞ where it is blocked."""
    length: float
    """How far the objective stayed level."""
    lower: Vector | None = None


class _Line(NamedTuple):
    direction: Vector
    kind: Kind = "plateau"
    """What a fall along it would show."""
    signs: tuple[int, ...] = (1, -1)
    is_tangent: bool = False
    """Whether it may only touch a valley that curves away."""


class Probe:
    def __init__(self, examination: Examination, step: NewtonStep) -> None:
        self._e, self._step = examination, step
        x, model = examination.point.x, examination.model
        at_zero = examination.free & (np.abs(x) <= examination.loosest * examination.sizes)
        sides = (x == model.lower).astype(float) - (x == model.upper)
        self._on_bound = sides != 0
        self._inward = examination.sizes * np.where(self._on_bound, sides, np.copysign(at_zero, x))
        """For the variables that lie on a bound or at zero, the way off it."""
        self._left = 100 * WORK / examination.model.callbacks.node_count + 2 * len(DISTANCES)

    def find_flaw(self, curvature: Curvature | None) -> Flaw | None:
        e, runaway = self._e, None
        for line in self._lines(curvature):
            along = line.direction / largest(line.direction / e.sizes)
            along[self._on_bound & (np.abs(along) < FLAT * e.sizes)] = 0.0  # rounding must not lift them off
            ways = [sign * along for sign in line.signs]
            ends = [self._walk(way) for way in ways]
            way, end = min(zip(ways, ends, strict=True), key=lambda each: each[1].change)
            if end.lower is not None:
                return Flaw(line.kind, way, Point(end.lower, e.point.y, e.point.z * e.free))
            if line.kind == "plateau" and len(ways) == 2:
                runaway = runaway or self._of_level_line(line, ways, ends)
            elif line.kind == "unfinished" and largest(line.direction / e.sizes) > math.sqrt(e.tolerance):
                runaway = runaway or self._saturating(way, is_level=False)
                if not runaway and e.outward(way).any() and floor_falls(e, way):
                    runaway = Flaw("runaway", way)
        return runaway

    def _of_level_line(self, line: _Line, ways: list[Vector], ends: list[_End]) -> Flaw | None:
        """What straight walks in doubles cannot see: a slope that rounding hides, or a valley that curves."""
        e = self._e
        if flaw := self._saturating(ways[0], is_level=True):
            return flaw
        if (np.abs(ways[0]) > ROUGHLY * e.sizes)[self._rough].any():
            return None
        for way, ahead, behind in zip(ways, ends, ends[::-1], strict=True):
            if self._levels_off(way, ahead, behind):
                return Flaw("runaway", way)
            if line.is_tangent:
                floor = self._valley_floor(way) if ahead.change > 0 else None
                if floor or floor_falls(e, way):
                    return Flaw("runaway" if e.outward(way).any() else "plateau", way, floor)
        return None

    def _saturating(self, way: Vector, *, is_level: bool) -> Flaw | None:
        """Where every slope and curvature has underflowed, any hidden slope leads down."""
        e = self._e
        sign, is_further = hidden_slope(e, way, is_level=is_level) or (0.0, False)
        if is_further and e.outward(-sign * way).any():
            return Flaw("runaway", -sign * way)
        return Flaw("plateau", -sign * way) if sign and not (e.forces.any() or e.hessian.any()) else None

    @cached_property
    def _rough(self) -> Indices:
        """The variables that move a kink, beyond which a function may really be level."""
        callbacks = self._e.model.callbacks
        kinks = np.flatnonzero(NONSMOOTH[callbacks.graph.op])
        return callbacks.node_gradients(self._e.point.x, kinks)[0].columns if len(kinks) else kinks

    def _valley_floor(self, direction: Vector) -> Point | None:
        """The floor a little way along, if it is lower."""
        e = self._e
        shares = np.where(np.abs(e.point.x) > e.tolerance * e.scales, np.abs(direction / e.point.x), 0.0)
        if not shares[lead := int(shares.argmax())]:
            return None
        x = e.model.settle(e.point.x + VANISHING / shares[lead] * direction)
        if (floor := floor_at(e, Point(x, e.point.y, e.point.z), lead)) is None:
            return None
        change, x = self._change(floor.x)
        return Point(x, floor.y, floor.z) if change < -e.resolution else None

    def _levels_off(self, direction: Vector, ahead: _End, behind: _End) -> bool:
        """An analytic function that is level on a half-line is level on the line. So one that rises behind
        only tends to its value."""
        e, outward = self._e, self._e.outward(direction)
        if not outward.any() or not 0 < behind.change < math.inf:
            return False
        is_level = ahead.length >= _HORIZON * max(1.0, behind.length)
        # A homogeneous function is level on a ray, right up to the origin, but saturates nothing along it.
        turn = np.abs(e.point.x - behind.length * direction)
        turns_far_out = bool((turn >= ROUGHLY * e.units.variables)[outward].any())
        return is_level and (turns_far_out or saturates(e, direction))

    def _lines(self, curvature: Curvature | None) -> Iterator[_Line]:
        e, n = self._e, len(self._e.sizes)
        found, idle = curvature.directions if curvature else [], self._idle()
        yield from (_Line(direction, "saddle", signs) for direction, least, signs in found if least < 0)
        yield from (_Line((np.arange(n) == j).astype(float)) for j in idle[:TRIES].tolist())
        yield from (
            _Line(direction, "plateau", signs, True) for direction, least, signs in found if least == 0
        )
        if 0 < largest(self._step.x) < math.inf:  # Newton's steps stop short of an inflection
            yield _Line(self._step.x, "unfinished", (1,))
        if len(idle) > 1:  # as in x·y·z at 0, they may matter only together
            is_idle, generator = np.isin(np.arange(n), idle), np.random.default_rng(0)
            for k in range(TRIES):
                yield _Line(is_idle * e.sizes * generator.uniform(-1 if k else 0.5, 1, n), signs=(1,))

    def _idle(self) -> Indices:
        """The nonlinear variables that have next to no effect, and that no active row holds."""
        e = self._e
        if e.model.kinked:  # slopes show only one side of a kink
            return np.flatnonzero(e.free)
        effect = (e.forces + e.curvatures * e.sizes) * e.sizes
        faint = effect * len(effect) <= math.sqrt(e.tolerance) * max(e.objective_size, e.units.objective)
        idle = faint & e.model.callbacks.nonlinear_variables & e.free
        if len(e.c) and idle.any():
            rows, columns = e.pattern.rows, e.pattern.columns
            is_active = ActiveSet(e).is_strong[: len(e.c)] | (e.model.row_lower == e.model.row_upper)
            is_firm = np.abs(e.jacobian) * e.sizes[columns] > math.sqrt(e.loosest) * e.row_sizes[rows]
            idle[columns[is_firm & is_active[rows]]] = False
        return np.flatnonzero(idle)

    def _walk(self, direction: Vector) -> _End:
        """Until the objective rises."""
        e, end = self._e, _End(0.0, 0.0)
        for length, trial in self._path(direction):
            change, x = self._change(trial)
            if not change <= end.change + e.resolution:
                is_blocked = bool(((trial < e.model.lower) | (trial > e.model.upper)).any())
                return end if end.lower is not None else _End(math.inf if is_blocked else change, end.length)
            if change < min(end.change, -e.resolution) and largest((x - e.point.x) / e.sizes) > e.tolerance:
                end = _End(change, length, x)
            elif end.lower is None and change <= e.resolution and (found := self._released(x)):
                return _End(found[0], length, found[1])
            elif 2 * largest((x - trial) / e.sizes) > length:  # the bounds or the constraints undo the move
                return end if end.lower is not None else _End(math.inf, end.length)
            elif end.lower is None:
                end = _End(0.0, length)
        return end

    def _released(self, x: Vector) -> tuple[float, Vector] | None:
        """A level walk may lead to where a variable would leave its bound, or zero, as when a peak of no
        height or width is moved to where it is needed. Gives the change at a lower point, and that point."""
        e = self._e
        if not self._inward.any():
            return None
        g, jacobian = e.model.callbacks.derivatives(x)
        slopes = (g + e.pattern.transposed_times(jacobian, e.point.y)) * self._inward
        is_held = slopes > ROUGHLY * np.abs(e.point.z * self._inward)
        freed = np.flatnonzero(
            ~is_held & (self._inward != 0) & (np.abs(x - e.point.x) <= e.loosest * e.sizes)
        )
        for some in [freed, *freed[:TRIES, None]] if len(freed) > 1 else freed[:, None]:
            for length in (ROUGHLY, VANISHING / np.minimum(e.sizes[some], 1)):  # a zero's unit may be far off
                trial = x.copy()
                trial[some] += length * self._inward[some]
                if (found := self._change(trial))[0] < -e.resolution:
                    return found
        return None

    def _path(self, direction: Vector) -> Iterator[tuple[float, Vector]]:
        """Ever further, and through every order of magnitude on the way to zero. Only a single variable's
        direction is exact enough to go to the extremes."""
        e, x, is_exact = self._e, self._e.point.x, np.count_nonzero(direction) == 1
        lead = int(np.abs(direction / e.sizes).argmax())
        to_zero = max(0.0, -x[lead] / direction[lead])
        lengths = DISTANCES if is_exact else DISTANCES[DISTANCES <= _HORIZON**2]
        yield from ((length, x + length * direction) for length in lengths[2 * lengths < to_zero].tolist())
        at_zero = x + to_zero * direction
        at_zero[lead] = 0.0
        for share in _SHARES.tolist() if to_zero > DISTANCES[0] else ():
            if is_exact or share * abs(x[lead]) >= VANISHING * e.units.variables[lead]:
                yield (1 - share) * to_zero, at_zero - share * to_zero * direction
        yield from ((length, x + length * direction) for length in lengths[lengths > 1.1 * to_zero].tolist())

    def _change(self, x: Vector) -> tuple[float, Vector]:
        """Of the objective, at the feasible point that x leads back to, and that point. ∞ if there is none.

        Where the Lagrangian rises, the constraints are not worth restoring and its change is given.
        """
        e, model, y, previous = self._e, self._e.model, self._e.point.y, math.inf
        while self._left > 0:
            self._left -= 1
            poll()
            x = model.settle(x)
            c, f = model.callbacks.values(x)[1], e.level_at(x) - e.level
            if not len(c):
                return (f if f < math.inf else math.inf), x
            excess = violations(model, c)
            size, allowed = np.abs(excess), np.abs(e.violation) + e.row_noise
            rise = f + float(y @ (c - e.c))
            if (size <= allowed + e.tolerance * e.row_terms).all():
                change = f + 2 * float(np.abs(y) @ np.maximum(0.0, size - allowed))
                if change < -e.resolution:
                    return change, x
                if previous == math.inf and rise < -e.resolution - e.gap:
                    excess = np.where(y != 0, c - e.c, excess)  # rows with a multiplier have come loose
                elif (size <= allowed).all():
                    return min(change, max(rise, 0.0)), x
            if previous == math.inf and rise > e.resolution:
                return rise, x
            if not (distance := float((np.abs(excess) / e.row_sizes).max())) < 0.5 * previous:
                break
            previous, x = distance, x + self._step.correction(excess)
        return math.inf, x
