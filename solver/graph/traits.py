"""What is plain about each node from its children alone: its degree, its range and its homogeneity."""

import math
from typing import NamedTuple

import numpy as np

from solver.arrays import Indices, Vector
from solver.graph.nodes import Op
from solver.graph.operators import CONCAVE, CONVEX, EXPONENT, RANGE
from solver.jit import kernel

CONSTANT, AFFINE, QUADRATIC, GENERAL = range(4)

_KEEPS_SIGN = np.isin(np.arange(len(Op)), [Op.MULTIPLY, Op.MIN, Op.MAX, Op.POWER, Op.CUBE, Op.RECIPROCAL])


Arrays = tuple[Indices, Vector, Indices, Indices, Vector]


class Nodes(NamedTuple):
    """A graph's arrays, by name."""

    op: Indices
    constant: Vector
    first: Indices
    child: Indices
    weight: Vector


class Traits(NamedTuple):
    degree: Indices
    low: Vector
    high: Vector
    """Exact for affine nodes; of the others, only the sign or the operator's range is known."""
    squares: Indices
    """CONVEX or CONCAVE for a quadratic whose terms are squares of one sign."""
    form: Indices
    """1 or 2 for a linear or quadratic form, with no terms of lower degree; else 0."""
    power: Vector
    """p for a positive combination of terms |u|^p; else 0."""


@kernel
def traits_of(nodes: Nodes, lower: Vector, upper: Vector) -> Traits:
    size = len(nodes.op)
    small = np.zeros((3, size), np.int8)
    traits = Traits(
        small[0], np.full(size, -math.inf), np.full(size, math.inf), small[1], small[2], np.zeros(size)
    )
    for k in range(size):
        if k < len(lower):
            traits.degree[k], traits.form[k], traits.low[k], traits.high[k] = AFFINE, 1, lower[k], upper[k]
        elif nodes.op[k] == Op.LINEAR:
            _of_sum(nodes, traits, k)
        else:
            _of_function(nodes, traits, k)
    return traits


@kernel
def degrees_and_ranges(arrays: Arrays, lower: Vector, upper: Vector) -> tuple[Indices, Vector, Vector]:
    """`traits_of`, for Python to call."""
    traits = traits_of(Nodes(*arrays), lower, upper)
    return traits.degree, traits.low, traits.high


@kernel
def _of_sum(nodes: Nodes, traits: Traits, k: int) -> None:
    begin, end = nodes.first[k], nodes.first[k + 1]
    low = high = constant = nodes.constant[k]
    degree, squares, form, power = CONSTANT, CONVEX | CONCAVE, 0, 0.0
    if end > begin:
        form, power = (
            traits.form[nodes.child[begin]] * (constant == 0),
            traits.power[nodes.child[begin]] * (constant >= 0),
        )
    for edge in range(begin, end):
        below, weight = nodes.child[edge], nodes.weight[edge]
        low += weight * (traits.low[below] if weight > 0 else traits.high[below])
        high += weight * (traits.high[below] if weight > 0 else traits.low[below])
        degree = max(degree, traits.degree[below])
        form *= traits.form[below] == form
        power *= traits.power[below] == power and weight > 0
        if traits.degree[below] == QUADRATIC:
            squares &= signed(traits.squares[below], weight)
    traits.degree[k], traits.low[k], traits.high[k] = degree, low, high
    traits.squares[k], traits.form[k], traits.power[k] = squares, form, power


@kernel
def _of_function(nodes: Nodes, traits: Traits, k: int) -> None:
    code, below = nodes.op[k], nodes.child[nodes.first[k] : nodes.first[k + 1]]
    degree, least, most = CONSTANT, math.inf, -math.inf
    for each in below:
        degree, least, most = (
            max(degree, traits.degree[each]),
            min(least, traits.low[each]),
            max(most, traits.low[each]),
        )
    is_square = code == Op.SQUARE or (code == Op.MULTIPLY and are_equal(nodes, below[0], below[1]))
    exponent = 2.0 if is_square else exponent_of(nodes, k)
    is_even = exponent > 0 and exponent % 2 == 0
    traits.low[k], traits.high[k] = RANGE[code, 0], RANGE[code, 1]
    if is_even or (_KEEPS_SIGN[code] and (most if code == Op.MAX else least) >= 0):
        traits.low[k] = 0.0
    if exponent > 1 and (is_even or least >= 0):
        traits.power[k] = exponent
    traits.degree[k] = CONSTANT if degree == CONSTANT else GENERAL
    if degree == AFFINE and (code == Op.MULTIPLY or code == Op.SQUARE):
        traits.degree[k], traits.squares[k] = QUADRATIC, CONVEX * is_square
        traits.form[k] = 2 * traits.form[below[0]] * traits.form[below[-1]]


@kernel
def exponent_of(nodes: Nodes, k: int) -> float:
    """0 for what is no power."""
    return float(nodes.constant[k] if nodes.op[k] == Op.POWER else EXPONENT[nodes.op[k]])


@kernel
def signed(curvature: int, sign: float) -> int:
    """The curvature of a function after it is multiplied by something of this sign."""
    return curvature + 0 if sign > 0 else (curvature & CONVEX) * CONCAVE | (curvature & CONCAVE) // CONCAVE


@kernel
def are_equal(nodes: Nodes, a: int, b: int) -> bool:
    """The same node, or the same sum written twice."""
    if a == b:
        return True
    count = nodes.first[a + 1] - nodes.first[a]
    if nodes.op[a] != Op.LINEAR or nodes.op[b] != Op.LINEAR or nodes.first[b + 1] - nodes.first[b] != count:
        return False
    for rank in range(count):
        one, other = nodes.first[a] + rank, nodes.first[b] + rank
        if nodes.child[one] != nodes.child[other] or nodes.weight[one] != nodes.weight[other]:
            return False
    return bool(nodes.constant[a] == nodes.constant[b])
