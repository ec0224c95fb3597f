"""Slopes that rounding hides: those of saturated terms, such as exp(−u) at a large u, and of thin valleys."""

from itertools import takewhile
from typing import NamedTuple

import numpy as np

from solver.arrays import Indices, Vector
from solver.graph.operators import KIND, RANGE, SLOPE, Kind
from solver.problem.digits import profile_in_many_digits
from solver.verdict.active import ActiveSet
from solver.verdict.examination import Examination
from solver.verdict.thresholds import FLAT, ROUGHLY, VANISHING

_RISES = SLOPE[:, 0] * (SLOPE[:, 0] == SLOPE[:, 1]) * (KIND == Kind.UNARY) * np.isfinite(RANGE).any(axis=1)
"""1 or −1 for a monotone operator that has a horizontal asymptote, and 0 for the others."""


class _Saturated(NamedTuple):
    """The terms with next to no slope whose arguments a direction moves."""

    op: Indices
    argument: Vector
    move: Vector
    """Of the argument."""
    slope: Vector
    adjoint: Vector


def _saturated(e: Examination, direction: Vector) -> _Saturated | None:
    callbacks, graph, x = e.model.callbacks, e.model.callbacks.graph, e.point.x
    nodes = np.flatnonzero(_RISES[graph.op])
    if not len(nodes):
        return None
    adjoints, slopes = callbacks.adjoints(x, e.point.y)
    arguments = graph.child[graph.first[nodes]]
    u, slopes = callbacks.node_values(x)[arguments], slopes[graph.first[nodes]]
    pattern, entries = callbacks.node_gradients(x, arguments)
    moves = pattern.times(entries, direction)
    found = (np.abs(slopes) <= FLAT) & (np.abs(moves) > ROUGHLY * np.abs(u))
    return _Saturated(graph.op[nodes[found]], u[found], moves[found], slopes[found], adjoints[nodes[found]])


def saturates(e: Examination, direction: Vector) -> bool:
    """Whether it drives a saturated term on towards its asymptote, whatever the effect of that."""
    if (terms := _saturated(e, direction)) is None:
        return False
    limits = RANGE[terms.op, (_RISES[terms.op] * terms.move > 0).astype(int)]
    return bool(np.isfinite(limits).any())


def hidden_slope(e: Examination, direction: Vector, *, is_level: bool = True) -> tuple[float, bool] | None:
    """The sign of the Lagrangian's slope along a direction, and whether going down it saturates the deciding
    term further. That term is all of the slope or, where the direction seems level, lost in rounding."""
    if (terms := _saturated(e, direction)) is None:
        return None
    op, u, moves, slopes, adjoints = terms
    effects = np.abs(adjoints * moves * slopes)
    net = abs(float(e.lagrangian_gradient @ direction))
    decides = (is_level & (effects <= e.resolution)) | (np.abs(effects - net) < net / 2)
    if not (is_hidden := (adjoints != 0) & decides).any():
        return None
    k = np.flatnonzero(is_hidden)[np.lexsort((np.abs(u[is_hidden]), -effects[is_hidden]))[0]]
    sign = float(np.sign(adjoints[k]) * np.sign(moves[k]) * _RISES[op[k]])
    return sign, bool(-sign * moves[k] * u[k] > 0)


def floor_falls(e: Examination, direction: Vector) -> bool:
    """Whether, in many digits, a valley's floor falls while its leading variable moves by half its value.

    So it does where a huge circle imitates a line. It is not tried where a row binds.
    """
    active, lead = ActiveSet(e), int((np.abs(direction) / e.sizes).argmax())
    others = np.setdiff1d(np.flatnonzero(e.free), [lead, *active.bounds]).tolist()
    if len(active.rows) or lead in active.bounds or not (others or e.outward(direction).any()):
        return False
    size = max(abs(e.point.x[lead]), VANISHING * e.sizes[lead])  # one that is near zero must pass it
    moves = np.copysign(np.geomspace(FLAT, 0.5, 8) * size, direction[lead]).tolist()
    changes = profile_in_many_digits(e.model, e.point.x, lead, others, moves)
    return len(list(takewhile(lambda change: change < 0, changes))) == len(moves)
