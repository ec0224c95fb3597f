"""The service's answers as typed records. Each keeps its JSON in `raw`, for fields added later."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, Literal, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from auglag.errors import JobFailed
from auglag.origins import Origins

Json = dict[str, Any]
Values = float | NDArray[Any] | dict[str, "Values"]
State = Literal["queued", "running", "finished", "cancelled", "failed"]
# Stated again here, since the client imports nothing of the solver.
Status = Literal[
    "optimal",
    "near_optimal",
    "degenerate",
    "feasible",
    "infeasible",
    "unbounded",
    "evaluation_error",
    "iteration_limit",
    "time_limit",
    "stalled",
    "cancelled",
]


@dataclass(frozen=True)
class Iteration:
    """One row of a job's trace."""

    iteration: int
    method: str
    objective: float
    feasibility: float
    stationarity: float
    complementarity: float
    seconds: float
    raw: Json = field(repr=False)

    @classmethod
    def from_json(cls, row: Json) -> Self:
        measures = ("objective", "feasibility", "stationarity", "complementarity", "seconds")
        return cls(
            row["iteration"], row["method"], **{key: _number(row.get(key)) for key in measures}, raw=row
        )


@dataclass(frozen=True, eq=False)
class Result:
    """A scalar is a float, an answer by label a dict, and anything else an array. What is not finite is NaN.

    Integer variables come as ints and as arrays of them.
    Multipliers and constraints are keyed by name or, where the request gave a list, by position.
    """

    status: Status
    message: str
    objective: float
    variables: dict[str, Values]
    multipliers: dict[str | int, Values]
    bound_multipliers: dict[str, Values] = field(repr=False)
    constraints: dict[str | int, dict[str, Values]] = field(repr=False)
    diagnostics: Json = field(repr=False)
    method: str
    iterations: int
    seconds: dict[str, float] = field(repr=False)
    job_id: str | None
    raw: Json = field(repr=False)
    scope: Literal["global", "local"] | None = None
    values: dict[str, Values] = field(default_factory=dict, repr=False)
    sensitivities: dict[str, Json] = field(default_factory=dict, repr=False)
    fit: Json | None = field(default=None, repr=False)
    certificate: Json | None = field(default=None, repr=False)
    _origins: Origins = field(default=Origins(), repr=False)
    bound: float | None = field(default=None, repr=False)
    gap: float | None = field(default=None, repr=False)
    nodes: int | None = field(default=None, repr=False)
    time: dict[str, NDArray[Any]] = field(default_factory=dict, repr=False)
    """The grid, which is the last axis of whatever changes with time."""

    @classmethod
    def from_json(cls, result: Json, job_id: str | None = None) -> Self:
        return cls(
            status=result["status"],
            message=result["message"],
            objective=_number(result.get("objective")),
            variables=_arrays(result.get("variables"), keeps_integers=result.get("nodes") is not None),
            multipliers=_arrays(result.get("multipliers")),
            bound_multipliers=_arrays(result.get("bound_multipliers")),
            constraints={key: _arrays(parts) for key, parts in _keyed(result.get("constraints")).items()},
            diagnostics=result.get("diagnostics") or {},
            method=result["method"],
            iterations=result["iterations"],
            seconds=result["seconds"],
            job_id=job_id,
            raw=result,
            scope=result.get("scope"),
            certificate=result.get("certificate"),
            bound=result.get("bound"),
            gap=result.get("gap"),
            nodes=result.get("nodes"),
            time={name: np.array(grid, float) for name, grid in (result.get("time") or {}).items()},
            values=_arrays(result.get("values")),
            sensitivities={
                name: _with_arrays(slopes, "objective", "variables")
                for name, slopes in (result.get("sensitivities") or {}).items()
            },
            fit=result.get("fit")
            and _with_arrays(result["fit"], "standard_errors", "intervals", "correlations", "residuals"),
        )

    def to_pandas(self, name: str | int, part: str | None = None) -> Any:
        """A variable, a reported value or a constraint's prices as a Series or DataFrame, with its labels.

        `part` is needed for `bound_multipliers`, `value`, `slack` and `standard_errors`.
        """
        from auglag.frames import from_answer

        parts: dict[str, Mapping[Any, Any]] = {
            "variables": self.variables,
            "values": self.values,
            "multipliers": self.multipliers,
            "bound_multipliers": self.bound_multipliers,
            **{
                each: {key: row[each] for key, row in self.constraints.items()} for each in ("value", "slack")
            },
            "standard_errors": (self.fit or {}).get("standard_errors") or {},
        }
        for key, answers in parts.items():
            if part in (None, key) and name in answers:
                return from_answer(answers[name], name, self._origins, self.time)
        raise KeyError(f"the result has no {name!r} under {part or ', '.join(parts)}")

    def plot(self) -> Any:
        """A Matplotlib figure: a fit's data, curve and residuals, or else the variables."""
        from auglag.plots import plot_result

        return plot_result(self)

    def _repr_html_(self) -> str:
        from auglag.notebook import as_html

        return as_html(self)


@dataclass(frozen=True, eq=False)
class Job:
    id: str
    name: str | None
    state: State
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    result: Result | None
    error: JobFailed | None
    raw: Json = field(repr=False)
    _origins: Origins = field(default=Origins(), repr=False)
    model: str | None = field(default=None, repr=False)
    """The stored model's `NAME@VERSION`."""
    metadata: Json = field(default_factory=dict, repr=False)

    @property
    def has_ended(self) -> bool:
        return self.state not in ("queued", "running")

    @classmethod
    def from_json(cls, job: Json) -> Self:
        return cls(
            id=job["id"],
            name=job.get("name"),
            state=job["state"],
            created_at=datetime.fromisoformat(job["created_at"]),
            started_at=_moment(job.get("started_at")),
            finished_at=_moment(job.get("finished_at")),
            result=Result.from_json(job["result"], job["id"]) if job.get("result") else None,
            error=JobFailed(job["error"]) if job.get("error") else None,
            raw=job,
            model=job.get("model"),
            metadata=job.get("metadata") or {},
        )


@dataclass(frozen=True, eq=False)
class Batch:
    """Many jobs of one problem. `best` is the best result among them, if any found a solution."""

    id: str
    state: State
    outcomes: list[Json] = field(repr=False)
    """For each scenario or start in order: its `job`, `status`, `objective` and more."""
    solutions: list[Json]
    """Of a multistart: the distinct local solutions, best first."""
    best: Result | None
    raw: Json = field(repr=False)
    results: list[Result | None] = field(default_factory=list, repr=False)
    """Of a batch solved in this process, which has no jobs: each outcome's result, or None if it failed."""

    @classmethod
    def from_json(cls, batch: Json) -> Self:
        best = batch.get("best") or {}
        result = Result.from_json(best["result"], best["job"]) if best.get("result") else None
        return cls(batch["id"], batch["state"], batch["outcomes"], batch["solutions"], result, batch)


@dataclass(frozen=True, eq=False)
class StoredModel:
    """One version of a model on a service. It stands wherever a client takes a problem."""

    name: str
    version: int
    created_at: datetime
    request: Json | None = field(repr=False)
    """Only from `Client.model`."""
    raw: Json = field(repr=False)

    @property
    def reference(self) -> str:
        return f"{self.name}@{self.version}"

    @classmethod
    def from_json(cls, model: Json) -> Self:
        created_at = datetime.fromisoformat(model["created_at"])
        return cls(model["name"], model["version"], created_at, model.get("request"), model)


Record = TypeVar("Record", bound=Result | Job | Batch | None)


def with_origins(record: Record, origins: Origins) -> Record:
    """So that `to_pandas` gives the caller's own labels."""
    changes: Json = {"_origins": origins}
    if isinstance(record, Job):
        changes["result"] = with_origins(record.result, origins)
    elif isinstance(record, Batch):
        made = {result: with_origins(result, origins) for result in (record.best, *record.results)}
        changes = {"best": made[record.best], "results": [made[result] for result in record.results]}
    return record and replace(record, **changes)  # type: ignore[type-var]


def _number(value: float | None) -> float:
    return math.nan if value is None else float(value)


def _moment(text: str | None) -> datetime | None:
    return datetime.fromisoformat(text) if text else None


def _keyed(entries: Mapping[str, Any] | list[Any] | None) -> Mapping[Any, Any]:
    return dict(enumerate(entries)) if isinstance(entries, list) else entries or {}


def _arrays(entries: Mapping[str, Any] | list[Any] | None, keeps_integers: bool = False) -> dict[Any, Values]:
    return {key: _values(value, keeps_integers) for key, value in _keyed(entries).items()}


def _values(value: Any, keeps_integers: bool = False) -> Any:
    if isinstance(value, dict):
        return _arrays(value, keeps_integers)
    if not isinstance(value, list):
        return value if keeps_integers and isinstance(value, int) else _number(value)
    try:
        array = np.array(value, dtype=float)
    except TypeError:  # a plain axis before a labelled one
        return _arrays(value, keeps_integers)
    return whole if keeps_integers and (whole := np.array(value)).dtype.kind == "i" else array


def _with_arrays(record: Json, *keys: str) -> Json:
    return record | {key: _values(record[key]) for key in keys if record.get(key) is not None}
