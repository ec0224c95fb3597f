"""Which integer to branch on, by pseudocosts (Bénichou and others, 1971)."""

import math

import numpy as np

from solver.arrays import Indices, Mask, Vector
from solver.factorable.form import Box
from solver.problem.model import Point
from solver.tree import Node

NEARLY_WHOLE = 1e-6
_PRIOR = 0.5
"""So much of a record of the usual loss is added to each variable's, so that one of 0 does not bar it."""


class Pseudocosts:
    """What the objective has lost, for each unit by which a branch moved a variable down or up."""

    def __init__(self, is_integer: Mask) -> None:
        self._integers, size = np.flatnonzero(is_integer), len(is_integer)
        self._losses, self._counts = np.zeros((2, size)), np.zeros((2, size))

    def learn(self, node: Node[Point], value: float) -> None:
        """From the least value in a node."""
        if node.branch and node.start:
            branch, x = node.branch, node.start.x[node.branch.position]
            if (distance := max(branch.lower - x, x - branch.upper)) > NEARLY_WHOLE:
                self.record(branch.position, branch.lower > x, (value - node.estimate) / distance)

    def record(self, position: int, is_up: bool, loss: float) -> None:
        if math.isfinite(loss):
            self._losses[int(is_up), position] += max(loss, 0.0)
            self._counts[int(is_up), position] += 1

    def records(self, position: int) -> int:
        """On the side that has fewer."""
        return int(min(self._counts[:, position]))

    def scores(self, positions: Indices, distances: Vector) -> Vector:
        """The product of the losses that are expected from moving down and up by these distances."""
        usual = self._losses.sum() / self._counts.sum() if self._losses.any() else 1.0
        costs = (self._losses[:, positions] + _PRIOR * usual) / (self._counts[:, positions] + _PRIOR)
        return np.asarray(np.maximum(costs * distances, NEARLY_WHOLE * usual * distances.max()).prod(axis=0))

    def children(self, node: Node[Point], x: Vector, box: Box) -> list[Node[Point]]:
        """The side nearer to x comes first. Where all are nearly whole, it splits at the least whole."""
        free = self._integers[(box[0] < box[1])[self._integers]]
        values = np.nan_to_num(x[free]).clip(box[0][free], box[1][free])
        down = np.minimum(np.floor(values), box[1][free] - 1)
        distances = np.stack([values - down, down + 1 - values])
        scores = fractions = distances.min(axis=0)
        if fractions.max() > NEARLY_WHOLE:
            scores = self.scores(free, distances) * (fractions > NEARLY_WHOLE)
        k = int(scores.argmax())
        j, below = int(free[k]), float(down[k])
        children = [node.child(j, -math.inf, below), node.child(j, below + 1, math.inf)]
        return children if distances[0, k] < 0.5 else children[::-1]
