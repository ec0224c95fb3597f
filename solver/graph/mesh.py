"""A mesh for Radau collocation on [0, 1], and the polynomials on it (Biegler, 2010, chapter 10).

The grid is 0 and then each interval's nodes, of which the last is its right end. On an interval, a state is
the polynomial through its left end and its nodes, and so is continuous. Any other function of time, such as a
control, is the polynomial through the nodes alone.
"""

from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Self

import numpy as np

from solver.arrays import Indices, Mask, Vector, spread

SAME = 1e-12
"""Times that differ by this share of the horizon are one."""


@dataclass(frozen=True, eq=False)
class Mesh:
    edges: Vector
    stages: int
    orders: dict[str, int] = field(default_factory=dict)
    """The highest derivative of each variable, if that is above 1."""
    is_state: dict[str, Mask] = field(default_factory=dict)
    """For each entry of each function of time."""
    has_start: dict[str, Mask] = field(default_factory=dict)
    """Whether its value at 0 is an unknown of the model. If not, that is extrapolated."""
    holds_at_start: dict[str, Mask] = field(default_factory=dict)
    """For each row of each constraint over time, by its field."""
    is_determined: bool = False
    """Whether the equations leave no function of time free."""
    has_free_ends: bool = False
    held: tuple[str, ...] = ()
    """The controls that are constant on each interval."""

    @property
    def intervals(self) -> int:
        return len(self.edges) - 1

    @property
    def nodes(self) -> Vector:
        """Within an interval, with its left end."""
        return _radau(self.stages)[0]

    @cached_property
    def widths(self) -> Vector:
        return np.diff(self.edges)

    @cached_property
    def grid(self) -> Vector:
        inner = self.edges[:-1, None] + np.outer(self.widths, self.nodes[1:])
        inner[:, -1] = self.edges[1:]
        return np.append(0.0, inner)

    @cached_property
    def weights(self) -> Vector:
        """Of the quadrature, on the grid."""
        return np.append(0.0, np.outer(self.widths, _radau(self.stages)[1]))

    def split(self, parts: Indices | int) -> Self:
        """With each interval cut into so many."""
        counts = np.broadcast_to(parts, self.intervals)
        owner, rank = spread(counts)
        return replace(
            self, edges=np.append(self.edges[owner] + self.widths[owner] * rank / counts[owner], 1.0)
        )

    def locate(self, times: Vector) -> tuple[Indices, Vector]:
        """The interval of each, and its place there. An edge belongs to the interval before it."""
        interval = (np.searchsorted(self.edges, times - SAME) - 1).clip(0, self.intervals - 1)
        place = (times - self.edges[interval]) / self.widths[interval]
        return interval, np.where(times >= self.edges[interval + 1] - SAME, 1.0, place)

    def basis(self, places: Vector, *, of_states: bool) -> Vector:
        """For each place, the weights of an interval's left end and nodes."""
        return (
            _lagrange(self.nodes, places)
            if of_states
            else np.pad(_lagrange(self.nodes[1:], places), ((0, 0), (1, 0)))
        )

    def slopes(self, places: Vector) -> Vector:
        """The same for a state's slope, by the place."""
        return _lagrange(self.nodes, places) @ _radau(self.stages)[2]

    def sampled(self, values: Vector, is_state: Mask, times: Vector, *, slopes: bool = False) -> Vector:
        """Functions that are given on the grid, one in each row, at these times."""
        interval, places = self.locate(times)
        own = values[:, self.stages * interval[:, None] + np.arange(self.stages + 1)]
        if slopes:
            return np.asarray((own * self.slopes(places)).sum(axis=2) / self.widths[interval])
        ways = [(own * self.basis(places, of_states=each)).sum(axis=2) for each in (True, False)]
        return np.asarray(np.where(is_state[:, None], *ways))


@cache
def _radau(stages: int) -> tuple[Vector, Vector, Vector]:
    """The left end with the nodes, the nodes' weights, and the matrix that differentiates."""
    roots = np.polynomial.legendre.legroots([0] * (stages - 1) + [-1, 1]).real
    nodes = np.concatenate([[0.0], (roots[:-1] + 1) / 2, [1.0]])
    weights = np.linalg.solve(np.vander(nodes[1:], increasing=True).T, 1 / np.arange(1, stages + 1))
    gaps = nodes[:, None] - nodes + np.eye(stages + 1)
    slopes = np.outer(gaps.prod(axis=1), 1 / gaps.prod(axis=1)) / gaps - np.eye(stages + 1)
    return nodes, weights, slopes - np.diag(slopes.sum(axis=1))


def _lagrange(nodes: Vector, places: Vector) -> Vector:
    """As products, so that at a node they are exactly 1 and 0."""
    is_own = np.eye(len(nodes), dtype=bool)
    factors = (places[:, None, None] - nodes) / (nodes[:, None] - nodes + is_own)
    return np.asarray(np.where(is_own, 1.0, factors).prod(axis=2))
