"""A model as it was written, whether as text or in a file: its graph, bounds and start."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from solver.arrays import Indices, Vector
from solver.errors import InvalidProblem, shorten
from solver.graph.layout import Layout
from solver.graph.mesh import Mesh
from solver.graph.nodes import Graph
from solver.graph.pairs import Pairs

_NEARLY_WHOLE = 1e-9
"""A bound such as 0.1*30 is meant to be 3."""


@dataclass(frozen=True)
class Expansion:
    graph: Graph
    sense: float
    """1 to minimise, −1 to maximise, and 0 for no objective."""
    lower: Vector
    upper: Vector
    start: Vector
    """Inside the bounds."""
    scale: Vector | None
    """NaN where the user gave none; None if nowhere."""
    row_lower: Vector
    row_upper: Vector
    variables: Layout
    constraints: Layout
    undefined_constant: str | None
    """The first definition whose value is no real number whatever the variables."""
    row_scale: Vector | None = None
    objective_scale: float | None = None
    notes: tuple[str, ...] = ()
    pairs: Pairs | None = None
    integers: Indices | None = None
    """The positions of the integer variables, whose bounds are whole. None if there are none."""
    mesh: Mesh | None = None
    """Of a model with time."""

    @property
    def has_operator(self) -> bool:
        return len(self.graph.roots) > 1 + len(self.row_lower)


def round_bounds(
    lower: Vector, upper: Vector, integers: Indices, field: str, label: Callable[[int], str]
) -> None:
    """Moves those of the integers inward. Raises InvalidProblem, for this field, if they then cross."""
    low, high = np.ceil(lower[integers] - _NEARLY_WHOLE), np.floor(upper[integers] + _NEARLY_WHOLE)
    if (empty := low > high).any():
        k = int(integers[empty.argmax()])
        raise InvalidProblem.at(
            field,
            f"`{shorten(label(k))}` is an integer, but no whole number lies between its bounds, "
            f"{lower[k]:.15g} and {upper[k]:.15g}; widen them, or make it continuous",
        )
    lower[integers], upper[integers] = low + 0.0, high + 0.0
