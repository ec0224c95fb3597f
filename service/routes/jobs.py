"""/v1/jobs"""

import re
from typing import Annotated

import orjson
from fastapi import APIRouter, Header, Query, Request, Response
from fastapi.responses import StreamingResponse

from service import results, schemas, tables, traces
from service.buffers import allowance_of
from service.errors import Conflict, NotFound, documented
from service.intake.checks import check_job, check_upload
from service.intake.envelope import MOST_PAIRS
from service.openapi import A_REQUEST, AS_CSV, JOB_BODY, METADATA_FILTER, UPLOAD_BODY
from service.routes.common import (
    CANCEL_WAIT,
    SUBMISSION_REFUSALS,
    Fields,
    Format,
    IdempotencyKey,
    Limit,
    Owner,
    Store,
    Wait,
    job_document,
    paths_of,
    submit,
    submitted,
    whole_request,
)
from service.views import csv_response, job_entry, json_response, json_stream
from solver.errors import InvalidProblem
from worker.store.records import JobRecord, State, tag

router = APIRouter(prefix="/v1/jobs", tags=["jobs"])

_SUBMITTED = {
    200: {"model": schemas.Job, "description": "The job ended within `wait`."}
} | SUBMISSION_REFUSALS
_MISSING = documented(NotFound)
_LARGEST = 2**53
_FILTER = re.compile(r"metadata(?:\[(.+)\]|\.(.+))", re.DOTALL)


@router.post("", status_code=202, response_model=schemas.Job, responses=_SUBMITTED, openapi_extra=JOB_BODY)
async def submit_job(
    request: Request, wait: Wait = 0, fields: Fields = None, idempotency_key: IdempotencyKey = None
) -> Response:
    """Check a problem, or changes to a stored model, and queue it."""
    paths = paths_of(fields)
    job = await submit(request, JobRecord, check_job, idempotency_key, wait)
    return submitted(request, "jobs", job, await job_document(request, job, paths), wait)


@router.post(
    "/upload", status_code=202, response_model=schemas.Job, responses=_SUBMITTED, openapi_extra=UPLOAD_BODY
)
async def upload_job(
    request: Request, wait: Wait = 0, fields: Fields = None, idempotency_key: IdempotencyKey = None
) -> Response:
    """Queue a problem from a .json, .nl, .mps or .qps file."""
    paths = paths_of(fields)
    job = await submit(request, JobRecord, check_upload, idempotency_key, wait)
    return submitted(request, "jobs", job, await job_document(request, job, paths), wait)


@router.get("", response_model=schemas.JobPage, responses=AS_CSV, openapi_extra=METADATA_FILTER)
async def list_jobs(
    request: Request,
    owner: Owner,
    jobs: Store,
    state: State | None = None,
    cursor: Annotated[str | None, Query(pattern=r"^[0-9]{1,15}$", description="A page's `next`.")] = None,
    limit: Limit = 50,
    form: Format = "json",
) -> Response:
    """Your jobs, newest first, without their results."""
    page, following = await jobs.desk.page(
        owner, state, int(cursor) if cursor else None, limit, _tags(request)
    )
    entries = [job_entry(job) for job in page]
    if form == "json":
        return json_response({"jobs": entries, "next": following and str(following)})
    table = await request.app.state.triage.run(request, tables.of_jobs, entries)
    return csv_response(table, "jobs.csv", {"Next-Cursor": str(following)} if following else None)


@router.get("/{job_id}", response_model=schemas.Job, responses=AS_CSV | documented(NotFound, Conflict))
async def get_job(
    job_id: str,
    request: Request,
    owner: Owner,
    jobs: Store,
    wait: Wait = 0,
    fields: Fields = None,
    form: Format = "json",
) -> Response:
    """The job. As CSV, a row for each number in `fields`, which are by default the variables."""
    paths, job = paths_of(fields), await jobs.get(JobRecord, job_id, owner, wait)
    if form == "json":
        return json_response(await job_document(request, job, paths))
    if not (stored := await jobs.desk.result(job.id, owner)):
        raise Conflict(f"the job has no result to tabulate; its state is `{job.state}`")
    text = await allowance_of(request).read(stored)
    table = await request.app.state.triage.run(request, results.as_csv, text, paths)
    return csv_response(table, f"result-{job.id}.csv", {"Result-Status": (job.summary or {})["status"]})


@router.get("/{job_id}/request", responses=A_REQUEST | _MISSING)
async def get_request(job_id: str, request: Request, owner: Owner, jobs: Store) -> Response:
    """The job's whole request, ready to be submitted again. An uploaded file comes back translated."""
    return await whole_request(request, await jobs.get(JobRecord, job_id, owner))


@router.get("/{job_id}/trace", response_model=schemas.Trace, responses=AS_CSV | _MISSING)
async def get_trace(
    job_id: str,
    request: Request,
    owner: Owner,
    jobs: Store,
    after: Annotated[int, Query(ge=-1, le=_LARGEST, description="Only iterations past this one.")] = -1,
    form: Format = "json",
) -> Response:
    """The iterations so far."""
    job = await jobs.get(JobRecord, job_id, owner)
    allowance = allowance_of(request)
    if form == "json":
        return json_stream(traces.TraceReader(jobs, job, after, allowance).as_json())
    trace = await allowance.gather(traces.TraceReader(jobs, job, after, None).as_json())
    allowance.settle(len(trace))
    table = await request.app.state.triage.run(request, traces.as_csv, trace)
    return csv_response(table, f"trace-{job.id}.csv", {"Trace-Thinned": orjson.dumps(job.thinned).decode()})


@router.get(
    "/{job_id}/events",
    response_class=StreamingResponse,
    responses={200: {"content": {"text/event-stream": {}}}} | _MISSING,
)
async def stream_events(
    job_id: str,
    request: Request,
    owner: Owner,
    jobs: Store,
    last_event_id: Annotated[int, Header(ge=-1, le=_LARGEST)] = -1,
) -> Response:
    """Server-sent events: an `iteration` for each trace row, then `end` with the job."""
    job = await jobs.get(JobRecord, job_id, owner)
    stream = traces.TraceReader(jobs, job, last_event_id, allowance_of(request)).as_events()
    headers = {"Cache-Control": "no-cache", "X-Accel-Buffering": "no"}
    return StreamingResponse(stream, headers=headers, media_type="text/event-stream")


@router.post("/{job_id}/cancel", response_model=schemas.Job, responses=_MISSING)
async def cancel_job(
    job_id: str, request: Request, owner: Owner, jobs: Store, wait: Wait = CANCEL_WAIT, fields: Fields = None
) -> Response:
    """Stop the job, keeping its best point. A job that has ended stays as it is."""
    paths, job = paths_of(fields), await jobs.cancel(JobRecord, job_id, owner, wait)
    return json_response(await job_document(request, job, paths))


@router.delete("/{job_id}", status_code=204, responses=documented(NotFound, Conflict))
async def delete_job(job_id: str, owner: Owner, jobs: Store) -> None:
    """Remove the job, stopping it if it is running."""
    await jobs.remove(JobRecord, job_id, owner)


def _tags(request: Request) -> set[str]:
    """A filter that was ignored would list jobs that the caller means to leave out."""
    tags = set()
    for name, text in request.query_params.multi_items():
        if found := _FILTER.fullmatch(name):
            tags.add(tag(found[1] or found[2], text))
        if len(tags) > MOST_PAIRS or (name.startswith("metadata") and not found):
            raise InvalidProblem.at(
                "metadata", f"expected up to {MOST_PAIRS} filters such as metadata[order]=17"
            )
    return tags
