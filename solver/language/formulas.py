"""NumPy's and SciPy's functions that are a few operations on arrays."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from solver.graph.nodes import Op
from solver.language import affine, operations, reductions, shapes
from solver.language.broadcasting import entrywise
from solver.language.indexing import WHOLE, Slice, select
from solver.language.shapes import rearranged, regular, whole
from solver.language.values import Array, Item, Misuse, Scope, shape_text, shared


def _each(operation: Callable[..., affine.Value], scope: Scope, *items: Item) -> Array:
    """The operation takes the graph first."""
    return scope.as_array(entrywise(partial(operation, scope.graph), items, scope))


def _times(scope: Scope, a: Item, b: Item) -> Array:
    return _each(operations.multiply, scope, a, b)


def _less_reduced(array: Array, reduced: Item, axis: int | None, scope: Scope) -> Array:
    kept = reduced if axis is None or len(array.shape) == 1 else reductions.with_axis(reduced, axis, scope)
    return scope.as_array(entrywise(affine.subtract, [array, shared(kept, scope.graph)], scope))


def variance(array: Array, scope: Scope, axis: int | None, ddof: float) -> Item:
    if np.any((freedom := reductions.count(array, axis) - ddof) <= 0):  # type: ignore[operator]
        raise Misuse("a variance needs more entries than `ddof`")
    deviations = _less_reduced(array, reductions.mean(array, scope, axis), axis, scope)
    return scope.simplest(
        _each(operations.divide, scope, reductions.sum_of_squares(deviations, scope, axis), freedom)
    )


def softmax(array: Array, scope: Scope, axis: int | None) -> Item:
    logarithms = _less_reduced(array, reductions.logsumexp(array, scope, axis), axis, scope)
    return _each(lambda graph, u: operations.function(graph, Op.EXP, u), scope, logarithms)


def cumprod(array: Array, scope: Scope, axis: int | None) -> Item:
    """Each product is the one before times an entry, so the graph grows only as the array does."""
    array = regular(array, scope)
    array, axis = (array.flattened() if len(array.shape) > 1 else array, 0) if axis is None else (array, axis)
    last = len(array.shape) - 1
    lined = reductions.transposed(array, scope, [*range(axis), *range(axis + 1, last + 1), axis])
    if not lined.size:
        return array
    if isinstance(lined.entries, affine.Affine):
        nodes = affine.node_array(lined.entries, lined.size, scope.graph).reshape(-1, lined.shape[-1]).copy()
        added = scope.graph.size + np.arange(nodes[:, 1:].size).reshape(len(nodes), -1)
        pairs = np.stack([np.hstack([nodes[:, :1], added])[:, :-1], nodes[:, 1:]], axis=2)
        scope.graph.nodes(Op.MULTIPLY, np.full(added.size, 2), pairs.ravel())
        nodes[:, 1:] = added
        products: affine.Value = affine.of_nodes(nodes.ravel())
    else:
        products = (
            affine.constant_array(lined.entries, lined.size).reshape(-1, lined.shape[-1]).cumprod(1).ravel()
        )
    return reductions.transposed(
        replace(lined, entries=products), scope, [*range(axis), last, *range(axis, last)]
    )


def outer(scope: Scope, left: Item, right: Item) -> Item:
    u, v = (
        array if len(array.shape) == 1 else array.flattened() for array in map(scope.as_array, (left, right))
    )
    return _times(scope, reductions.with_axis(u, 1, scope), v)


def cross(scope: Scope, left: Item, right: Item) -> Item:
    u, v = regular(left, scope), regular(right, scope)
    if not u.shape[-1:] == v.shape[-1:] == (3,):
        raise Misuse(
            f"`cross` needs a last axis of length 3, not the shapes {shape_text(u)} and {shape_text(v)}"
        )
    a, b, c, d = (shapes.roll(scope, *each, -1.0) for each in ((u, -1.0), (v, -2.0), (u, -2.0), (v, -1.0)))
    return entrywise(affine.subtract, [_times(scope, a, b), _times(scope, c, d)], scope)


def trace(scope: Scope, matrix: Item, offset: Item = 0.0) -> Item:
    if len((array := regular(matrix, scope)).shape) != 2:
        raise Misuse(f"`trace` needs a matrix, not the shape {shape_text(array)}")
    return reductions.reduce("sum", scope.as_array(shapes.diag(scope, array, offset)), scope)


def polyval(scope: Scope, coefficients: Item, x: Item) -> Item:
    """By Horner's rule, from the highest power."""
    if not regular(coefficients, scope).shape:
        raise Misuse("`polyval` takes the list of coefficients first")
    x = scope.as_array(shared(x, scope.graph))
    total: Item = replace(x, entries=np.zeros(x.size))
    for coefficient in shapes.rows(coefficients, scope):
        total = shared(entrywise(affine.add, [_times(scope, total, x), coefficient], scope), scope.graph)
    return scope.simplest(scope.as_array(total))


def trapezoid(scope: Scope, y: Item, x: Item | None = None, dx: Item = 1.0, axis: Item = -1.0) -> Item:
    along = whole("`axis`", axis, scope)

    def pairs(item: Item) -> list[Item]:
        array = replace(regular(item, scope), labels=())
        place = along if len(array.shape) > 1 or item is y else 0
        lined = scope.as_array(rearranged(lambda places: np.moveaxis(places, place, -1), [array], scope))
        return [
            select(lined, [*[WHOLE] * len(lined.shape[1:]), part], scope)
            for part in (Slice(1.0), Slice(stop=-1.0))
        ]

    widths = dx if x is None else entrywise(affine.subtract, pairs(x), scope)
    areas = _times(scope, entrywise(affine.add, pairs(y), scope), _times(scope, widths, 0.5))
    return reductions.reduce("sum", areas, scope, len(areas.shape) - 1)


def linspace(scope: Scope, start: Item, stop: Item, num: Item = 50.0, endpoint: Item = 1.0) -> Item:
    count, has_end = whole("`num`", num, scope, 0), bool(whole("`endpoint`", endpoint, scope))
    scope.graph.reserve(count)
    shape = (count, *(1,) * max(len(regular(end, scope).shape) for end in (start, stop)))
    if type(start) is type(stop) is float:  # to the last digit, since such numbers are compared
        return Array(np.linspace(start, stop, count, has_end), shape)
    shares = np.linspace(0, 1, count, has_end)
    parts = _times(scope, start, Array(1 - shares, shape)), _times(scope, stop, Array(shares, shape))
    return entrywise(affine.add, parts, scope)
