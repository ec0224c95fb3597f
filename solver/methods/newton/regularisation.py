"""The shift δ of the Hessian."""

from solver.arrays import Vector
from solver.ingredients.barrier import Barrier, Iterate, Step
from solver.methods.newton.move import Move

_AFTER_FAILURE = 1e4


class Regularisation:
    """The paper's: just enough for the right inertia."""

    def __init__(self, barrier: Barrier) -> None:
        self._barrier = barrier

    def direction(self, at: Iterate, hessian: Vector, mu: float, sigma: float, target: Vector) -> Step | None:
        return self._barrier.direction(at, hessian, mu, sigma, target)

    def learn(self, move: Move | None) -> None:
        """It takes no notice of how a step went."""


class Damping(Regularisation):
    """Ours: where no length of a step will do, δ shortens and turns the next ones, and then fades."""

    def learn(self, move: Move | None) -> None:
        if move is None:
            self._barrier.inertia.damp(_AFTER_FAILURE)
        else:
            self._barrier.inertia.relax()
