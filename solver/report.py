"""The diagnostics as users receive them. Each part has a `message` in plain words."""

from dataclasses import dataclass
from typing import Literal

from pydantic import BaseModel, Field

from solver.described import Values

Evidence = Literal["holds", "fails", "undetermined"]
FitKind = Literal["least_squares", "absolute", "likelihood", "sandwich"]


class Finding(BaseModel):
    message: str


class Condition(Finding):
    """Evidence about a condition that speaks of limits or neighbourhoods; never a proof."""

    evidence: Evidence
    value: float | None = Field(None, description="The number that the evidence rests on.")


class Conditions(Finding):
    akkt: Condition
    cakkt: Condition
    pakkt: Condition
    pcakkt: Condition
    agp: Condition


class Qualifications(Finding):
    licq: Condition
    mfcq: Condition
    cpld: Condition
    dependent: list[str] = Field(description="Binding constraints whose gradients depend on each other.")
    unique_multipliers: bool | None


class SecondOrder(Finding):
    kind: Literal["minimum", "saddle", "flat", "undetermined"] = Field(
        description="`minimum` stands for a strict local optimum, also under `maximize`."
    )
    curvature: float | None = Field(None, description="The least, relative to the objective's size.")


class Conflict(BaseModel):
    constraint: str
    violation: float


class Infeasibility(Finding):
    violation: float = Field(description="The Euclidean norm of all violations.")
    stationarity: float = Field(
        description="How steeply the violation can still be lowered; 0 if not at all."
    )
    conflicts: list[Conflict] = Field(description="Worst first.")
    bounds: list[str] = Field(description="The bounds that stand in the way.")
    count: int = Field(description="Of violated constraints; `conflicts` may list fewer.")
    irreducible: list[str] | None = Field(
        None, description="Constraints that conflict, and cease to when any one is dropped."
    )


class MultiplierGrowth(Finding):
    largest: float
    factor: float | None = Field(description="Its growth after the iterates had come near their limit.")
    unbounded: bool


class ConvergenceOrder(Finding):
    order: float | None
    kind: Literal["quadratic", "superlinear", "linear", "sublinear", "undetermined"]


@dataclass(slots=True)
class Binding:
    name: str
    side: Literal["lower", "upper", "equal"]
    multiplier: float


class Active(Finding):
    constraints: list[Binding] = Field(description="Largest multiplier first.")
    bounds: list[Binding]
    count: int = Field(description="Of both; the lists may hold fewer.")


class Stationarity(Finding):
    kind: Literal["strong", "M", "C", "weak"] = Field(description="What the prices returned show.")
    no_branch_descends: bool = Field(description="B-stationarity, which `optimal` needs.")
    both_bind: int = Field(description="In so many pairs.")


class MeshReport(Finding):
    intervals: int
    error: float | None = Field(
        description="Estimated, relative to the sizes of the functions and the objective."
    )


class Certificate(BaseModel):
    """Why a point is called optimal."""

    kind: Literal["proved", "numerical"] = Field(
        description="`proved`: interval arithmetic shows a strict local optimum of the model as written."
    )
    distance: float = Field(
        description="The bound or estimate of how far the variables are from it, relative to their sizes."
    )
    reason: str | None = Field(None, description="Why there is no proof.")


class Unscaled(BaseModel):
    """The largest residuals as plain numbers, in the model's own units."""

    feasibility: float | None
    stationarity: float | None
    complementarity: float | None


class Diagnostics(BaseModel):
    message: str = ""
    feasibility: float | None = None
    stationarity: float | None = None
    complementarity: float | None = None
    scaled_stationarity: float | None = None
    unscaled: Unscaled | None = None
    warnings: list[str] = Field(default_factory=list)
    notes: list[str] = Field(default_factory=list)
    conditions: Conditions | None = None
    qualifications: Qualifications | None = None
    second_order: SecondOrder | None = None
    infeasibility: Infeasibility | None = None
    multiplier_growth: MultiplierGrowth | None = None
    convergence_order: ConvergenceOrder | None = None
    active: Active | None = None
    runaway: dict[str, Literal["+inf", "-inf"]] | None = Field(
        None, description="The variables that have no best value, each with the way it runs off."
    )
    pairs: Stationarity | None = Field(None, description="For a model with complementarity.")
    mesh: MeshReport | None = Field(None, description="For a model with `time`.")


class Sensitivity(Finding):
    objective: Values = Field(
        None, description="The optimal objective's derivative, in the parameter's shape."
    )
    variables: dict[str, Values] | None = Field(None, description="A variable's axes, then the parameter's.")


class Curve(BaseModel):
    x: list[float | None]
    y: list[float | None]


class FitData(BaseModel):
    x_name: str
    x: list[float]
    y_name: str
    y: list[float]
    fitted: list[float]
    curve: Curve | None = Field(None, description="On a finer grid, if the fit is a function of `x` alone.")


class Interval(BaseModel):
    lower: Values
    upper: Values


class Fit(Finding):
    kind: FitKind | None = None
    standard_errors: dict[str, Values] | None = Field(
        None, description="Of the variables and `report.values`."
    )
    intervals: dict[str, Interval] | None = Field(None, description="Of the same, at `report.confidence`.")
    correlations: dict[str, dict[str, Values]] | None = None
    unidentifiable: list[str] = Field(default_factory=list, description="What the data cannot separate.")
    at_bounds: list[str] = Field(default_factory=list, description="What a bound or an inequality holds.")
    degrees_of_freedom: int | None = None
    residual_standard_deviation: float | None = None
    residuals: list[float | None] | None = Field(None, description="With `data`: observed less fitted.")
    data: FitData | None = None
