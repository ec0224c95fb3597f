"""A graph's nodes read as sums and as products of powers, in plain Python."""

import heapq
from collections.abc import Callable, Iterable

from solver.arrays import Vector
from solver.graph.nodes import Graph, Op
from solver.graph.operators import EXPONENT
from solver.graph.pruning import value_numbers
from solver.graph.traits import AFFINE, degrees_and_ranges
from solver.linalg.oversight import poll

Weighted = dict[int, float]
"""Nodes or columns, with their coefficients or exponents."""


class NotConvex(Exception):
    """No rule shows the curvature that is needed."""


class Algebra:
    """Nodes that are written alike are one."""

    def __init__(self, graph: Graph, lower: Vector, upper: Vector) -> None:
        leader = value_numbers(graph)
        self.roots: list[int] = leader[graph.roots].tolist()
        self.op: list[int] = graph.op.tolist()
        self._constant: list[float] = graph.constant.tolist()
        self._first: list[int] = graph.first.tolist()
        self._child: list[int] = leader[graph.child].tolist()
        self._weight: list[float] = graph.weight.tolist()
        degree, low, high = degrees_and_ranges(graph.arrays, lower, upper)
        self.degree: list[int] = degree.tolist()
        self.low: list[float] = low.tolist()
        self.high: list[float] = high.tolist()

    def children(self, node: int) -> list[int]:
        return self._child[self._first[node] : self._first[node + 1]]

    def exponent(self, node: int) -> float:
        """0 for what is no power."""
        return self._constant[node] if self.op[node] == Op.POWER else EXPONENT.item(self.op[node])

    def terms(self, node: int) -> tuple[float, Weighted]:
        """The constant, and the nodes under nested sums."""
        constant = 0.0

        def parts(node: int, weight: float) -> Iterable[tuple[int, float]] | None:
            nonlocal constant
            if self.op[node] != Op.LINEAR:
                return None
            constant += weight * self._constant[node]
            return zip(self.children(node), self._weights(node), strict=True)

        leaves = _leaves({node: 1.0}, parts)
        return constant, leaves

    def factors(self, powers: Weighted) -> tuple[float, Weighted]:
        """The coefficient, and the bases under nested products and powers, wherever that is an identity."""
        coefficient = 1.0

        def parts(node: int, outer: float) -> Iterable[tuple[int, float]] | None:
            nonlocal coefficient
            op, inner = self.op[node], self.exponent(node)
            if not (inner or op in (Op.MULTIPLY, Op.LINEAR)):
                return None
            children = self.children(node)
            if op == Op.LINEAR:
                if len(children) > 1 or (children and self._constant[node]):
                    return None
                factor = self._weights(node)[0] if children else self._constant[node]
                if factor == 0 or (factor < 0 and outer % 1):
                    return None
                coefficient *= factor**outer
            elif outer % 1 and not inner % 1 and any(self.low[child] < 0 for child in children):
                return None
            return [(child, inner or 1.0) for child in children]

        try:
            bases = _leaves(powers, parts)
            return coefficient * self._merge_multiples(bases), bases
        except OverflowError:
            raise NotConvex from None

    def negated(self, node: int) -> int:
        """A new node."""
        self._child.append(node)
        self._weight.append(-1.0)
        self._first.append(len(self._child))
        self._constant.append(0.0)
        self.op.append(Op.LINEAR)
        self.degree.append(self.degree[node])
        self.low.append(-self.high[node])
        self.high.append(-self.low[node])
        return len(self.op) - 1

    def _merge_multiples(self, bases: Weighted) -> float:
        """Sums that differ by a factor become one base, a positive one if there is any. Gives the factor."""
        coefficient, seen = 1.0, dict[tuple[tuple[int, str], ...], tuple[int, float]]()
        for base in sorted(bases, key=lambda base: self.low[base] < 0) if len(bases) > 1 else ():
            constant, leaves = self.terms(base)
            if self.degree[base] != AFFINE or not leaves:
                continue
            lead, entries = leaves[min(leaves)], [(-1, constant), *sorted(leaves.items())]
            first, size = seen.setdefault(
                tuple((j, f"{a / lead + 0.0:.14g}") for j, a in entries), (base, lead)
            )
            if first != base and (lead / size > 0 or not bases[base] % 1):
                coefficient *= (lead / size) ** bases[base]
                bases[first] += bases.pop(base)
        for base in [base for base, power in bases.items() if not power]:
            del bases[base]
        return coefficient

    def _weights(self, node: int) -> list[float]:
        return self._weight[self._first[node] : self._first[node + 1]]


def added(total: Weighted, other: Weighted, factor: float = 1.0) -> Weighted:
    """Changes the first."""
    for key, value in other.items():
        total[key] = total.get(key, 0.0) + factor * value
    return total


def scaled(form: Weighted, factor: float) -> Weighted:
    return {key: factor * value for key, value in form.items()}


def _leaves(tops: Weighted, parts: Callable[[int, float], Iterable[tuple[int, float]] | None]) -> Weighted:
    """Parents come before their children, so a shared node is opened once."""
    poll()
    weights, waiting, leaves = dict(tops), sorted(-node for node in tops), {}
    while waiting:
        node = -heapq.heappop(waiting)
        if not (weight := weights.pop(node)):
            continue
        if (below := parts(node, weight)) is None:
            leaves[node] = weight
        for child, factor in below or ():
            if child not in weights:
                heapq.heappush(waiting, -child)
            weights[child] = weights.get(child, 0.0) + weight * factor
    return leaves
