"""Functions of square matrices. Each is one node of the graph, however large its matrix."""

from dataclasses import replace

import numpy as np

from solver.graph.labels import Axes
from solver.graph.nodes import Op
from solver.graph.operators import OPERATORS
from solver.language import affine
from solver.language.broadcasting import broadcast, common_labels
from solver.language.joining import join
from solver.language.products import matmul
from solver.language.shapes import eye, rearranged, regular
from solver.language.values import Array, Item, Misuse, Scope, shape_text, varies

MOST_ORDER = 1000
"""A factorisation of this order takes some hundredths of a second, and no limit can stop it."""


def solve(scope: Scope, given: Item, other: Item) -> Item:
    matrix, right = _square("solve", given, scope), regular(other, scope)
    if not 0 < len(right.shape) <= 2 or right.shape[0] != matrix.shape[0]:
        shapes = f"{shape_text(matrix)} and {shape_text(right)}"
        raise Misuse(
            f"`solve` needs a vector or matrix with as many rows as the first, not the shapes {shapes}"
        )
    if varies(right) and not varies(matrix):  # which is linear
        return matmul(inv(scope, matrix), right, scope)
    rows = common_labels(matrix.axes[0], right.axes[0])
    right = _in_order(right, (rows, *right.axes[1:]), scope)
    return _applied(Op.SOLVE, [matrix, right], right, scope)


def inv(scope: Scope, given: Item) -> Item:
    matrix = _square("inv", given, scope)
    return _applied(Op.SOLVE, [matrix, eye(scope, float(matrix.shape[0]))], matrix, scope)


def cholesky(scope: Scope, given: Item) -> Item:
    """As NumPy's, it reads the lower triangle only."""
    matrix = _square("cholesky", given, scope)
    symmetric = rearranged(lambda a: np.tril(a) + np.tril(a, -1).T, [replace(matrix, labels=())], scope)
    return _applied(Op.CHOLESKY, [symmetric], matrix, scope)


def det(scope: Scope, given: Item) -> Item:
    return _applied(Op.DET, [_square("det", given, scope)], Array(0.0, ()), scope)


def logdet(scope: Scope, given: Item) -> Item:
    return _applied(Op.LOGDET, [_square("logdet", given, scope)], Array(0.0, ()), scope)


def log_of_det(scope: Scope, given: Item) -> Item:
    return _applied(Op.LOG_OF_DET, [_square("det", given, scope)], Array(0.0, ()), scope)


def _square(name: str, given: Item, scope: Scope) -> Array:
    """With its columns in the order of its rows, if both have labels."""
    if isinstance(given, Array) and max(given.shape, default=0) > MOST_ORDER:
        raise Misuse(
            f"`{name}` takes a matrix of at most {MOST_ORDER:,} rows, not the shape {shape_text(given)}"
        )
    matrix = regular(given, scope)
    if len(matrix.shape) != 2 or not 0 < matrix.shape[0] == matrix.shape[1]:
        raise Misuse(f"`{name}` needs a square matrix, not the shape {shape_text(matrix)}")
    return _in_order(matrix, (common_labels(matrix.axes[0], matrix.axes[1], 0),) * 2, scope)


def _in_order(array: Array, labels: Axes, scope: Scope) -> Array:
    if all(axis is None for axis in labels):
        return array
    (_, entries), frame = broadcast([Array(0.0, array.shape, labels), array], scope)
    return replace(frame, entries=entries)


def _applied(op: Op, arguments: list[Item], like: Array, scope: Scope) -> Item:
    inputs, graph, function = join(arguments, scope), scope.graph, OPERATORS[op].matrix
    members = 1 if inputs.counts is None else len(inputs.counts)
    order, width = scope.as_array(arguments[0]).shape[0], int(np.prod(like.shape))
    result = Array(0.0, like.shape, like.labels, None if inputs.counts is None else np.full(members, width))
    graph.reserve(members * order**3 / 100)  # for the time that it takes
    if not varies(inputs):
        assert function
        outputs = function(inputs.entries.reshape(members, -1), order).outputs
        return scope.simplest(replace(result, entries=outputs.ravel()))
    children = affine.node_array(inputs.entries, inputs.size, graph)
    heads = graph.nodes(op, np.full(members, inputs.shape[0]), children, 0.0, float(order))
    ranks = np.tile(np.arange(width, dtype=float), members)
    entries = graph.nodes(Op.ENTRY, np.ones(len(ranks), np.int32), heads.repeat(width), 0.0, ranks)
    return scope.simplest(replace(result, entries=affine.of_nodes(entries) if width else np.empty(0)))
