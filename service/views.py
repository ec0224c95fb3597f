"""Stored records as the JSON that callers get."""

from collections.abc import AsyncIterator, Iterable, Mapping
from datetime import UTC, datetime
from typing import Any

import orjson
from fastapi import Response
from fastapi.responses import StreamingResponse
from redis import RedisError

from service.errors import Interrupted
from worker.store.desk import Stored, Vanished
from worker.store.records import BatchRecord, JobRecord, ModelRecord, WorkRecord

Json = dict[str, Any]

_GAP = b"\0"  # JSON never holds this byte


def encode(document: object) -> list[bytes | Stored]:
    """A document's JSON, in parts: a long stored value inside it is never joined or parsed."""
    gaps: list[Stored] = []

    def splice(value: Stored) -> orjson.Fragment:
        if len(value.beginning) == value.length:
            return orjson.Fragment(value.beginning)
        gaps.append(value)
        return orjson.Fragment(_GAP)

    first, *rest = orjson.dumps(document, splice, orjson.OPT_PASSTHROUGH_DATACLASS).split(_GAP)
    return [first, *(part for pair in zip(gaps, rest, strict=True) for part in pair)]


async def flatten(parts: Iterable[bytes | Stored]) -> AsyncIterator[bytes]:
    for part in parts:
        if isinstance(part, Stored):
            async for piece in part.pieces():
                yield piece
        else:
            yield part


def json_response(document: object, status: int = 200, headers: Mapping[str, str] | None = None) -> Response:
    parts = encode(document)
    if len(parts) == 1:
        return Response(parts[0], status, headers, "application/json")
    length = sum(part.length if isinstance(part, Stored) else len(part) for part in parts)
    return json_stream(flatten(parts), status, {"Content-Length": str(length), **(headers or {})})


def json_stream(
    pieces: AsyncIterator[bytes], status: int = 200, headers: Mapping[str, str] | None = None
) -> Response:
    async def guarded() -> AsyncIterator[bytes]:
        try:
            async for piece in pieces:
                yield piece
        except (RedisError, Vanished) as error:
            raise Interrupted(repr(error)) from None

    return StreamingResponse(guarded(), status, headers, "application/json")


def csv_response(table: bytes, filename: str, headers: Mapping[str, str] | None = None) -> Response:
    disposition = {"Content-Disposition": f'attachment; filename="{filename}"'}
    return Response(table, headers={**disposition, **(headers or {})}, media_type="text/csv")


def heading(record: WorkRecord, state: str) -> Json:
    return {
        "id": record.id,
        "name": record.name,
        "state": state,
        "created_at": timestamp(record.created_at),
        "finished_at": timestamp(record.finished_at),
        "model": record.model,
        "metadata": record.metadata or {},
    }


def batch_heading(batch: BatchRecord, has_begun: bool = False) -> Json:
    if batch.has_ended:
        return heading(batch, "cancelled" if batch.cancelled else "finished")
    return heading(batch, "running" if has_begun else "queued")


def model_entry(model: ModelRecord) -> Json:
    return {"name": model.name, "version": model.version, "created_at": timestamp(model.created_at)}


def job_entry(job: JobRecord) -> Json:
    summary = job.summary or {}
    return heading(job, job.state) | {
        "started_at": timestamp(job.started_at),
        "attempts": job.attempt,
        "batch": job.batch,
        "status": summary.get("status"),
        "objective": summary.get("objective"),
        "latest_iteration": job.latest,
        "error": job.error,
    }


def timestamp(milliseconds: int | None) -> str | None:
    if milliseconds is None:
        return None
    moment = datetime.fromtimestamp(milliseconds / 1000, UTC)
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")
