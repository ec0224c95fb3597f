"""Spatial branch and bound (Smith and Pantelides, 1999). Linear relaxations give the bounds, and local solves
only the points."""

import math
from typing import NamedTuple

import numpy as np

from solver.arrays import Vector
from solver.factorable.bounding import Bounded, Bounder
from solver.factorable.form import Box, Factorable
from solver.factorable.propagation import Propagator
from solver.search.candidates import Candidates
from solver.search.incumbents import Incumbents
from solver.search.splitting import Split, Splitter
from solver.tree import Node, Tree

METHOD = "spatial_branch_and_bound"
_TIGHTENINGS, _SHRUNK = 5, 0.9
"""At the root: the most rounds, each of which must leave the widths below this share on average."""
_TIGHTENING_WORK = 100_000
"""For one round: the columns that are tightened, times all columns."""
_TIGHTENING_SHARE = 0.3
"""Of the linear programs, for later nodes that have no bound."""
_DIVING = 0.3
"""A dive on fractions goes on while its bound is within this share of the gap."""
_LINGERING = 300
"""Once a node that was given up holds the bound down, so many more are searched, for better points."""


class _Parent(NamedTuple):
    bounded: Bounded
    split: Split

    @property
    def nbytes(self) -> int:
        """With HiGHS's basis."""
        return 26 * len(self.bounded.centre) + 10 * len(self.bounded.points) + 2000


class SpatialSearch:
    def __init__(self, form: Factorable, box: Box, propagator: Propagator, candidates: Candidates) -> None:
        """The box is the form's, tightened."""
        self._form, self._candidates, self._progress = form, candidates, candidates.progress
        units = np.ones(len(box[0]))
        units[: form.variables] = candidates.local.model.units.variables[: form.variables]
        self._bounder, self._incumbents = Bounder(form, propagator, box, units), Incumbents(candidates)
        self._program = self._bounder.relaxation.program
        self._splitter = Splitter(form, self._bounder.relaxation, box, units)
        is_argument = np.arange(len(units)) < form.variables
        is_argument[form.terms.u] = is_argument[np.maximum(form.terms.u, form.terms.v)] = True
        self._arguments = self._splitter.columns[is_argument[self._splitter.columns]]
        self._progress.floor = max(self._progress.floor, self._bounder.relaxation.plain_bound(box))
        self.tree = Tree[_Parent](*box)
        self._given_up, self._tightening = math.inf, 0

    @property
    def open_variable(self) -> int | None:
        """One that keeps the search from a bound, for want of its own."""
        if self._splitter.open_variable is not None or self.tree.bound > -math.inf:
            return self._splitter.open_variable
        lower, upper = (ends[: self._form.variables] for ends in self._splitter.first_box)
        is_nonlinear = self._candidates.local.model.callbacks.nonlinear_variables[: len(lower)]
        scores = np.isinf(upper - lower) * (1 + is_nonlinear)
        return int(scores.argmax()) if scores.any() else None

    def finish(self, x: Vector) -> None:
        """Raises Stopped and Unbounded."""
        progress, tree, root, lingering = self._progress, self.tree, None, _LINGERING
        for node in tree:
            if progress.is_closed or lingering <= 0:
                return
            if node.bound >= self._cutoff():
                continue
            progress.step(METHOD)
            progress.nodes += 1
            lingering -= tree.bound >= self._given_up
            if root is None:
                found = root = self._root(x)
            else:
                found = self._visit(node, root)
            # What was cut off has no point below the cutoff, and may have one just above it.
            tree.raise_bound(min(found.bound if found else math.inf, self._cutoff()))
            if found and found.bound < self._cutoff():
                self._split(node, found._replace(bound=max(found.bound, node.bound)))

    def _cutoff(self) -> float:
        if (best := self._progress.best) and (cutoff := self._progress.cutoff) < self._bounder.cutoff:
            self._form.rows.upper[0] = cutoff
            self._bounder.relaxation.touch(best.point.x[: self._form.variables])
        return self._bounder.cutoff

    def _root(self, x: Vector) -> Bounded | None:
        found, is_shrinking = self._bounder.first(x[: self._form.variables]), True
        for _ in range(_TIGHTENINGS):
            if not (found and is_shrinking):
                break
            self._seek(found)
            self.tree.raise_bound(min(found.bound, self._cutoff()))
            if found.bound >= self._cutoff():
                break
            before, found = found.box, self._tightened(found)
            if found:
                self._splitter.first_box = found.box
                is_shrinking = self._has_shrunk(before, found.box)
        return found

    def _tightened(self, node: Bounded) -> Bounded | None:
        """All that is open, then the arguments of terms that are no binaries."""
        width = node.box[1] - node.box[0]
        is_wanted = np.isfinite(width) & (~self._form.is_integer | (width > 1))
        columns = np.append(np.flatnonzero(np.isinf(width)), self._arguments[is_wanted[self._arguments]])
        return self._bounder.tightened(node, columns[: _TIGHTENING_WORK // len(width)])

    def _has_shrunk(self, before: Box, after: Box) -> bool:
        old, new = ((upper - lower)[self._arguments] for lower, upper in (before, after))
        shares = (new / old)[~np.isnan(new / old)]
        return bool((np.isinf(old) & np.isfinite(new)).any() or shares.sum() < _SHRUNK * len(shares))

    def _visit(self, node: Node[_Parent], root: Bounded) -> Bounded | None:
        assert node.branch
        if node.start:
            (parent, split), is_up = node.start, node.branch.lower > -math.inf
            found = self._bounder.within(parent, _side(parent.box, split, is_up))
            self._splitter.learn(split, is_up, self._gain(parent, found))
        else:
            lower, upper = self.tree.box(node)
            found = self._bounder.within(
                root, (np.maximum(lower, root.box[0]), np.minimum(upper, root.box[1]))
            )
        solved = self._program.solved
        if found and found.bound == -math.inf and self._tightening < _TIGHTENING_SHARE * solved:
            found = self._tightened(found)
            self._tightening += self._program.solved - solved
        if found:
            self._seek(found)
        return found

    def _seek(self, node: Bounded) -> None:
        self._incumbents.seek(node, self._program.solved)

    def _gain(self, parent: Bounded, child: Bounded | None) -> float:
        return min(child.value if child else math.inf, self._bounder.cutoff) - parent.value

    def _split(self, node: Node[_Parent], found: Bounded) -> None:
        def trial(split: Split) -> list[float]:
            boxes = (_side(found.box, split, is_up) for is_up in (False, True))
            return [self._gain(found, self._bounder.within(found, box, briefly=True)) for box in boxes]

        if (split := self._splitter.choose(found, trial)) is None:
            self._close_unsplit(found)
            return
        start = _Parent(found._replace(violations=None), split)
        estimate = max(found.value, found.bound) if found.bound > -math.inf or found.violations else -math.inf
        children = [
            Node(node.branch, found.bound, estimate, start).child(split.column, *ends) for ends in split.sides
        ]
        is_near = not found.bound - self.tree.bound > _DIVING * (self._bounder.cutoff - self.tree.bound)
        self.tree.split(children[::-1] if split.is_up else children, dives=split.is_fraction and is_near)

    def _close_unsplit(self, found: Bounded) -> None:
        """A single point has its own value as its bound. Any other box keeps the bound that it has."""
        local, n = self._candidates.local, self._form.variables
        if np.array_equal(found.box[0][:n], found.box[1][:n]) and not local.model.pairs:
            self._candidates.take(np.concatenate([found.centre[:n], local.model.start[n:]]))
            self.tree.raise_bound(self._cutoff())
        else:
            self._given_up = min(self._given_up, found.bound)


def _side(box: Box, split: Split, is_up: bool) -> Box:
    (lower, upper), j, (least, most) = (ends.copy() for ends in box), split.column, split.sides[is_up]
    lower[j], upper[j] = max(lower[j], least), min(upper[j], most)
    return lower, upper
