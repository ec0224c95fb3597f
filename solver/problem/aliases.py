"""Variables that rows such as `x == y` tie together, merged into the first of their group.

A flowsheet has such a row for every stream. The group takes the tightest of its members' bounds, so one that
is fixed fixes all. Rows that the start does not meet stay rows, since merging them would move it.
"""

from typing import Self

import numpy as np

from solver.arrays import Indices, Mask, Vector
from solver.jit import kernel
from solver.linalg.norms import finite_part
from solver.problem.model import Model, Point
from solver.sparse import Pattern

_ALIKE = 1e-6
"""A relative difference of two starts."""


class Aliases:
    """Its derivatives are the model's, with each member's columns added to its leader's."""

    @classmethod
    def find(cls, model: Model, lower: Vector, upper: Vector, x: Vector) -> Self | None:
        callbacks, pattern = model.callbacks, model.callbacks.jacobian_pattern
        rows = np.flatnonzero(callbacks.linear_rows & (pattern.counts == 2))
        if not len(rows) or callbacks.has_operator:
            return None
        places = pattern.pointers[rows, None] + np.arange(2)
        pairs, slopes = pattern.columns[places], callbacks.derivatives(x)[1][places]
        ties = (model.row_lower[rows] == model.row_upper[rows]) & (pairs[:, 1] < model.variables.size)
        ties &= (slopes[:, 0] == -slopes[:, 1]) & (slopes[:, 0] != 0)
        ties &= np.abs(x[pairs[:, 0]] - x[pairs[:, 1]]) <= _ALIKE * np.abs(x[pairs[:, 0]])
        if not ties.any():
            return None
        ties &= callbacks.values(np.zeros(len(x)))[1][rows] == model.row_lower[rows]
        leaders = _join(pairs[ties], len(x))[0]
        low, high = _tightest(leaders, lower, upper)
        ties &= (low <= high)[pairs[:, 0]]  # rows that contradict bounds stay rows, to be named as such
        return cls(model, lower, upper, rows[ties], pairs[ties], slopes[ties, 0]) if ties.any() else None

    def __init__(
        self, model: Model, lower: Vector, upper: Vector, rows: Indices, pairs: Indices, slopes: Vector
    ) -> None:
        self._callbacks = callbacks = model.callbacks
        self.rows, n = rows, len(lower)
        self.leaders, is_needed = _join(pairs, n)
        self._tree = rows[is_needed], pairs[is_needed], slopes[is_needed]
        self.lower, self.upper = _tightest(self.leaders, lower, upper)
        self._is_merged = np.bincount(self.leaders, minlength=n)[self.leaders] > 1
        # For each leader and side, one member whose own bound is the group's.
        self._setters = np.tile(np.arange(n), (2, 1))
        for setters, sets in zip(self._setters, (lower == self.lower, upper == self.upper), strict=True):
            setters[self.leaders[sets]] = np.flatnonzero(sets)

        jacobian, hessian = callbacks.jacobian_pattern, callbacks.hessian_pattern
        merged = hessian.derived(self.leaders.tobytes(), lambda: _merge(jacobian, hessian, self.leaders))
        self.jacobian_pattern, self._in_jacobian, self.hessian_pattern, self._in_hessian, self._counts = (
            merged
        )

    def derivatives(self, x: Vector) -> tuple[Vector, Vector]:
        g, jacobian = self._callbacks.derivatives(x)
        return self.summed(g), np.asarray(np.bincount(self._in_jacobian, jacobian), float)

    def hessian(self, x: Vector, y: Vector, objective_weight: float) -> Vector:
        entries = self._callbacks.hessian(x, y, objective_weight) * self._counts
        return np.asarray(np.bincount(self._in_hessian, entries), float)

    def summed(self, of_members: Vector) -> Vector:
        return np.asarray(np.bincount(self.leaders, of_members, len(of_members)), float)

    def restore(self, point: Point) -> Point:
        """Hand a group's bound multiplier to the member that sets the bound, with row multipliers to suit."""
        callbacks, (rows, pairs, slopes) = self._callbacks, self._tree
        g, jacobian = callbacks.derivatives(point.x)
        forces = finite_part(g + callbacks.jacobian_pattern.transposed_times(jacobian, point.y))
        multipliers = np.where((self.lower == self.upper) & self._is_merged, -self.summed(forces), point.z)
        z = np.asarray(
            np.bincount(np.where(multipliers > 0, *self._setters[::-1]), multipliers, len(multipliers)), float
        )
        y = point.y.copy()
        y[rows] = _flows(pairs, forces + z) / slopes
        return Point(point.x, y, z)


def _tightest(leaders: Indices, lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
    low, high = lower.copy(), upper.copy()
    np.maximum.at(low, leaders, lower)
    np.minimum.at(high, leaders, upper)
    return low[leaders], high[leaders]


def _merge(
    jacobian: Pattern, hessian: Pattern, leaders: Indices
) -> tuple[Pattern, Indices, Pattern, Indices, Vector]:
    """Both as `_merged` gives them, and how often each entry of the Hessian counts."""
    n, one, other = hessian.width, leaders[hessian.rows], leaders[hessian.columns]
    return (
        *_merged(jacobian.rows, leaders[jacobian.columns], jacobian.height, n),
        *_merged(np.maximum(one, other), np.minimum(one, other), n, n),
        1.0 + ((one == other) & (hessian.rows != hessian.columns)),
    )


def _merged(rows: Indices, columns: Indices, height: int, width: int) -> tuple[Pattern, Indices]:
    """The pattern of these entries, and where each falls in it."""
    keys, places = np.unique(rows.astype(np.int64) * width + columns, return_inverse=True)
    pointers = np.searchsorted(keys, np.arange(height + 1, dtype=np.int64) * width)
    return Pattern(pointers.astype(np.int32), (keys % width).astype(np.int32), width), places


@kernel
def _join(pairs: Indices, n: int) -> tuple[Indices, Mask]:
    """Each variable's leader, and which pairs close no cycle."""
    leaders, is_needed = np.arange(n), np.zeros(len(pairs), np.bool_)
    for k in range(len(pairs)):
        a, b = int(pairs[k, 0]), int(pairs[k, 1])
        while leaders[a] != leaders[b] and (leaders[a] != a or leaders[b] != b):
            leaders[a], leaders[b] = leaders[leaders[a]], leaders[leaders[b]]
            a, b = leaders[a], leaders[b]
        is_needed[k] = leaders[a] != leaders[b]
        if is_needed[k]:
            leaders[max(a, b)] = min(a, b)
    for j in range(n):
        leaders[j] = leaders[leaders[j]]
    return leaders, is_needed


@kernel
def _flows(pairs: Indices, forces: Vector) -> Vector:
    """What each edge of a forest must add to its first end, and take from its second, to cancel these forces.

    Leaves are taken off in turn. A leaf's one edge is the sum of the numbers of the edges that it has left.
    """
    degrees, edges, flows = (
        np.zeros(len(forces), np.int64),
        np.zeros(len(forces), np.int64),
        np.zeros(len(pairs)),
    )
    for k in range(len(pairs)):
        for j in pairs[k]:
            degrees[j], edges[j] = degrees[j] + 1, edges[j] + k
    for first in range(len(forces) - 1, -1, -1):
        leaf = first
        while degrees[leaf] == 1:
            k = edges[leaf]
            flows[k], other = (
                (-forces[leaf], pairs[k, 1]) if leaf == pairs[k, 0] else (forces[leaf], pairs[k, 0])
            )
            forces[other] += forces[leaf]
            degrees[leaf], degrees[other], edges[other] = 0, degrees[other] - 1, edges[other] - k
            leaf = other
    return flows
