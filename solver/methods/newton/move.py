"""How a step went, for the parts that learn from it."""

from dataclasses import dataclass

from solver.ingredients.barrier import Iterate


@dataclass(slots=True)
class Move:
    old: Iterate
    new: Iterate
    length: float
    cuts: int
    """How often the search shortened the step."""
    inner: bool
    """Whether it was an iteration of Algorithm 2."""
    ends_outer: bool = False
    """Whether it completes the outer iteration, without the test (4) or (5)."""
    tiny: bool = False
    """Whether it was lost in rounding."""
    lag: float = 0.0
    """What the full step would leave of the violation if the constraints were linear."""
    softness: float = 0.0
    """The part of `lag` that a smaller σ would remove."""
