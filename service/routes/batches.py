"""/v1/batches"""

from collections.abc import Callable

import orjson
from fastapi import APIRouter, Request, Response
from redis import RedisError

from service import batch_table, schemas
from service.buffers import allowance_of
from service.errors import NotFound, Refusal, documented
from service.intake.checkers import Answer
from service.intake.checks import check_batch
from service.jobs import Jobs
from service.openapi import A_REQUEST, AS_CSV, BATCH_BODY
from service.results import Paths
from service.routes.common import (
    CANCEL_WAIT,
    SUBMISSION_REFUSALS,
    Fields,
    Format,
    IdempotencyKey,
    Owner,
    Store,
    Wait,
    narrowed,
    paths_of,
    submit,
    submitted,
    whole_request,
)
from service.views import Json, csv_response, json_response
from worker.store.records import BatchRecord

router = APIRouter(prefix="/v1/batches", tags=["batches"])

_SUBMITTED = {200: {"model": schemas.Batch, "description": "It ended within `wait`."}} | SUBMISSION_REFUSALS
_MISSING = documented(NotFound)
# About the most that a job adds to the table, with its scenario and its sketch.
_ROW_BYTES = 2048


@router.post(
    "", status_code=202, response_model=schemas.Batch, responses=_SUBMITTED, openapi_extra=BATCH_BODY
)
async def submit_batch(
    request: Request,
    jobs: Store,
    wait: Wait = 0,
    fields: Fields = None,
    idempotency_key: IdempotencyKey = None,
) -> Response:
    """Queue one problem many times: for each of `scenarios`, or from `starts` random points."""
    paths = paths_of(fields)
    batch = await submit(request, BatchRecord, check_batch, idempotency_key, wait)
    try:
        document = await _document(request, jobs, batch, paths)
    except (RedisError, Refusal):  # the batch is safe, so the caller must learn its id
        return submitted(request, "batches", batch, batch_table.receipt(batch), wait=0)
    return submitted(request, "batches", batch, document, wait)


@router.get("/{batch_id}", response_model=schemas.Batch, responses=AS_CSV | _MISSING)
async def get_batch(
    batch_id: str,
    request: Request,
    owner: Owner,
    jobs: Store,
    wait: Wait = 0,
    fields: Fields = None,
    form: Format = "json",
) -> Response:
    """The progress, the outcomes so far and the best of them."""
    paths, batch = paths_of(fields), await jobs.get(BatchRecord, batch_id, owner, wait)
    if form == "json":
        return json_response(await _document(request, jobs, batch, paths))
    return csv_response(await _tabulate(request, jobs, batch, batch_table.as_csv), f"batch-{batch.id}.csv")


@router.get("/{batch_id}/request", responses=A_REQUEST | _MISSING)
async def get_batch_request(batch_id: str, request: Request, owner: Owner, jobs: Store) -> Response:
    """The request that its jobs share, without `scenarios` or `starts`."""
    return await whole_request(request, await jobs.get(BatchRecord, batch_id, owner))


@router.post("/{batch_id}/cancel", response_model=schemas.Batch, responses=_MISSING)
async def cancel_batch(
    batch_id: str,
    request: Request,
    owner: Owner,
    jobs: Store,
    wait: Wait = CANCEL_WAIT,
    fields: Fields = None,
) -> Response:
    """Stop the jobs that have not ended. The others keep their results."""
    paths, batch = paths_of(fields), await jobs.cancel(BatchRecord, batch_id, owner, wait)
    return json_response(await _document(request, jobs, batch, paths))


@router.delete("/{batch_id}", status_code=204, responses=_MISSING)
async def delete_batch(batch_id: str, owner: Owner, jobs: Store) -> None:
    """Remove the batch and its jobs."""
    await jobs.remove(BatchRecord, batch_id, owner)


async def _tabulate(request: Request, jobs: Jobs, batch: BatchRecord, form: Callable[..., Answer]) -> Answer:
    outcomes = await allowance_of(request).gather(
        jobs.desk.outcomes(batch), lambda _: batch.size * _ROW_BYTES
    )
    table: Answer = await request.app.state.triage.run(request, form, batch, outcomes)
    return table


async def _document(request: Request, jobs: Jobs, batch: BatchRecord, paths: Paths | None) -> Json:
    fields, best = await _tabulate(request, jobs, batch, batch_table.as_json_fields)
    if best:
        best["result"] = await narrowed(request, await jobs.desk.result(best["job"], batch.owner), paths)
    return {name: orjson.Fragment(text) for name, text in fields.items()} | {"best": best}
