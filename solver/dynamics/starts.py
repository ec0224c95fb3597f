"""Where a model with time starts: at the user's guess, an earlier answer, or a simulation."""

from dataclasses import replace
from typing import Any

import numpy as np

from solver.arrays import Vector
from solver.dynamics.discrete import Discrete
from solver.errors import InvalidProblem, shorten
from solver.graph.layout import Block, Layout
from solver.graph.mesh import Mesh
from solver.language.collocation import derivative_name
from solver.language.numbers import to_array
from solver.language.revisits import AtPoint
from solver.limits import Limits
from solver.problem.start import random_start
from solver.request import Request, WarmStart
from solver.warm_start import fill, given_values


def earlier_mesh(mesh: Mesh, request: Request) -> Mesh:
    """That of the warm start, if it has one, before its last halving."""
    grid = _earlier_grid(given_values(request))
    if grid is None or (len(grid) - 1) % (2 * mesh.stages):
        return mesh
    halved = replace(mesh, edges=grid[:: mesh.stages])
    return replace(mesh, edges=halved.edges[::2]) if np.allclose(halved.grid, grid) else mesh


def first_guess(discrete: Discrete, request: Request, limits: Limits) -> tuple[Vector, bool]:
    """And whether the states are given over time, so that no simulation is needed."""
    model, mesh, warm = discrete.model, discrete.mesh, given_values(request)
    x, blocks, given = model.start.copy(), model.variables.blocks, dict((warm and warm.variables) or {})
    timed = {block.name: block for block in blocks if block.is_timed}
    fill(x, {k: v for k, v in given.items() if k not in timed}, model.variables, "warm_start.variables")
    if request.start_seed is not None:
        x[discrete.numbers] = random_start(model, model.settle(x), request.start_seed)[discrete.numbers]
    at_start, shaped = AtPoint(discrete.problem, limits, model.variables, model.settle(x)), set()
    for name, block in timed.items():
        if given.get(name) is not None:
            x[block.places] = _earlier_values(given[name], block, _earlier_grid(warm), mesh)
        elif (values := at_start.start_over_time(name)) is not None:
            x[block.places] = values
        else:
            continue
        shaped.add(name)
        for order in range(1, mesh.orders.get(name, 1)):
            below, own = (timed[derivative_name(name, each)].places for each in (order - 1, order))
            x[own] = mesh.sampled(x[below], mesh.is_state[name], mesh.grid, slopes=True) / at_start.ends[1]
    return model.settle(x), any(mesh.is_state[name].any() for name in shaped)


def _earlier_grid(warm: WarmStart | None) -> Vector | None:
    """As shares of its horizon."""
    if not (warm and warm.time):
        return None
    grid = to_array(next(iter(warm.time.values())), "warm_start.time")
    if (
        grid.ndim != 1
        or len(grid) < 2
        or not (np.diff(grid) >= 0).all()
        or not 0 < grid[-1] - grid[0] < np.inf
    ):
        raise InvalidProblem.at("warm_start.time", "expected a list of two or more times, in order")
    return np.asarray((grid - grid[0]) / (grid[-1] - grid[0]))


def _earlier_values(given: Any, block: Block, grid: Vector | None, mesh: Mesh) -> Vector:
    """With no times of their own, they are taken to be evenly spaced."""
    if grid is None:
        leaf = given
        while isinstance(leaf, dict) and leaf:
            leaf = next(iter(leaf.values()))
        shape = to_array(leaf, f"warm_start.variables.{shorten(block.name)}", allow_null=True).shape
        grid = np.linspace(0, 1, max(shape[-1:] or (1,)) or 1)
    values, own = (
        np.zeros((len(block.places), len(grid))),
        block._replace(start=0, shape=(*block.shape[:-1], len(grid))),
    )
    fill(values.ravel(), {block.name: given}, Layout([own]), "warm_start.variables")
    return np.array([np.interp(mesh.grid, grid, row) for row in values]).reshape(block.places.shape)
