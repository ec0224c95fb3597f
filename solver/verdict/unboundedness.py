"""Whether the objective falls without limit: far away, or at the edge of its domain."""

import math

import numpy as np

from solver.arrays import Mask, Vector
from solver.graph.nodes import Op
from solver.graph.operators import POLE
from solver.linalg.norms import largest
from solver.problem.model import Point
from solver.problem.outcome import FAR
from solver.problem.residuals import LOOSEST
from solver.verdict.examination import Examination
from solver.verdict.newton_step import NewtonStep
from solver.verdict.thresholds import ROUGHLY, ROUNDING, TRIES, UNDIMINISHED

_FURTHEST = 1e140
"""A path is followed up to this size, at which squares are still finite."""


def runs_off(e: Examination) -> bool:
    """The point is feasible, out of all proportion, and the objective falls undiminished beyond it.

    Size alone is no evidence, since the units may be wrong by any factor.
    """
    model, x = e.model, e.point.x
    if not (e.f <= -FAR * e.units.objective or largest(x / e.units.variables) >= FAR or largest(x) >= FAR):
        return False
    if model.callbacks.has_operator or model.callbacks.constant_objective or not _holds(e):
        return False
    growth = np.abs(x - model.settle(model.start)) / model.units.sizes(model.start)
    # The variables that run off are the fastest, or also ever slower ones.
    choices = {(growth >= share * growth.max()).tobytes() for share in (0.5, ROUGHLY, ROUNDING, 0.0)}
    return any(_falls_beyond(e, np.frombuffer(choice, bool)) for choice in sorted(choices))


def _falls_beyond(e: Examination, growing: Mask) -> bool:
    """As far as floating point goes. Far out, a constraint is a power law, so the path is extended
    geometrically, and corrected onto the constraints."""
    ratio, gain = np.where(growing, 2.0, 1.0), 0.0
    while largest(x := e.point.x * ratio) < _FURTHEST:
        there = e.moved(e.model.at(x))
        if there.f == -math.inf or (gain and not there.is_defined):
            return True
        for _ in range(TRIES):
            if _holds(there) or not there.is_finite:
                break
            there = e.moved(e.model.at(there.point.x + NewtonStep(there).correction(there.violation)))
        if not (_holds(there) and e.f - there.f > max(UNDIMINISHED * gain, there.noise / ROUGHLY)):
            return False
        ratio = np.where(there.point.x * e.point.x > 0, there.point.x / e.point.x, 1.0)
        e, gain, ratio = there, e.f - there.f, ratio ** (2 if largest(ratio) * ROUGHLY < 1 else 1)
    return gain > 0


def _holds(e: Examination) -> bool:
    """A nonlinear row whose terms only fade, or underflow, does not."""
    model = e.model
    allowed = e.loosest * np.maximum(e.units.rows, np.abs(e.c - e.violation)) + e.row_noise / ROUGHLY
    slack = np.minimum(e.c - model.row_lower, model.row_upper - e.c)
    fades = (slack <= -ROUGHLY * e.row_terms) & ~model.callbacks.linear_rows
    return bool((np.abs(e.violation) <= allowed).all() and not fades.any())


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
    for k in np.argsort(nearness)[:TRIES]:
        part = slice(pattern.pointers[k], pattern.pointers[k + 1])
        direction = np.zeros(len(x))
        direction[pattern.columns[part]] = entries[part] / (entries[part] @ entries[part])
        direction *= e.sizes * math.copysign(1.0, values[k])
        if nearness[k] <= e.loosest and _falls_for_ever(e, x - abs(values[k]) * direction, direction):
            return True
    return False


def _falls_for_ever(e: Examination, edge: Vector, direction: Vector) -> bool:
    """On the way to the edge, against this direction."""
    model, direction = e.model, direction / largest(direction / e.sizes)
    path = edge + np.outer(np.geomspace(LOOSEST, ROUNDING, 5), direction)
    if ((path < model.lower) | (path > model.upper)).any():
        return False
    gains = -np.diff([model.callbacks.values(model.settle(x))[0] for x in path])
    is_undiminished = gains[0] > 0 and (gains[1:] > UNDIMINISHED * gains[:-1]).all()
    return bool(is_undiminished) and e.moved(Point(path[-1], e.point.y, e.point.z)).feasible
