"""The search for a model with integers, or for a global optimum: which algorithms run, and in what turns."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from solver.arrays import Mask, Vector
from solver.factorable.form import Box
from solver.factorable.propagation import Propagator
from solver.factorable.reformulation import Unsuited, reformulate
from solver.graph.convexity import Convexity
from solver.graph.expansion import Expansion
from solver.ingredients.monitor import Stopped
from solver.linalg.oversight import interruptible
from solver.options import IterativeOptions
from solver.problem.model import Model, Point
from solver.problem.start import random_start
from solver.relaxation.decomposition import decompose
from solver.relaxation.extended import Extended
from solver.search.branch_and_bound import BranchAndBound
from solver.search.branching import Pseudocosts
from solver.search.candidates import Candidates, Unbounded
from solver.search.conclusion import Conclusion, conclude
from solver.search.local import Local, LocalSolver, dual_bound, of_verdict
from solver.search.outer import OuterApproximation
from solver.search.progress import Progress
from solver.search.spatial import METHOD, SpatialSearch
from solver.verdict.verdict import Verdict

_TURN, _LEADING = 0.03, 20
"""After each master, branch and bound gets this many steps for each simplex iteration, about a tenth of the
time; and so many times more while its bound is the higher."""
_RESTARTS, _RESTART_STEPS = 20, 3000
"""A search with no proof is repeated from other starts: so often, or until they have taken so many steps."""
_LOCAL_STEPS = IterativeOptions.model_fields["max_iterations"].default
_DENSE_ORDER = 400
"""A Hessian is large and dense from this order on, if its rows have a tenth as many entries."""


class Search:
    def __init__(self, local: LocalSolver, progress: Progress) -> None:
        self._local, self._progress, self._monitor = local, progress, progress.monitor
        self._candidates = Candidates(local, Propagator.of_linear_rows(local.model), progress)
        self._pseudocosts = Pseudocosts(local.is_integer)
        self._outer: OuterApproximation | None = None
        self._spatial: SpatialSearch | None = None
        self._unsuited = ""
        self._searches: list[BranchAndBound] = []

    def solve(self, start: Point, written: Callable[[], Expansion]) -> Conclusion:
        progress, local = self._progress, self._local
        try:
            with interruptible(progress.poll):
                self._search(start, written)
                progress.poll()  # a solve that a limit cut short has only failed
        except Stopped as stop:
            if not progress.is_closed:
                return self._explained(conclude(progress, local, stop.ending))
        except Unbounded as found:
            return Conclusion("unbounded", Verdict("unbounded", found.examination), progress.nodes)
        has_failed = progress.is_global or all(search.has_failed for search in self._searches)
        vertex = self._outer.vertex if self._outer and not self._monitor.ending() else None
        return self._explained(conclude(progress, local, "stalled" if has_failed else "infeasible", vertex))

    def _explained(self, found: Conclusion) -> Conclusion:
        open_variable = self._spatial.open_variable if self._spatial else None
        return replace(found, open_variable=open_variable, unsuited=self._unsuited)

    def _search(self, start: Point, written: Callable[[], Expansion]) -> None:
        progress, candidates, model = self._progress, self._candidates, self._local.model
        if model.integers is None:
            box, start = (model.lower, model.upper), self._descend(start)
        else:
            candidates.take(start.x)
            if (tighter := candidates.propagator.tightened(model.lower, model.upper)) is None:
                progress.floor = math.inf
                return
            box, start = tighter, self._with_integers(tighter, start, written)
        if progress.is_global and not progress.is_closed:
            self._spatially(start, written)
        if not (progress.is_closed or self._searches):
            self._from_many_starts(box, start)

    def _descend(self, start: Point) -> Point:
        """The solve that the default scope would make, which is all that a convex model needs."""
        progress, local = self._progress, self._local
        progress.method = METHOD
        self._candidates.take(start.x)
        found = of_verdict(verdict := local.persist(local.model, start, _LOCAL_STEPS))
        self._candidates.note(found)
        if progress.best:
            is_least = verdict.status == "optimal" and local.model.convexity == Convexity.PROBLEM
            progress.floor = found.examination.f - found.examination.gap if is_least else -math.inf
        elif verdict.status == "infeasible" and local.model.convexity >= Convexity.CONSTRAINTS:
            progress.floor = math.inf
        return found.point if found.ending == "solved" else start

    def _with_integers(self, box: Box, start: Point, written: Callable[[], Expansion]) -> Point:
        """First points, and the whole search if the model is convex. Gives a start for any other."""
        local, candidates, model = self._local, self._candidates, self._local.model
        if _is_given(start.x, model.lower, model.upper, local.is_integer):
            candidates.complete(start)
        root = None
        if not _is_linear(model):
            root = local.solve(local.within(box), start)
            if root.examination.is_defined and root.ending != "unbounded":
                candidates.round(root.point, box)
        extended = decompose(written(), *box, local.is_integer) if _may_suit_highs(model) else None
        if extended:
            local.model = replace(model, convexity=Convexity.PROBLEM)
        if root and local.model.convexity == Convexity.PROBLEM:
            self._progress.floor = dual_bound(root, box)
        if root and root.ending == "solved":
            start = root.point
        if extended and not (root and self._runs_away(root, box)):
            self._alternate(extended, box, start)
        elif local.model.convexity == Convexity.PROBLEM:
            self._branch_and_bound(box, start).finish()
        return start

    def _spatially(self, start: Point, written: Callable[[], Expansion]) -> None:
        try:
            form = reformulate(written())
        except Unsuited as reason:
            self._unsuited = str(reason)
            return
        propagator = Propagator(form.rows, form.terms, form.is_integer)
        if (box := propagator.tightened(*form.box)) is None:
            self._progress.floor = math.inf
            return
        self._spatial = SpatialSearch(form, box, propagator, self._candidates)
        self._progress.trees.append(self._spatial.tree)
        self._spatial.finish(start.x)

    def _from_many_starts(self, box: Box, start: Point) -> None:
        local, model = self._local, self._local.model
        self._branch_and_bound(box, start).finish()
        steps = self._monitor.iterations
        for seed in range(_RESTARTS if model.convexity < Convexity.PROBLEM else 0):
            if self._progress.is_closed or self._monitor.iterations > steps + _RESTART_STEPS:
                break
            self._branch_and_bound(box, model.at(random_start(local.within(box), start.x, seed))).finish()

    def _alternate(self, extended: Extended, box: Box, start: Point) -> None:
        """Outer approximation is best where the rows are mostly linear, and branch and bound where not."""
        progress, monitor = self._progress, self._monitor
        self._outer = outer = OuterApproximation(extended, self._candidates, box, start.x)
        progress.trees.append(outer.tree)
        inner, credit = self._branch_and_bound(box, start), 0.0
        for iterations in outer.rounds():
            credit += _TURN * iterations if extended.terms else 0.0
            while credit > 0 and not progress.is_closed:
                began = monitor.iterations
                if not inner.advance():
                    break
                leads = inner.tree.bound > outer.tree.bound
                credit -= (monitor.iterations - began) / (_LEADING if leads else 1)
            if progress.is_closed:
                return
        inner.finish()

    def _runs_away(self, root: Local, box: Box) -> bool:
        """HiGHS would take the faint slopes out there for none, and give a false bound."""
        e = root.examination
        is_open = np.isinf(np.where(e.point.x > 0, box[1], box[0]))
        is_far = root.ending == "unbounded" or bool((e.is_far_out & is_open).any())
        return is_far and self._local.bounded(root, box)[1] == -math.inf

    def _branch_and_bound(self, box: Box, start: Point) -> BranchAndBound:
        self._searches.append(search := BranchAndBound(self._candidates, box, start, self._pseudocosts))
        self._progress.trees.append(search.tree)
        return search


def _is_linear(model: Model) -> bool:
    return not (model.callbacks.nonlinear_variables.any() or model.kinked or model.pairs)


def _may_suit_highs(model: Model) -> bool:
    """A large dense Hessian would make a dense linear program. It is spared unless the proof needs it."""
    entries = len(model.callbacks.hessian_pattern.columns)
    is_dense = entries > max(_DENSE_ORDER**2 / 2, _DENSE_ORDER * len(model.lower) / 10)
    return not (model.pairs or (is_dense and model.convexity == Convexity.PROBLEM))


def _is_given(x: Vector, lower: Vector, upper: Vector, is_integer: Mask) -> bool:
    """Whether the integers start anywhere but at their default."""
    return bool((x != np.clip(0.0, lower, upper))[is_integer].any())
