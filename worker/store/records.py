"""The stored form of jobs, batches and models. Times are milliseconds on Redis's clock."""

import base64
import hashlib
import secrets
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BaseModel, ConfigDict, Json

FORMAT = 3
"""Raise it for a change that an older reader would misread, and keep reading every earlier one."""

State = Literal["queued", "running", "finished", "cancelled", "failed"]
Document = Annotated[dict[str, Any], Json]


class NewerFormat(Exception):
    """A later release wrote the record."""


def new_id() -> str:
    return secrets.token_hex(16)


def new_secret() -> str:
    """For signing webhooks, in the form that Standard Webhooks gives."""
    return f"whsec_{base64.b64encode(secrets.token_bytes(32)).decode()}"


def tag(name: str, text: str) -> str:
    """What a pair of metadata is indexed under."""
    return hashlib.sha256(f"{len(name)} {name}{text}".encode()).hexdigest()[:24]


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, protected_namespaces=())
    KIND: ClassVar[str]

    id: str
    owner: str
    name: str | None = None
    created_at: int
    reserve: int = 0
    """The length that a job's result is expected to have."""

    @classmethod
    def from_hash(cls, fields: Mapping[bytes, bytes]) -> Self:
        if (found := int(fields[b"format"])) > FORMAT:
            raise NewerFormat(f"the record has format {found}, and this release reads up to {FORMAT}")
        return cls.model_validate({name.decode(): value.decode() for name, value in fields.items()})

    @classmethod
    def from_pairs(cls, flat: list[bytes]) -> Self:
        """From a hash as a script returns it: names and values in turn."""
        return cls.from_hash(dict(zip(flat[::2], flat[1::2], strict=True)))


class ModelRecord(Record):
    """One version."""

    KIND = "model"

    name: str
    version: int
    costly: bool
    """Whether reading it takes longer than a quick check may."""

    @property
    def reference(self) -> str:
        return f"{self.name}@{self.version}"


class WorkRecord(Record):
    finished_at: int | None = None
    model: str | None = None
    """A stored model's `NAME@VERSION`. The stored request then holds only the changes to it."""
    model_id: str | None = None
    metadata: Document | None = None
    webhook: str | None = None

    @property
    def has_ended(self) -> bool:
        return self.finished_at is not None


class JobRecord(WorkRecord):
    KIND = "job"

    state: State
    method: str
    time_limit: float
    started_at: int | None = None
    attempt: int = 0
    batch: str | None = None
    latest: Document | None = None
    """The newest trace row."""
    thinned: bool = False
    summary: Document | None = None
    """The few fields of the result that listings show."""
    error: Document | None = None
    result: bytes | None = None
    """No field of the stored record: it is set only where it came with the news of the ending."""


class BatchRecord(WorkRecord):
    KIND = "batch"

    multistart: bool
    maximize: bool
    cancelled: bool = False
    size: int = 0
    """The count of its jobs; format 1 did not record it."""
