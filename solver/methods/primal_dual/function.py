"""Function (3) of Andreani, Cárdenas, Ramos, Ribeiro and Secchin, of x and the dual variables λᵃ and μᵃ.

The Hessian's dual block is diagonal and each dual variable has a minimiser in closed form (Lemma 2). So
the duals are eliminated from Newton's equations and minimised exactly at every trial point, which meets
(18b) and (18c) whatever M is.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solver.arrays import Vector
from solver.ingredients.box.lagrangian import PenaltyTerm
from solver.ingredients.box.sides import Sides
from solver.linalg.norms import largest

_LEAST_STIFFNESS = 0.1
"""As a share of ρ. Far from feasibility (3c) can curve down, which the augmented matrix cannot hold."""


class Expansion(NamedTuple):
    """(3) without f, and its derivatives by each constraint value g and its dual variable a."""

    value: float
    g: Vector
    """The multipliers (19)."""
    a: Vector
    gg: Vector
    ga: Vector
    aa: Vector


@dataclass(frozen=True)
class PrimalDual:
    sides: Sides
    estimates: Vector
    """λ̄ and μ̄."""
    penalties: Vector
    nu: float

    def __call__(self, c: Vector) -> PenaltyTerm:
        return self.eliminated(c, self.best_duals(c))

    def expansion(self, c: Vector, duals: Vector) -> Expansion:
        """(3), less a constant, and (17)."""
        sides, rho, nu = self.sides, self.penalties, self.nu
        g, inequality = sides.values(c), ~sides.equality
        shifted, excess, residuals = self.estimates + rho * g, sides.positive(g), self.residuals(c)
        first, second = sides.positive(shifted), sides.positive(shifted - duals)
        active, second_active = sides.equality | (first > 0), sides.equality | (second > 0)
        terms = (
            residuals * (self.estimates + 0.5 * rho * residuals)
            + (second**2 + inequality * duals**2) / (2 * rho)
            + 0.5 * nu * (duals * excess) ** 2
        )
        return Expansion(
            value=float(terms.sum()),
            g=first + second + nu * duals**2 * excess,
            a=(inequality * duals - second) / rho + nu * duals * excess**2,
            gg=rho * active + rho * second_active + nu * duals**2 * (sides.equality | (g > 0)),
            ga=2 * nu * duals * excess - second_active,
            aa=second_active / rho + inequality / rho + nu * excess**2,
        )

    def eliminated(self, c: Vector, duals: Vector) -> PenaltyTerm:
        """What is left of Newton's equations at these duals when their step has been solved for."""
        terms = self.expansion(c, duals)
        ratio = terms.ga / terms.aa
        stiffness = np.maximum(
            terms.gg - ratio * terms.ga, _LEAST_STIFFNESS * self.penalties * (terms.gg > 0)
        )
        return self.sides.by_rows(terms.value, terms.g - ratio * terms.a, stiffness)

    def best_duals(self, c: Vector) -> Vector:
        g = self.sides.values(c)
        divisor = 2.0 - self.sides.equality + self.nu * self.penalties * self.sides.positive(g) ** 2
        duals: Vector = self.sides.positive(self.estimates + self.penalties * g) / divisor
        return duals

    def matching_duals(self, c: Vector) -> Vector:
        """Section 5's start: the duals for which (19) is its first term, or zero where there are none."""
        g = self.sides.values(c)
        first = self.sides.positive(self.estimates + self.penalties * g)
        discriminant = 1 - 4 * self.nu * g * first
        root = 2 * first / (1 + np.sqrt(np.maximum(discriminant, 0.0)))
        return np.where(self.sides.equality, root * (discriminant >= 0), first * (g <= 0))

    def residuals(self, c: Vector) -> Vector:
        """h, and −min(−g, μ̄/ρ), whose largest size is V."""
        g = self.sides.values(c)
        return np.where(self.sides.equality, g, np.maximum(g, -self.estimates / self.penalties))

    def measures(self, c: Vector) -> dict[str, float]:
        """V and C, for the trace."""
        return {"progress": largest(self.residuals(c)), "dual_products": self.complementarity(c)}

    def complementarity(self, c: Vector) -> float:
        """C"""
        return largest(self.best_duals(c) * self.sides.positive(self.sides.values(c)))
