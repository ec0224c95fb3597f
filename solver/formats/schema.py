"""How a request carries a model file, and the options for reading one."""

from typing import Literal

from pydantic import Field, FiniteFloat

from solver.language.schema import Strict


class FileFields(Strict):
    format: Literal["nl", "mps"]
    content: str = Field(description="The file, gzipped or not, in Base64.")
    row: str | None = Field(None, description="Likewise, the constraint names of an .nl file.")
    col: str | None = Field(None, description="Likewise, its variable names.")


class FileOptions(Strict):
    """These stand among a request's `options`, whatever its method."""

    objno: int | None = Field(None, ge=0, description="Which objective to use, from 1; 0 for none.")
    relax_integers: bool = Field(False, description="Treat integer variables as continuous.")
    scaling_factors: bool = Field(True, description="Use the suffix `scaling_factor`.")
    signed_scaling_factors: bool = Field(
        False, description="One below 0 reverses the objective, as in Ipopt."
    )
    nlp_lower_bound_inf: float | None = Field(None, description="A lower bound at or below this is none.")
    nlp_upper_bound_inf: float | None = Field(None, description="An upper bound at or above this is none.")
    obj_scaling_factor: FiniteFloat = Field(
        1.0, description="Multiplies the objective's; below 0, reverses it."
    )
    dual_starts: bool = Field(True, description="Start from the multipliers in the file.")
    bound_relax_factor: FiniteFloat = Field(
        0.0, ge=0, description="Widen bounds by this times their size, or 1."
    )
    bound_relax_limit: float = Field(1e-4, gt=0, description="But by no more than this.")
    honor_original_bounds: bool = Field(False, description="Widen those of the rows only.")
