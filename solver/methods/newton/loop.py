"""Armand and Omheni's Algorithms 1 and 2, around parts that can be swapped.

An outer iteration renews λ and σ and takes one Newton step on Φ = (g + Ay, c + σ(λ − y)). If that is not
enough, inner iterations follow, with λ held.
"""

from dataclasses import dataclass

from solver.ingredients.barrier import Barrier, Errors, Iterate, Step
from solver.ingredients.monitor import Monitor
from solver.linalg.norms import finite_part, largest
from solver.methods.newton.acceptance import Acceptance
from solver.methods.newton.centring import Centring
from solver.methods.newton.move import Move
from solver.methods.newton.penalty import Penalty
from solver.methods.newton.regularisation import Regularisation
from solver.problem.residuals import Residuals


@dataclass(frozen=True)
class Parts:
    penalty: Penalty
    """Owns λ, σ and ε."""
    centring: Centring
    """Owns μ."""
    regularisation: Regularisation
    """Owns δ."""
    acceptance: Acceptance
    """Owns the filter, if there is one."""


class Loop:
    """Owns the iterate."""

    def __init__(self, barrier: Barrier, first: Iterate, parts: Parts, monitor: Monitor) -> None:
        self.barrier, self.current, self.parts, self._monitor = barrier, first, parts, monitor
        self.last: Move | None = None
        self.errors: Errors
        """Of the current iterate, set by `assess`."""
        self._unfinished = False
        """Whether the last outer iteration still has to pass (4) or (5)."""
        self._inner = 0

    def advance(self) -> Move | None:
        """One step, outer or inner. None if there is no direction, or no length of it will do."""
        parts, current, errors = self.parts, self.current, self.errors
        penalty, mu = parts.penalty, parts.centring.mu
        self._monitor.step()
        if outer := not self._unfinished or self.residual() <= penalty.tolerance:
            self._inner = 0
            penalty.renew(current, errors.violation, errors.worst(mu), self.residual)
        step = self.newton_step()
        if parts.centring.mu != mu:
            mu = parts.centring.mu
            parts.acceptance.clear()
        move = parts.acceptance.search(current, step, penalty, mu, outer=outer) if step else None
        parts.regularisation.learn(move)
        if move is None:
            return None
        self.current, self.last, self._unfinished = move.new, move, not move.ends_outer
        penalty.learn(move)
        if move.inner:
            self._inner += 1
            penalty.relax(move.new)
        return move

    def newton_step(self) -> Step | None:
        """Step 4 of Algorithm 1 and Step 1 of Algorithm 2: system (2), with the right inertia."""
        current, parts, penalty = self.current, self.parts, self.parts.penalty
        hessian = finite_part(self.barrier.problem.hessian(current.v[: self.barrier.n], current.y))

        def direction(mu: float) -> Step | None:
            while True:
                target = penalty.target(current)
                step = parts.regularisation.direction(current, hessian, mu, penalty.step_sigma, target)
                if step is None or self._inner or not penalty.stiffen(current, step):
                    return step

        return parts.centring.aim(current, penalty.target(current), direction)

    def residual(self) -> float:
        """‖Φ‖∞, for the tests (4) and (5)."""
        errors, parts = self.errors, self.parts
        lag = largest(parts.penalty.target(self.current))
        return max(errors.stationarity, errors.centrality(parts.centring.mu), lag)

    def assess(self) -> Residuals:
        """Measure and record the current iterate. Call once for each, before anything else."""
        barrier, parts = self.barrier, self.parts
        self.errors, residuals = barrier.assess(self.current)
        self._monitor.record_measured(
            barrier.point(self.current),
            residuals,
            barrier.as_written(self.current),
            1 / parts.penalty.sigma,
            self._inner,
            barrier=parts.centring.mu if barrier.count else None,
            step=self.last and self.last.length,
            regularisation=barrier.inertia.delta,
            **parts.penalty.trace(self.residual),
        )
        return residuals

    def forget(self) -> None:
        """μ has changed, so earlier iterates belong to another problem."""
        self._unfinished = False
        self.parts.acceptance.clear()

    def restart(self, new: Iterate) -> None:
        self.current = new
        self.forget()
        self.parts.penalty.restart(new.y)
