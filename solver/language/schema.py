"""The fields of a problem, as pydantic checks them and OpenAPI shows them."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator
from pydantic_core import PydanticCustomError

from solver.described import described
from solver.report import FitKind

Data = Annotated[Any, described("Data")]


def _number_as_text(value: Any) -> Any:
    return repr(value) if type(value) in (int, float) else value


def _names_as_scalars(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: {} if spec is None else spec for name, spec in value.items()}
    if not isinstance(value, list) or not all(isinstance(name, str) for name in value):
        message = 'expected an object such as {"x": {"lower": 0}}, or a list of names'
        raise PydanticCustomError("variables", message)
    if len(set(value)) < len(value):
        ordered = sorted(value)
        twice = next(a for a, b in pairwise(ordered) if a == b)
        raise PydanticCustomError("variables", "`{name}` is listed twice", {"name": twice[:60]})
    return {name: {} for name in value}


Text = Annotated[str, BeforeValidator(_number_as_text)]


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class VariableFields(Strict):
    over: Data = Field(
        None, description="A set or a list of sets that label the entries, before any `shape`."
    )
    shape: Data = Field(None, description="Absent for a scalar; a size or a list of sizes.")
    of: str | None = Field(None, description="The name of the `time`, for a function of it.")
    type: Literal["continuous", "integer", "binary"] = Field(
        "continuous", description="`binary` is an integer from 0 to 1."
    )
    lower: Data = Field(None, description="Numbers, plain or by label, or an expression; null for none.")
    upper: Data = Field(None, description="As `lower`. Equal bounds fix the variable.")
    start: Data = Field(None, description="As `lower`. By default 0, moved into the bounds.")
    scale: Data = Field(None, description="As `lower`. The size to expect; by default it is inferred.")


class TableFields(Strict):
    csv: str | None = Field(None, description="The text of a CSV file with a header.")
    columns: dict[str, Data] | None = Field(None, description="In place of `csv`: a list for each column.")
    index: str | list[str] | None = Field(None, description="The column, or columns, that label the rows.")
    missing: Literal["error", "drop"] = Field("error", description="What a blank cell does to its row.")
    decimal: Literal[".", ","] | None = Field(None, description="For a `csv` that can be read both ways.")

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.csv is None) == (self.columns is None):
            raise ValueError("give either `csv` or `columns`; the command line takes `--data NAME=FILE`")
        return self

    @property
    def index_columns(self) -> list[str]:
        return [self.index] if isinstance(self.index, str) else self.index or []


class ReportFields(Strict):
    values: list[str] = Field(default_factory=list, description="Definitions to evaluate at the answer.")
    sensitivities: list[str] = Field(default_factory=list, description="Parameters to differentiate it by.")
    standard_errors: bool | FitKind = Field(
        False, description="Their kind; `true` infers it from the objective."
    )
    confidence: float = Field(0.95, gt=0, lt=1, description="Of the intervals that come with them.")


class ProblemFields(Strict):
    name: str | None = Field(None, max_length=200)
    sets: dict[str, list[Data]] = Field(default_factory=dict, description="Lists of labels, or of pairs.")
    parameters: dict[str, Data] = Field(
        default_factory=dict,
        description="Numbers, rectangular lists, objects by label, or `$sparse` matrices.",
    )
    tables: dict[str, TableFields] = Field(default_factory=dict)
    time: dict[str, Data] | None = Field(
        None, description='One axis with its ends, such as {"t": [0, "T"]}, for differential equations.'
    )
    variables: Annotated[
        dict[str, VariableFields], BeforeValidator(_names_as_scalars), described("Variables")
    ] = Field(default_factory=dict)
    definitions: dict[str, Text] = Field(
        default_factory=dict,
        description="Named expressions or families. A name such as `f(a, b)` takes arguments.",
    )
    minimize: Text | None = None
    maximize: Text | None = None
    operator: dict[str, Text] | None = Field(
        None, description="Each variable's component of F, for a variational inequality."
    )
    constraints: dict[str, str] | list[str] = Field(default_factory=list)
    report: ReportFields = ReportFields()
