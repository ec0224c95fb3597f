"""Nonlinear operations on values: constants fold in floating point, the rest become graph nodes."""

import math

import numpy as np

from solver.arrays import Indices, Vector
from solver.graph.labels import numerals_as_numbers
from solver.graph.nodes import GraphBuilder, Nodes, Op, Sum
from solver.graph.operators import OPERATORS
from solver.language import affine
from solver.language.affine import Affine, Constant, Value, of_nodes, to_nodes

_COMPARE = {
    "<": np.less,
    "<=": np.less_equal,
    "==": np.equal,
    "!=": np.not_equal,
    ">=": np.greater_equal,
    ">": np.greater,
}
_SPECIAL_POWERS = {operator.exponent: op for op, operator in OPERATORS.items() if operator.exponent}


def _folded(result: Vector) -> Constant:
    return result.astype(float, copy=False) if result.ndim else float(result)


def function(graph: GraphBuilder, op: Op, *arguments: Value) -> Value:
    if not any(isinstance(argument, Affine) for argument in arguments):
        fold = OPERATORS[op].value
        assert fold
        return _folded(fold(*arguments))
    return of_nodes(graph.apply(op, *[to_nodes(argument, graph) for argument in arguments]))


def multiply(graph: GraphBuilder, left: Value, right: Value) -> Value:
    if not isinstance(left, Affine):
        return affine.scale(right, left)
    if not isinstance(right, Affine):
        return affine.scale(left, right)
    a, a_weight = affine.single_term(left) or (to_nodes(left, graph), 1.0)
    b, b_weight = affine.single_term(right) or (to_nodes(right, graph), 1.0)
    same = a == b if isinstance(a, int) and isinstance(b, int) else np.array_equal(a, b)
    return of_nodes(
        graph.apply(Op.SQUARE, a) if same else graph.apply(Op.MULTIPLY, a, b), a_weight * b_weight
    )


def divide(graph: GraphBuilder, left: Value, right: Value) -> Value:
    if isinstance(left, Affine) or isinstance(right, Affine):
        return multiply(graph, left, function(graph, Op.RECIPROCAL, right))
    return quotient(left, right)


def quotient(left: Constant, right: Constant) -> Constant:
    return _folded(np.divide(left, right))


def floor_divide(graph: GraphBuilder, left: Value, right: Value, remainder: bool) -> Value:
    if not isinstance(left, Affine) and not isinstance(right, Affine):
        return _folded((np.mod if remainder else np.floor_divide)(left, right))
    whole = function(graph, Op.FLOOR, divide(graph, left, right))
    return affine.subtract(left, multiply(graph, whole, right)) if remainder else whole


def power(graph: GraphBuilder, base: Value, exponent: Value) -> Value:
    if isinstance(exponent, Affine):
        if not isinstance(base, Affine) and np.all(np.greater(base, 0)):
            return function(graph, Op.EXP, affine.scale(exponent, _folded(np.log(base))))
        return function(graph, Op.RAISE, base, exponent)
    if not isinstance(base, Affine):
        return function(graph, Op.RAISE, base, exponent)
    if isinstance(exponent, float):
        if exponent in (0, 1):
            return base if exponent else 1.0
        op = _SPECIAL_POWERS.get(exponent, Op.POWER)
        return of_nodes(graph.apply(op, to_nodes(base, graph), constant=exponent))
    # The general rule's derivatives are 0·∞ at zero for the exponents 0 and 1.
    nodes, trivial = to_nodes(base, graph), (exponent == 0) | (exponent == 1)
    raised = graph.apply(Op.POWER, nodes, constant=exponent)
    return affine.add(
        of_nodes(np.where(trivial, nodes, raised), 1.0 * (exponent != 0)), 1.0 * (exponent == 0)
    )


def compare(graph: GraphBuilder, operator: str, left: Value, right: Value) -> Value:
    """1 where the comparison holds, else 0."""
    if not isinstance(left, Affine) and not isinstance(right, Affine):
        if operator in ("==", "!=") and any(getattr(side, "dtype", 0) == "O" for side in (left, right)):
            first, second = np.asarray(left), np.asarray(right)
            left, right = numerals_as_numbers(first, second), numerals_as_numbers(second, first)
        return _folded(_COMPARE[operator](left, right))
    if operator in ("<", ">="):
        left, right = right, left
    op = Op.NONZERO if operator in ("==", "!=") else Op.POSITIVE
    strict = function(graph, op, affine.subtract(left, right))
    return strict if operator in ("<", ">", "!=") else affine.subtract(1.0, strict)


def choose(graph: GraphBuilder, condition: Value, then: Value, otherwise: Value) -> Value:
    """`then` where the condition is 1, and `otherwise` where it is 0. The other one may be undefined."""
    if isinstance(condition, Affine):
        gates = ((condition, then), (affine.subtract(1.0, condition), otherwise))
        return affine.add(*[function(graph, Op.GATE, *gate) for gate in gates])
    if isinstance(condition, float):
        return then if condition else otherwise
    branches = ((then, np.flatnonzero(condition)), (otherwise, np.flatnonzero(condition == 0)))
    parts = [(affine.take(value, places, graph), places) for value, places in branches if len(places)]
    return affine.merge(parts, len(condition), graph)


def product(graph: GraphBuilder, factors: list[Value]) -> Value:
    """Multiplied as a balanced tree: a chain's gradients would take quadratic room."""
    while len(factors) > 2:
        pairs = zip(factors[::2], factors[1::2], strict=False)
        factors = [multiply(graph, a, b) for a, b in pairs] + factors[len(factors) & ~1 :]
    if len(factors) == 2:
        return multiply(graph, *factors)
    return factors[0] if factors else 1.0


def reduce(graph: GraphBuilder, name: str, value: Value, owner: Indices, size: int | None) -> Value:
    """`sum`, `prod`, `min` or `max` of each owner's members. No size means one owner.

    But for a sum, `owner` must ascend.
    """
    owners = size or 1
    if not isinstance(value, Affine):
        folded = _reduce_constants(name, affine.constant_array(value, len(owner)), owner, owners)
        return folded if size else float(folded[0])
    if name == "sum":
        constant = _reduce_constants(name, affine.constant_array(value.constant, len(owner)), owner, owners)
        member, nodes, weights = affine.entries(value, len(owner), graph)
        if size:
            return Affine(constant, [], ((owner[member], nodes, weights),), size)
        if not len(nodes):
            return float(constant[0])
        result = graph.nodes(Op.LINEAR, np.array([len(nodes)]), nodes, weights, constant)
        if graph.sums is not None:
            graph.sums.append(Sum(int(result[0]), member, len(owner)))
    elif name == "prod":
        result = _multiply_groups(graph, affine.node_array(value, len(owner), graph), owner, owners)
    else:
        nodes = affine.node_array(value, len(owner), graph)
        result = graph.nodes(Op[name.upper()], np.bincount(owner, minlength=owners), nodes)
    return of_nodes(result if size else int(result[0]))


def _reduce_constants(name: str, values: Vector, owner: Indices, owners: int) -> Vector:
    ufunc, neutral = {
        "sum": (np.add, 0.0),
        "prod": (np.multiply, 1.0),
        "min": (np.minimum, math.inf),
        "max": (np.maximum, -math.inf),
    }[name]
    result = np.full(owners, neutral)
    ufunc.at(result, owner, values)
    return result


def _multiply_groups(graph: GraphBuilder, nodes: Indices, owner: Indices, owners: int) -> Indices:
    while True:
        rank = np.arange(len(owner)) - np.searchsorted(owner, owner)
        odd = rank % 2 == 1
        if not odd.any():
            break
        right = np.flatnonzero(odd)
        nodes = nodes.copy()
        nodes[right - 1] = graph.apply(Op.MULTIPLY, nodes[right - 1], nodes[right])
        nodes, owner = nodes[~odd], owner[~odd]
    one: Nodes = to_nodes(1.0, graph)
    result = np.full(owners, one, np.int32)
    result[owner] = nodes
    return result
