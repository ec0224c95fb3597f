"""Functions of time, as polynomials on a mesh.

An expression over time is evaluated as a family whose members are points in time. So the axis of time stays
unsaid, and all else in the language works as it does in any family.
"""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy.sparse

from solver.arrays import Indices, Vector
from solver.errors import shorten
from solver.graph.layout import Block
from solver.graph.mesh import SAME, Mesh
from solver.graph.nodes import Graph, Op
from solver.language import affine, operations, reductions, syntax
from solver.language.affine import Affine, Value
from solver.language.broadcasting import entrywise
from solver.language.checker import Time
from solver.language.evaluator import Evaluator
from solver.language.shapes import regular
from solver.language.syntax import Node
from solver.language.values import (
    INSIDE,
    INTERVAL,
    ORDER,
    PLACE,
    Array,
    Item,
    Misuse,
    Scope,
    require_numbers,
    shared,
    varies,
)

DURATION = "@duration"
_LEFT = -1.0
"""As a place: the value that the grid has at an interval's left end, even if that is not a state's."""
_EARLY = 1e-13
"""A share of the times. An interval's right end is taken so much earlier, to lie before a jump there."""


def derivative_name(name: str, order: int) -> str:
    return "der(" * order + name + ")" * order


def slope_name(name: str) -> str:
    """It stands for the slope of that variable's own polynomial, even where its derivative is a variable."""
    return f"@{name}"


def held_name(name: str) -> str:
    """It stands for that variable's value at the end of the interval."""
    return f"@@{name}"


class Collocation:
    def __init__(self, evaluator: Evaluator, time: Time, mesh: Mesh) -> None:
        self._evaluator, self._graph, self._time, self.mesh = evaluator, evaluator.graph, time, mesh
        self._functions: dict[str, tuple[Block, Value]] = {}
        self._known: dict[tuple[object, ...], tuple[Item, Item]] = {}
        """The values of definitions, by the identity of the places, which are kept beside them."""
        self._is_finding_ends = False
        self.orders: dict[str, int] = {}
        self.corners: list[Vector] = []
        self.observed: list[Vector] = []
        """These three are what the model has asked for so far; the times as shares of the horizon."""

    def declare(self, block: Block, values: Value) -> None:
        self._functions[block.name] = block, values

    @cached_property
    def ends(self) -> tuple[Value, Value]:
        """The first time, and the duration."""
        if self._is_finding_ends:
            raise Misuse("the ends of time cannot depend on a function of time")
        self._is_finding_ends = True
        first, last = (self._evaluator.inlined(end, {}, self._evaluator.outside) for end in self._time.ends)
        if isinstance(first, Array) or isinstance(last, Array):
            raise self._time.refusal("each end is a single number")
        duration = affine.subtract(last, first)
        if isinstance(duration, float) and not 0 < duration < math.inf:
            raise self._time.refusal(
                f"the ends must be finite and in order, not {first:.15g} and {last:.15g}"
            )
        return first, duration

    # What the evaluator asks for

    def named(self, name: str, scope: Scope) -> Item | None:
        if name == DURATION:
            return self.ends[1]
        definition, own = self._evaluator.deferred.get(name), name.removeprefix("@").removeprefix("@")
        if not (definition or own in self._functions or name == self._time.name):
            return None
        if PLACE not in scope.indices:
            raise self._evaluator.needs_time(
                f"`{shorten(name)}` changes with time, but here one value is needed; "
                "write `integral(...)`, or take it at a time, as in `x(0)`"
            )
        if name == self._time.name:
            return self._times(scope)
        if definition:
            places = scope.indices[PLACE]
            if (
                key := (name, id(places), scope.indices.get(ORDER), scope.indices.get(INSIDE))
            ) not in self._known:
                self._known[key] = shared(self._evaluator.inlined(definition, {}, scope), self._graph), places
            return self._known[key][0]
        if name == held_name(own):
            interval, places = self._where(scope)
            return self._polynomial(own, self._over(scope, interval, np.ones(len(places))), is_slope=False)
        if name not in self._functions:
            return self._polynomial(own, scope, is_slope=True)
        order = int(scope.indices.get(ORDER, 0))  # type: ignore[arg-type]
        self.orders[name] = max(self.orders.get(name, 0), order + (INSIDE in scope.indices))
        level = min(order, self.mesh.orders.get(name, 1) - 1)
        return self._polynomial(derivative_name(name, level), scope, is_slope=order > level)

    def rate(self, node: Node, scope: Scope) -> Item:
        """Of a variable, its own; of anything else, that of the polynomial through its values."""
        if PLACE not in scope.indices:
            raise self._evaluator.needs_time(
                "a rate changes with time; write `integral(...)`, or take it at a time, as in `der(x)(0)`"
            )
        if self._is_variable(node, scope):
            order = scope.indices.get(ORDER, 0.0) + 1  # type: ignore[operator]
            return self._evaluator.value(node, replace(scope, indices=scope.indices | {ORDER: order}))
        if INSIDE in scope.indices:
            raise Misuse(
                "only a variable has a second derivative; give the inner expression a variable of its own"
            )
        (interval, places), count = self._where(scope), self.mesh.stages + 1
        inner = self._over(scope, interval.repeat(count), np.tile([_LEFT, *self.mesh.nodes[1:]], len(places)))
        item = self._evaluator.value(node, replace(inner, indices=inner.indices | {INSIDE: 1.0}))
        weights = self.mesh.slopes(places.clip(min=0)) / self.mesh.widths[interval, None]
        return self._per_duration(self._weighted(item, inner, scope, weights.ravel()), scope)

    def integral(self, node: Node, scope: Scope) -> Item:
        members, mesh = scope.size or 1, self.mesh
        inner = self._nodes if scope is self._evaluator.outside else self._on_grid(scope, 1)
        total = self._weighted(
            self._evaluator.value(node, inner), inner, scope, np.tile(mesh.weights[1:], members)
        )
        return entrywise(lambda a, b: operations.multiply(self._graph, a, b), [total, self.ends[1]], scope)

    def at_times(self, node: syntax.Apply, scope: Scope) -> Item:
        if len(node.arguments) != 1:
            raise Misuse("a function of time takes one argument: a time, or an array of them")
        times = scope.for_each(regular(self._evaluator.value(node.arguments[0], scope), scope))[0]
        if not times.size:
            raise Misuse("this list of times is empty")
        self.observed.append(shares := self._shares(times))
        inner = self._over(scope, *self.mesh.locate(shares))
        return self._with_last_axes(self._evaluator.value(node.base, inner), inner, scope, times)

    def is_time(self, node: Node, scope: Scope) -> bool:
        """By its own name, or as an argument that was given it."""
        if not (isinstance(node, syntax.Name) and PLACE in scope.indices):
            return False
        given = scope.indices.get(node.name)
        return node.name == self._time.name if given is None else np.array_equal(given, self._times(scope))  # type: ignore[arg-type]

    def note_corners(self, items: list[Item], scope: Scope) -> None:
        first, duration = self.ends
        if isinstance(first, float) and isinstance(duration, float):
            arrays = (scope.as_array(item) for item in items)
            self.corners += [
                (np.unique(a.entries) - first) / duration for a in arrays if not (varies(a) or a.has_words)
            ]

    def over_time(self, node: Node, scope: Scope) -> Item:
        """With the grid as its last axis."""
        inner = self._grid if scope is self._evaluator.outside else self._on_grid(scope, 0)
        return self._with_last_axes(
            self._evaluator.value(node, inner), inner, scope, Array(0.0, self.mesh.grid.shape)
        )

    # Scopes over time

    @cached_property
    def _grid(self) -> Scope:
        return self._on_grid(self._evaluator.outside, 0)

    @cached_property
    def _nodes(self) -> Scope:
        return self._on_grid(self._evaluator.outside, 1)

    def _on_grid(self, scope: Scope, first: int) -> Scope:
        mesh, members = self.mesh, scope.size or 1
        self._graph.require(float(members) * len(mesh.grid))
        interval = np.append(0, np.arange(mesh.intervals).repeat(mesh.stages))
        places = np.append(_LEFT, np.tile(mesh.nodes[1:], mesh.intervals))
        return self._over(scope, np.tile(interval[first:], members), np.tile(places[first:], members))

    def _over(self, scope: Scope, interval: Indices, places: Vector) -> Scope:
        """Each member becomes as many, at these points."""
        members = scope.size or 1
        self._graph.reserve(len(places))
        inner = scope.take(np.arange(members).repeat(len(places) // members))
        own = {name: item for name, item in inner.indices.items() if name not in (ORDER, INSIDE)}
        return replace(inner, indices=own | {INTERVAL: interval.astype(float), PLACE: places})

    def _where(self, scope: Scope) -> tuple[Indices, Vector]:
        interval, places = (np.array(scope.indices[key], ndmin=1) for key in (INTERVAL, PLACE))
        return interval.astype(np.int64), places

    def _with_last_axes(self, item: Item, inner: Scope, outer: Scope, times: Array) -> Item:
        """An item of the inner scope as one of the outer, with the times' axes after its own."""
        array, rank = inner.for_each(regular(item, inner))[0], len(times.shape)
        shape, labels = (
            times.shape + array.shape,
            times.axes + array.axes if times.labels or array.labels else (),
        )
        counts = None if outer.size is None else np.full(outer.size, math.prod(shape))
        order = [*range(rank, len(shape)), *range(rank)]
        entries = (
            affine.constant_array(array.entries, array.size)
            if isinstance(array.entries, float)
            else array.entries
        )
        return outer.simplest(reductions.transposed(Array(entries, shape, labels, counts), outer, order))

    def _weighted(self, item: Item, inner: Scope, outer: Scope, weights: Vector) -> Item:
        """For each outer member, the weighted sum over its inner ones."""
        require_numbers(item)
        terms = entrywise(affine.scale, [item, weights], inner)
        count = Array(0.0, (len(weights) // (outer.size or 1),))
        lined = outer.as_array(self._with_last_axes(terms, inner, outer, count))
        return reductions.reduce("sum", lined, outer, len(lined.shape) - 1)

    # Values

    def _times(self, scope: Scope) -> Value:
        (interval, places), (first, duration) = self._where(scope), self.ends
        shares = self.mesh.edges[interval] + self.mesh.widths[interval] * places.clip(min=0)
        if not (isinstance(first, float) and isinstance(duration, float)):
            return affine.add(first, affine.scale(duration, shares))
        nudge = (
            _EARLY * (abs(first) + duration) * (((places == _LEFT) & (interval > 0)) * 1.0 - (places == 1))
        )
        return np.asarray(first + duration * shares + nudge)

    def _polynomial(self, name: str, scope: Scope, *, is_slope: bool) -> Item:
        (block, values), mesh, (interval, places) = self._functions[name], self.mesh, self._where(scope)
        width, none = math.prod(block.shape[:-1]), np.zeros(math.prod(block.shape[:-1]), bool)
        self._graph.reserve(float(width) * len(places))
        left = (np.arange(width) * block.shape[-1] + mesh.stages * interval[:, None]).ravel()
        if not mesh.has_start.get(name, ~none).all():  # then the grid's first value is not in use
            places = np.where((places == _LEFT) & (interval == 0), 0.0, places)
        node = np.searchsorted(mesh.nodes, places)
        entries: Value
        if not is_slope and ((mesh.nodes[node] == places) & (node > 0) | (places == _LEFT)).all():
            entries = affine.take(values, left + node.repeat(width), self._graph)
        else:
            if is_slope:
                weights = (mesh.slopes(places.clip(min=0)) / mesh.widths[interval, None]).repeat(
                    width, axis=0
                )
            else:
                uses_left = mesh.is_state.get(name, none) | (places == _LEFT)[:, None]
                uses_left |= mesh.has_start.get(name, none) & (places == 0)[:, None]
                ways = (mesh.basis(places.clip(min=0), of_states=each)[:, None] for each in (True, False))
                weights = np.where(uses_left[..., None], *ways).reshape(len(left), mesh.stages + 1)
            parts = (
                affine.scale(affine.take(values, left + k, self._graph), each)
                for k, each in enumerate(weights.T)
            )
            entries = affine.add(*parts)
        item = scope.simplest(
            Array(entries, block.shape[:-1], block.labels[:-1], np.full(len(places), width))
        )
        return self._per_duration(item, scope) if is_slope else item

    def _per_duration(self, item: Item, scope: Scope) -> Item:
        return entrywise(lambda a, b: operations.divide(self._graph, a, b), [item, self.ends[1]], scope)

    def _is_variable(self, node: Node, scope: Scope) -> bool:
        """Or a part or a rate of one, perhaps under another name."""
        match node:
            case syntax.Name(name) | syntax.Index(name) if name not in scope.indices:
                definition = self._evaluator.deferred.get(name)
                return (
                    self._is_variable(definition.tree, self._evaluator.outside)
                    if definition
                    else name in self._functions
                )
            case syntax.Subscript(base) | syntax.Call("der", [base]):
                return self._is_variable(base, scope)
        return False

    def _shares(self, times: Array) -> Vector:
        """Of the horizon."""
        (first, duration), count = self.ends, times.size
        elapsed = affine.subtract(times.entries, first)
        if isinstance(duration, Affine) or isinstance(elapsed, Affine):
            shares = self._multiples(elapsed, duration, count)
        else:
            shares = affine.constant_array(elapsed / duration, count)
        if not (is_inside := (shares >= -1e3 * SAME) & (shares <= 1 + 1e3 * SAME)).all():
            time = (
                "this time"
                if varies(times)
                else f"the time {np.resize(times.entries, count)[is_inside.argmin()]:.15g}"
            )
            raise Misuse(f"{time} lies outside the ends that `time` gives")
        return shares.clip(0.0, 1.0)

    def _multiples(self, elapsed: Value, duration: Value, count: int) -> Vector:
        nodes = np.append(
            affine.node_array(elapsed, count, self._graph), affine.to_nodes(duration, self._graph)
        )
        forms = _multiplied_out(self._graph.so_far(), nodes)
        shares = forms[:-1] @ forms[-1] / (forms[-1] @ forms[-1])
        if not np.allclose(forms[:-1], np.outer(shares, forms[-1]), rtol=0, atol=SAME * abs(forms).max()):
            raise Misuse(
                "a time must be a fixed share of the way between the ends, such as `T` or `T/2`; "
                "for an event at another free time, give each phase variables of its own"
            )
        return np.asarray(shares)


def _multiplied_out(graph: Graph, nodes: Indices) -> Vector:
    """For each node its constant, and then its weights on the nodes that are no sums."""
    size, is_sum = len(graph.op), graph.op == Op.LINEAR
    step = scipy.sparse.csr_array((graph.weight, graph.child, graph.first), (size, size))
    step = step * is_sum[:, None] + scipy.sparse.diags_array(1.0 * ~is_sum)
    forms, constants = scipy.sparse.eye_array(size, format="csr")[nodes], np.zeros(len(nodes))
    while is_sum[forms.indices].any():
        forms, constants = forms @ step, constants + forms @ np.where(is_sum, graph.constant, 0.0)
    return np.column_stack([constants, forms[:, np.unique(forms.indices)].toarray()])
