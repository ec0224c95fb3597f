"""Estimates of what a mesh gets wrong, as shares of the functions' sizes."""

from functools import partial

import numpy as np

from solver.arrays import TINY, Indices, Vector
from solver.dynamics.discrete import Discrete
from solver.problem.model import Point
from solver.problem.residuals import violations

_BLURRED = 4.0
"""A row's terms add up the weights of all nodes, and so exceed by about this what one wrong value does."""
_SMEARED = 100.0
"""The solver's own tolerance smears the time at which a free control meets an inequality, so no mesh
keeps it from overshooting by a little. It may do so by this many times what is otherwise allowed."""
_FEWEST_TO_CHATTER, _CHATTER, _LEAP = 25, 0.25, 0.1
"""A control chatters if, in this share of at least so many intervals, it leaps by this share of its size."""
_MOST_PARTS, _SAMPLES = 4, 32
_AIM = 0.3
"""A share of the tolerance, so that one round is mostly enough."""


def residuals(whole: Discrete, halved: Discrete, point: Point, sizes: Vector) -> Vector:
    """For each interval of a solution's mesh: how far its rows are from holding at the nodes of its halves,
    as the change of the functions that would explain it. So a stiff equation counts as it should."""
    model, x = halved.model, halved.carried_over(whole, point).x
    values = model.callbacks.values(x)[1]
    violated = np.maximum(np.abs(violations(model, values)), _between_nodes(halved, values))
    slopes = np.nan_to_num(np.abs(model.callbacks.derivatives(x)[1]), posinf=0)
    effect = partial(model.callbacks.jacobian_pattern.times, slopes)
    if not whole.mesh.is_determined:
        clipped, states = np.zeros(len(x)), halved.functions[whole.is_state]
        free = whole.mesh.sampled(point.x[whole.functions], whole.is_state, halved.mesh.grid)
        clipped[states] = np.abs(free[whole.is_state] - x[states])
        overshoot = np.where(model.row_lower < model.row_upper, violated, np.fmin(violated, effect(clipped)))
        violated -= overshoot * (1 - 1 / _SMEARED)
    scales = np.abs(x)
    scales[halved.functions] = sizes[:, None]
    shares = np.nan_to_num(violated / (effect(scales) + violated + TINY), nan=1.0)
    return _BLURRED * _by_interval(shares[halved.paths], halved)


def _between_nodes(discrete: Discrete, values: Vector) -> Vector:
    """How far an inequality on the states is broken within each interval, as by a thin obstacle."""
    model, mesh, found = discrete.model, discrete.mesh, np.zeros(len(values))
    last = discrete.paths[:, -1]
    rows = discrete.paths[discrete.holds_at_start & (model.row_lower < model.row_upper)[last]]
    own = rows[:, mesh.stages * np.arange(mesh.intervals)[:, None] + np.arange(mesh.stages + 1)]
    ends = own[..., -1]
    for weights in mesh.basis(np.linspace(0, 1, _SAMPLES), of_states=True) if len(rows) else ():
        sampled = values[own] @ weights
        found[ends] = np.fmax(
            found[ends], np.fmax(model.row_lower[ends] - sampled, sampled - model.row_upper[ends])
        )
    return found


def mismatches(whole: Discrete, halved: Discrete, x: Vector, sizes: Vector) -> Vector:
    """For each interval: how far a solution on its halves is from any polynomial on the whole. A control
    counts by what it could do to a state meanwhile."""
    coarse = np.zeros(len(whole.model.lower))
    coarse[whole.functions] = halved.sampled(x, whole.mesh.grid)
    shares = np.abs(whole.sampled(coarse, halved.mesh.grid) - x[halved.functions]) / sizes[:, None]
    of_states, of_others = (_by_interval(shares[each], halved) for each in (whole.is_state, ~whole.is_state))
    return np.asarray(
        np.maximum(of_states, of_others * (1 if whole.mesh.is_determined else whole.mesh.widths))
    )


def chattering(discrete: Discrete, x: Vector) -> list[str]:
    """The controls that leap off their bounds as often as the mesh allows. On a singular arc, that gains
    from the error of the collocation, and finer meshes only make it quicker."""
    model, mesh, found = discrete.model, discrete.mesh, []
    for block in model.variables.blocks if mesh.intervals >= _FEWEST_TO_CHATTER else ():
        if block.is_timed and not mesh.has_start[block.name].any():
            own = block.places[:, 1:]
            gaps = np.minimum(x[own] - model.lower[own], model.upper[own] - x[own])
            steps, size = np.abs(np.diff(x[own])), np.abs(x[own]).max(axis=1, keepdims=True)
            leaps = (steps > _LEAP * size) & (gaps[:, 1:] < _LEAP * steps)
            found += [block.name] if leaps.sum(axis=1).max(initial=0) > _CHATTER * mesh.intervals else []
    return found


def parts(errors: Vector, allowed: float, stages: int) -> Indices:
    """Into how many each interval must be cut, if its functions are smooth."""
    needed = np.ceil((errors / (_AIM * allowed)) ** (1 / (stages + 1))).clip(2, _MOST_PARTS)
    return np.where(errors > _AIM * allowed, needed, 1).astype(int)


def _by_interval(values: Vector, halved: Discrete) -> Vector:
    return np.asarray(values[:, 1:].max(axis=0, initial=0.0).reshape(-1, 2 * halved.mesh.stages).max(axis=1))
