"""A model on one mesh, and its points seen as functions of time."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from solver.arrays import Indices, Vector
from solver.graph.expansion import Expansion
from solver.graph.layout import Layout
from solver.language.checker import ParsedProblem
from solver.problem.model import Model, Point


class Discrete:
    def __init__(self, problem: ParsedProblem, expansion: Expansion, model: Model) -> None:
        assert expansion.mesh
        self.problem, self.expansion, self.model = replace(problem, mesh=expansion.mesh), expansion, model
        self.mesh = mesh = expansion.mesh
        self.functions, self.numbers = _places(expansion.variables, len(mesh.grid))
        """Of the variables: a row of places for each function of time, and the places of the others."""
        self.paths, self.conditions = _places(expansion.constraints, len(mesh.grid))
        """The same for the constraints."""
        self.is_state, self.has_start, self.holds_at_start = (
            np.concatenate([np.empty(0, bool), *each.values()])
            for each in (mesh.is_state, mesh.has_start, mesh.holds_at_start)
        )

    @cached_property
    def bounds(self) -> tuple[Vector, Vector]:
        """Of the functions, as columns."""
        return self.model.lower[self.functions[:, -1:]], self.model.upper[self.functions[:, -1:]]

    def sampled(self, x: Vector, times: Vector) -> Vector:
        """The functions at these shares of the horizon, within their bounds."""
        values = self.mesh.sampled(x[self.functions], self.is_state, times)
        values[np.ix_(self.has_start, times == 0)] = x[self.functions[self.has_start, :1]]
        return values.clip(*self.bounds)

    def densities(self, multipliers: Vector) -> Vector:
        """Of rows or bounds over time, for each share of the horizon, and so alike on all meshes."""
        found = multipliers / self.mesh.weights
        found[:, :1] = self.mesh.sampled(
            np.nan_to_num(found, posinf=0, neginf=0), np.zeros(len(found), bool), np.zeros(1)
        )
        return np.asarray(found)

    def carried_over(self, other: "Discrete", point: Point) -> Point:
        """A point of the same model on another mesh."""
        x, y, z = (
            np.zeros(len(self.model.lower)),
            np.zeros(len(self.model.row_lower)),
            np.zeros(len(self.model.lower)),
        )
        x[self.functions], x[self.numbers] = other.sampled(point.x, self.mesh.grid), point.x[other.numbers]
        y[self.conditions], z[self.numbers] = point.y[other.conditions], point.z[other.numbers]
        for new, places, old in (
            (y, self.paths, point.y[other.paths]),
            (z, self.functions, point.z[other.functions]),
        ):
            for own, row, density in zip(places, old, other.densities(old), strict=True):
                new[own] = np.interp(self.mesh.grid, other.mesh.grid[1:], density[1:]) * self.mesh.weights
                new[own[0]] = row[0]
        return self.model.settled(Point(x, y, z))


def _places(layout: Layout, count: int) -> tuple[Indices, Indices]:
    timed = np.vstack(
        [np.empty((0, count), int), *(block.places for block in layout.blocks if block.is_timed)]
    )
    return timed, np.setdiff1d(np.arange(layout.size), timed)
