"""Steps 2 and 3 of Algorithm 2 in Andreani, Cárdenas et al., with the constants of section 5."""

import math

import numpy as np

from solver.arrays import Vector
from solver.ingredients.box.penalties import Penalties
from solver.ingredients.box.sides import Sides
from solver.linalg.norms import largest
from solver.methods.phr.options import SafeguardedOptions
from solver.methods.primal_dual.function import PrimalDual

_A, _THETA, _FIRST_NU = 0.99, 0.1, 1.0
_INEQUALITY_SHARE = 2 / 3
"""On an active inequality μᵃ = μ̄/2, so that (19b) gives 3μ̄/2."""


class Parameters:
    """ρ answers for feasibility and ν for complementarity, and each grows only when its own measure lags."""

    def __init__(self, sides: Sides, penalties: Penalties, options: SafeguardedOptions) -> None:
        self._sides, self._penalties, self._options = sides, penalties, options
        self.nu = _FIRST_NU
        self._target = _A / _FIRST_NU
        """ζ^max"""
        self._complementarity = math.inf

    def safeguard_multipliers(self, y: Vector) -> PrimalDual:
        """Step 3: the next function, from the multipliers (19). The paper projects them as they are, which
        needs ρ → ∞ wherever ν > 1 or an inequality binds. Our λ̂ and μ̂ make a KKT point a fixed point."""
        sides, bound = self._sides, self._options.multiplier_bound
        wanted = sides.multipliers(y)
        if not self._options.as_published:
            wanted = wanted * self.nu * np.where(sides.equality, 1.0, _INEQUALITY_SHARE)
        estimates = np.clip(wanted, -bound, bound) / self.nu
        return PrimalDual(sides, estimates, self._penalties.values[sides.rows], self.nu)

    def update_penalties(
        self, function: PrimalDual, c: Vector, negligible: float, gate: float = math.inf
    ) -> bool:
        """Step 2; says whether its first test passed. ν may grow only once V is below the gate."""
        residuals = np.zeros(len(c))
        np.maximum.at(residuals, self._sides.rows, np.abs(function.residuals(c)))
        feasibility, complementarity = largest(residuals), function.complementarity(c)
        first = self._penalties.residual == math.inf
        passed = not first and max(feasibility, complementarity) <= min(_A / self.nu, self._target)
        if passed:
            self._target *= _THETA
            self._penalties.hold(residuals)
        else:
            if first and self._options.as_published:  # ρ rises at k = 1
                self._penalties.hold(0 * residuals)
            self._penalties.update(residuals, negligible)
            if feasibility <= gate and complementarity > self._options.tau * self._complementarity:
                self.nu += _A
        self._complementarity = complementarity
        return passed
