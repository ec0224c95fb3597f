"""Complementarity: find a branch through the widened model, solve it, and go on while another descends."""

import math
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from solver.arrays import Indices, Mask
from solver.auto.runner import NARROWING, STAGE_STEPS, Attempt, Run, judged, persist
from solver.graph.pairs import Pairs
from solver.ingredients.monitor import Monitor
from solver.options import Options
from solver.problem.branches import Side, Standing, Widened, on_branch
from solver.problem.model import Model, Point, Units
from solver.problem.residuals import LOOSEST
from solver.registry import METHODS, without_fallbacks
from solver.report import Certificate
from solver.tree import Tree
from solver.verdict.thresholds import SUBSETS
from solver.verdict.verdict import Verdict, better, is_lower

_FIRST_WIDTHS = (1.0, 1e-3, 1e3)
"""A wide start forgets the user's point, and a narrow one keeps to it. Each is tried if the last failed."""
_NEAR = 1e-4
"""In units. An interior method stops this far from a side that is weakly active."""
_FOUND = ("optimal", "near_optimal", "degenerate")


@dataclass(frozen=True, kw_only=True)
class PairedVerdict(Verdict):
    """On a branch, so the pairs hold as well as its constraints do."""

    corners: Mask
    """The pairs of which both sides bind."""
    no_branch_descends: bool
    holds_when_open: bool
    """Whether the verdict is on the model with those pairs open."""


class PairSearch:
    def __init__(
        self,
        model: Model,
        pairs: Pairs,
        units: Units,
        method: str,
        options: Options,
        monitor: Monitor,
        run: Run,
    ) -> None:
        self._model, self._pairs, self._units, self._monitor, self._run = model, pairs, units, monitor, run
        self._may_move = method != "check"
        self._method, self._options = without_fallbacks(method, options)

    def solve(self, start: Point) -> Verdict:
        best = None
        if start.has_multipliers or not self._may_move:
            best = self._descend(start, shown_infeasible=False)
        widened = Widened(self._model, self._pairs, self._units)
        for width in _FIRST_WIDTHS if self._may_move else ():
            if best and (best.status in ("optimal", "unbounded") or self._monitor.ending()):
                break
            narrowest = self._narrow(widened, start, width)
            found = self._descend(
                self._model.at(narrowest.examination.point.x), narrowest.status == "infeasible"
            )
            best = found if best is None or found.status == "optimal" or better(found, best) else best
        assert best
        is_open = best.status in ("stalled", "iteration_limit", "time_limit")
        return replace(best, status=self._monitor.ending() or "stalled") if is_open else best

    def _narrow(self, widened: Widened, start: Point, width: float) -> Verdict:
        point, warm = widened.enter(self._model.at(start.x)), False
        options = self._options.model_copy(update={"tolerance": max(self._options.tolerance, LOOSEST)})
        while True:
            verdict = self._briefly(widened.by(width), point, widened.units, options, warm)
            reached, width = verdict.examination.point, width * NARROWING
            if verdict.status != "unbounded":
                point, warm = reached, True
            holds = verdict.status in _FOUND and self._standing(reached).errors.max() <= _NEAR
            if holds or verdict.status == "infeasible" or width < _NEAR**2 or self._monitor.ending():
                return verdict

    def _descend(self, point: Point, shown_infeasible: bool) -> Verdict:
        """From the branch nearest to this point."""
        sides = self._standing(point).branch
        branch = self._branch(sides)
        with self._monitor.limited(3 * STAGE_STEPS, math.inf):
            verdict = self._run(branch, branch.settled(point), self._units)
        if verdict.status == "infeasible" and not shown_infeasible:  # other branches may not be
            return replace(verdict, status="stalled")
        while verdict.status in _FOUND:
            outcome = self._among_neighbours(verdict, sides)
            if isinstance(outcome, PairedVerdict):
                return outcome
            verdict, sides = outcome
        return verdict

    def _among_neighbours(self, verdict: Verdict, sides: Indices) -> PairedVerdict | tuple[Verdict, Indices]:
        """A lower point and its branch, or else the last word on this one.

        The pairs at a corner are left open. If the point is a minimum even so, it is one on every branch.
        If not, one pair after another is closed both ways, in a tree whose nodes are done with once
        they hold no lower point.
        """
        standing = self._standing(verdict.examination.point)
        corners = standing.corners(_NEAR)
        root = np.where(corners, 2 * standing.nearer, sides)
        opened = self._judged(root, verdict) if corners.any() else verdict
        errors = self._standing(opened.examination.point).errors
        if not corners.any() or (
            opened.status == "optimal"
            and errors.max() <= standing.errors.max() + opened.examination.tolerance
        ):
            return _paired(opened, corners=corners, no_branch_descends=True, holds_when_open=True)
        # An open pair may take either of two neighbouring sides, so a node is a box of sides.
        nearer = standing.nearer
        ends = np.where(corners, np.sort([nearer, 0 * nearer], axis=0), sides).astype(float)
        tree = Tree[Point](ends[0], ends[1])
        may_descend = False
        for count, node in enumerate(tree):
            if count == SUBSETS or self._monitor.ending():
                break
            lower, upper = tree.box(node)
            is_open, held = lower < upper, np.where(lower < upper, root, lower.astype(int))
            if (held == sides).all() or self._judged(held, verdict).status == "optimal":
                tree.raise_bound(math.inf)
                continue
            if self._may_move:
                there = self._from(verdict, held)
                if there.status == "optimal" and _is_level(there, verdict):
                    tree.raise_bound(math.inf)
                    continue
                reached = self._standing(there.examination.point)
                closed, errors = np.where(is_open, reached.branch, held), reached.errors
                if not count or not is_open.any() or errors.max() <= _NEAR:
                    there = self._from(there, closed) if is_open.any() else there
                    if _is_lower(there, verdict):
                        return there, closed
            if is_open.any():
                pair = int(np.where(is_open, errors, -1.0).argmax())
                tree.split([node.child(pair, side, side) for side in (nearer[pair], Side.BETWEEN)])
            else:
                may_descend = not self._may_move
        is_proved = tree.bound == math.inf
        status = verdict.status if is_proved else "stalled" if may_descend else "near_optimal"
        if verdict.certificate:
            reason = "both sides of a complementarity pair bind, so each branch was checked on its own"
            certificate = Certificate(kind="numerical", distance=verdict.certificate.distance, reason=reason)
            verdict = replace(verdict, certificate=certificate)
        return _paired(
            verdict, status=status, corners=corners, no_branch_descends=is_proved, holds_when_open=False
        )

    def _judged(self, sides: Indices, verdict: Verdict) -> Verdict:
        return judged(self._branch(sides), verdict.outcome, self._options, self._monitor)

    def _from(self, verdict: Verdict, sides: Indices) -> Verdict:
        model = self._branch(sides)
        return self._briefly(model, model.at(verdict.examination.point.x), self._units, self._options, True)

    def _briefly(self, model: Model, start: Point, units: Units, options: Options, warm: bool) -> Verdict:
        attempt = Attempt(self._method, METHODS[self._method].run, options, model, start, units, warm)
        return persist(attempt, self._monitor, STAGE_STEPS)

    def _branch(self, sides: Indices) -> Model:
        return on_branch(self._model, self._pairs, sides)

    def _standing(self, point: Point) -> Standing:
        return Standing(self._model, self._pairs, self._units, point.x)


def _paired(verdict: Verdict, **changes: Any) -> PairedVerdict:
    return PairedVerdict(**{each.name: getattr(verdict, each.name) for each in fields(Verdict)} | changes)


def _is_lower(new: Verdict, old: Verdict) -> bool:
    return new.status == "unbounded" or (new.status in _FOUND and is_lower(new, old))


def _is_level(new: Verdict, old: Verdict) -> bool:
    """A higher minimum elsewhere says nothing of this point."""
    return not (is_lower(new, old) or is_lower(old, new))
