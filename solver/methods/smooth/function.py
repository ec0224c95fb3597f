"""The augmented Lagrangian (2.13) of Liu, Dai, Huang and Sun, with equalities as in (6.6).

The paper's c(x) ≥ 0 is −g here.
"""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Vector
from solver.ingredients.box.lagrangian import PenaltyTerm
from solver.ingredients.box.sides import Sides


@dataclass(frozen=True)
class Smooth:
    sides: Sides
    estimates: Vector
    """s, and λ for the equalities."""
    barrier: float
    """μ"""
    penalty: float
    """ρ"""

    def __call__(self, c: Vector) -> PenaltyTerm:
        """ψ, and the derivatives of Lemma 2.4."""
        equality, rho = self.sides.equality, self.penalty
        multipliers, slacks, residuals = self._parts(c)
        value = float(residuals @ (self.estimates + 0.5 * rho * residuals))
        value -= self.barrier * float(np.log(slacks[~equality]).sum())
        stiffness = np.where(equality, rho, rho * multipliers / (multipliers + rho * slacks))
        return self.sides.by_rows(value, multipliers, stiffness)

    def next_estimates(self, c: Vector) -> Vector:
        """(3.6) and (6.7)"""
        return self._parts(c)[0]

    def residuals(self, c: Vector) -> Vector:
        """z − c, and h for the equalities."""
        return self._parts(c)[2]

    def _parts(self, c: Vector) -> tuple[Vector, Vector, Vector]:
        """ρy of (2.15), z of (2.14), and z − c."""
        equality, rho, mu = self.sides.equality, self.penalty, self.barrier
        g = self.sides.values(c)
        shifted = self.estimates + rho * g
        # The smaller of ρy and ρz would cancel to zero, so it comes from their product, ρμ.
        larger = 0.5 * (np.hypot(shifted, 2 * np.sqrt(rho * mu)) + np.abs(shifted))
        active = shifted > 0
        multipliers = np.where(equality, shifted, np.where(active, larger, rho * mu / larger))
        slacks = np.where(equality, 0.0, np.where(active, mu / larger, larger / rho))
        return (
            multipliers,
            slacks,
            np.where(equality | active, slacks + g, (multipliers - self.estimates) / rho),
        )
