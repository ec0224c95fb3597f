"""An augmented Lagrangian f(x) + P(c(x)), where P is a sum of one term for each constraint.

Its gradient is ∇f + JᵀP′, and its Hessian is the Lagrangian's at the multipliers P′, plus Jᵀdiag(P″)J.
Methods differ in P.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from solver.arrays import EPSILON, Mask, Vector
from solver.linalg.norms import largest
from solver.problem.scaling import Scaled


class PenaltyTerm(NamedTuple):
    """P, P′ and P″ at some constraint values."""

    value: float
    multipliers: Vector
    stiffness: Vector


class Augmentation(Protocol):
    def __call__(self, c: Vector) -> PenaltyTerm: ...


@dataclass(frozen=True, slots=True)
class Trial:
    x: Vector
    f: float
    c: Vector
    term: PenaltyTerm

    @property
    def value(self) -> float:
        return self.f + self.term.value


@dataclass(frozen=True, slots=True)
class Iterate(Trial):
    g: Vector
    jacobian: Vector
    gradient: Vector
    """Of the augmented Lagrangian."""
    projected: Vector
    """The projection of x − gradient on the box, less x."""
    error: float
    """Its largest entry: Birgin, Haeser and Martínez, (8)."""

    @property
    def y(self) -> Vector:
        return self.term.multipliers

    @property
    def noise(self) -> float:
        """Changes of the value below this may be rounding."""
        return 10 * EPSILON * (abs(self.f) + abs(self.term.value) + float(np.abs(self.y) @ np.abs(self.c)))


class Lagrangian:
    def __init__(self, problem: Scaled, augmentation: Augmentation) -> None:
        self.problem, self.augmentation = problem, augmentation

    def trial(self, x: Vector) -> Trial:
        """At the projection of x on the box. The value is ∞ where the model is undefined."""
        x = np.minimum(np.maximum(x, self.problem.lower), self.problem.upper)
        f, c = self.problem.values(x)
        term = self.augmentation(c)
        return Trial(x, f if math.isfinite(f + term.value + c.sum()) else math.inf, c, term)

    def linearise(self, trial: Trial) -> Iterate | None:
        """None where a value or a slope is not finite."""
        if not math.isfinite(trial.value):
            return None
        iterate = assemble(self.problem, trial, *self.problem.derivatives(trial.x))
        return iterate if math.isfinite(iterate.gradient.sum() + iterate.jacobian.sum()) else None

    def at(self, iterate: Iterate) -> Iterate:
        """The same point under this function."""
        return with_term(self.problem, iterate, self.augmentation(iterate.c))


def assemble(problem: Scaled, trial: Trial, g: Vector, jacobian: Vector) -> Iterate:
    gradient = g + problem.jacobian_pattern.transposed_times(jacobian, trial.term.multipliers)
    projected = project(problem, trial.x, -gradient)
    return Iterate(
        trial.x, trial.f, trial.c, trial.term, g, jacobian, gradient, projected, largest(projected)
    )


def iterate_at(problem: Scaled, x: Vector, y: Vector) -> Iterate:
    """A point under the plain Lagrangian with these multipliers."""
    trial = Trial(x, *problem.values(x), PenaltyTerm(0.0, y, np.zeros(problem.m)))
    return assemble(problem, trial, *problem.derivatives(x))


def with_term(problem: Scaled, iterate: Iterate, term: PenaltyTerm) -> Iterate:
    return assemble(problem, Trial(iterate.x, iterate.f, iterate.c, term), iterate.g, iterate.jacobian)


def with_multipliers(problem: Scaled, iterate: Iterate, y: Vector) -> Iterate:
    return with_term(problem, iterate, iterate.term._replace(multipliers=y))


def project(problem: Scaled, x: Vector, step: Vector) -> Vector:
    """The step, cut off at the bounds. Not adding it to x keeps a small one exact."""
    return np.minimum(np.maximum(step, problem.lower - x), problem.upper - x)


def interior(problem: Scaled, x: Vector) -> Mask:
    return (x > problem.lower) & (x < problem.upper)


def violation(problem: Scaled, c: Vector) -> Vector:
    return c - np.minimum(np.maximum(c, problem.row_lower), problem.row_upper)


def slackness(problem: Scaled, iterate: Iterate) -> float:
    """Birgin, Haeser and Martínez, (3): the largest violation, or lesser of a slack and its multiplier."""
    return largest(
        np.minimum(np.maximum(-iterate.y, iterate.c - problem.row_upper), iterate.c - problem.row_lower)
    )
