"""Where work of unknown cost is done. Never on the event loop: no look at a request tells what it will take.

It is first tried in a quick checker, within a small budget. What overruns that starts again in a slow
one, so costly work never stands in the way of cheap work for longer than the budget.
"""

import asyncio
import re
from collections.abc import Callable, Coroutine
from contextlib import suppress
from dataclasses import replace

from fastapi import Request
from starlette.requests import ClientDisconnect

from service.buffers import allowance_of
from service.intake.body import Body
from service.intake.checkers import QUICK_BYTES, Answer, Checkers, OverBudget
from service.intake.checks import Rules, check_job
from service.intake.envelope import REFERENCE, split_reference
from service.intake.repeats import Recalled, Repeats
from service.intake.stored import Found, NeedsModel
from service.jobs import Accept, ModelMoved
from service.settings import ServiceSettings
from worker.store.desk import Desk
from worker.store.shelf import Shelf
from worker.store.submission import Submission

Check = Callable[[Body, Rules, Found | None], Answer]

_QUICK_CPU_SECONDS = 0.05
# One owner may hold all but one of either kind.
_QUICK_CHECKERS, _SLOW_CHECKERS = 2, 3
# A body that begins with its model is spared a first reading, which would only find that.
_MODEL_FIRST = re.compile(rf'\s{{0,99}}{{\s{{0,99}}"model"\s{{0,99}}:\s{{0,99}}"({REFERENCE})"'.encode())


class Triage:
    def __init__(self, settings: ServiceSettings, desk: Desk, shelf: Shelf) -> None:
        self._rules = Rules(settings.limits, settings.max_body, settings.max_batch, settings.webhook_urls)
        self._desk, self._shelf, self._repeats = desk, shelf, Repeats(settings.webhook_urls)
        self._quick = Checkers(_QUICK_CHECKERS, settings, budget=_QUICK_CPU_SECONDS)
        self._slow = Checkers(_SLOW_CHECKERS, settings)
        self._quick.start(_QUICK_CHECKERS)
        self._slow.start(1)

    def close(self) -> None:
        self._quick.close()
        self._slow.close()

    async def offer(self, check: Check[Submission], request: Request, accept: Accept[Answer]) -> Answer:
        """Check the body and have it accepted. Until then it counts against the API's memory."""
        body, allowance = await Body.of(request), allowance_of(request)
        known, remember = (
            self._repeats.recall(allowance.owner, body) if check is check_job else Recalled(None)
        )
        if known:
            with suppress(ModelMoved):
                return await accept(known)
        remember(submission := await self.check(check, request, body))
        del body
        answer = await accept(submission)
        allowance.settle(0)
        return answer

    async def run(
        self, request: Request, function: Callable[..., Answer], *arguments: object, costly: bool = False
    ) -> Answer:
        """Call a module-level function for a request whose body has been read."""
        allowance = allowance_of(request)
        if allowance.held <= QUICK_BYTES and not costly:
            with suppress(OverBudget):
                return await self._quick.run(allowance.owner, function, *arguments)

        async def slowly() -> Answer:
            await allowance.reserve()  # for the answer
            return await self._slow.run(allowance.owner, function, *arguments)

        return await _while_connected(request, slowly())

    async def check(self, check: Check[Answer], request: Request, body: Body) -> Answer:
        """A checker asks for a stored model, and for its text if it has not kept that."""
        first = _MODEL_FIRST.match(body.data)
        found = await self._find(request, first[1].decode()) if first else None
        while True:
            costly = bool(found and found.record and found.record.costly)
            try:
                return await self.run(request, check, body, self._rules, found, costly=costly)
            except NeedsModel as need:
                if found and found.reference == need.reference:
                    found = await self._with_text(request, found)
                else:
                    found = await self._find(request, need.reference)

    async def _find(self, request: Request, reference: str) -> Found:
        return Found(
            reference, await self._shelf.find(allowance_of(request).owner, *split_reference(reference))
        )

    async def _with_text(self, request: Request, found: Found) -> Found:
        allowance = allowance_of(request)
        if not (stored := found.record and await self._desk.request(found.record.id, allowance.owner)):
            return replace(found, record=None)
        return replace(found, text=await allowance.read(stored))


async def _while_connected(request: Request, work: Coroutine[None, None, Answer]) -> Answer:
    async def watch() -> None:
        while (await request.receive())["type"] != "http.disconnect":
            pass

    working, watching = asyncio.create_task(work), asyncio.create_task(watch())
    try:
        await asyncio.wait((working, watching), return_when=asyncio.FIRST_COMPLETED)
        if not working.done():
            raise ClientDisconnect
        return working.result()
    finally:
        working.cancel()
        watching.cancel()
