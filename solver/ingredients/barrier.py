"""Inequalities and bounds under a logarithmic barrier, and the Newton step of the result.

With slacks s, the unknowns are v = (x, s) and the constraints r = c(x) − s = 0. An equality's slack is
fixed. Every finite bound on v has a `gap` > 0 and a multiplier z > 0.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from solver.arrays import TINY, Vector
from solver.ingredients import barrier_loops as loops
from solver.linalg.inertia import InertiaControl
from solver.linalg.norms import largest, total
from solver.problem.model import Point, Units
from solver.problem.residuals import Residuals, residuals_of
from solver.problem.scaling import Scaled
from solver.problem.start import MARGIN, inside

_NEGLIGIBLE = 1e-6
"""A part of a step this small is cut off at its bound, and does not shorten the rest."""
_NONE: Vector = np.empty(0)


@dataclass(slots=True)
class Iterate:
    v: Vector
    gap: Vector
    f: float
    r: Vector
    violation: float
    """‖r‖₁"""
    barrier: float
    """The barrier term for μ = 1."""
    y: Vector = field(init=False)
    z: Vector = field(init=False)
    g: Vector = field(init=False)
    """With `jacobian`, set by `Barrier.linearise`."""
    jacobian: Vector = field(init=False)

    @property
    def mean_product(self) -> float:
        return float(self.z @ self.gap) / len(self.gap)


@dataclass(slots=True)
class Step:
    v: Vector
    y: Vector
    r: Vector
    """The change in r to first order."""
    slope: float
    """Of the objective with its barrier."""
    second_order: Vector
    """For each bound, what the step expects Δz·Δgap to be."""


class Errors(NamedTuple):
    stationarity: float
    violation: float
    least_product: float
    largest_product: float
    easing: float

    def centrality(self, mu: float) -> float:
        return max(self.largest_product - mu, mu - self.least_product, 0.0) / self.easing

    def worst(self, mu: float) -> float:
        return max(self.stationarity, self.violation, self.centrality(mu))


class Barrier:
    def __init__(self, problem: Scaled, *, eased: bool = True) -> None:
        """`eased` divides the errors by the multipliers' size where that is large, as Ipopt does."""
        self.problem, self.n = problem, problem.n
        self.lower = np.concatenate([problem.lower, problem.row_lower])
        self.upper = np.concatenate([problem.upper, problem.row_upper])
        moves = self.lower < self.upper
        has_lower, has_upper = moves & (self.lower > -math.inf), moves & (self.upper < math.inf)
        self.index = np.concatenate([has_lower.nonzero()[0], has_upper.nonzero()[0]])
        self.sign = np.ones(len(self.index))
        self.sign[np.count_nonzero(has_lower) :] = -1.0
        self.bound = np.concatenate([self.lower[has_lower], self.upper[has_upper]])
        self.count = len(self.index)
        self._away = has_lower.astype(float) - has_upper
        """For what has one bound, the direction away from it."""
        n, scale = self.n, np.concatenate([1 / problem.variable_scale, problem.row_scale])
        user, lower, upper = np.empty((4, len(scale))), self.lower / scale, self.upper / scale
        self._assessing = (moves[n:], self.index, self.sign, scale, problem.objective_scale, user, eased)
        self._user_parts = (user[0, :n], user[1, n:], user[1, :n], user[0, n:], user[2, :n], user[3, :n])
        self._user_bounds = lower[:n], upper[:n], lower[n:], upper[n:]
        self.inertia = InertiaControl(problem.kkt)
        self._links = problem.model.links
        self._straight = np.zeros(self.count)
        self._compliance, self._mu = _NONE, 0.0
        """Both of the last direction."""

    @property
    def follows_links(self) -> bool:
        """Whether trial points keep the links exact, so that steps are those of the model as written."""
        return self._links > 0

    @property
    def independent(self) -> int:
        """How many of the first variables move freely; the rest follow their links."""
        return self.n - self._links

    @property
    def has_factors(self) -> bool:
        return self._compliance is not _NONE

    @contextmanager
    def soft_links(self) -> Iterator[None]:
        """Treat the links as rows like any other."""
        links, self._links = self._links, 0
        try:
            yield
        finally:
            self._links = links

    def start(self, x: Vector, margin: float = MARGIN) -> Iterate | None:
        """At x, which is inside its bounds, with slacks this far inside theirs. None where undefined."""
        problem, x = self.problem, x.copy()
        problem.settle_links(x)
        slacks = inside(problem.values(x)[1], problem.row_lower, problem.row_upper, margin)
        return self.at(np.concatenate([x, slacks]))

    def at(self, v: Vector) -> Iterate | None:
        self.problem.settle_links(v[: self.n])
        gap = np.maximum(self.sign * (v[self.index] - self.bound), 1e-16 * np.abs(self.bound) + TINY)
        return self._iterate(v, gap, *self.problem.values(v[: self.n]))

    def moved(self, current: Iterate, change: Vector) -> Iterate | None:
        v, gap = loops.move(
            current.v, current.gap, change, self.lower, self.upper, self.index, self.sign, self.bound
        )
        if self.follows_links:
            self.problem.settle_links(v[: self.n])
        return self._iterate(v, gap, *self.problem.values(v[: self.n]))

    def _iterate(self, v: Vector, gap: Vector, f: float, c: Vector) -> Iterate | None:
        r, violation, barrier = loops.measure(v, gap, c, self._away, self.index)
        return Iterate(v, gap, f, r, violation, barrier) if math.isfinite(f + violation + barrier) else None

    def linearise(self, iterate: Iterate) -> bool:
        """Says whether the derivatives, and their squares, are finite."""
        iterate.g, iterate.jacobian = self.problem.derivatives(iterate.v[: self.n])
        return total(iterate.g) + total(iterate.jacobian) < 1e150

    def bound_forces(self, z: Vector) -> Vector:
        """The bounds' multipliers by unknown, positive at an upper bound."""
        return np.bincount(self.index, -self.sign * z, len(self.lower)).astype(float, copy=False)

    def point(self, iterate: Iterate) -> Callable[[], Point]:
        """In the model's units. Most iterates are never asked for, so it is made on demand."""
        return partial(self._point, iterate.v, iterate.y, iterate.z)

    def _point(self, v: Vector, y: Vector, z: Vector) -> Point:
        return self.problem.to_model(v[: self.n], y, self.bound_forces(z)[: self.n])

    def assess(self, iterate: Iterate) -> tuple[Errors, Residuals]:
        """The barrier problem's errors, and the model's residuals."""
        problem, it = self.problem, iterate
        if self._links:
            problem.set_link_multipliers(it.v[: self.n], it.y)
        jty = problem.jacobian_pattern.transposed_times(it.jacobian, it.y)
        errors = loops.assess(it.v, it.gap, it.y, it.z, it.r, it.g, jty, *self._assessing)
        return Errors(*errors), self._residuals(it, problem.units)

    def as_written(self, assessed: Iterate) -> Callable[[], Residuals]:
        """The residuals in the user's units, on demand and until the next `assess`."""
        return lambda: self._residuals(assessed, Units(np.ones(self.n), np.ones(self.problem.m), 1.0))

    def _residuals(self, assessed: Iterate, units: Units) -> Residuals:
        x, y, z, c, g, jty = self._user_parts
        f, sizes = assessed.f / self.problem.objective_scale, (units.variables, units.rows, units.objective)
        return Residuals(*residuals_of(*self._user_bounds, *sizes, x, y, z, f, c, g, jty))

    def direction(
        self, iterate: Iterate, hessian: Vector, mu: float, sigma: float, target: Vector
    ) -> Step | None:
        """The Newton step for stationarity and for `target` + Δr − σΔy = 0, with slacks and z eliminated."""
        gradient, curvature, right = self._reduced(iterate, mu, target, self._straight)
        solution = self.inertia.solve(
            hessian, curvature[: self.n], iterate.jacobian, sigma + self._compliance, right, self._links
        )
        return None if solution is None else self._expanded(iterate, solution, gradient, self._straight)

    def redirected(
        self, iterate: Iterate, mu: float, target: Vector, second_order: Vector | None = None
    ) -> Step:
        """The last direction for another μ, by its factors. `second_order` makes it a corrector."""
        expected = self._straight if second_order is None else second_order
        gradient, _, right = self._reduced(iterate, mu, target, expected)
        step = self._expanded(iterate, self.problem.kkt.refined_solve(right), gradient, expected)
        if second_order is not None:
            step.slope -= float((second_order * self.sign / iterate.gap) @ step.v[self.index])
        return step

    def _reduced(
        self, it: Iterate, mu: float, target: Vector, second_order: Vector
    ) -> tuple[Vector, Vector, Vector]:
        self._mu, jty = mu, self.problem.jacobian_pattern.transposed_times(it.jacobian, it.y)
        gradient, curvature, self._compliance, right = loops.reduce(
            it.g, jty, it.y, it.z, it.gap, target, self._away, self.index, self.sign, mu, second_order
        )
        return gradient, curvature, right

    def _expanded(self, iterate: Iterate, solution: Vector, gradient: Vector, second_order: Vector) -> Step:
        dr = self.problem.jacobian_pattern.times(iterate.jacobian, solution)
        dv, slope = loops.expand(solution, iterate.y, gradient, self._compliance, dr)
        return Step(dv, solution[self.n :], dr, slope, second_order)

    def probe(self, iterate: Iterate, predictor: Step) -> tuple[float, float, Vector]:
        """Of a step for μ = 0: how far the gaps let it go, the mean of z·gap there, and `second_order`."""
        return loops.probe(iterate.gap, iterate.z, predictor.v, self.index, self.sign)

    def correction(self, error: Vector) -> Vector:
        """The change in v that removes this error in r, by the factors of the last direction."""
        return self.with_slacks(self.problem.kkt.refined_solve(np.concatenate([np.zeros(self.n), -error])))

    def with_slacks(self, solution: Vector) -> Vector:
        solution[self.n :] *= self._compliance
        return solution

    def longest_step(self, iterate: Iterate, change: Vector) -> float:
        """Up to 1, the step that leaves each gap a hundredth of itself or, if less, of its centred value μ/z.

        A gap that fell far below that would spoil the next step's prediction of the barrier.
        """
        if not self.count:
            return 1.0
        return loops.longest_step(
            iterate.gap,
            iterate.z,
            change,
            self.index,
            self.sign,
            self._mu,
            _NEGLIGIBLE * largest(change[: self.n]),
        )

    def update_multipliers(self, old: Iterate, new: Iterate, step: Step, alpha: float, mu: float) -> None:
        new.y = old.y + step.y if alpha == 1 else old.y + alpha * step.y
        new.z = loops.bound_multipliers(
            old.z, old.gap, new.gap, step.v, self.index, self.sign, mu, step.second_order
        )
