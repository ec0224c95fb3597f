"""/v1/account"""

import orjson
from fastapi import APIRouter, Request, Response
from pydantic import ValidationError

from service import schemas
from service.errors import Stalled, TooLarge, documented
from service.intake.body import read_body
from service.openapi import SECRET_BODY
from service.routes.common import Owner, Store
from service.views import json_response
from solver.errors import InvalidProblem

router = APIRouter(prefix="/v1/account", tags=["account"])

_LONGEST_BODY = 1000
_PRIVATE = {"Cache-Control": "no-store"}


@router.get("", response_model=schemas.Account)
async def get_account(request: Request, owner: Owner, jobs: Store) -> Response:
    """What your account uses, and its quotas."""
    state, used = request.app.state, await jobs.desk.usage(owner)
    account = state.gate.accounts[owner]
    return json_response(
        {
            "id": owner,
            "name": account.name,
            "storage": {"used": used.storage, "limit": account.max_storage},
            "running": {"used": used.running, "limit": account.max_running},
            "queued": {"used": used.queued, "limit": jobs.desk.max_queued},
            "jobs": used.jobs,
            "models": used.models,
            "webhooks": {
                "enabled": bool(state.settings.webhook_urls),
                "pending": used.notices,
                "last_failure": used.failed_delivery and orjson.Fragment(used.failed_delivery),
            },
        }
    )


@router.get("/webhook-secret", response_model=schemas.WebhookSecret)
async def get_webhook_secret(request: Request, owner: Owner) -> Response:
    """The secret that signs your webhooks."""
    return json_response({"secret": await request.app.state.outbox.secret(owner)}, headers=_PRIVATE)


@router.put(
    "/webhook-secret", status_code=204, responses=documented(Stalled, TooLarge), openapi_extra=SECRET_BODY
)
async def put_webhook_secret(request: Request, owner: Owner) -> None:
    """Replace it. For a day, webhooks carry a signature by the old one too."""
    try:
        new = schemas.WebhookSecret.model_validate_json((await read_body(request))[:_LONGEST_BODY])
    except ValidationError:
        raise InvalidProblem.at("secret", f"expected {schemas.SECRET_FORM}") from None
    await request.app.state.outbox.replace_secret(owner, new.secret)
