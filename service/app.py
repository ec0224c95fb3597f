"""The FastAPI application, put together."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import aclosing, asynccontextmanager, closing
from functools import partial
from importlib.metadata import version

from fastapi import Depends, FastAPI
from fastapi_offline import FastAPIOffline

from service import web
from service.access import Gate
from service.body_limit import BodyLimit
from service.buffers import Buffers
from service.errors import Forbidden, TooManyRequests, Unauthorized, Unavailable, documented, handle_errors
from service.intake.triage import Triage
from service.jobs import Jobs
from service.openapi import complete_schema
from service.routes import account, batches, jobs, methods, models, operations
from service.routes.common import admit
from service.settings import ServiceSettings
from service.webhooks.courier import Courier
from worker.store.changes import Changes
from worker.store.connection import connect_async
from worker.store.desk import Desk
from worker.store.ledger import Ledger
from worker.store.outbox import Outbox
from worker.store.shelf import Shelf
from worker.sweeper import Sweeper


def create_app(settings: ServiceSettings) -> FastAPI:
    app = FastAPIOffline(
        title="auglag",
        summary="Nonlinear optimization as a web service.",
        version=version("auglag"),
        lifespan=_lifespan,
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
        separate_input_output_schemas=False,  # or the schemas' names would depend on the version of FastAPI
    )
    app.state.settings = settings
    app.state.limits = settings.limits
    app.state.gate = Gate(settings)
    refusals = documented(Unauthorized, Forbidden, TooManyRequests, Unavailable)
    for router in (
        jobs.router,
        batches.router,
        models.router,
        account.router,
        methods.router,
        web.api_router,
    ):
        app.include_router(router, dependencies=[Depends(admit)], responses=refusals)
    app.include_router(operations.router)
    app.include_router(web.router)
    app.add_middleware(BodyLimit, limit=settings.max_body)
    app.add_middleware(Buffers, settings=settings)
    handle_errors(app)
    complete_schema(app, has_keys=settings.has_keys)
    return app


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    """Nothing here needs Redis to be up."""
    settings: ServiceSettings = app.state.settings
    async with aclosing(connect_async(settings.redis_url)) as redis:
        changes, desk, state = Changes(redis), Desk(redis, settings.max_queued), app.state
        state.jobs, state.shelf, state.outbox = Jobs(desk, changes), Shelf(redis), Outbox(redis)
        state.triage = Triage(settings, desk, state.shelf)
        courier = Courier(state.outbox, changes, settings)
        tasks = [asyncio.create_task(work) for work in (changes.listen(), courier.run())]
        with (
            closing(state.triage),
            closing(Ledger(settings)) as ledger,
            Sweeper(ledger, also=partial(ledger.set_quotas, settings.quotas)),
        ):
            yield
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
