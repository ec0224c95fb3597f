"""Choosing the shift δ of the Hessian that makes a Newton step a direction of descent."""

import math

import numpy as np
from scipy.linalg import lapack

from solver.arrays import Vector
from solver.jit import dense_kernel
from solver.linalg.kkt import KKT, Inertia
from solver.linalg.norms import total

_FIRST, _SMALLEST, _LARGEST = 1e-4, 1e-20, 1e40
_FALL, _GROWTH, _FIRST_GROWTH = 3.0, 8.0, 100.0
"""These six are Wächter and Biegler's."""
_DEPENDENT_LEAST, _DEPENDENT_MOST = 1e-12, 1e-8
"""A singular matrix first has its dual diagonal raised within this range."""
_LEAST_DAMPING, _MOST_DAMPING, _RELAXATION = 1e-8, 1e20, 5.0
_LANCZOS_STEPS = 20


class InertiaControl:
    """The search of Wächter and Biegler (2006), Algorithm IC, above a floor that the caller steers.

    The floor plays the part of a trust region: raise it when steps come out too long.
    """

    def __init__(self, kkt: KKT, floor: float = 0.0, *, skips: bool = True) -> None:
        """`skips` spares the try without a shift where that had to grow last time, which IC does not."""
        self.kkt, self._floor, self._skips = kkt, floor, skips
        self.delta = 0.0
        """The shift in the current factors."""
        self.indefinite = False
        """Whether the floor alone left negative curvature."""
        self._last, self._grew, self._dependent = 0.0, False, 0

    def solve(
        self, hessian: Vector, p: Vector, jacobian: Vector, d: Vector, right: Vector, dependent: int = 0
    ) -> Vector | None:
        """Factor [[H + diag(p) + δI, Jᵀ], [J, −diag(d)]] and solve with it. None if no δ will do.

        The last `dependent` variables are fixed by the rows given the others, and take no shift.
        """
        floor, self._dependent = self._floor, dependent
        skip = self._skips and self._grew and self._last / _FALL > floor
        first = max(floor, self._last / _FALL if self._last else _FIRST, _SMALLEST)
        delta, self.indefinite = (first, self.indefinite) if skip else (floor, False)
        while delta <= _LARGEST:
            shifted = p + delta
            if dependent:
                shifted[-dependent:] = p[-dependent:]
            if self.kkt.factor(hessian, shifted, jacobian, d) is Inertia.RIGHT:
                solution = self.kkt.solve(right)
                if self.kkt.inertia is Inertia.RIGHT and total(solution) < math.inf:
                    self.delta = delta
                    self._grew = delta > first
                    if delta > floor:
                        self._last = delta
                    return solution
            if self.kkt.inertia is Inertia.INDEFINITE:
                self.indefinite = True
            elif len(d) and d.min() < _DEPENDENT_MOST:
                d = np.maximum(d, max(_DEPENDENT_LEAST, _FIRST_GROWTH * d.min()))
                continue
            if delta == floor:
                delta = max(_GROWTH * delta, first)
            else:
                delta *= _GROWTH if self._last else _FIRST_GROWTH
        return None

    def downhill(self) -> tuple[Vector, float] | None:
        """`negative_curvature` of the last factors, if they had any. It is given once only."""
        indefinite, self.indefinite = self.indefinite, False
        return negative_curvature(self.kkt, self.delta, self._dependent) if indefinite else None

    def damp(self, factor: float) -> None:
        """Shorten the coming steps by about this factor."""
        self._floor = min(factor * max(self.delta, _LEAST_DAMPING), _MOST_DAMPING)

    def shorten(self, excess: float) -> None:
        """After a direction that was too long by this factor, which predicts the right shift only roughly."""
        self.damp(min(1e3, max(10.0, excess)))

    def relax(self) -> None:
        self._floor = self._floor / _RELAXATION if self._floor > _SMALLEST else 0.0

    def reset(self, floor: float = 0.0) -> None:
        self._floor = floor

    def steer(self, halvings: int) -> None:
        """Adapt the floor to how often the line search halved the last step."""
        if halvings > 2:
            self.damp(2.0 ** min(halvings - 1, 8))
        elif not halvings:
            self.relax()


def negative_curvature(kkt: KKT, delta: float, dependent: int = 0) -> tuple[Vector, float] | None:
    found = least_curvature(kkt, delta, dependent)
    return found if found and found[1] < -1e-4 * delta else None


def least_curvature(kkt: KKT, delta: float, dependent: int = 0) -> tuple[Vector, float] | None:
    """A solution of the factored system whose first part d has unit length and curves down the most,
    and that curvature without the shift δ. By Lanczos's method on the inverse, from a fixed vector."""
    n = kkt.n - dependent
    steps = min(n, _LANCZOS_STEPS)
    basis, projected = np.zeros((steps + 1, kkt.n + kkt.m)), np.zeros((steps, steps))
    basis[0, :n] = np.cos(np.arange(1.0, n + 1) ** 2)
    basis[0] /= np.linalg.norm(basis[0])
    size, is_new = 0, True
    while size < steps and is_new:
        is_new = _extend(basis, size, n, kkt.rough_solve(basis[size]), projected[size])
        size += 1
    if not total(projected.ravel()) < math.inf:
        return None
    ritz = lapack.dsyev(projected[:size, :size], lower=1)[1][:, -1] @ basis[:size]
    solution = kkt.refined_solve(ritz)
    length = float(np.linalg.norm(solution[:n]))
    if not 0 < length < math.inf:
        return None
    curvature = float(solution @ ritz) / length**2 - delta
    return solution / length, curvature


@dense_kernel
def _extend(basis: Vector, last: int, n: int, vector: Vector, projections: Vector) -> bool:
    """Orthonormalises the vector's first n entries into the basis, twice over. Says whether any was left."""
    before = after = 0.0
    for j in range(n):
        before += vector[j] ** 2
    for _ in range(2):
        for k in range(last + 1):
            along = 0.0
            for j in range(n):
                along += basis[k, j] * vector[j]
            for j in range(n):
                vector[j] -= along * basis[k, j]
            projections[k] += along
    for j in range(n):
        after += vector[j] ** 2
    for j in range(n):
        basis[last + 1, j] = vector[j] / math.sqrt(after)
    return after > 1e-20 * before
