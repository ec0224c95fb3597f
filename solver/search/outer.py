"""Outer approximation (Duran and Grossmann, 1986): HiGHS chooses the integers under linear cuts, and each
choice gives a point and more cuts. The bound rests on the cuts alone, so a failed solve cannot spoil it."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from solver.arrays import Vector
from solver.factorable.form import Box
from solver.linalg.norms import finite_part
from solver.problem.model import Model, Point
from solver.relaxation.cuts import Cuts
from solver.relaxation.extended import Extended
from solver.relaxation.highs import Event
from solver.relaxation.master import Master, Solution
from solver.relaxation.switches import find_switches
from solver.search.branching import Pseudocosts
from solver.search.candidates import Candidates, Unbounded
from solver.tree import Tree

_FIRST_CUTS = 5
"""For each term, over its span."""
_ROUNDS, _GAIN = 30, 0.01
"""The most rounds of cuts without integrality, and the share of the bound that one must gain."""
_ENOUGH = 0.3
"""A master that needs more cuts is stopped once its own gap is this share of the search's."""
_ORDINARY = 2.0**-4, 2.0**14
"""The sizes of columns that HiGHS's absolute tolerances suit."""
_ROUNDED = 1e-12
"""A value this near to a whole number owes the rest to rounding, and not to a tolerance."""


class OuterApproximation:
    def __init__(self, extended: Extended, candidates: Candidates, box: Box, x: Vector) -> None:
        """x solves the relaxation, if that is nonlinear."""
        self._extended, self._candidates, self._box, self._x = extended, candidates, box, x
        self._model, self._progress = candidates.local.model, candidates.progress
        self._is_integer = candidates.local.is_integer
        self._master = Master(extended, np.flatnonzero(self._is_integer), _units(extended, self._model, x))
        self._cuts = None
        if extended.terms:
            self._cuts = Cuts(extended, self._is_integer, find_switches(candidates.propagator, box))
        self.tree = Tree[Point](*box)

    def rounds(self) -> Iterator[int]:
        """Yields HiGHS's simplex iterations after each master. Raises Stopped and Unbounded.

        HiGHS takes 1e-8 for 0, which under a big M switches something on. Then the tree splits there.
        """
        if not self._master.is_usable:
            return
        self._tighten_relaxation()
        progress, branching = self._progress, Pseudocosts(self._is_integer)
        for node in self.tree:
            box, goes_on = self.tree.box(node), True
            while goes_on and node.bound < progress.cutoff:
                progress.step("outer_approximation")
                solution, goes_on = self._round(box)
                self.tree.raise_bound(solution.bound)
                node = replace(node, bound=max(node.bound, solution.bound))
                yield solution.iterations
            if node.bound < progress.cutoff:
                if solution.ending == "unbounded":
                    return self._show_unbounded(box)
                if solution.columns is None:
                    return
                x = self._in_model(solution.columns)
                if not (np.abs(x - np.rint(x))[self._is_integer & (box[0] < box[1])] > _ROUNDED).any():
                    return
                self.tree.split(branching.children(node, x, box))

    def vertex(self, fixed: Model) -> Point | None:
        """The solution of a linear model, which the interior methods would leave amid its ties."""
        size, rows = self._extended.one, fixed.constraints.size
        if self._extended.size > size + 1 or len(fixed.lower) > size or len(fixed.row_lower) > rows:
            return None
        columns = self._master.relaxed((fixed.lower, fixed.upper), self._progress.seconds_left).columns
        if columns is None:
            return None
        x, y = fixed.settle(columns[:size]), self._master.multipliers()
        g, jacobian = fixed.callbacks.derivatives(x)
        z = -g - fixed.callbacks.jacobian_pattern.transposed_times(jacobian, y)
        return Point(x, y, np.where(np.where(z > 0, fixed.upper, fixed.lower) == x, z, 0.0))

    def _tighten_relaxation(self) -> None:
        """Cuts are far cheaper to find without integrality."""
        if self._cuts is None:
            return
        self._master.add_cuts(self._cuts.first(self._extended.at(self._x), _FIRST_CUTS))
        last = -math.inf
        for _ in range(_ROUNDS):
            self._progress.step("outer_approximation")
            solution = self._master.relaxed(self._box, self._progress.seconds_left)
            if solution.columns is None or not self._master.add_cuts(self._cuts.separating(solution.columns)):
                return
            if solution.bound - last <= _GAIN * abs(solution.bound - self._model.callbacks.offset):
                return
            last = solution.bound

    def _round(self, box: Box) -> tuple[Solution, bool]:
        """One master, and whether another would differ."""
        progress, earlier, cuts, lowest = self._progress, self._progress.nodes, list[csr_array](), math.inf

        def listener(event: Event) -> bool:
            nonlocal lowest
            progress.nodes = earlier + event.nodes
            if event.point is not None:
                lowest = event.value
                cuts.extend(self._learn(event.point) if lowest < progress.cutoff else ())
                return False
            self.tree.raise_bound(event.bound)
            progress.report()
            needs_cuts = lowest < progress.cutoff and any(each.shape[0] for each in cuts)
            if needs_cuts and lowest - event.bound <= _ENOUGH * (progress.value - event.bound) < math.inf:
                return True
            return event.bound >= progress.cutoff

        solution = self._master.search(
            box, progress.cutoff, progress.seconds_left, progress.nodes_left, listener
        )
        progress.nodes = earlier + solution.nodes
        if solution.bound >= progress.cutoff:
            return solution, False
        if solution.columns is not None:  # presolve finds points of which no listener hears
            cuts += self._learn(solution.columns)
        return solution, sum(map(self._master.add_cuts, cuts)) > 0 or solution.ending == "stopped"

    def _learn(self, columns: Vector) -> list[csr_array]:
        """Offers the best point with these integers, and gives the cuts there and at the master's point."""
        x, candidates = self._in_model(columns), self._candidates
        if self._cuts is None:
            if not candidates.take(x):
                candidates.complete(self._model.at(x))
            return []
        found = candidates.complete(self._model.at(x))
        if not found or found.ending == "failed":
            candidates.take(x)
        cuts = [self._cuts.touching(self._extended.at(found.point.x))] if found else []
        return [*cuts, self._cuts.separating(columns)]

    def _show_unbounded(self, box: Box) -> None:
        """A linear model is, if its relaxation is and it has any point (Meyer, 1974)."""
        progress, master = self._progress, self._master
        if self._cuts or master.relaxed(box, progress.seconds_left).ending != "unbounded":
            return
        if not progress.best:
            found = master.any_point(box, progress.seconds_left)
            self.tree.raise_bound(math.inf if found.ending == "infeasible" else -math.inf)
            if found.columns is not None:
                self._learn(found.columns)
        if progress.best:
            raise Unbounded(progress.best)

    def _in_model(self, columns: Vector) -> Vector:
        x = np.zeros(len(self._model.lower))
        x[: self._extended.one] = columns[: self._extended.one]
        return x


def _units(extended: Extended, model: Model, x: Vector) -> Vector:
    """1 for the integers, and for columns of ordinary size."""
    n, sizes = extended.one, np.ones(extended.size)
    if extended.size > n + 1:
        step = np.minimum(model.units.sizes(x) / 4, (model.upper - model.lower) / 4)
        samples = [x, *((x + sign * step).clip(model.lower, model.upper) for sign in (1, -1))]
        values = np.abs([finite_part(extended.at(each)) for each in samples])
        sizes = np.where(values[0] > 1, values[0], np.minimum(values.max(axis=0), 1.0))
    sizes[:n], sizes[model.integers] = model.units.variables[:n], 1.0
    small, large = _ORDINARY
    sizes = np.where(sizes > large, sizes / large, np.where((sizes > 0) & (sizes < small), sizes, 1.0))
    return np.asarray(np.exp2(np.rint(np.log2(sizes))))
