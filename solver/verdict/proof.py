"""A proof that a strict local minimiser of the model as written lies in a small box.

F is the KKT equations of the active set, and K encloses their Jacobian over the box. W is chosen so that WᵀKW
is near a diagonal S of ±1. If |WᵀF| + |WᵀKW − S|·r < r, then F has one root within |W|·r (Krawczyk, 1969),
and every matrix in K has the inertia of S. With as many negative signs as active rows, the reduced Hessian is
positive definite. If also each active inequality's multiplier has its sign throughout the box, and the other
constraints hold strictly there, the second-order sufficient conditions hold at the root.
"""

import math
from typing import NamedTuple

import numpy as np

from solver.arrays import EPSILON, Mask, Vector
from solver.derivatives.enclosures import Balls, Encloser, Enclosure
from solver.derivatives.written import Written
from solver.graph.nodes import TooLarge
from solver.linalg.norms import largest
from solver.problem.model import Point
from solver.verdict import krawczyk
from solver.verdict.active import ActiveSet
from solver.verdict.examination import Examination
from solver.verdict.thresholds import ROUNDING

_LARGEST_ORDER = {"standard": 120, "full": 2000}
"""Variables and active rows together, by `diagnostics`. The work is dense."""
_CONTRACTION = 0.25
"""A Newton step that is no shorter than this share of the last shows a singular root, or rounding."""

LARGE = "the model is too large for a proof"
ROUGH = "the model as written has a kink, a jump or the edge of its domain here"
MATRIX = "matrix functions such as `solve` and `det` have no form in interval arithmetic"
DEPENDENT = "more constraints bind than the variables can meet independently"
SINGULAR = "the solution is not isolated, or too ill-conditioned"
INDEFINITE = "the objective does not curve upward in every free direction"
WEAK = "a constraint binds with a multiplier of zero"
_ROUNDING = "rounding hides the solution"


class Proof(NamedTuple):
    point: Point
    """A Newton step's end."""
    radius: Vector
    """The minimiser lies so near to it, in each of the user's variables."""


def prove(e: Examination, active: ActiveSet, diagnostics: str) -> Proof | str:
    """Or else the reason, in the user's words."""
    model, most = e.model, _LARGEST_ORDER[diagnostics]
    n, m = model.variables.size, model.constraints.size
    if model.written is None:
        return ROUGH if model.exact else LARGE
    if model.callbacks.sparsity.has_matrices:
        return MATRIX
    held, rows = active.is_strong[len(e.c) :][:n] | ~e.free[:n], active.is_strong[:m]
    free, equations = n - np.count_nonzero(held), np.count_nonzero(rows)
    if free + equations > most or n * m > (10 * most) ** 2:
        return LARGE
    if equations > free:
        return DEPENDENT
    try:
        system = _System(e, model.written, np.concatenate([held, rows]))
        best: Proof | str = SINGULAR
        for encloser in model.written.enclosers():
            found = system.solve(encloser)
            if isinstance(found, str) and found is not _ROUNDING:
                return found if isinstance(best, str) else best
            if isinstance(found, Proof):
                width = largest(found.radius / e.scales[:n])
                if width <= e.tolerance:
                    return found
                best = found if width <= math.sqrt(e.tolerance) else best
    except TooLarge:
        return LARGE
    return best


class _System:
    """Its arrays have the user's variables first, then the user's rows."""

    def __init__(self, e: Examination, written: Written, is_active: Mask) -> None:
        model, self._e, self._pattern = e.model, e, written.sparsity.hessian
        n, m = model.variables.size, model.constraints.size
        self._n, self._equations = n, np.count_nonzero(is_active[n:])
        self._lower = np.concatenate([model.lower[:n], model.row_lower[:m]])
        self._upper = np.concatenate([model.upper[:n], model.row_upper[:m]])
        value = np.concatenate([e.point.x[:n], e.c[:m]])
        self._unknown, self._sides, self._targets, self._centre = krawczyk.active_system(
            self._lower, self._upper, value, e.point.y, is_active, n
        )
        self._sizes = np.concatenate([e.sizes[:n], e.objective_size / e.row_sizes[:m]])[self._unknown]

    def solve(self, encloser: Encloser) -> Proof | str:
        """Newton steps move the centre until the test passes."""
        previous, x = math.inf, self._centre[: self._n]
        while at := self._over(encloser, 0.0):
            residual, matrix = self._assembled(at)
            if not (found := krawczyk.congruence(matrix[0], self._sizes)):
                return SINGULAR
            w, signs, excess = found
            if np.count_nonzero(signs < 0) != self._equations:
                return INDEFINITE
            step, image, noise = krawczyk.newton_step(w, signs, residual)
            tested = self._test(encloser, w, excess, matrix, image + noise)
            self._centre[self._unknown] += step
            if tested:
                return self._proof(tested[0], krawczyk.reach(w, noise + tested[1] + ROUNDING * image)) or WEAK
            if largest(image) <= 2 * largest(noise) or largest(step / self._centre[self._unknown]) <= EPSILON:
                return _ROUNDING
            if not (length := largest(step / self._sizes)) < _CONTRACTION * previous:
                return SINGULAR
            if ((x < self._lower[: self._n]) | (x > self._upper[: self._n])).any():
                return WEAK
            previous = length
        return ROUGH

    def _over(self, encloser: Encloser, reach: Vector | float) -> Enclosure | None:
        n, radius = self._n, np.zeros(len(self._centre))
        radius[self._unknown] = reach
        return encloser.over(Balls(self._centre[:n], radius[:n]), Balls(self._centre[n:], radius[n:]))

    def _assembled(self, at: Enclosure) -> tuple[Vector, Vector]:
        where = self._unknown, self._centre, self._targets, self._pattern.pointers, self._pattern.columns
        return krawczyk.assemble(*where, *at.values, *at.gradients, *at.hessian)

    def _test(
        self, encloser: Encloser, w: Vector, excess: Vector, matrix: Vector, image: Vector
    ) -> tuple[Enclosure, Vector] | None:
        """Inflates r until the test passes. Gives the enclosure over the box, and the deviation there."""
        image = image + EPSILON * largest(image)
        reached = image + krawczyk.deviation(w, excess, matrix[0], matrix, image)
        for _ in range(2):
            r = 4 * reached
            if (box := self._over(encloser, krawczyk.reach(w, r))) is None:
                return None
            more = krawczyk.deviation(w, excess, matrix[0], self._assembled(box)[1], r)
            if ((reached := image + more) * (1 + ROUNDING) < r).all():
                return box, more
            if not largest(more) < largest(r):
                return None
        return None

    def _proof(self, box: Enclosure, error: Vector) -> Proof | None:
        """None unless the inequalities are strictly complementary at the root."""
        n, centre, given = self._n, self._centre, self._e.point
        near, x, y, z = np.zeros(len(centre)), given.x.copy(), given.y.copy(), np.zeros(len(given.x))
        near[self._unknown] = 2 * error + EPSILON * np.abs(centre[self._unknown])
        bounds = self._sides, self._lower, self._upper
        if not krawczyk.is_strictly_complementary(*bounds, centre, near, *box.values, *box.gradients, z[:n]):
            return None
        x[:n], y[: len(centre) - n] = centre[:n], centre[n:]
        return Proof(Point(x, y, z), near[:n])
