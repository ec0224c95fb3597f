"""The model and its points, in the user's units."""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Indices, Mask, Vector
from solver.derivatives.callbacks import Callbacks
from solver.derivatives.written import Written
from solver.graph.convexity import Convexity
from solver.graph.layout import Layout
from solver.graph.pairs import Pairs


@dataclass(frozen=True, slots=True)
class Point:
    """At a solution ∇f + Jᵀy + z = 0, so a positive multiplier marks an upper end."""

    x: Vector
    y: Vector
    z: Vector

    @property
    def nbytes(self) -> int:
        return self.x.nbytes + self.y.nbytes + self.z.nbytes

    @property
    def has_multipliers(self) -> bool:
        return bool(np.count_nonzero(self.y) or np.count_nonzero(self.z))


@dataclass(frozen=True, eq=False)
class Units:
    """Powers of two, so that dividing by them rounds nothing."""

    variables: Vector
    rows: Vector
    objective: float
    as_written: bool = False
    inferred: Vector | None = None
    """Where these are the user's: the variables' own, which tell what is small."""

    @classmethod
    def of_user(cls, model: "Model", inferred: Vector | None = None) -> "Units":
        return cls(np.ones(len(model.lower)), np.ones(len(model.row_lower)), 1.0, True, inferred)

    def is_small(self, x: Vector, share: float) -> Mask:
        return np.abs(x) <= share * (self.variables if self.inferred is None else self.inferred)

    def sizes(self, x: Vector) -> Vector:
        return np.maximum(self.variables, np.abs(x))


@dataclass(frozen=True, eq=False)
class Model:
    """Minimise f(x) subject to row_lower ≤ c(x) ≤ row_upper and lower ≤ x ≤ upper, in the user's units.

    Variables and rows beyond those in the layouts were added by `lifting`.
    """

    callbacks: Callbacks
    lower: Vector
    upper: Vector
    row_lower: Vector
    row_upper: Vector
    start: Vector
    sense: float
    """The user's objective is f times this, 1 or −1."""
    variables: Layout
    constraints: Layout
    links: int
    """How many of the last rows tie a variable to a wide node."""
    undefined_constant: str | None
    notes: list[str]
    kinked: bool
    """Whether a kink or a jump is left, or a norm that has one at zero."""
    scale: Vector | None
    """The sizes that the user gave to variables; NaN for none."""
    convexity: Convexity
    units: Units
    """What the verdict measures in: the user's, until `with_units` infers them from the model's own start."""
    written: Written | None
    """None for a stand-in, and for a huge model."""
    row_scale: Vector | None = None
    objective_scale: float | None = None
    """As `scale`."""
    pairs: Pairs | None = None
    """Of complementarity. Methods ignore them, so they solve the models of `branches` instead."""
    integers: Indices | None = None
    """Their positions. Methods ignore them too, so they solve the relaxation."""
    exact: "Model | None" = None
    """If this one has its kinks rounded off, the model itself."""
    is_searched: bool = False
    """Whether a search has settled how good its solution is, so that the verdict need not probe around it."""
    loose: bool = False
    """Whether the added variables keep the values that a point gives them."""

    @property
    def is_integer(self) -> Mask:
        mask = np.zeros(len(self.lower), bool)
        if self.integers is not None:
            mask[self.integers] = True
        return mask

    def at(self, x: Vector) -> Point:
        """x inside its bounds, with its added variables as the user's model implies, and no multipliers."""
        return Point(self.settle(x), np.zeros(len(self.row_lower)), np.zeros(len(x)))

    def settled(self, point: Point) -> Point:
        """As `at`, keeping the multipliers but for those of the links, which follow from the rest."""
        x, y = self.settle(point.x), point.y
        if self.links:
            y = np.concatenate([y[: -self.links], self.callbacks.link_multipliers(x, y)])
        return Point(x, y, point.z)

    def settle(self, x: Vector) -> Vector:
        """The x of `at`."""
        x = np.minimum(np.maximum(x, self.lower), self.upper)
        return self.callbacks.settle(x) if len(x) > self.variables.size and not self.loose else x
