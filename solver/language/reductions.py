"""Operations along the axes of arrays: reductions, norms, differences and running sums."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from solver.graph.nodes import Op
from solver.language import affine, operations
from solver.language.affine import Affine, Value
from solver.language.broadcasting import entrywise
from solver.language.indexing import ONE_AXIS, WHOLE, Slice, select
from solver.language.values import Array, Item, Misuse, Scope, varies

_STEP_TERMS = 1000
"""What one operation on arrays costs in time, counted as terms."""


def transposed(array: Array, scope: Scope, order: list[int] | None = None) -> Array:
    """With its axes in this order, or reversed."""
    axes = list(range(len(array.shape)))
    order = axes[::-1] if order is None else order
    if order == axes:
        return array
    if array.is_sparse:
        return Array(array.entries.T, array.shape[::-1])
    members = 1 if array.counts is None else len(array.counts)
    places = np.arange(array.size).reshape(members, *array.shape).transpose(0, *[1 + k for k in order])
    shape, labels = (
        tuple(array.shape[k] for k in order),
        array.labels and tuple(array.labels[k] for k in order),
    )
    return Array(scope.at(array, places.ravel()), shape, labels, array.counts)


def _axis_last(array: Array, axis: int, scope: Scope) -> Array:
    return transposed(array, scope, [*(k for k in range(len(array.shape)) if k != axis), axis])


def reduce(name: str, array: Array, scope: Scope, axis: int | None = None) -> Item:
    """`sum`, `prod`, `min` or `max`."""
    if array.is_sparse and name == "sum":
        total = scope.compressed(array).sum(axis)
        return float(total) if axis is None else Array(total, total.shape)
    array = scope.as_array(array)
    array = array.flattened() if axis is None else _axis_last(array, axis, scope)
    members = None if array.counts is None else len(array.counts)
    each = math.prod(array.shape[:-1])
    scope.graph.require(each * (members or 1))
    result = Array(np.empty(0), array.shape[:-1], array.labels[:-1], members and np.full(members, each))  # type: ignore[arg-type]
    lengths = (
        array.counts
        if array.is_ragged and array.counts is not None
        else np.full(result.size, array.shape[-1])
    )
    if name in ("min", "max") and not lengths.all():
        where = scope.describe(int(lengths.argmin()) // each) if members else ""
        raise Misuse(f"`{name}` has nothing to choose from{where}")
    if not each:
        return result
    owner, size = (
        np.repeat(np.arange(len(lengths)), lengths),
        len(lengths) if members or result.shape else None,
    )
    value = operations.reduce(scope.graph, name, array.entries if len(owner) else 0.0, owner, size)
    return replace(result, entries=value) if result.shape else value


def count(array: Array, axis: int | None = None) -> Value:
    """Of the entries along an axis, or of all."""
    if array.is_ragged and array.counts is not None:
        return array.counts.astype(float)
    return float(math.prod(array.shape) if axis is None else array.shape[axis])


def mean(array: Array, scope: Scope, axis: int | None = None) -> Item:
    if not np.all(number := count(array, axis)):  # type: ignore[arg-type]
        raise Misuse("an empty array has no mean")
    return entrywise(
        partial(operations.divide, scope.graph), [reduce("sum", array, scope, axis), number], scope
    )


def with_axis(item: Item, axis: int, scope: Scope) -> Array:
    """With a new axis of length 1."""
    array = scope.as_array(item)
    if array.is_ragged:
        raise Misuse(ONE_AXIS)
    labels = array.labels and (*array.labels[:axis], None, *array.labels[axis:])
    return Array(array.entries, (*array.shape[:axis], 1, *array.shape[axis:]), labels, array.counts)


def _applied(op: Op, item: Item, scope: Scope) -> Item:
    return entrywise(partial(operations.function, scope.graph, op), [item], scope)


def raised(item: Item, exponent: float, scope: Scope) -> Item:
    return entrywise(partial(operations.power, scope.graph), [item, exponent], scope)


def logsumexp(array: Array, scope: Scope, axis: int | None = None) -> Item:
    """Numbers are shifted here so that nothing overflows; a pass over the graph does that for the rest."""
    if varies(array):
        return _applied(
            Op.LOG, reduce("sum", scope.as_array(_applied(Op.EXP, array, scope)), scope, axis), scope
        )
    peak = reduce("max", array, scope, axis)
    shift = peak if axis is None or len(array.shape) == 1 else with_axis(peak, axis, scope)
    terms = scope.as_array(_applied(Op.EXP, entrywise(affine.subtract, [array, shift], scope), scope))
    return entrywise(affine.add, [peak, _applied(Op.LOG, reduce("sum", terms, scope, axis), scope)], scope)


def sum_of_squares(array: Array, scope: Scope, axis: int | None = None) -> Item:
    return reduce("sum", scope.as_array(raised(array, 2.0, scope)), scope, axis)


def norm(array: Array, scope: Scope, axis: int | None = None, order: float | None = None) -> Item:
    if order is None or (order == 2 and (axis is not None or len(array.shape) == 1)):
        return raised(sum_of_squares(array, scope, axis), 0.5, scope)
    if not order >= 1:
        raise Misuse(f"the order of a norm is 1 or more, or `inf`, not {order:.15g}")
    sizes = scope.as_array(_applied(Op.ABS, array, scope))
    if axis is None and len(array.shape) > 1:
        if len(array.shape) > 2 or order not in (1, math.inf):
            raise Misuse("the norm of a matrix has the order 1 or `inf`, or none for Frobenius's")
        return reduce("max", scope.as_array(reduce("sum", sizes, scope, 0 if order == 1 else 1)), scope)
    if order == math.inf:
        return reduce("max", sizes, scope, axis)
    return raised(reduce("sum", scope.as_array(raised(sizes, order, scope)), scope, axis), 1 / order, scope)


def diff(array: Array, scope: Scope, axis: int | None = None, order: float = 1.0) -> Item:
    if not (order >= 0 and order.is_integer()):
        raise Misuse(f"`diff` is taken a whole number of times, not {order:.15g}")
    before = array.axes[: -1 if axis is None else axis]
    others = [WHOLE] * sum(1 if labels is None else labels.width for labels in before)
    for _ in range(int(min(order, array.size))):
        scope.graph.reserve(array.size + _STEP_TERMS)
        ends = [select(array, [*others, part], scope) for part in (Slice(start=1.0), Slice(stop=-1.0))]
        array = scope.as_array(entrywise(affine.subtract, ends, scope))
        if order > 1:
            array = replace(array, entries=affine.shared(array.entries, scope.graph))
    return array


def cumsum(array: Array, scope: Scope, axis: int | None = None) -> Item:
    """Each sum is the one before plus an entry, so the graph grows only as the array does."""
    array = scope.as_array(array)
    if axis is None and len(array.shape) > 1:
        array = array.flattened()
    last = len(array.shape) - 1
    axis = last if axis is None else axis
    lined, graph = _axis_last(array, axis, scope), scope.graph
    if not lined.size:
        return array
    length = lined.shape[-1]
    rank = scope.spread(
        lined.counts
        if lined.is_ragged and lined.counts is not None
        else np.full(lined.size // length, length)
    )[1]
    sums: Value
    if isinstance(lined.entries, Affine):
        own = affine.node_array(lined.entries, lined.size, graph)
        pairs = np.column_stack([own, graph.size - 1 + np.arange(len(own))])
        children = pairs[np.column_stack([np.ones(len(own), bool), rank > 0])]
        sums = affine.of_nodes(graph.nodes(Op.LINEAR, 1 + (rank > 0), children, 1.0))
    else:
        sums = affine.constant_array(lined.entries, lined.size).copy()
        for step in (2**power for power in range(int(rank.max()).bit_length())):
            sums[step:] += np.where(rank[step:] >= step, sums[:-step], 0.0)
    return transposed(replace(lined, entries=sums), scope, [*range(axis), last, *range(axis, last)])
