"""Exact rewriting with added variables and rows, which users never see.

A wide node d becomes a variable t with the row d − t = 0. A kink in which the problem is monotone,
as in `minimize abs(u)`, becomes a variable t with t ≥ u and t ≥ −u.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver.arrays import Indices, Mask, Vector, spread
from solver.graph.nodes import Graph, Op
from solver.graph.operators import CONVEX, CURVATURE, DOMAIN, NONSMOOTH, RANGE, SLOPE
from solver.graph.traits import Arrays, Nodes, traits_of
from solver.jit import kernel
from solver.linalg.oversight import poll

_DOWN, _UP, _BOTH, _SQUARED = 1, 2, 3, 4
"""The directions in which the objective and the constraints want a node to move."""


def roots_of_squares_as_abs(graph: Graph) -> Graph:
    """sqrt(u^2) is abs(u) with an undefined slope at its kink."""
    roots = np.flatnonzero(graph.op == Op.SQRT)
    if len(roots):
        roots = roots[graph.op[graph.child[graph.first[roots]]] == Op.SQUARE]
    if not len(roots):
        return graph
    op, child, edges = graph.op.copy(), graph.child.copy(), graph.first[roots]
    op[roots], child[edges] = Op.ABS, child[graph.first[child[edges]]]
    return replace(graph, op=op, child=child)


def find_kinks(
    graph: Graph, lower: Vector, upper: Vector, row_lower: Vector, row_upper: Vector
) -> tuple[Mask, Mask]:
    """The kinks and jumps that can be rewritten, and those that must stay."""
    wanted = np.zeros(len(graph.op), np.int8)
    rows = np.where(row_upper < math.inf, _DOWN, 0) | np.where(row_lower > -math.inf, _UP, 0)
    np.bitwise_or.at(wanted, graph.roots, np.concatenate([[_DOWN], rows]).astype(np.int8))
    _propagate(graph.arrays, lower, upper, wanted)
    nonsmooth, curvature = NONSMOOTH[graph.op], CURVATURE[graph.op, 0]
    liftable = nonsmooth & (wanted == np.where(curvature == CONVEX, _DOWN, _UP)) & (curvature != 0)
    return liftable, nonsmooth & ~liftable & (wanted & _BOTH != 0)


@kernel
def _propagate(arrays: Arrays, lower: Vector, upper: Vector, wanted: Indices) -> None:
    """Hand the wanted directions down from the roots, through what is monotone."""
    op, constant, first, child, weight = arrays
    traits, sinks = traits_of(Nodes(*arrays), lower, upper), _may_sink(op, first, child)
    for k in range(len(op) - 1, -1, -1):
        code = op[k]
        same = _BOTH if wanted[k] & _SQUARED else wanted[k] + 0
        if same == 0:
            continue
        opposite = same if same == _BOTH else _BOTH - same
        for edge in range(first[k], first[k + 1]):
            below, passed = child[edge], _BOTH
            low, high = traits.low[below], traits.high[below]
            # An added variable may lie beyond its node, against the wanted direction, but must not
            # thereby enter a domain that the node is outside of.
            keeps_domain = low >= DOMAIN[code, 0] if same == _DOWN else high <= DOMAIN[code, 1]
            # Nor may it fall below 0 where that would raise an even power, or a product with another such.
            keeps_sign = same == _DOWN or not sinks[below]
            if code == Op.LINEAR:
                passed = same if weight[edge] > 0 else opposite
            elif code == Op.MULTIPLY:
                other = child[2 * first[k] + 1 - edge]
                passed = same if traits.low[other] >= 0 and (keeps_sign or not sinks[other]) else _BOTH
            elif code == Op.SQUARE or code == Op.CUBE or code == Op.POWER:
                exponent = constant[k] if code == Op.POWER else 2.0
                rises = low >= 0 and (keeps_sign or exponent % 2 != 0)
                if exponent >= 2 and _is_hinge(op, constant, first, child, below):
                    passed = _SQUARED
                elif exponent > 0 and (rises or code == Op.CUBE or (exponent % 1 != 0 and keeps_domain)):
                    passed = same
            elif SLOPE[code, 0] > 0 and SLOPE[code, 1] > 0 and keeps_domain:
                passed = same
            wanted[below] |= passed


@kernel
def _may_sink(op: Indices, first: Indices, child: Indices) -> Mask:
    """The nodes that a `min`'s added variable, which has no lower bound, could take below 0."""
    sinks = np.zeros(len(op), np.bool_)
    for k in range(len(op)):
        for edge in range(first[k], first[k + 1]):
            sinks[k] |= op[k] == Op.MIN or (sinks[child[edge]] and RANGE[op[k], 0] < 0)
    return sinks


@kernel
def _is_hinge(op: Indices, constant: Vector, first: Indices, child: Indices, k: int) -> bool:
    """abs(u), max(u, 0) or min(u, 0): its square has no kink, so it is best left as it is."""
    if (op[k] == Op.MAX or op[k] == Op.MIN) and first[k + 1] - first[k] == 2:
        for edge in range(first[k], first[k + 1]):
            other = child[edge]
            if op[other] == Op.LINEAR and first[other] == first[other + 1] and constant[other] == 0:
                return True
    return bool(op[k] == Op.ABS)


def lift(graph: Graph, chosen: Mask, kind: Op) -> tuple[Graph, Vector]:
    """The graph with a LINK or an EPIGRAPH after each chosen node, and both bounds of the rows added."""
    poll()
    n, old = graph.variables, np.flatnonzero(chosen)
    count, size = len(old), len(graph.op)
    variable = n + np.arange(count)
    moved = np.arange(size) + np.cumsum(chosen) - chosen
    moved[n:] += count
    used_as = moved + chosen

    group: Indices
    if kind == Op.LINK:
        group, operand = np.arange(count), moved[old]
        sign = np.ones(count)
        lower = upper = np.zeros(count)
    else:
        is_abs = graph.op[old] == Op.ABS
        group, rank = spread(np.where(is_abs, 2, graph.first[old + 1] - graph.first[old]))
        operand = used_as[graph.child[graph.first[old][group] + np.where(is_abs[group], 0, rank)]]
        sign = np.where(is_abs[group] & (rank == 1), -1.0, 1.0)
        is_min = graph.op[old][group] == Op.MIN
        lower, upper = np.where(is_min, 0.0, -math.inf), np.where(is_min, math.inf, 0.0)
    rows = len(group)

    def with_nodes(array: NDArray[Any], at_variable: int, at_lift: int, at_row: int) -> NDArray[Any]:
        places = np.concatenate([np.full(count, n), old + 1, np.full(rows, size)])
        return np.insert(array, places, np.repeat([at_variable, at_lift, at_row], [count, count, rows]))

    edge_places = np.concatenate([np.repeat(graph.first[old + 1], 2), np.full(2 * rows, len(graph.child))])
    children = np.concatenate([_pairs(variable, moved[old]), _pairs(operand, variable[group])])
    weights = np.concatenate([np.tile([1.0, 0.0], count), _pairs(sign, -np.ones(rows))])
    lifted = Graph(
        n + count,
        with_nodes(graph.op, Op.VARIABLE, kind, Op.LINEAR).astype(np.int8),
        with_nodes(graph.constant, 0, 0, 0).astype(float),
        np.concatenate([[0], np.cumsum(with_nodes(np.diff(graph.first), 0, 2, 2))]).astype(np.int32),
        np.insert(used_as[graph.child], edge_places, children).astype(np.int32),
        np.insert(graph.weight, edge_places, weights),
        np.concatenate([used_as[graph.roots], size + 2 * count + np.arange(rows)]).astype(np.int32),
    )
    return lifted, np.array([lower, upper])


def _pairs(left: NDArray[Any], right: NDArray[Any]) -> NDArray[Any]:
    return np.column_stack([left, right]).ravel()
