"""The steps of the box solver: inside a face, out of it, and away from a saddle."""

import math

import numpy as np

from solver.arrays import EPSILON, Mask, Vector
from solver.ingredients.box.face import Direction, Face
from solver.ingredients.box.lagrangian import (
    Iterate,
    Lagrangian,
    interior,
    project,
    with_multipliers,
)
from solver.ingredients.box.search import OVERSHOOT, Search
from solver.ingredients.monitor import Monitor
from solver.linalg.norms import largest

_FACE_SHARE = 0.1
"""A face is left when it holds less than this share of the projected gradient."""
_REACH = 100.0
"""Newton steps are damped to this multiple of the size of x."""
_GUESSES = 6
"""Factorisations that a step may spend on finding its face."""
_HALVINGS, _SHORT = 30, 2.0**-8
"""Below a short step, backtracking goes faster than by halves."""


class Steps:
    """On one function. They share a Hessian shift, which starts afresh because the last function's would
    hold them back."""

    def __init__(
        self, function: Lagrangian, monitor: Monitor, multipliers: Vector, extrapolates: bool = True
    ) -> None:
        self._extrapolates = extrapolates
        self._function, self._problem, self._monitor = function, function.problem, monitor
        self._face = Face(function.problem)
        self._no_move, self._no_offset = np.zeros(self._problem.n), np.zeros(self._problem.m)
        self._estimate = multipliers
        """The multipliers that Newton's equations last predicted. The Hessian is taken at these, because
        the gradient's own swing with the penalty times every small violation."""

    def descend(self, current: Iterate) -> Iterate | None:
        """Newton's inside the face while that holds enough of the gradient; else leave the face."""
        free = interior(self._problem, current.x)
        search = Search(self._function, self._face, current)
        self._face.linearise(current, self._estimate)
        if largest(current.projected * free) >= _FACE_SHARE * current.error:
            return self._newton(search, current, free) or self._spectral(search, current)
        return self._spectral(search, current) or self._newton(search, current, free)

    def _newton(self, search: Search, current: Iterate, free: Mask) -> Iterate | None:
        direction = self._damped_direction(current, free)
        if direction is None:
            return None
        if new := search.attempt(direction.x):
            self._face.inertia.relax()
            self._predict(current, direction, new)
            # A quadratic falls by half its slope; more than that promises more beyond.
            flattens = current.value - new.value > -0.55 * float(current.gradient @ (new.x - current.x))
            return search.extrapolate(new) if flattens and self._extrapolates else new
        alpha = search.model_minimiser(direction.x)
        first_bound = search.first_bound(direction.x)
        new = self._backtrack(search, current, direction, alpha, first_bound)
        if min(alpha, first_bound) < 1:
            new = self._guess_face(search, current, free, direction, new) or new
        return new

    def _damped_direction(self, current: Iterate, free: Mask) -> Direction | None:
        reach, previous = _REACH * max(1.0, largest(current.x)), math.inf
        while True:
            direction = self._direction(current, free)
            length = largest(direction.x) if direction else 0.0
            # A length that damping does not halve is what the constraints ask for.
            if not reach < length < 0.5 * previous:
                return direction
            previous = length
            self._face.inertia.shorten(length / reach)

    def _direction(self, current: Iterate, free: Mask) -> Direction | None:
        stiffness = current.term.stiffness
        return self._face.solve(free, self._no_move, current.gradient, stiffness, self._no_offset)

    def _backtrack(
        self, search: Search, current: Iterate, direction: Direction, alpha: float, first_bound: float
    ) -> Iterate | None:
        """Halve along the projected path, not passing over the point where it first bends."""
        if alpha == 1:  # the whole step has just failed
            alpha = first_bound if 0.5 < first_bound < 1 else 0.5
        straight = 0
        for _ in range(_HALVINGS):
            if new := search.attempt(alpha * direction.x):
                # Only a failure before the bend says that Newton's model is poor.
                if straight > 1:
                    self._face.inertia.damp(2.0 ** min(straight, 8))
                self._predict(current, direction, new)
                return new
            if alpha > first_bound:
                alpha = max(0.5 * alpha, first_bound) if alpha > _SHORT else first_bound
            else:
                alpha, straight = alpha * (0.5 if alpha > _SHORT else 0.1), straight + 1
        return None

    def _guess_face(
        self,
        search: Search,
        current: Iterate,
        free: Mask,
        direction: Direction,
        rival: Iterate | None,
    ) -> Iterate | None:
        """Solve again with the bounds and rows that the step runs into, for a point below the rival.

        A search along the path meets them about one at a time.
        """
        problem, best = self._problem, None
        bar = rival.value if rival else current.value
        moved = self._no_move
        for _ in range(_GUESSES):
            self._monitor.check_time()
            inside = project(problem, current.x, direction.x)
            blocked = free & (inside != direction.x)
            free, moved = free & ~blocked, np.where(blocked, inside, moved)
            change = problem.jacobian_pattern.times(current.jacobian, direction.x)
            ahead = self._function.augmentation(current.c + change)
            # The penalty's gradient is linearised where the step ends, as a change from the present one.
            stiff = ahead.stiffness > 0
            y = np.where(stiff, current.y, ahead.multipliers)
            offset = np.where(stiff, (ahead.multipliers - current.y) / ahead.stiffness - change, 0.0)
            gradient = current.g + problem.jacobian_pattern.transposed_times(current.jacobian, y)
            found = self._face.solve(free, moved, gradient, ahead.stiffness, offset)
            if found is None or largest(found.x - direction.x) <= 1e-3 * largest(found.x):
                break
            direction = found
            new = search.attempt(direction.x + OVERSHOOT * moved)
            if new and new.value < bar:
                best, bar, self._estimate = new, new.value, (y + direction.y) * (new.term.stiffness > 0)
        return best

    def _predict(self, current: Iterate, direction: Direction, new: Iterate) -> None:
        predicted = current.y + direction.y
        self._estimate = np.where(current.term.stiffness * new.term.stiffness > 0, predicted, new.y)

    def _spectral(self, search: Search, current: Iterate) -> Iterate | None:
        """A projected gradient step. Its length is the inverse Rayleigh quotient, which the spectral
        method estimates from differences and we have exactly."""
        problem = self._problem
        downhill = np.where(current.projected != 0, -current.gradient, 0.0)
        if not downhill.any():
            return None
        change = problem.jacobian_pattern.times(current.jacobian, downhill)
        curvature = self._face.curvature(downhill) + float(current.term.stiffness @ change**2)
        length = max(1.0, largest(current.x)) / largest(downhill)
        if curvature > 0:
            length = min(_REACH * length, float(downhill @ downhill) / curvature)
        step = project(problem, current.x, length * downhill) * (1 + OVERSHOOT)
        step *= search.model_minimiser(step)
        for _ in range(_HALVINGS):
            if new := search.attempt(step, corrected=False):
                return new if (new.x != current.x).any() else None
            step *= 0.25
        return None

    def leave_saddle(self, current: Iterate) -> Iterate | None:
        """At a stationary point, a lower one along negative curvature, if there is any."""
        face = self._face
        inside = interior(self._problem, current.x)
        free = inside | (np.abs(current.gradient) <= current.error)
        if face.has_factors and not face.inertia.indefinite and (free == inside).all():
            return None
        face.linearise(current, current.y)
        face.inertia.reset()
        found = face.downhill() if self._direction(current, free) else None
        if found is None:
            return None
        search, (direction, curvature) = Search(self._function, face, current), found
        length = max(1.0, float(np.abs(current.x) @ np.abs(direction)))
        while (gain := -0.01 * curvature * length**2) > 1e2 * current.noise + 1e3 * EPSILON:
            trials = [*search.corrected(length * direction), *search.corrected(-length * direction)]
            best = min(trials, key=lambda trial: trial.value)
            if best.value <= current.value - gain and (new := self._function.linearise(best)):
                self._monitor.step()
                return new
            length /= 2
        return None

    def polished(self, current: Iterate) -> Iterate:
        """With the multipliers of the Newton step that rounding would not let x take.

        Under a large penalty, the last digit of a constraint is a large error in its multiplier.
        """
        self._face.linearise(current, current.y)
        direction = self._direction(current, interior(self._problem, current.x))
        if direction is None:
            return current
        y = current.y + direction.y
        equality = self._problem.row_lower == self._problem.row_upper
        polished = with_multipliers(self._problem, current, np.where(equality | (y * current.y > 0), y, 0.0))
        return polished if polished.error < current.error else current
