"""The API's documents, as OpenAPI shows them."""

import base64
from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

from service.intake.envelope import Envelope, Metadata
from solver import request
from solver.batches.changes import BatchFields
from solver.language.schema import Data
from solver.result import Result
from solver.status import Status
from worker.store.records import State


class ModelRequest(request.Request):
    """A problem, with its method and options."""


class Request(request.Request, Envelope):
    """A problem; or `model`, as `NAME` or `NAME@3`, with the data and options that change."""


class BatchRequest(Request, BatchFields):
    """A request with either `scenarios` or `starts`."""


class Iteration(BaseModel):
    """A row of the trace. A method adds what it steers by."""

    model_config = ConfigDict(extra="allow")

    iteration: int
    method: str
    attempt: int | None = Field(None, description="It rises at each restart.")
    objective: float | None
    feasibility: float | None
    stationarity: float | None
    complementarity: float | None
    penalty: float | None
    inner_iterations: int
    seconds: float
    bound: float | None = Field(None, description="In a search, as are `gap` and `nodes`.")
    gap: float | None = None
    nodes: int | None = None
    x: list[float | None] | None = Field(None, description="With `trace_points`, as are `multipliers`.")
    multipliers: list[float | None] | None = None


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


class Heading(BaseModel):
    id: str
    name: str | None
    state: State
    created_at: datetime
    finished_at: datetime | None
    model: str | None = Field(description="The stored model's `NAME@VERSION`.")
    metadata: Metadata


class JobEntry(Heading):
    """A job without its result."""

    started_at: datetime | None
    attempts: int = Field(description="More than 1 if a worker or a solver was lost on the way.")
    batch: str | None
    status: Status | None = Field(description="The result's.")
    objective: float | None = Field(description="The result's.")
    latest_iteration: Iteration | None
    error: Problem | None


class Job(JobEntry):
    result: Result | None


class JobPage(BaseModel):
    jobs: list[JobEntry]
    next: str | None = Field(description="The `cursor` of the next page.")


class Trace(BaseModel):
    iterations: list[Iteration]
    thinned: bool = Field(description="Whether rows were left out of a long trace.")


class Outcome(BaseModel):
    index: int
    job: str
    state: State
    status: Status | None = None
    objective: float | None = None
    iterations: int | None = None
    seconds: float | None = None
    parameters: dict[str, Data] | None = Field(None, description="The scenario, unless it is long.")
    start_seed: int | None = None
    solution: int | None = Field(None, description="Its place in `solutions`.")
    error: Problem | None = None


class Solution(BaseModel):
    job: str = Field(description="The best of the jobs that reached it.")
    objective: float
    count: int


class Best(Outcome):
    result: Result | None


class Progress(BaseModel):
    total: int
    queued: int
    running: int
    finished: int
    cancelled: int
    failed: int


class BatchEntry(Heading):
    progress: Progress
    outcomes: list[Outcome]
    solutions: list[Solution] = Field(
        description="Of a multistart: the distinct local solutions, best first."
    )


class Batch(BatchEntry):
    best: Best | None


class Notice(BaseModel):
    """What a webhook is sent."""

    type: Literal["job.finished", "job.cancelled", "job.failed", "batch.finished", "batch.cancelled"]
    timestamp: datetime
    data: JobEntry | Heading = Field(description="The job without its result, or the batch's heading.")


class ModelEntry(BaseModel):
    name: str
    version: int
    created_at: datetime


class StoredModel(ModelEntry):
    versions: list[int] = Field(description="Of this name, or the latest 1,000 of them.")
    request: ModelRequest


class ModelPage(BaseModel):
    models: list[ModelEntry]
    next: str | None = Field(description="The `cursor` of the next page.")


class Quota(BaseModel):
    used: int
    limit: int | None


class FailedDelivery(BaseModel):
    id: str = Field(description="Of the job or batch.")
    at: datetime
    cause: str
    tries: int
    abandoned: bool


class Webhooks(BaseModel):
    enabled: bool
    pending: int
    last_failure: FailedDelivery | None


class Account(BaseModel):
    id: str
    name: str | None
    storage: Quota = Field(description="In bytes, with what is reserved for jobs that have not ended.")
    running: Quota
    queued: Quota
    jobs: int
    models: int
    webhooks: Webhooks


SECRET_FORM = "`whsec_`, then 24 to 64 random bytes in Base64"


class WebhookSecret(BaseModel):
    secret: str = Field(description=f"{SECRET_FORM}.")

    @field_validator("secret")
    @classmethod
    def _is_well_formed(cls, secret: str) -> str:
        if secret[:6] != "whsec_" or not 24 <= len(base64.b64decode(secret[6:], validate=True)) <= 64:
            raise ValueError(SECRET_FORM)
        return secret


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
