"""The options that methods share. A method's own extend these, beside the method."""

from typing import Any, ClassVar, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator


class Options(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    tolerance: float = Field(1e-8, ge=1e-16, le=0.1, description="The KKT residuals to reach.")
    time_limit: float = Field(60.0, gt=0, description="Seconds, counted from the start of compilation.")
    mesh_tolerance: float = Field(
        1e-6, ge=1e-12, le=0.1, description="With `time`: the error that the mesh may make, relative."
    )
    diagnostics: Literal["standard", "full"] = Field(
        "standard", description="`full` also runs the tests that are skipped on large problems."
    )
    callbacks: Literal["sweeps", "sympy"] = Field(
        "sweeps", description="`sympy` differentiates and lambdifies the whole model: slow, and a reference."
    )

    @property
    def goes_on(self) -> bool:
        """Whether the method is run again from a better point that the verdict shows."""
        return False


class IterativeOptions(Options):
    max_iterations: int = Field(
        3000,
        ge=0,
        description="Steps, inner ones and earlier attempts included. In a search, none unless given.",
    )
    trace_points: bool = Field(False, description="Add x and the multipliers to each trace row.")
    scope: Literal["local", "global"] = Field(
        "local", description="`global` searches until a bound proves that there is no better point."
    )
    gap: float = Field(1e-4, ge=0, description="The relative gap at which a search stops.")
    max_nodes: int | None = Field(None, ge=1, description="The most nodes that a search may take.")

    @property
    def goes_on(self) -> bool:
        return True


class PaperOptions(IterativeOptions):
    PUBLISHED: ClassVar[dict[str, Any]] = {}
    """The defaults that differ under `as_published`."""

    as_published: bool = Field(
        False,
        description="Run the paper's own steps, constants and stopping test, with none of our additions.",
    )

    @property
    def goes_on(self) -> bool:
        return not self.as_published

    @model_validator(mode="after")
    def _with_published_defaults(self) -> Self:
        if self.as_published:
            vars(self).update({k: v for k, v in self.PUBLISHED.items() if k not in self.model_fields_set})
        return self
