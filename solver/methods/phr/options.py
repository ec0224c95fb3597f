from typing import Any, ClassVar, Literal

from pydantic import Field

from solver.options import PaperOptions


class SafeguardedOptions(PaperOptions):
    """What `phr`, `primal_dual` and `hybrid` share."""

    PUBLISHED: ClassVar[dict[str, Any]] = {"multiplier_bound": 1e30}

    tau: float = Field(
        0.5, ge=0, lt=1, description="The penalty stays while the violation falls by this factor."
    )
    gamma: float = Field(10.0, gt=1, le=1e6, description="Otherwise it grows by this factor.")
    multiplier_bound: float = Field(
        1e20, ge=0, description="The safeguard on multiplier estimates; 0 gives a pure penalty method."
    )
    initial_penalty: float | None = Field(
        None,
        ge=1e-12,
        le=1e16,
        description="The first ρ. By default it balances the objective against the violation.",
    )


class PhrOptions(SafeguardedOptions):
    PUBLISHED: ClassVar[dict[str, Any]] = {"penalty": "single", "inner_tolerance": "from_root"}

    penalty: Literal["single", "per_constraint"] = Field(
        "per_constraint", description="One penalty for all constraints, or one for each."
    )
    inner_tolerance: Literal["fixed", "decreasing", "adaptive", "from_root"] = Field(
        "fixed",
        description="How well subproblems are solved: to `tolerance`; to 0.1, 0.01, and so on; "
        "also as well as the constraints hold; or from the root of `tolerance` down by tenths.",
    )
    scaled_stopping: bool = Field(
        False,
        description="Divide the gradient by the largest multiplier in the stopping tests. "
        "Saves steps, at the cost of the prices' accuracy.",
    )
    acceleration: bool = Field(True, description="Try Newton's method on the KKT system between iterations.")

    @property
    def paper(self) -> Literal["BHM", "ABMS", "ACRRS"] | None:
        """Whose algorithm is run as published. Only ABMS have the other penalties and inner tolerances."""
        is_bhm = (self.penalty, self.inner_tolerance) == ("single", "from_root")
        return None if not self.as_published else "BHM" if is_bhm else "ABMS"


class HybridOptions(PhrOptions):
    PUBLISHED: ClassVar[dict[str, Any]] = (
        SafeguardedOptions.PUBLISHED | PhrOptions.PUBLISHED | {"acceleration": False}
    )

    @property
    def paper(self) -> Literal["ACRRS"] | None:
        return "ACRRS" if self.as_published else None
