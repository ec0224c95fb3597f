"""A graph in factorable form. Coefficients are exact fractions until the rows are written."""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import reduce

import numpy as np

from solver.arrays import Indices
from solver.factorable.columns import ONE, Columns, Polynomial, constant_of, summed
from solver.factorable.form import Factorable
from solver.factorable.multiples import add_multiples
from solver.factorable.quadratics import with_squares
from solver.graph.convexity import Convexity, prove_convexity
from solver.graph.expansion import Expansion
from solver.graph.nodes import Graph, Op
from solver.graph.operators import DOMAIN, EXPONENT, KIND, Kind
from solver.graph.pairs import Pairs
from solver.graph.traits import GENERAL, degrees_and_ranges
from solver.linalg.oversight import poll

MOST_TERMS = 300_000
"""Of a graph. A larger one would take gigabytes here, and no search would get far with it."""
_LONGEST = 64
"""A sum of more terms enters other sums as one column, so that running totals take linear time."""
_PROOF_WORK = 2e7
"""The nodes that are tried for convexity, times the graph's terms."""
_HALF = Fraction(1, 2)


class Unsuited(Exception):
    """The model has no factorable form. It says why, for the user."""


def reformulate(written: Expansion) -> Factorable:
    """Raises Unsuited."""
    if len(written.graph.child) > MOST_TERMS:
        raise Unsuited(f"the model has more than {MOST_TERMS:,} terms")
    if (KIND[written.graph.op] == Kind.MATRIX).any():
        raise Unsuited("matrix functions such as `solve` and `det` have no bounds over a box")
    try:
        return _Reformulator(written).model()
    except (ArithmeticError, ValueError):
        raise Unsuited("the model has numbers that are undefined, huge or tiny") from None


class _Reformulator:
    def __init__(self, written: Expansion) -> None:
        self._written, self._graph = written, written.graph
        self._out = Columns(written.lower, written.upper, written.integers)
        self._degree, self._low, _ = degrees_and_ranges(written.graph.arrays, written.lower, written.upper)
        self._forms: dict[int, Polynomial] = {}

    def model(self) -> Factorable:
        graph, written, out, forms = self._graph, self._written, self._out, self._forms
        is_used, is_required = _uses(graph)
        for node in np.flatnonzero(is_used).tolist():
            poll()
            forms[node] = self._form(node, is_required[node])
        objective, *bodies = (forms[root] for root in graph.roots.tolist())
        out.set_objective(with_squares(out, objective, 1))
        for body, *ends in zip(bodies, written.row_lower.tolist(), written.row_upper.tolist(), strict=True):
            poll()
            out.row(with_squares(out, body, (ends[1] < math.inf) - (ends[0] > -math.inf)), *ends)
        if written.pairs:
            self._complement(written.pairs, bodies)
        self._mark_convex(np.flatnonzero(is_required))
        out.drop_unused_sums()
        add_multiples(out)
        return out.finish()

    def _form(self, node: int, is_required: bool) -> Polynomial:
        graph, out = self._graph, self._out
        op, children = Op(graph.op[node]), graph.children(node).tolist()
        parts = [self._forms[child] for child in children] if op != Op.PEAK else []
        match op:
            case Op.VARIABLE:
                return out.of(node)
            case Op.LINEAR:
                weights = graph.weight[graph.first[node] : graph.first[node + 1]].tolist()
                if len(parts) > 1:
                    parts = [out.of(out.column(part)) if len(part) > _LONGEST else part for part in parts]
                return summed((graph.constant.item(node), ONE), *zip(weights, parts, strict=True))
            case Op.PEAK:  # any constant will do
                return {}
            case Op.MULTIPLY | Op.GATE:
                return out.product(*parts)
            case Op.MAX | Op.MIN:
                return reduce(self._extreme(1 if op == Op.MAX else -1), parts)
            case Op.XLOGY:
                return out.product(parts[0], self._function(Op.LOG, 0.0, children[1], is_required))
            case Op.RAISE if self._low[children[0]] >= 0:
                logarithm = self._function(Op.LOG, 0.0, children[0], is_required)
                return out.function(Op.EXP, out.product(parts[1], logarithm))
        if len(parts) == 2:
            return out.function(op, *parts)
        exponent = graph.constant.item(node) if op == Op.POWER else EXPONENT.item(op)
        return self._function(op, exponent, children[0], is_required)

    def _function(self, op: Op, exponent: float, argument: int, is_required: bool) -> Polynomial:
        """In a branch that may not be taken, an argument may leave the domain. It is clipped to it."""
        out, u = self._out, self._forms[argument]
        if not (is_required or (op == Op.POWER and exponent % 1 == 0)):
            least, most = DOMAIN[op].tolist()
            u = self._extreme(1)(u, summed((least, ONE))) if self._low[argument] < least else u
            u = self._extreme(-1)(u, summed((most, ONE))) if most < math.inf else u
        if op == Op.POWER or exponent:
            return out.power(u, exponent)
        if op == Op.LOG:
            return out.logarithm(u)
        w = out.function(op, u)
        if op == Op.FLOOR:
            out.row(summed((1, u), (-1, w)), 0.0, 1.0, is_implied=True)
        return w

    def _extreme(self, sign: int) -> Callable[[Polynomial, Polynomial], Polynomial]:
        def of_two(a: Polynomial, b: Polynomial) -> Polynomial:
            out, difference = self._out, summed((1, a), (-1, b))
            if (known := constant_of(difference)) is not None:
                return a if sign * known > 0 else b
            distance = out.function(Op.ABS, difference)
            w = out.of(out.column(summed((_HALF, a), (_HALF, b), (sign * _HALF, distance))))
            for each in (a, b):
                out.row(summed((sign, w), (-sign, each)), 0.0, math.inf, is_implied=True)
            return w

        return of_two

    def _mark_convex(self, nodes: Indices) -> None:
        """Roots, logarithms and products are never convex by themselves."""
        graph, written, none = self._graph, self._written, np.empty(0)
        op, constant = graph.op[nodes], graph.constant[nodes]
        is_root = (op == Op.POWER) & (constant > 0) & (constant < 1)
        is_tried = is_root | np.isin(op, (Op.SQRT, Op.LOG, Op.LOG10, Op.LOG1P, Op.MULTIPLY, Op.XLOGY))
        most = int(_PROOF_WORK / (len(graph.child) + len(graph.op)))
        for node in nodes[is_tried & (self._degree[nodes] == GENERAL)][:most].tolist():
            poll()
            alone = replace(graph, roots=np.array([node], np.int32))
            if prove_convexity(alone, written.lower, written.upper, none, none) == Convexity.PROBLEM:
                self._out.convex.add(self._out.column(self._forms[node]))

    def _complement(self, pairs: Pairs, bodies: list[Polynomial]) -> None:
        """Where a force pushes, the bounded side is at that end."""
        out = self._out
        columns = pairs.bounded, pairs.partners, pairs.origin, pairs.sign, pairs.lower, pairs.upper
        for bounded, partner, origin, sign, *ends in zip(*(each.tolist() for each in columns), strict=True):
            side = bodies[bounded] if bounded >= 0 else out.of(~bounded)
            for direction, end in zip((sign, -sign), ends, strict=True):
                force = summed((direction, bodies[partner]), (-direction * origin, ONE))
                if math.isinf(end):
                    out.row(force, -math.inf, 0.0)
                else:
                    slack = summed((1, side), (-end, ONE))
                    out.row(out.product(out.function(Op.POSITIVE, force), slack), 0.0, 0.0)


def _uses(graph: Graph) -> tuple[list[bool], list[bool]]:
    """Whether each node is needed, and whether it must be defined even where no gate lets it through."""
    is_used, is_required = [False] * len(graph.op), [False] * len(graph.op)
    for root in graph.roots.tolist():
        is_used[root] = is_required[root] = True
    for node, op in reversed(list(enumerate(graph.op.tolist()))):
        for rank, child in enumerate(
            graph.children(node).tolist() if is_used[node] and op != Op.PEAK else ()
        ):
            is_used[child] = True
            is_required[child] |= is_required[node] and not (op == Op.GATE and rank)
    return is_used, is_required
