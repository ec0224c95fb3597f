"""A factorable form's linear relaxation in a box: its rows, its terms' envelopes, and tangent planes."""

import math
from typing import NamedTuple

import numpy as np

from solver.arrays import Indices, Vector
from solver.factorable.curves import curve, surface
from solver.factorable.duality import certify
from solver.factorable.envelopes import PIECES, Slots, fill
from solver.factorable.form import UNARY, Box, Factorable, Plain, Rows, Terms
from solver.factorable.program import Program
from solver.factorable.sides import ABOVE, BELOW, needed_sides
from solver.factorable.tangents import Tangents
from solver.graph.convexity import shape_over
from solver.jit import bare_kernel

_LINES = 4
"""For each side of a function that a chord does not bound. A new one replaces the one furthest from it."""
_VIOLATED = 1e-6
"""In a program's scaled units."""


class Violations(NamedTuple):
    """For each envelope, which is one side of one term."""

    sizes: Vector
    prices: Vector
    """What the objective would lose for each unit of violation that is removed."""


class Relaxation:
    def __init__(self, form: Factorable, box: Box, units: Vector) -> None:
        """For boxes within this one. `units` are the columns' sizes."""
        self._form, self._box, given = form, box, form.rows
        needed = needed_sides(form, box, for_branching=False)
        self.owners, self.sides, counts, is_convex = _envelopes(form.terms, box, needed)
        """Of each envelope: its term, and 1 if it lies below."""
        self.is_convex = is_convex > 0
        """Whether tangents alone make it exact."""
        self._slots = np.append(0, counts.cumsum()), self.owners, self.sides.astype(float)
        self._tangents = Tangents(form, form.convex[needed[form.convex] & BELOW > 0])
        triples = np.stack([form.terms.w, form.terms.u, np.maximum(form.terms.v, 0)], axis=1)
        self._rows = rows = _with_free_rows(
            given, triples[self.owners.repeat(counts)], self._tangents.patterns
        )
        self._filled = rows.entries[len(given.entries) :], rows.lower[len(given.lower) :]
        self._work, self.cost = np.empty((2, PIECES + 1)), np.zeros(len(units))
        self.cost[given.columns[: given.pointers[1]]] = given.entries[: given.pointers[1]]
        self.program = Program(rows, np.pad(form.is_given, (0, len(rows.lower) - len(given.lower))), units)

    def first_points(self, box: Box, centre: Vector) -> Vector:
        """For each row of an envelope, where it is best: spread over the interval, or around the centre."""
        pointers, counts = self._slots[0], np.diff(self._slots[0])
        u = self._form.terms.u[self.owners].repeat(counts)
        reach, rank = np.maximum(np.abs(centre[u]), 1.0), np.arange(len(u)) - pointers[:-1].repeat(counts)
        low = np.where(np.isinf(box[0][u]), centre[u] - reach, box[0][u])
        high = np.where(np.isinf(box[1][u]), centre[u] + reach, box[1][u])
        return np.asarray(low + (high - low) * rank / (_LINES - 1))

    def stage(self, box: Box, centre: Vector, points: Vector, cutoff: float = math.inf) -> bool:
        """Hands the program its rows. Says whether they cut off the centre."""
        self._rows.upper[0] = cutoff
        fill(
            tuple(self._form.terms),
            self._slots,
            self._form.is_integer,
            box,
            points,
            *self._filled,
            self._work,
        )
        return self.program.stage(box, centre) > _VIOLATED

    def plain_bound(self, box: Box) -> float:
        """On the objective, from the box alone."""
        reduced = self.program.reduced
        bound = certify(tuple(self._rows), box, self.cost, np.zeros(0), reduced)
        return -math.inf if reduced[2].any() else bound

    def refine(self, box: Box, z: Vector, points: Vector) -> Violations:
        """Moves points and planes to where z, the program's last solution, violates what they stand for."""
        form, found = self._form, Violations(*np.empty((2, len(self.owners))))
        y, reduced = self.program.multipliers[len(form.rows.lower) :], self.program.reduced[0]
        _refine(tuple(form.terms), self._slots, box, z, y, reduced, points, *found)
        if self._tangents.patterns:
            self._tangents.renew(self._rows, self._box, z.clip(*box))
        return found

    def touch(self, x: Vector) -> None:
        """At the best point."""
        z = np.append(x, np.ones(len(self.cost) - len(x))).clip(*self._box)
        self._tangents.renew(self._rows, self._box, z, is_best=True)


def _envelopes(terms: Terms, box: Box, needed: Indices) -> Indices:
    """Their terms, sides and numbers of rows, and whether they are convex."""
    found = []
    for k, (op, exponent, w, u, v) in enumerate(terms.listed()):
        shape = shape_over(op, exponent, box[0][u], box[1][u])[0] if v == UNARY else 0
        for side, bit in ((1, BELOW), (-1, ABOVE)):
            if needed[w] & bit:
                found.append((k, side, 2 if v != UNARY else 1 if shape & ~bit else _LINES, shape & bit))
    return np.array(found, np.int64).reshape(-1, 4).T.copy()


def _with_free_rows(rows: Rows, triples: Indices, patterns: list[Indices]) -> Rows:
    lengths = np.array([3] * len(triples) + [*map(len, patterns)], np.int64)
    columns, added = np.concatenate([rows.columns, triples.ravel(), *patterns]), (0, len(lengths))
    return Rows(
        np.append(rows.pointers, rows.pointers[-1] + lengths.cumsum()),
        columns,
        np.pad(rows.entries, (0, int(lengths.sum()))),
        np.pad(rows.lower, added, constant_values=-math.inf),
        np.pad(rows.upper, added, constant_values=math.inf),
        np.pad(rows.doubt, added),
    )


@bare_kernel
def _refine(
    term_arrays: Plain,
    slots: Slots,
    box: Box,
    z: Vector,
    y: Vector,
    reduced: Vector,
    points: Vector,
    sizes: Vector,
    prices: Vector,
) -> None:
    terms, (pointers, owners, sides) = Terms(*term_arrays), slots
    for envelope in range(len(owners)):
        k, begin, stop = owners[envelope], pointers[envelope], pointers[envelope + 1]
        code, j, other, w = terms.op[k], terms.u[k], terms.v[k], terms.w[k]
        u, v = min(max(z[j], box[0][j]), box[1][j]), min(max(z[other], box[0][other]), box[1][other])
        f, slope, _ = (
            curve(code, terms.exponent[k], (u, u)) if other == UNARY else surface(code, (u, u), (v, v))
        )
        sizes[envelope] = max(f[0] - z[w] if sides[envelope] > 0 else z[w] - f[1], 0.0)
        prices[envelope], nearest, furthest = abs(reduced[w]), begin, begin
        for i in range(begin, stop):
            prices[envelope] += y[i]
            distance = abs(points[i] - u)
            nearest = i if points[nearest] == u or 0 < distance < abs(points[nearest] - u) else nearest
            furthest = i if distance > abs(points[furthest] - u) else furthest
        if sizes[envelope] > 0 and other == UNARY:
            is_upright = math.isinf(slope[0] + slope[1])  # as a root is at 0, so that it has no tangent
            points[furthest] = u + (points[nearest] - u) / 16 if is_upright else u
