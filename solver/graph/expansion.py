"""A model as it was written, whether as text or in a file: its graph, bounds and start."""

from dataclasses import dataclass

from solver.arrays import Vector
from solver.graph.layout import Layout
from solver.graph.nodes import Graph
from solver.graph.pairs import Pairs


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

    @property
    def has_operator(self) -> bool:
        return len(self.graph.roots) > 1 + len(self.row_lower)
