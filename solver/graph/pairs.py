"""Complementarity: pairs of something with bounds, and a row that its place within them restricts."""

import math
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from solver.arrays import Indices, Mask, Vector


@dataclass(frozen=True)
class Pairs:
    """A partner's force, sign·(body − origin), is at least 0 where the bounded side is at its lower end,
    at most 0 at its upper end, and 0 between."""

    bounded: Indices
    """Rows; or variables, counted down from −1 as `~variable`."""
    lower: Vector
    upper: Vector
    partners: Indices
    origin: Vector
    sign: Vector

    @classmethod
    def joined(cls, parts: list[Self]) -> Self | None:
        if not sum(len(part.partners) for part in parts):
            return None
        return cls(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(cls)))

    def of_bounded(self, of_rows: Vector, of_variables: Vector) -> Vector:
        """For each pair, the entry of its bounded side."""
        return np.concatenate([of_rows, of_variables[::-1]])[self.bounded]

    def partner_ends(self, may_rise: Mask, may_fall: Mask) -> tuple[Vector, Vector]:
        """Of the partners' rows, given where each force may be above 0 and where below."""
        above, below = (
            np.where(self.sign > 0, a, b) for a, b in ((may_rise, may_fall), (may_fall, may_rise))
        )
        return np.where(below, -math.inf, self.origin), np.where(above, math.inf, self.origin)

    def loosest_ends(self) -> tuple[Vector, Vector]:
        return self.partner_ends(self.lower > -math.inf, self.upper < math.inf)

    def with_finite_sides(self, ends: Vector) -> Vector:
        """These ends of the rows, made finite for those of the pairs: either may become an equality."""
        ends = ends.copy()
        ends[self.partners] = ends[self.bounded[self.bounded >= 0]] = 0.0
        return ends
