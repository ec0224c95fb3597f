"""What a model with time needs before it is expanded: added states, and a first mesh with its structure."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from solver.arrays import Indices, Mask, Vector
from solver.graph.expansion import Expansion
from solver.graph.layout import Block
from solver.graph.mesh import Mesh
from solver.language import syntax
from solver.language.checker import ParsedProblem
from solver.language.collocation import DURATION, Collocation, derivative_name, held_name, slope_name

TRIAL = Mesh(np.array([0.0, 1.0]), 3)
_STAGES = {True: 5, False: 3}
"""By whether the equations determine all. Then the solution is mostly smooth, while controls have corners."""
_EVEN, _MOST_OBSERVED, _MOST_CORNERS = 10, 40, 2000
"""Of the first mesh: its intervals if nothing suggests others, and the times that become its edges."""
_NEAREST = 1e-9
"""Of two edges, as a share of the horizon."""


def first_order(problem: ParsedProblem) -> ParsedProblem:
    """With a variable and a row for each derivative below the highest, and rows that the mesh needs."""
    assert problem.mesh and problem.time
    variables, added = dict(problem.variables), dict[str, syntax.Compare]()
    for name, order in problem.mesh.orders.items():
        for level in range(1, order):
            own, below = derivative_name(name, level), derivative_name(name, level - 1)
            variables[own] = replace(variables[name], lower=None, upper=None, start=None, scale=None)
            added[own] = syntax.Compare([syntax.Name(own, 0), syntax.Name(slope_name(below), 0)], ["=="], 0)
    for name in problem.mesh.held:
        added[held_name(name)] = syntax.Compare(
            [syntax.Name(name, 0), syntax.Name(held_name(name), 0)], ["=="], 0
        )
    if problem.mesh.has_free_ends:
        added["the order of the ends"] = syntax.Compare(
            [syntax.Name(DURATION, 0), syntax.Number(0.0)], [">="], 0
        )
    rows = [syntax.Expression(f"time: {name}", "", tree, [], []) for name, tree in added.items()]
    names = (
        None
        if problem.constraint_names is None
        else [*problem.constraint_names, *(row.field for row in rows)]
    )
    return replace(
        problem, variables=variables, constraints=[*problem.constraints, *rows], constraint_names=names
    )


def holding(mesh: Mesh, controls: list[str]) -> Mesh:
    rows = {f"time: {held_name(name)}": np.zeros_like(mesh.is_state[name]) for name in controls}
    return replace(mesh, held=tuple(controls), holds_at_start=mesh.holds_at_start | rows)


def first_mesh(problem: ParsedProblem, expand: Callable[[Mesh], tuple[Expansion, Collocation]]) -> Mesh:
    """From the model on a single interval, in which only a rate uses a function's value at 0."""
    expansion, asked = expand(TRIAL)
    orders = {name: order for name, order in asked.orders.items() if order > 1}
    mesh = replace(TRIAL, orders=orders, has_free_ends=not isinstance(asked.ends[1], float))
    if orders:
        expansion, asked = expand(mesh)
    fields = [each.field for each in first_order(replace(problem, mesh=mesh)).constraints]
    mesh = _with_structure(mesh, expansion, dict(zip(fields, expansion.constraints.blocks, strict=False)))
    return replace(mesh, edges=_edges(asked.corners, asked.observed), stages=_STAGES[mesh.is_determined])


def _with_structure(mesh: Mesh, expansion: Expansion, constraints: dict[str, Block]) -> Mesh:
    """A row holds at 0 if all in it has a value there. Algebraic equations give values to their variables,
    if there are enough of them."""
    from solver.graph.pruning import needed_by, resting_on  # needs Numba, which checking a request does not

    graph, n = expansion.graph, expansion.variables.size
    functions = {block.name: block.places[:, 0] for block in expansion.variables.blocks if block.is_timed}
    paths = {field: block.places[:, 0] for field, block in constraints.items() if block.is_timed}
    starts, rows = (np.concatenate([np.empty(0, int), *each.values()]) for each in (functions, paths))
    nodes = graph.roots[1:]

    def marked(places: Indices) -> Mask:
        return np.bincount(places, minlength=n) > 0

    is_state = needed_by(graph, np.delete(graph.roots, 1 + rows))[:n] & marked(starts)
    is_later = marked(np.add.outer(starts, 1 + np.arange(mesh.stages)).ravel())
    is_local, is_algebraic = (
        ~resting_on(graph, is_later)[nodes],
        resting_on(graph, marked(starts) & ~is_state)[nodes],
    )
    is_equation = expansion.row_lower == expansion.row_upper
    defining = rows[(is_local & is_algebraic & is_equation)[rows]]
    is_defined = needed_by(graph, nodes[defining])[:n] & marked(starts) & ~is_state
    has_start = is_state | is_defined if len(defining) >= is_defined.sum() else is_state
    holds = is_local & ~resting_on(graph, marked(starts) & ~has_start)[nodes]
    return replace(
        mesh,
        is_state={name: is_state[places] for name, places in functions.items()},
        has_start={name: has_start[places] for name, places in functions.items()},
        holds_at_start={field: holds[places] for field, places in paths.items()},
        is_determined=bool(is_equation[rows].sum() >= len(starts) > 0),
    )


def _edges(corners: list[Vector], observed: list[Vector]) -> Vector:
    """Observations also show the scales of time that matter."""
    edges = np.array([0.0, 1.0])
    for times, most, apart in (
        (corners, _MOST_CORNERS, _NEAREST),
        (observed, _MOST_OBSERVED, _NEAREST),
        ([np.linspace(0, 1, _EVEN + 1)], _EVEN + 1, 0.4 / _EVEN),
    ):
        new = np.unique(np.concatenate([np.empty(0), *times]))
        new = new[(new > 0) & (new < 1) & (np.diff(new, prepend=0.0) > _NEAREST)]
        new = new[:: len(new) // most + 1]
        after = np.searchsorted(edges, new)
        edges = np.union1d(edges, new[np.minimum(edges[after] - new, new - edges[after - 1]) > apart])
    return edges
