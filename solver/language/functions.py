"""The functions that act entry by entry, where one is more than a node of the graph."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from solver.arrays import Vector
from solver.graph.nodes import GraphBuilder, Op
from solver.language import affine, operations, reductions
from solver.language.affine import Affine, Constant, Value, add, scale, subtract
from solver.language.broadcasting import broadcast, entrywise
from solver.language.indexing import select
from solver.language.joining import join
from solver.language.values import Array, Item, Misuse, Scope, require_constant, shape_text, varies

_COLLINEAR = 1e-12
"""A change of slope this small, relative to the slopes, is rounding."""


@dataclass
class Functions:
    graph: GraphBuilder
    lower: Vector
    upper: Vector
    """The variables' bounds, which may rule out a kink or a jump."""
    has_read_bounds: bool = False

    def named(self, name: str) -> Callable[..., Value]:
        """The method of this name, or else the graph's node."""
        return getattr(self, name, None) or partial(operations.function, self.graph, Op[name.upper()])

    def _node(self, op: Op, u: Value) -> Value:
        return operations.function(self.graph, op, u)

    def square(self, u: Value) -> Value:
        return self.power(u, 2.0)

    def power(self, u: Value, v: Value) -> Value:
        return operations.power(self.graph, u, v)

    def maximum(self, u: Value, v: Value) -> Value:
        return operations.function(self.graph, Op.MAX, u, v)

    def minimum(self, u: Value, v: Value) -> Value:
        return operations.function(self.graph, Op.MIN, u, v)

    def clip(self, u: Value, low: Value, high: Value) -> Value:
        return self.minimum(self.maximum(u, low), high)

    def sign(self, u: Value) -> Value:
        return subtract(self._node(Op.POSITIVE, u), self._node(Op.POSITIVE, scale(u, -1.0)))

    def ceil(self, u: Value) -> Value:
        return subtract(0.0, self._node(Op.FLOOR, scale(u, -1.0)))

    def round(self, u: Value, digits: Value = 0.0) -> Value:
        """Halves go to the even side."""
        require_constant(digits, "the number of digits")
        unit = self.power(10.0, digits)
        raised = affine.shared(add(operations.multiply(self.graph, u, unit), 0.5), self.graph)
        odd_tie = operations.compare(self.graph, "==", self._parity(raised), 1.0)
        return operations.divide(self.graph, subtract(self._node(Op.FLOOR, raised), odd_tie), unit)

    def _parity(self, u: Value) -> Value:
        return operations.floor_divide(self.graph, u, 2.0, remainder=True)

    def log2(self, u: Value) -> Value:
        return scale(self._node(Op.LOG, u), 1 / math.log(2)) if isinstance(u, Affine) else _number(np.log2(u))

    def cbrt(self, u: Value) -> Value:
        if not isinstance(u, Affine):
            return _number(np.cbrt(u))
        if np.all(self._reach(u)[0] >= 0):
            return self.power(u, 1 / 3)
        return operations.multiply(self.graph, self.sign(u), self.power(self._node(Op.ABS, u), 1 / 3))

    def hypot(self, *sides: Value) -> Value:
        return self.power(add(*map(self.square, sides)), 0.5)

    def radians(self, u: Value) -> Value:
        return scale(u, math.pi / 180)

    def degrees(self, u: Value) -> Value:
        return scale(u, 180 / math.pi)

    def logaddexp(self, u: Value, v: Value) -> Value:
        if not (isinstance(u, Affine) or isinstance(v, Affine)):
            return _number(np.logaddexp(u, v))
        if isinstance(u, Affine) and isinstance(
            v, Affine
        ):  # a pass over the graph keeps this from overflowing
            return self._node(Op.LOG, add(self._node(Op.EXP, u), self._node(Op.EXP, v)))
        varying, constant = (u, v) if isinstance(u, Affine) else (v, u)
        return add(constant, self._node(Op.SOFTPLUS, subtract(varying, constant)))

    def huber(self, delta: Value, r: Value) -> Value:
        """SciPy's. Squared hinges take off what lies beyond ±delta, and leave no kink."""
        if not isinstance(delta, Affine) and np.any(np.less(delta, 0)):
            raise Misuse("the first argument of `huber` is its width, which cannot be negative")
        if not (isinstance(delta, Affine) or isinstance(r, Affine)):
            inside = np.minimum(np.abs(r), delta)
            return _number(inside * (np.abs(r) - inside / 2))
        r = affine.shared(r, self.graph)
        beyond = (self.square(self.maximum(subtract(scale(r, sign), delta), 0.0)) for sign in (1.0, -1.0))
        return scale(subtract(self.square(r), add(*beyond)), 0.5)

    def normcdf(self, u: Value) -> Value:
        return self._node(Op.EXP, self._node(Op.LOG_NORMCDF, u))

    def log_sigmoid(self, u: Value) -> Value:
        return scale(self._node(Op.SOFTPLUS, scale(u, -1.0)), -1.0)

    def gamma(self, u: Value) -> Value:
        size = self._node(Op.EXP, self._node(Op.LGAMMA, u))
        if np.all(self._reach(u)[0] >= 0):
            return size
        flips = self._parity(self._node(Op.FLOOR, u))
        flips = operations.multiply(self.graph, flips, operations.compare(self.graph, "<", u, 0.0))
        return operations.multiply(self.graph, subtract(1.0, scale(flips, 2.0)), size)

    def _reach(self, u: Value) -> tuple[Constant, Constant]:
        """Bounds on a plain combination of variables; none on anything else."""
        if not isinstance(u, Affine):
            return u, u
        if u.ragged or any(np.max(nodes) >= len(self.lower) for nodes, _ in u.terms):
            return -math.inf, math.inf
        low = high = u.constant
        self.has_read_bounds = True
        for nodes, weight in u.terms:
            ends = weight * self.lower[nodes], weight * self.upper[nodes]
            low, high = low + np.minimum(*ends), high + np.maximum(*ends)
        return _number(low), _number(high)

    def _ramp(self, u: Value) -> Value:
        """max(u, 0), with no kink where the bounds keep u to one side."""
        low, high = self._reach(u)
        kinked = operations.choose(
            self.graph, _number(np.less_equal(high, 0) * 1.0), 0.0, self.maximum(u, 0.0)
        )
        return operations.choose(self.graph, _number(np.greater_equal(low, 0) * 1.0), u, kinked)

    def interp(self, x: Item, xs: Array, ys: Array, scope: Scope) -> Item:
        """The first y, plus a ramp from each knot for the change of slope there. Flat beyond the ends."""
        require_constant(xs, "the knots of `interp`")
        if len(xs.shape) > 1 or xs.shape != ys.shape or xs.shape[0] < 2:
            shapes = f"{shape_text(xs)} and {shape_text(ys)}"
            raise Misuse(f"`interp` needs two lists of the same length, 2 or more, not the shapes {shapes}")
        values, frame = broadcast([xs, ys], scope)
        xs, ys = (replace(frame, entries=each, labels=()) for each in values)
        widths, rises = (scope.as_array(reductions.diff(each, scope)) for each in (xs, ys))
        if not np.all(widths.entries > 0):
            raise Misuse("the knots of `interp` must increase")
        if not (varies(x) or varies(ys)) and frame.counts is None:
            knots, heights = (affine.constant_array(each.entries, each.size) for each in (xs, ys))
            return entrywise(lambda u: _number(np.interp(u, knots, heights)), [x], scope)
        slopes = entrywise(partial(operations.divide, self.graph), [rises, widths], scope)
        bends = entrywise(_change, [join([slopes, 0.0], scope), join([0.0, slopes], scope)], scope)
        column = reductions.with_axis(x, len(scope.as_array(x).shape), scope)
        ramps = entrywise(lambda u, knot: self._ramp(subtract(u, knot)), [column, xs], scope)
        terms = scope.as_array(entrywise(partial(operations.multiply, self.graph), [ramps, bends], scope))
        total = reductions.reduce("sum", terms, scope, len(terms.shape) - 1)
        return entrywise(add, [select(ys, [0.0], scope), total], scope)


def _change(after: Value, before: Value) -> Value:
    change = subtract(after, before)
    if isinstance(change, Affine):
        return change
    return change * (np.abs(change) > _COLLINEAR * np.abs(after))  # type: ignore[arg-type, no-any-return]


def _number(value: Constant) -> Constant:
    return value if np.ndim(value) else float(value)
