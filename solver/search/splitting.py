"""Where spatial branch and bound splits a box.

Fractional integers come first, by reliability branching (Achterberg, Koch and Martin, 2005). Otherwise each
violated term votes for the columns under it, and pseudocosts weigh the votes (Belotti and others, 2009).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solver.arrays import TINY, Indices, Vector
from solver.factorable.bounding import Bounded
from solver.factorable.form import Box, Factorable
from solver.factorable.relaxation import Relaxation
from solver.factorable.rounding import HUGE
from solver.factorable.sides import ABOVE, BELOW, needed_sides
from solver.graph.operators import KIND, Kind
from solver.linalg.oversight import poll
from solver.search.branching import NEARLY_WHOLE, Pseudocosts

_RELIABLE, _TRIALS = 2, 5
"""An integer's branches are tried until each has so many records; at a node, until so many are no better."""
_UNPRICED = 2.0
"""The weight of violations as shares of their columns' widths, beside 1 for their cost at their prices."""
_MIDDLING = 0.5
"""How far from the relaxation's solution towards the middle an interval is split."""
_GROWTH, _FAR = 8.0, 1e9
"""An open interval is split at so many times its end, until that is so many times the variable's unit."""
_NARROWEST = 1e-11, 1e-30
"""Shares of a column's size, and of its first width. No narrower interval is split."""
_MOST_SOURCES = 64
"""A column that rests on more keeps only the variables among them, and its own arguments."""


class Split(NamedTuple):
    column: int
    sides: tuple[tuple[float, float], tuple[float, float]]
    is_up: bool
    """Whether the upper side is the likelier to hold a good point."""
    distances: tuple[float, float] = 0.0, 0.0
    """What each side's gain is taken to be in proportion to."""
    is_fraction: bool = False


Trial = Callable[[Split], list[float]]
"""Gives the gains of both sides."""


class Splitter:
    def __init__(self, form: Factorable, relaxation: Relaxation, box: Box, units: Vector) -> None:
        terms, owners = form.terms, relaxation.owners
        self._form, self._units, self._w, self.first_box = form, units, terms.w[owners], box
        needed = needed_sides(form, box, for_branching=True)[self._w]
        self._matters = needed & np.where(relaxation.sides > 0, BELOW, ABOVE) > 0
        sources = _sources(form)
        votes = [(k, j) for k, w in enumerate(self._w.tolist()) for j in sources(w)]
        self._voters, self._voted = np.array(votes, np.int64).reshape(-1, 2).T.copy()
        self.columns = np.unique(self._voted)
        """All that a term can vote for."""
        steps = terms.w[KIND[terms.op] == Kind.STEP]
        self._integers = np.union1d(np.flatnonzero(form.is_integer[: form.variables]), steps)
        self._poles = terms.u[terms.exponent < 0]
        self._costs = Pseudocosts(form.is_integer), Pseudocosts(form.is_integer)
        """For violations, and for fractions."""
        self.open_variable: int | None = None
        """The first for whose want of a bound a node was given up."""

    def learn(self, split: Split, is_up: bool, gain: float) -> None:
        if split.distances[is_up] > 0:
            self._costs[split.is_fraction].record(split.column, is_up, gain / split.distances[is_up])

    def choose(self, node: Bounded, trial: Trial) -> Split | None:
        """None if no split could raise the bound."""
        (lower, upper), z = node.box, node.centre
        if node.violations and len(self._integers):
            down = z[self._integers] % 1
            is_fraction = (down > NEARLY_WHOLE) & (down < 1 - NEARLY_WHOLE)
            if is_fraction.any():
                return self._at_fraction(self._integers[is_fraction], down[is_fraction], z, trial)
        if len(self._poles) and (across := (lower[self._poles] < 0) & (upper[self._poles] > 0)).any():
            return self._at(int(self._poles[across.argmax()]), 0.0, z)
        sizes, shares = np.maximum(np.abs(z), self._units), self._shares(node)
        if node.violations and node.bound > -math.inf:
            violated = np.minimum(node.violations.sizes, HUGE) * self._matters
            violated[violated <= _NARROWEST[0] * np.abs(z[self._w])] = 0.0
            priced, first = violated * node.violations.prices, self.first_box[1] - self.first_box[0]
            relative = violated / (np.where(np.isinf(first), sizes, first)[self._w] + TINY)
            total = float(priced.sum())
            votes = self._tally(
                priced / (total + TINY) + _UNPRICED * relative / (relative.sum() + TINY), shares
            )
            if len(columns := np.flatnonzero(votes)):
                distances = votes[columns] * (total or 1 / HUGE)
                k = int(self._costs[False].scores(columns, distances).argmax())
                split = self._inside(int(columns[k]), node)
                return split and split._replace(distances=(distances.item(k),) * 2)
        return self._blindly(node, shares)

    def _blindly(self, node: Bounded, shares: Vector) -> Split | None:
        """With no solution to go by: an open variable, or else the widest interval, under a pole if any."""
        is_open, n = np.isinf(node.box[1] - node.box[0]), self._form.variables
        votes = self._tally(1.0 * is_open[self._w], shares) if node.bound == -math.inf else 0 * shares
        if not votes.any() and node.bound == -math.inf:
            votes[:n] = is_open[:n]
        if not votes.any() and (node.bound > -math.inf or not is_open.any()):
            votes[self.columns] = votes[self._integers] = 1.0
        scores = shares * (votes > 0)
        return self._inside(int(scores.argmax()), node) if scores.any() else None

    def _shares(self, node: Bounded) -> Vector:
        """Each width as a share of the first; 0 where it is not to be split."""
        width, size = node.box[1] - node.box[0], np.abs(node.centre)
        first = self.first_box[1] - self.first_box[0]
        shares = np.minimum(width / np.where(np.isinf(first), np.maximum(size, self._units), first), 1.0)
        is_open, n = np.isinf(width), self._form.variables
        shares[:n][is_open[:n]], shares[n:][is_open[n:]] = _GROWTH, 0.0
        return np.where((shares > _NARROWEST[1]) & (width > _NARROWEST[0] * size), shares, 0.0)

    def _tally(self, weights: Vector, shares: Vector) -> Vector:
        """Each envelope divides its weight among its columns, by their widths."""
        parts = shares[self._voted]
        parts *= (weights / (np.bincount(self._voters, parts, len(weights)) + TINY))[self._voters]
        return np.bincount(self._voted, parts, len(shares)).astype(float)

    def _at_fraction(self, columns: Indices, down: Vector, z: Vector, trial: Trial) -> Split:
        costs, splits, futile = self._costs[True], list[tuple[float, Split]](), 0
        scores = costs.scores(columns, np.stack([down, 1 - down]))
        for k in np.argsort(-scores, kind="stable").tolist():
            j, score = columns.item(k), scores.item(k)
            is_tried = costs.records(j) < _RELIABLE and len(columns) > 1
            if splits and not is_tried:
                continue
            split = self._at(j, z.item(j), z)._replace(distances=(down[k], 1 - down[k]), is_fraction=True)
            if is_tried:
                gains = trial(split)
                for is_up, gain in zip((False, True), gains, strict=True):
                    self.learn(split, is_up, gain)
                score = math.prod(max(gain, NEARLY_WHOLE * min(max(gains), HUGE), TINY) for gain in gains)
            futile = futile + 1 if any(score <= other for other, _ in splits) else 0
            splits.append((score, split))
            if futile >= _TRIALS:
                break
        return max(splits, key=lambda each: each[0])[1]

    def _inside(self, j: int, node: Bounded) -> Split | None:
        lower, upper, z = node.box[0].item(j), node.box[1].item(j), node.centre
        if math.isfinite(upper - lower):
            point = _MIDDLING * (lower + upper) / 2 + (1 - _MIDDLING) * z.item(j)
            return self._at(j, min(point, upper - 1) if self._form.is_integer[j] else point, z)
        sign, end = (1, lower) if lower > -math.inf else (-1, upper)
        if sign * end > _FAR * self._units[j]:
            self.open_variable = j if self.open_variable is None else self.open_variable
            return None
        beyond = sign * _GROWTH * max(abs(end), self._units.item(j))
        return self._at(j, beyond if 0 <= sign * end < math.inf else 0.0, z)

    def _at(self, j: int, point: float, z: Vector) -> Split:
        below, above = (
            (math.floor(point), math.floor(point) + 1) if self._form.is_integer[j] else (point, point)
        )
        return Split(
            j, ((-math.inf, float(below)), (float(above), math.inf)), z.item(j) > (below + above) / 2
        )


def _sources(form: Factorable) -> Callable[[int], set[int]]:
    """For a column, those under it that are worth splitting: the variables, and what joins several."""
    known = [{j} for j in range(form.variables)] + [set()]

    def below(w: int) -> set[int]:
        arguments = set(form.arguments(w))
        found = set().union(*(known[j] for j in arguments))
        return (
            found
            if len(found) <= _MOST_SOURCES
            else {j for j in found if j < form.variables or j in arguments}
        )

    for w in range(form.variables + 1, len(form.is_integer)):
        poll()
        found = below(w)
        known.append(found | {w} if len(found) > 1 else found)
    return below
