"""The bound in a box: propagation, rounds of the linear relaxation, and the tightening that these allow."""

import math
from typing import NamedTuple

import numpy as np

from solver.arrays import Indices, Vector
from solver.factorable.duality import tighten_by_reduced_costs
from solver.factorable.form import Box, Factorable
from solver.factorable.program import Basis
from solver.factorable.propagation import Propagator
from solver.factorable.relaxation import Relaxation, Violations
from solver.factorable.tightening import optimised

_ROUNDS, _GAIN = 20, 0.1
"""The most rounds of cuts. Each must gain this share of what is left to the cutoff, or promise it."""
_MOSTLY = 0.5
"""A promise counts only if convex terms have this share of all that the violations cost."""


class Bounded(NamedTuple):
    """A box with its last relaxation, from which those of its parts start."""

    box: Box
    centre: Vector
    points: Vector
    basis: Basis | None = None
    bound: float = -math.inf
    """Proved."""
    value: float = -math.inf
    """What HiGHS found."""
    violations: Violations | None = None
    """At the centre, if that solves the relaxation."""


class Bounder:
    """Each method gives None where it proves that no point is below the cutoff."""

    def __init__(self, form: Factorable, propagator: Propagator, box: Box, units: Vector) -> None:
        self._form, self._propagator, self._box = form, propagator, box
        self.relaxation = Relaxation(form, box, units)

    @property
    def cutoff(self) -> float:
        """The upper end of the objective's row."""
        return float(self._form.rows.upper[0])

    def first(self, x: Vector) -> Bounded | None:
        box = self._box
        centre = np.append(x, np.zeros(len(box[0]) - len(x))).clip(*box)
        start = Bounded(box, centre, self.relaxation.first_points(box, centre))
        return self._relaxed(start, box, _ROUNDS, _GAIN / 10)

    def within(self, start: Bounded, box: Box, *, briefly: bool = False) -> Bounded | None:
        return self._relaxed(start, box, 1 if briefly else _ROUNDS, _GAIN)

    def tightened(self, start: Bounded, columns: Indices) -> Bounded | None:
        """With two linear programs for each of these columns."""
        self.relaxation.stage(start.box, start.centre, start.points, self.cutoff)
        box = optimised(self.relaxation.program, start.box, columns, start.basis)
        return box and self._relaxed(start, box, _ROUNDS, _GAIN / 10)

    def _relaxed(self, start: Bounded, given: Box, rounds: int, least_gain: float) -> Bounded | None:
        if (box := self._propagator.tightened(*given)) is None:
            return None
        relaxation, program, cutoff = self.relaxation, self.relaxation.program, self.cutoff
        centre, points, basis, value, violations = (
            start.centre,
            start.points.copy(),
            start.basis,
            start.value,
            None,
        )
        bound = max(start.bound, relaxation.plain_bound(box))
        for turn in range(rounds):
            if bound >= cutoff or not (relaxation.stage(box, centre, points) or turn == 0):
                break
            found = program.minimise(relaxation.cost, basis)
            bound = max(bound, found.proved)
            if found.columns is None or bound >= cutoff:
                break
            gain, value, centre, basis = found.value - value, found.value, found.columns, program.basis()
            violations = relaxation.refine(box, centre, points)
            if cutoff < math.inf and found.proved > -math.inf:
                tighten_by_reduced_costs(box, program.reduced, math.nextafter(cutoff - found.bound, math.inf))
            enough = least_gain * (cutoff - value if cutoff < math.inf else abs(value))
            costs = violations.prices * violations.sizes
            promise = costs[relaxation.is_convex].sum()
            if turn and gain < enough and not promise > max(enough, _MOSTLY * costs.sum()):
                break
        return (
            None
            if bound >= cutoff
            else Bounded(box, centre.clip(*box), points, basis, bound, value, violations)
        )
