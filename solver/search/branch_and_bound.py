"""Branch and bound with a local solve at each node (Gupta and Ravindran, 1985).

Only in a convex model does such a solve prove a bound. In any other it gives an estimate, by which nodes are
dropped all the same, but with the bound that they had.
"""

import math

import numpy as np

from solver.factorable.form import Box
from solver.graph.convexity import Convexity
from solver.problem.model import Point
from solver.search.branching import NEARLY_WHOLE, Pseudocosts
from solver.search.candidates import Candidates
from solver.search.local import Local
from solver.tree import Node, Tree


class BranchAndBound:
    def __init__(self, candidates: Candidates, box: Box, start: Point, pseudocosts: Pseudocosts) -> None:
        self._candidates, self._start, self._pseudocosts = candidates, start, pseudocosts
        self._local, self._progress = candidates.local, candidates.progress
        self.tree = Tree[Point](*box)
        self._nodes, self._visited = iter(self.tree), 0
        self.has_failed = False
        """Whether a node was given up with no conclusion, not even a local one."""

    def finish(self) -> None:
        while self.advance():
            pass

    def advance(self) -> bool:
        """By one node, if any is left that could matter. Raises Stopped and Unbounded."""
        progress = self._progress
        node = next((node for node in self._nodes if node.estimate < progress.cutoff), None)
        if node is None or progress.is_closed:
            return False
        progress.step("branch_and_bound")
        progress.nodes += 1
        self._visited += 1
        if box := self._candidates.propagator.tightened(*self.tree.box(node)):
            self._visit(node, box)
        else:
            self.tree.raise_bound(math.inf)
        return True

    def _visit(self, node: Node[Point], box: Box) -> None:
        local, start = self._local, node.start or self._start
        is_leaf = bool((box[0] == box[1])[local.is_integer].all())
        found = (local.complete if is_leaf else local.solve)(local.within(box), start, warm=bool(node.start))
        found, bound = local.bounded(found, box)
        if is_leaf:
            self._candidates.note(found)
        self.tree.raise_bound(bound := max(bound, node.bound))
        value = bound if local.model.convexity == Convexity.PROBLEM else _estimate(found, node)
        self._pseudocosts.learn(node, value)
        if value < self._progress.cutoff and not is_leaf:
            self._seek_points(found, box)
        if value >= self._progress.cutoff or is_leaf:
            self.has_failed |= found.ending == "failed"
            return
        is_solved = found.ending == "solved"
        x = start.x if found.ending == "unbounded" else found.point.x
        parent = Node(node.branch, bound, value, found.point if is_solved else None)
        self.tree.split(self._pseudocosts.children(parent, x, box), dives=is_solved)

    def _seek_points(self, found: Local, box: Box) -> None:
        x = found.point.x
        if found.ending == "unbounded":
            self._candidates.follow(found.point)
        elif np.abs(x - np.rint(x))[self._local.is_integer].max() <= NEARLY_WHOLE:
            self._candidates.complete(found.point)
        elif self._visited.bit_count() == 1:  # ever more seldom
            self._candidates.round(found.point, box)


def _estimate(found: Local, node: Node[Point]) -> float:
    """A failed solve most often ends among poor points that violate the rows, so its node can wait."""
    if found.ending == "failed" and found.examination.is_defined:
        return node.estimate if found.examination.feasible else max(node.estimate, found.examination.f)
    return {"solved": found.examination.f, "infeasible": math.inf}.get(found.ending, node.estimate)
