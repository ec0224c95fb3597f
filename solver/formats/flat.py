"""A model as a file gives it: scalar variables and rows, in arrays."""

import math
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from solver.arrays import Indices, Vector

NONE = -1


@dataclass
class Functions:
    """Each is an expression in prefix order plus a polynomial, and either part may be empty.

    References count through the variables and then the definitions.
    """

    spans: Indices
    """For each: where its tokens begin and end, and where its terms do."""
    codes: Indices
    values: Vector
    """A token's number, reference, or count of operands."""
    factors: Indices
    """Two references for each term, or NONE in their place."""
    weights: Vector


@dataclass
class Entries:
    """The variables, or the rows."""

    names: list[str]
    lower: Vector
    upper: Vector
    scale: Vector
    """The sizes to expect; NaN for none."""
    multipliers: Vector
    """The multipliers to start from."""

    @classmethod
    def within(cls, names: list[str], lower: Vector, upper: Vector) -> Self:
        return cls(names, lower, upper, np.full(len(names), math.nan), np.zeros(len(names)))

    def take(self, places: Indices) -> "Entries":
        names = [self.names[k] for k in places.tolist()]
        return Entries(
            names, self.lower[places], self.upper[places], self.scale[places], self.multipliers[places]
        )


@dataclass
class FlatModel:
    variables: Entries
    rows: Entries
    start: Vector
    """NaN for none."""
    functions: Functions
    definitions: int
    """The first functions are so many definitions. The objective follows, then the rows."""
    sense: str | None
    """`minimize` or `maximize`; None without an objective."""
    integers: Indices
    partners: Indices
    """For each row, the variable that it is complementary to, or NONE."""
    objective_scale: float = math.nan
    notes: list[str] = field(default_factory=list)

    @property
    def maximize(self) -> bool:
        return self.sense == "maximize"

    def keep_rows(self, places: Indices) -> None:
        self.rows, self.partners = self.rows.take(places), self.partners[places]
        before = np.arange(self.definitions + 1)
        self.functions.spans = self.functions.spans[np.append(before, len(before) + places)]

    def warm_start(self) -> dict[str, dict[str, float]]:
        return {
            part: dict(zip(entries.names, entries.multipliers.tolist(), strict=True))
            for part, entries in (("multipliers", self.rows), ("bound_multipliers", self.variables))
            if entries.multipliers.any()
        }
