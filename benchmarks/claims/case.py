"""A generated problem with its truth, and writing one in random units."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from solver.arrays import Vector
from solver.result import Result

Truth = Literal["optimal", "infeasible", "unbounded", "stalled"]
"""The last is for a problem whose variables run away."""
_SPREAD = 9
"""Units range over so many powers of ten to either side of 1."""


@dataclass(frozen=True)
class Case:
    request: dict[str, Any]
    truth: Truth
    is_minimiser: Callable[[Vector], bool] = lambda x: False
    """An independent test of the variables x, as the request states them."""

    def is_false(self, result: Result) -> bool:
        if result.status == "optimal":
            return not self.is_minimiser(np.array(result.variables["x"]))
        return result.status in ("infeasible", "unbounded") and result.status != self.truth


def random_units(rng: np.random.Generator, count: int) -> Vector:
    """All 1 for one problem in five."""
    return 10.0 ** (rng.integers(-_SPREAD, _SPREAD + 1, count) * (rng.random() > 0.2))


def box(unit: Vector, start: Vector, lower: Vector, upper: Vector) -> dict[str, Any]:
    """The request's fields for variables x, from their natural values."""
    parts = {"start": start, "lower": lower, "upper": upper}
    listed = {key: [float(a) if np.isfinite(a) else None for a in part * unit] for key, part in parts.items()}
    return {"x": {"shape": len(unit), **listed}}


def natural(unit: Vector) -> list[str]:
    """Each variable in the units in which the problem was made."""
    return [f"(x[{j}]/{size:g})" for j, size in enumerate(unit)]


def dot(weights: Vector, terms: list[str]) -> str:
    return "(" + " + ".join(f"{float(w)!r}*{term}" for w, term in zip(weights, terms, strict=True)) + ")"
