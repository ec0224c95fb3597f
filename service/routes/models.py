"""/v1/models and /v1/validate"""

import logging
import re
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Path, Query, Request, Response

from service import schemas
from service.errors import Malformed, NotFound, Stalled, TooLarge, UnsupportedEncoding, documented
from service.intake import validation
from service.intake.body import Body
from service.intake.checks import check_model
from service.intake.envelope import NAME, REFERENCE, split_reference
from service.openapi import JOB_BODY, MODEL_BODY
from service.routes.common import SUBMISSION_REFUSALS, IdempotencyKey, Limit, Owner, Store
from service.views import json_response, model_entry
from solver.errors import InvalidProblem, shorten
from solver.sizes import Sizes
from worker.store.records import ModelRecord, new_id
from worker.store.shelf import Shelf

log = logging.getLogger("auglag.api")
router = APIRouter(prefix="/v1", tags=["models"])

_MISSING = documented(NotFound)
_LISTED_VERSIONS = 1000
Name = Annotated[
    str, Path(description="Letters, digits, `.`, `_` and `-`. To read or delete, also `NAME@3`.")
]


@router.put(
    "/models/{name}",
    status_code=201,
    response_model=schemas.ModelEntry,
    responses=SUBMISSION_REFUSALS,
    openapi_extra=MODEL_BODY,
)
async def put_model(
    name: Name, request: Request, owner: Owner, jobs: Store, idempotency_key: IdempotencyKey = None
) -> Response:
    """Store a request as the next version of this name."""
    if not re.fullmatch(NAME, name):
        rule = "up to 100 letters, digits, `.`, `_` and `-`, beginning with a letter or digit"
        raise InvalidProblem.at("name", f"a model's name has {rule}; its versions are numbered for you")
    accept = partial(jobs.accept, ModelRecord, new_id(), owner, idempotency_key)
    model = await request.app.state.triage.offer(partial(check_model, name), request, accept)
    log.info("model stored", extra={"model": model.id, "owner": owner})
    location = f"{request.scope.get('root_path', '')}/v1/models/{model.reference}"
    return json_response(model_entry(model), 201, {"Location": location})


@router.get("/models", response_model=schemas.ModelPage)
async def list_models(
    request: Request,
    owner: Owner,
    cursor: Annotated[str, Query(max_length=100, description="A page's `next`.")] = "",
    limit: Limit = 50,
) -> Response:
    """The latest version of each of your models, by name."""
    page, following = await _shelf(request).page(owner, cursor, limit)
    return json_response({"models": [model_entry(model) for model in page], "next": following})


@router.get("/models/{name}", response_model=schemas.StoredModel, responses=_MISSING)
async def get_model(name: Name, request: Request, owner: Owner, jobs: Store) -> Response:
    """A version, by default the latest, with its request."""
    model = await _shelf(request).find(owner, *_reference(name))
    if not (model and (stored := await jobs.desk.request(model.id, owner))):
        raise _missing(name)
    versions = await _shelf(request).versions(model, _LISTED_VERSIONS)
    return json_response(model_entry(model) | {"versions": versions, "request": stored})


@router.delete("/models/{name}", status_code=204, responses=_MISSING)
async def delete_model(name: Name, request: Request, owner: Owner) -> None:
    """Delete one version, or all. Jobs that were accepted keep theirs."""
    if not await _shelf(request).remove(owner, *_reference(name)):
        raise _missing(name)


@router.post(
    "/validate",
    response_model=Sizes,
    responses=documented(Malformed, Stalled, TooLarge, UnsupportedEncoding),
    openapi_extra=JOB_BODY,
)
async def validate(request: Request) -> Response:
    """Expand what a job would be given, and solve nothing: its sizes, or all its faults."""
    sizes = await request.app.state.triage.check(validation.validate, request, await Body.of(request))
    return Response(sizes, media_type="application/json")


def _shelf(request: Request) -> Shelf:
    shelf: Shelf = request.app.state.shelf
    return shelf


def _reference(name: str) -> tuple[str, int | None]:
    if not re.fullmatch(REFERENCE, name):
        raise _missing(name)
    return split_reference(name)


def _missing(name: str) -> NotFound:
    return NotFound(f"there is no stored model `{shorten(name)}`")
