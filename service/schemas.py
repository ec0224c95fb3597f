"""The API's documents, as OpenAPI shows them."""

from datetime import datetime
from typing import Any

from pydantic import BaseModel, Field

from solver.language.schema import Numbers
from solver.result import Result
from worker.store.records import State

Row = dict[str, Any]


class Fault(BaseModel):
    field: str
    message: str
    column: int | None = Field(None, description="Inside the field's expression, counted from 1.")


class Problem(BaseModel):
    """RFC 9457 problem details."""

    type: str
    title: str
    detail: str
    status: int | None = None
    errors: list[Fault] = Field(default_factory=list)


class JobEntry(BaseModel):
    """A job without its result."""

    id: str
    name: str | None
    state: State
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    attempts: int = Field(description="More than 1 if a worker or a solver was lost on the way.")
    batch: str | None
    status: str | None = Field(description="The result's.")
    objective: float | None = Field(description="The result's.")
    latest_iteration: Row | None
    error: Problem | None


class Job(JobEntry):
    result: Result | None


class JobPage(BaseModel):
    jobs: list[JobEntry]
    next: str | None = Field(description="The `cursor` of the next page.")


class Trace(BaseModel):
    iterations: list[Row]
    thinned: bool = Field(description="Whether rows were left out of a long trace.")


class Outcome(BaseModel):
    index: int
    job: str
    state: State
    status: str | None = None
    objective: float | None = None
    iterations: int | None = None
    seconds: float | None = None
    parameters: dict[str, Numbers] | None = Field(None, description="The scenario, unless it is long.")
    start_seed: int | None = None
    solution: int | None = Field(None, description="Its place in `solutions`.")
    error: Problem | None = None


class Solution(BaseModel):
    job: str = Field(description="The best of the jobs that reached it.")
    objective: float
    count: int


class Best(Outcome):
    result: Result | None


class BatchEntry(BaseModel):
    id: str
    name: str | None
    state: State
    created_at: datetime
    finished_at: datetime | None
    progress: dict[str, int] = Field(description="The `total`, and how many jobs are in each state.")
    outcomes: list[Outcome]
    solutions: list[Solution] = Field(
        description="Of a multistart: the distinct local solutions, best first."
    )


class Batch(BatchEntry):
    best: Best | None


class MethodEntry(BaseModel):
    name: str
    description: str
    takes_operator: bool
    options: dict[str, Any] = Field(description="A JSON schema.")


class Methods(BaseModel):
    methods: list[MethodEntry]


class Health(BaseModel):
    status: str


class Readiness(Health):
    workers: int
