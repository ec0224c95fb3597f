"""The search tree of branch and bound. It keeps the nodes and the bound; whoever walks it judges them.

A node is its changes of bounds, a warm start, a proved bound and an estimate. The tree is searched best first
with dives, and depth first once the nodes that wait hold 256 MB. A node that is given up keeps its bound, so
only proofs raise the tree's.
"""

import heapq
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

from solver.arrays import Vector

_MOST_BYTES = 2**28
"""Of the nodes that wait. Beyond it the search goes depth first, which keeps one node for each level."""
_NODE_BYTES = 600


class _Sized(Protocol):
    @property
    def nbytes(self) -> int: ...


Start = TypeVar("Start", bound=_Sized)
"""What a node inherits to be solved sooner. It is dropped when memory is short."""


@dataclass(frozen=True, slots=True)
class Branch:
    """New bounds for one position of the box, on top of the earlier branches."""

    position: int
    lower: float
    upper: float
    earlier: "Branch | None"


@dataclass(frozen=True, slots=True)
class Node(Generic[Start]):
    branch: Branch | None = None
    bound: float = -math.inf
    """Proved: no point in the node is lower."""
    estimate: float = -math.inf
    """What its lowest point is thought to be. Nodes are searched in this order."""
    start: Start | None = None

    def child(self, position: int, lower: float, upper: float) -> "Node[Start]":
        return Node(Branch(position, lower, upper, self.branch), self.bound, self.estimate, self.start)


class Tree(Generic[Start]):
    """Yields each node once. The caller then splits or closes it; until then its bound counts."""

    def __init__(self, lower: Vector, upper: Vector, most_bytes: int = _MOST_BYTES) -> None:
        self._lower, self._upper, self._bytes_left = lower, upper, most_bytes
        self._next: list[Node[Start]] = [Node()]
        """A stack, which is emptied before any other node is taken."""
        self._waiting: list[tuple[float, int, Node[Start]]] = []
        self._bounds, self._counts = [-math.inf], {-math.inf: 1}
        """A heap of the bounds of the nodes in both, and how many have each."""
        self._serial = itertools.count(0, -1)
        self._current = self._closed = math.inf

    def __iter__(self) -> Iterator[Node[Start]]:
        while self._next or self._waiting:
            if self._next:
                node = self._next.pop()
            else:
                node = heapq.heappop(self._waiting)[2]
                self._bytes_left += _bytes(node)
            self._counts[node.bound] -= 1
            self._closed, self._current = min(self._closed, self._current), node.bound
            yield node

    @property
    def bound(self) -> float:
        """On the whole box."""
        while self._bounds and not self._counts[self._bounds[0]]:
            del self._counts[heapq.heappop(self._bounds)]
        return min(self._current, self._closed, *self._bounds[:1])

    def box(self, node: Node[Start]) -> tuple[Vector, Vector]:
        lower, upper, branch = self._lower.copy(), self._upper.copy(), node.branch
        while branch:
            j = branch.position
            lower[j], upper[j] = max(lower[j], branch.lower), min(upper[j], branch.upper)
            branch = branch.earlier
        return lower, upper

    def raise_bound(self, bound: float) -> None:
        """Of the current node; ∞ if it is proved empty. A node that is not split keeps it for good."""
        self._current = max(self._current, bound)

    def split(self, children: Sequence[Node[Start]], *, dives: bool = True) -> None:
        """They cover the current node. In a dive the first is searched next, whatever its estimate."""
        for node in children[::-1]:
            if node.bound not in self._counts:
                heapq.heappush(self._bounds, node.bound)
            self._counts[node.bound] = self._counts.get(node.bound, 0) + 1
            if dives and node is children[0]:
                self._next.append(node)
            elif _bytes(node) <= self._bytes_left:
                self._bytes_left -= _bytes(node)
                heapq.heappush(self._waiting, (node.estimate, next(self._serial), node))
            else:
                self._next.append(Node(node.branch, node.bound, node.estimate))
        self._current = math.inf
        if len(self._bounds) > 2 * (len(self._next) + len(self._waiting)):  # mostly of nodes that are gone
            self._counts = {bound: count for bound, count in self._counts.items() if count}
            self._bounds = sorted(self._counts)


def _bytes(node: Node[Start]) -> int:
    return _NODE_BYTES + (node.start.nbytes if node.start else 0)
