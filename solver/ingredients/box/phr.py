"""The Powell-Hestenes-Rockafellar augmented Lagrangian: Birgin, Haeser and Martínez, section 2."""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Vector
from solver.ingredients.box.lagrangian import PenaltyTerm


@dataclass(frozen=True)
class Phr:
    """ρ/2 times the squared distance of c + estimates/ρ from [lower, upper], less a constant.

    That is the paper's term for an equality and for an inequality, and serves a range with one multiplier.
    """

    lower: Vector
    upper: Vector
    estimates: Vector
    penalties: Vector

    def residuals(self, c: Vector) -> Vector:
        """h for an equality and −V for an inequality, whose sizes steer the penalty in (9)."""
        return np.minimum(np.maximum(-self.estimates / self.penalties, c - self.upper), c - self.lower)

    def __call__(self, c: Vector) -> PenaltyTerm:
        slack, above, below = -self.estimates / self.penalties, c - self.upper, c - self.lower
        residuals = np.minimum(np.maximum(slack, above), below)
        active = (slack <= above) | (slack >= below)
        change = self.penalties * residuals
        # Expanding the square keeps the constant, which may be huge, from swamping the objective.
        value = float(residuals @ (self.estimates + 0.5 * change))
        return PenaltyTerm(value, (self.estimates + change) * active, self.penalties * active)
