"""What a solve returns. Light to import, for those who only pass results on."""

from typing import Annotated, Any, Literal

import orjson
from pydantic import BaseModel, Field

from solver.described import described
from solver.report import Certificate, Diagnostics, Fit, Sensitivity
from solver.status import Status

ByVariable = Annotated[Any, described("ValuesByName")]
STOPPED = {
    "time_limit": "The time limit was reached",
    "iteration_limit": "The iteration limit was reached",
    "cancelled": "The job was cancelled",
}


class Seconds(BaseModel):
    compile: float = Field(description="From the request's text to callbacks.")
    solve: float = Field(description="In the methods.")
    total: float = Field(description="All the worker's work, diagnostics included.")


class Result(BaseModel):
    status: Status
    message: str
    scope: Literal["global", "local"] | None = Field(
        None, description="`global` where convexity or a search proves it."
    )
    certificate: Certificate | None = Field(None, description="With the status `optimal`.")
    sense: Literal["minimize", "maximize"] | None = Field(None, description="Of the objective.")
    objective: float | None = None
    bound: float | None = Field(None, description="From a search: no point has a better objective.")
    gap: float | None = Field(None, description="Between `objective` and `bound`, relative.")
    nodes: int | None = Field(None, description="How many a search took.")
    time: dict[str, list[float | None]] | None = Field(
        None, description="The grid, the last axis of functions of time."
    )
    variables: ByVariable = None
    multipliers: Annotated[Any, described("Multipliers")] = None
    bound_multipliers: ByVariable = None
    constraints: Annotated[Any, described("Constraints")] = None
    values: ByVariable = None
    sensitivities: dict[str, Sensitivity] | None = None
    fit: Fit | None = None
    diagnostics: Diagnostics = Field(default_factory=Diagnostics)
    method: str
    iterations: int = 0
    evaluations: dict[str, int] = Field(default_factory=dict)
    seconds: Seconds


def to_json(value: object) -> bytes:
    """Strict JSON of results, trace rows and plain data: what is not finite becomes `null`."""
    return orjson.dumps(value, default=_fields, option=orjson.OPT_SERIALIZE_NUMPY)


def _fields(value: object) -> dict[str, Any]:
    if isinstance(value, BaseModel):
        return value.__dict__
    raise TypeError(f"{type(value).__name__} has no JSON form")


def stopped_early(
    status: Status, checkpoint: dict[str, Any] | None, method: str, seconds: float
) -> dict[str, Any]:
    """The result of a solve that had to be ended from outside: its last checkpoint, if it left one."""
    if checkpoint is None:
        message = f"{STOPPED[status]} before a first point was found."
        empty = Result(
            status=status,
            message=message,
            method=method,
            seconds=Seconds(compile=seconds, solve=0, total=seconds),
        )
        return empty.model_dump()
    compiling = checkpoint["seconds"]["compile"]
    message = f"{STOPPED[status]}; this is the best point saved until then, not a solution."
    if checkpoint["status"] not in STOPPED:  # the answer itself
        message = f"{checkpoint['message']} {STOPPED[status]} before the report was made."
        status = checkpoint["status"]
    return checkpoint | {
        "status": status,
        "message": message,
        "seconds": {"compile": compiling, "solve": max(0.0, seconds - compiling), "total": seconds},
    }
