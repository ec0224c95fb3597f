"""Whether the objective falls without limit: far away, or at the edge of its domain."""

import math

import numpy as np

from solver.arrays import Mask, Vector
from solver.graph.nodes import Op
from solver.graph.operators import POLE
from solver.linalg.norms import largest
from solver.problem.model import Point
from solver.problem.outcome import FAR
from solver.problem.residuals import violations
from solver.problem.units import infer_units
from solver.verdict.descent import Descent
from solver.verdict.examination import ROUGHLY, ROUNDING, Examination

_GROWING = (0.5, 1e-4, 1e-12, 0.0)
"""The variables that run off are taken to be those within these shares of the fastest, in turn."""
_STRIDE, _FURTHEST = 100.0, 1e140
"""The ray is followed in steps of this factor, up to this size."""
_FAR_NOISE = 1e3
"""Far out, a row may be off by this multiple of its rounding error."""
_AT_EDGE = 1e-7
"""An argument is at the edge if this share of the variables' sizes would carry it to zero."""
_SET_BACK = 1e-4
"""A walk to the edge begins this share of the variables' sizes away."""
_EDGES, _APPROACH, _UNDIMINISHED = 5, 1e-2, 0.9
"""So many edges are tried, in steps that leave this share of the way. Each must gain this share of the
last."""


def runs_off(e: Examination) -> bool:
    """The point is feasible, out of all proportion, and the objective falls undiminished beyond it.

    Size alone is no evidence, since the units may be wrong by any factor.
    """
    model, x = e.model, e.point.x
    if model.callbacks.has_operator or model.callbacks.constant_objective or not _holds(e, e.c, 1.0).all():
        return False
    if not (e.f <= -FAR * e.units.objective or largest(x / e.units.variables) >= FAR or largest(x) >= FAR):
        return False
    slack = np.minimum(e.c - model.row_lower, model.row_upper - e.c)
    if ((slack <= -ROUGHLY * e.row_terms) & ~model.callbacks.linear_rows).any():
        return False  # a row whose terms only fade, or underflow, does not hold
    start = model.settle(model.start)
    growth = np.abs(x - start) / infer_units(model, start).sizes(start)
    far = largest(x) >= FAR and growth.max() >= ROUGHLY * FAR
    # A row that has changed as much as its terms have grown is a wall, however distant.
    bends = far & ~model.callbacks.linear_rows
    bends &= np.abs(e.c - model.callbacks.values(start)[1]) <= ROUGHLY * e.row_terms
    return any(_falls_along(e, (x - start) * (growth >= share * growth.max()), bends) for share in _GROWING)


def _falls_along(e: Examination, direction: Vector, bends: Mask) -> bool:
    """As far as floating point goes. A ray cannot follow a curved constraint, so it may leave those that are
    `bends` in the way out, unless they hold the point at a minimum."""
    model, f, gain, length, has_left = e.model, e.f, 0.0, 1.0, False
    while direction.any() and largest(x := e.point.x + length * direction) < _FURTHEST:
        if ((x < model.lower) | (x > model.upper)).any():
            return False
        lower, c = model.callbacks.values(model.settle(x))
        if lower == -math.inf or (length > 1 and not np.isfinite([lower, *c]).all()):
            break
        holds = _holds(e, c, 1 + length)
        if not ((holds | bends).all() and f - lower > _UNDIMINISHED * gain):
            return False
        f, gain, length, has_left = lower, f - lower, length * _STRIDE, has_left or not holds.all()
    return bool(direction.any()) and not (has_left and _is_minimum(e))


def _is_minimum(e: Examination) -> bool:
    return e.meets_loosely() and Descent(e, full=False).flaw is None


def _holds(e: Examination, c: Vector, stretch: float) -> Mask:
    allowed = e.loosest * np.maximum(e.units.rows, np.abs(e.c - e.violation)) + _FAR_NOISE * e.row_noise
    return np.abs(violations(e.model, c)) <= (allowed + (stretch > 1) * e.loosest * e.row_terms) * stretch


def is_at_pole(e: Examination) -> bool:
    """Whether the objective falls undiminished as the argument of a logarithm or a divisor goes to zero, for
    as long as floating point can follow it."""
    callbacks, graph, x = e.model.callbacks, e.model.callbacks.graph, e.point.x
    singular = POLE[graph.op] | ((graph.op == Op.POWER) & (graph.constant < 0))
    arguments = graph.child[graph.first[np.flatnonzero(singular)]]
    if not len(arguments) or callbacks.has_operator:
        return False
    values = callbacks.node_values(x)[arguments]
    pattern, entries = callbacks.node_gradients(x, arguments)
    entries = entries * (e.sizes * e.free)[pattern.columns]
    nearness = np.abs(values) / pattern.times(np.abs(entries), np.ones(len(x)))
    for k in np.argsort(nearness)[:_EDGES]:
        part = slice(pattern.pointers[k], pattern.pointers[k + 1])
        direction = np.zeros(len(x))
        direction[pattern.columns[part]] = entries[part] / (entries[part] @ entries[part])
        if nearness[k] <= _AT_EDGE and _falls_for_ever(e, int(arguments[k]), direction * e.sizes):
            return True
    return False


def _falls_for_ever(e: Examination, argument: int, direction: Vector) -> bool:
    """`direction` raises the argument by 1."""
    model, callbacks = e.model, e.model.callbacks
    x = e.point.x + direction * math.copysign(
        _SET_BACK, callbacks.node_values(e.point.x)[argument]
    ) / largest(direction / e.sizes)
    f, gain, steps, last = callbacks.values(x)[0], 0.0, 0, x
    while True:
        value = float(callbacks.node_values(x)[argument])
        last, x = x, x - (1 - _APPROACH) * value * direction
        if (
            not abs(_APPROACH * value)
            > ROUNDING * largest(x[direction != 0] / direction[direction != 0]) + 1e-300
        ):
            break
        if (model.settle(x)[: model.variables.size] != x[: model.variables.size]).any():
            return False  # a bound stands before the edge
        lower = callbacks.values(x)[0]
        if lower == -math.inf:
            break
        if not f - lower > _UNDIMINISHED * gain:
            return False
        f, gain, steps = lower, f - lower, steps + 1
    return steps > 2 and e.moved(Point(last, e.point.y, e.point.z)).feasible
