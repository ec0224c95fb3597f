"""Calls of the functions that take whole arrays."""

import math
from dataclasses import replace

import numpy as np

from solver.language import formulas, matrices, reductions, shapes, syntax
from solver.language.indexing import progression, require_whole
from solver.language.joining import concatenate, stack
from solver.language.numbers import MAX_DIMENSIONS
from solver.language.products import matmul
from solver.language.spellings import is_listing
from solver.language.values import (
    Array,
    Item,
    Kind,
    Misuse,
    Scope,
    is_array,
    require_constant,
    require_numbers,
    shape_text,
    single_constant,
)

_ADVICE = "; `max` and `min` give one number, and `maximum` and `minimum` one for each entry"


def array_for(function: str, item: Item, written: syntax.Node | None = None) -> Array:
    if isinstance(item, Array) and item.shape:
        return item
    advice = _ADVICE if isinstance(written, syntax.Call) and written.function in ("min", "max") else ""
    raise Misuse(f"`{function}` needs a family, a list or an array, not a single number{advice}")


def length(array: Array, written: syntax.Node) -> Item:
    if isinstance(written, syntax.Items):
        return float(len(written.items))
    counts_all = array.kind is Kind.LOOPS
    if isinstance(written, syntax.Family) and array.kind is not Kind.TUPLES:
        counts_all = is_listing(written.item) or len(array.shape) == len(written.loops)
    return reductions.count(array, None if counts_all else 0)


def along_axes(function: str, array: Array, options: dict[str, Item], scope: Scope) -> Item:
    require_numbers(array)
    given = {name: _option(name, item) for name, item in options.items()}
    rank, axis = len(array.shape), None
    if "axis" in given:
        if not (given["axis"].is_integer() and -rank <= given["axis"] < rank):
            raise Misuse(f"an array of shape {shape_text(array)} has no axis {given['axis']:.15g}")
        axis = int(given["axis"]) % rank
    match function:
        case "cumsum":
            return reductions.cumsum(array, scope, axis)
        case "cumprod":
            return formulas.cumprod(array, scope, axis)
        case "softmax":
            return formulas.softmax(array, scope, axis)
        case "var" | "std":
            result = formulas.variance(array, scope, axis, given.get("ddof", 0.0))
            result = reductions.raised(result, 0.5, scope) if function == "std" else result
        case "diff":
            return reductions.diff(array, scope, axis, given.get("n", 1.0))
        case "squared_norm" if axis is not None or rank == 1 or "ord" not in given:
            result = reductions.sum_of_squares(array, scope, axis)
        case "norm" | "squared_norm":
            result = reductions.norm(array, scope, axis, given.get("ord"))
        case "mean":
            result = reductions.mean(array, scope, axis)
        case "logsumexp":
            result = reductions.logsumexp(array, scope, axis)
        case _:
            result = reductions.reduce(function, array, scope, axis)
    for kept in (range(rank) if axis is None else [axis]) if given.get("keepdims") else ():
        result = reductions.with_axis(result, kept, scope)
    return result


def of_arrays(function: str, arguments: list[Item], options: dict[str, Item], scope: Scope) -> Item:
    """By the function of this name in one of three modules."""
    module = next(each for each in (shapes, matrices, formulas) if function in vars(each))
    return vars(module)[function](scope, *arguments, **options)  # type: ignore[no-any-return]


def _option(name: str, item: Item) -> float:
    number = single_constant(item, f"`{name}`")
    if not isinstance(number, float):
        raise Misuse(f"`{name}` must be the same for all members of a family")
    return number


def on_arrays(function: str, arguments: list[Item], scope: Scope) -> Item:
    first = arguments[0]
    match function:
        case "range":
            ends = [single_constant(argument, "a `range`") for argument in arguments]
            require_whole("`range`", *ends)
            start, stop, step = (0.0, *ends, 1.0) if len(ends) == 1 else (*ends, 1.0)[:3]
            return progression(start, stop, step, scope)
        case "ones" | "zeros":
            return _filled(float(function == "ones"), first, scope)
        case "array":
            return (
                replace(first, kind=Kind.PLAIN)
                if isinstance(first, Array) and first.kind is Kind.JAGGED
                else first
            )
        case "ravel":
            return scope.as_array(first).flattened()
        case "transpose":
            return attribute(first, "T", scope)
        case "dot":
            return matmul(first, arguments[1], scope)
        case "concatenate":
            return concatenate(arguments, scope)
    raise Misuse(f"`{function}` belongs after a `for`, as in `for a, b in {function}(...)`")


def _filled(number: float, sizes: Item, scope: Scope) -> Array:
    require_constant(sizes, "a size")
    require_numbers(sizes)
    array = scope.as_array(sizes)
    shape = np.resize(array.entries, array.size)
    require_whole("a shape", shape)
    if array.counts is not None or not 0 < len(shape) <= MAX_DIMENSIONS or shape.min() < 0:
        raise Misuse("a shape is a size or a tuple of sizes, the same for all members of a family")
    scope.graph.reserve(math.prod(np.maximum(shape, 1).tolist()))
    return Array(np.full(int(shape.prod()), number), tuple(map(int, shape)))


def attribute(item: Item, name: str, scope: Scope) -> Item:
    if name not in ("T", "shape", "size"):
        raise Misuse(
            f"only a table has columns; an array has `.T`, `.shape` and `.size`, but no `.{name[:60]}`"
        )
    array = item if isinstance(item, Array) else scope.as_array(item)
    if name == "T":
        return reductions.transposed(array, scope) if is_array(item) else item
    if name == "size":
        return reductions.count(array)
    return stack([reductions.count(array, axis) for axis in range(len(array.shape))], scope)
