"""A proof of convexity by the composition rules (Boyd and Vandenberghe, section 3.2).

The objective and the constraints' bounds demand a curvature of their nodes, and each node passes on to its
children what it needs of them. Quadratic forms, where the rules see too little, are factorised instead.
"""

import math
from enum import IntEnum

import numpy as np

from solver.arrays import Indices, Vector
from solver.graph.nodes import Graph, Op
from solver.graph.operators import CONCAVE, CONVEX, CURVATURE, SLOPE
from solver.graph.quadratic_forms import are_semidefinite
from solver.graph.traits import (
    AFFINE,
    CONSTANT,
    QUADRATIC,
    Arrays,
    Nodes,
    Traits,
    are_equal,
    exponent_of,
    signed,
    traits_of,
)
from solver.jit import kernel

_LOG_CONVEX, _LOG_CONCAVE = 4, 8
"""Demands on a node's logarithm."""
_LOGARITHMS = np.isin(np.arange(len(Op)), (Op.LOG, Op.LOG10, Op.LOG1P))


class Convexity(IntEnum):
    """How much is proved."""

    NONE = 0
    CONSTRAINTS = 1
    PROBLEM = 2


def prove_convexity(
    graph: Graph, lower: Vector, upper: Vector, row_lower: Vector, row_upper: Vector
) -> Convexity:
    # Numba takes a plain tuple far sooner than a named one.
    arrays = graph.arrays
    proved, degree, forms, count = _prove(arrays, graph.roots, lower, upper, row_lower, row_upper)
    if not are_semidefinite(arrays, degree, forms[:count]):
        return Convexity.NONE
    if proved == Convexity.PROBLEM and not are_semidefinite(arrays, degree, forms[count:]):
        return Convexity.CONSTRAINTS
    return Convexity(proved)


@kernel
def _prove(
    arrays: Arrays, roots: Indices, lower: Vector, upper: Vector, row_lower: Vector, row_upper: Vector
) -> tuple[int, Indices, Indices, int]:
    """What is proved if some forms are semidefinite, the degrees, the forms, and how many are the rows'."""
    nodes = Nodes(*arrays)
    traits, forms = traits_of(nodes, lower, upper), [0 for _ in range(0)]
    demand = np.zeros(len(nodes.op), np.int8)
    for row in range(len(row_lower)):
        demand[roots[1 + row]] |= CONVEX * (row_upper[row] < math.inf) | CONCAVE * (
            row_lower[row] > -math.inf
        )
    if not _meets(nodes, traits, demand, forms):
        return 0, traits.degree, np.empty(0, np.int64), 0
    count, has_objective = len(forms), len(roots) == 1 + len(row_lower)
    demand[:], demand[roots[0]] = 0, CONVEX
    return 1 + (has_objective and _meets(nodes, traits, demand, forms)), traits.degree, np.array(forms), count


@kernel
def _meets(nodes: Nodes, traits: Traits, demand: Indices, forms: list[int]) -> bool:
    """Adds to `forms` each node whose quadratic terms must be convex, and its negative if concave."""
    for k in range(len(demand) - 1, -1, -1):
        if traits.degree[k] == CONSTANT:
            continue
        for wanted in (_LOG_CONVEX, _LOG_CONCAVE):
            if demand[k] & wanted and not _pass_logarithm(nodes, traits, demand, k, wanted):
                return False
        for wanted in (CONVEX, CONCAVE):
            if not demand[k] & wanted or traits.degree[k] == AFFINE:
                continue
            if nodes.op[k] == Op.LINEAR or traits.degree[k] == QUADRATIC:
                if not traits.squares[k] & wanted:
                    forms.append(k if wanted == CONVEX else -k)
                for edge in range(nodes.first[k], nodes.first[k + 1]):
                    if traits.degree[nodes.child[edge]] > QUADRATIC:
                        demand[nodes.child[edge]] |= signed(wanted, nodes.weight[edge])
            elif not _pass_function(nodes, traits, demand, k, wanted):
                return False
    return True


@kernel
def _pass_function(nodes: Nodes, traits: Traits, demand: Indices, k: int, wanted: int) -> bool:
    code, below = nodes.op[k], nodes.child[nodes.first[k] : nodes.first[k + 1]]
    u, v, exponent = below[0], below[-1], exponent_of(nodes, k)
    if _LOGARITHMS[code] and (wanted == CONVEX or code != Op.LOG1P):
        demand[u] |= _LOG_CONVEX * wanted
        return True
    if wanted == CONVEX and 0 < exponent < 1:  # a norm
        demand[u] |= CONVEX
        return bool(abs(exponent * max(traits.power[u], traits.form[u]) - 1) < 1e-15)
    if code == Op.MULTIPLY and are_equal(nodes, u, v):
        exponent = 2.0
    elif code == Op.XLOGY and traits.degree[u] == CONSTANT:
        demand[v] |= CONCAVE
        return bool(traits.low[u] >= 0 if wanted == CONCAVE else traits.high[u] <= 0)
    elif code == Op.XLOGY:
        return wanted == CONVEX and _is_entropy(nodes, traits, demand, u, v)
    elif code == Op.MULTIPLY:
        return wanted == CONVEX and (
            _is_perspective(nodes, traits, demand, u, v) or _is_perspective(nodes, traits, demand, v, u)
        )
    curvature, slope = shape_over(code, exponent, traits.low[u], traits.high[u])
    for each in below:
        demand[each] |= signed(wanted, slope) if slope else CONVEX | CONCAVE
    return bool(curvature & wanted)


@kernel
def shape_over(code: int, exponent: float, low: float, high: float) -> tuple[int, int]:
    """A function's curvature and the sign of its slope over a range; 0 for either that it does not keep."""
    side = 1 if low >= 0 else -1 if high <= 0 else 0
    if not exponent:
        left, right = int(side > 0), int(side >= 0)
        curvature, slope = CURVATURE[code, left] & CURVATURE[code, right], SLOPE[code, left]
        return int(curvature), int(slope) if slope == SLOPE[code, right] else 0
    if 0 < exponent < 1:
        return CONCAVE, 1
    if exponent % 1:  # undefined below 0, so the domain is convex only if a rising power's base keeps above
        return CONVEX, -1 if exponent < 0 else max(side, 0)
    if exponent > 0 and exponent % 2 == 0:
        return CONVEX, side
    if not side:
        return 0, 0
    if exponent < 0:
        return (signed(CONVEX, side), -1) if exponent % 2 else (CONVEX, -side)
    return signed(CONVEX, side), 1


@kernel
def _pass_logarithm(nodes: Nodes, traits: Traits, demand: Indices, k: int, wanted: int) -> bool:
    code, begin, end = nodes.op[k], nodes.first[k], nodes.first[k + 1]
    positive, passed = nodes.constant[k] >= 0, wanted
    for edge in range(begin, end):
        positive &= traits.low[nodes.child[edge]] >= 0 and (code != Op.LINEAR or nodes.weight[edge] > 0)
    is_multiple = end == begin + 1 and nodes.constant[k] == 0
    if code == Op.EXP or (code == Op.SIGMOID and wanted == _LOG_CONCAVE):
        passed = wanted // _LOG_CONVEX
    elif positive and code == Op.RECIPROCAL:
        passed = _LOG_CONVEX + _LOG_CONCAVE - wanted
    elif not (
        positive and (code == Op.MULTIPLY or (code == Op.LINEAR and (is_multiple or wanted == _LOG_CONVEX)))
    ):
        demand[k] |= CONCAVE  # which makes the logarithm concave too
        return wanted == _LOG_CONCAVE
    for edge in range(begin, end):
        demand[nodes.child[edge]] |= passed
    return True


@kernel
def _is_perspective(nodes: Nodes, traits: Traits, demand: Indices, u: int, v: int) -> bool:
    """Whether u·v is a square over something positive, or an entropy."""
    if traits.power[u] == 2 and nodes.op[v] == Op.RECIPROCAL and traits.low[v] >= 0:
        demand[u] |= CONVEX
        demand[nodes.child[nodes.first[v]]] |= CONCAVE
        return True
    logarithm = _without_factor(nodes, v, True)
    return nodes.op[logarithm] == Op.LOG and _is_entropy(
        nodes, traits, demand, u, nodes.child[nodes.first[logarithm]]
    )


@kernel
def _is_entropy(nodes: Nodes, traits: Traits, demand: Indices, u: int, inside: int) -> bool:
    """u·log(u), or u·log(u/v) with v concave."""
    ratio = _without_factor(nodes, inside, False)
    if traits.degree[u] != AFFINE or are_equal(nodes, u, inside) or are_equal(nodes, u, ratio):
        return bool(traits.degree[u] == AFFINE)
    if nodes.op[ratio] != Op.MULTIPLY or not traits.low[u] >= 0:
        return False
    above, below = nodes.child[nodes.first[ratio]], nodes.child[nodes.first[ratio] + 1]
    if not (are_equal(nodes, u, above) and nodes.op[below] == Op.RECIPROCAL):
        return False
    demand[nodes.child[nodes.first[below]]] |= CONCAVE
    return True


@kernel
def _without_factor(nodes: Nodes, k: int, any_constant: bool) -> int:
    """The node of which this one is a positive multiple, with a constant added if allowed."""
    edge = nodes.first[k]
    is_multiple = nodes.op[k] == Op.LINEAR and nodes.first[k + 1] == edge + 1 and nodes.weight[edge] > 0
    return int(nodes.child[edge]) if is_multiple and (any_constant or nodes.constant[k] == 0) else k
