"""The arguments and answers that routes share."""

from functools import partial
from typing import Annotated, Literal

import orjson
from fastapi import Depends, Header, Query, Request, Response

from service import results
from service.buffers import FREE_BYTES, allowance_of
from service.errors import Conflict, Malformed, Stalled, TooLarge, UnsupportedEncoding, documented
from service.intake.checks import WITH_FILE, as_submitted
from service.intake.triage import Check
from service.jobs import Jobs, Work
from service.views import Json, json_response
from worker.store.desk import Stored, Vanished
from worker.store.records import JobRecord, WorkRecord
from worker.store.submission import Submission

# A cancel takes effect within a second, so by default its answer shows the ending.
CANCEL_WAIT = 2.0
SUBMISSION_REFUSALS = documented(Malformed, Stalled, Conflict, TooLarge, UnsupportedEncoding)


async def admit(request: Request) -> str:
    owner: str = request.app.state.gate.admit(request.method, request.headers)
    allowance_of(request).owner = owner
    return owner


def store_of(request: Request) -> Jobs:
    jobs: Jobs = request.app.state.jobs
    return jobs


async def _jobs(request: Request) -> Jobs:
    return store_of(request)


Owner = Annotated[str, Depends(admit)]
Store = Annotated[Jobs, Depends(_jobs)]
Wait = Annotated[
    float, Query(ge=0, le=60, description="Answer as soon as it has ended, or after so many seconds.")
]
Format = Annotated[Literal["json", "csv"], Query(alias="format")]
Limit = Annotated[int, Query(ge=1, le=500)]
Fields = Annotated[
    str | None,
    Query(
        max_length=10_000,
        description="Only these paths of the result, with its `status`: `variables.x,objective`.",
    ),
]
IdempotencyKey = Annotated[
    str | None, Header(max_length=255, description="The same key and request again give the same job.")
]


async def submit(
    request: Request, kind: type[Work], check: Check[Submission], idempotency_key: str | None, wait: float
) -> Work:
    """Check the body and queue it. It uses no dependency, since each adds to the round trip."""
    offer = partial(request.app.state.triage.offer, check, request)
    return await store_of(request).submit(kind, allowance_of(request).owner, offer, idempotency_key, wait)


def submitted(request: Request, collection: str, record: WorkRecord, document: Json, wait: float) -> Response:
    location = f"{request.scope.get('root_path', '')}/v1/{collection}/{record.id}"
    return json_response(document, 200 if wait and record.has_ended else 202, {"Location": location})


def paths_of(fields: str | None) -> results.Paths | None:
    """Call before the work is done, since a wrong path is refused."""
    return None if fields is None else results.parse_paths(fields)


async def job_document(request: Request, job: JobRecord, paths: results.Paths | None) -> Json:
    document = await store_of(request).document(job)
    if paths is not None and job.summary:
        document["result"] = await narrowed(request, job.result or document["result"], paths)
    return document


async def narrowed(request: Request, result: Stored | bytes | None, paths: results.Paths | None) -> object:
    if paths is None or result is None:
        return result
    text = result if isinstance(result, bytes) else await allowance_of(request).read(result)
    if len(text) <= FREE_BYTES:  # sooner done than sent to a checker
        return orjson.Fragment(results.select(text, paths))
    return orjson.Fragment(await request.app.state.triage.run(request, results.select, text, paths))


async def whole_request(request: Request, record: WorkRecord) -> Response:
    """Put together from its stored model, its batch and its own changes."""
    desk, state = store_of(request).desk, request.app.state
    member = record if isinstance(record, JobRecord) and record.batch else None
    sources = (record.model_id, member.batch if member else record.id)
    found = [await desk.request(source, record.owner) for source in sources if source]
    found += [await desk.overrides(member)] if member else []
    if len(parts := [part for part in found if part]) < len(found):
        raise Vanished
    if len(parts) == 1 and not parts[0].beginning.startswith(WITH_FILE):
        return json_response(parts[0])
    length = sum(part.length for part in parts)
    texts = [await allowance_of(request).gather(part.pieces(), lambda _: length) for part in parts]
    return Response(
        await state.triage.run(request, as_submitted, state.limits, *texts), media_type="application/json"
    )
