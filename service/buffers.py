"""The budget of bytes that an API holds for its callers: bodies on their way in, answers on their way out.

A request may hold a little without asking, as any connection does. For more it waits for room, and while
it holds room its caller must keep the bytes moving.
"""

import asyncio
import io
import logging
from collections.abc import AsyncIterable, Callable, Iterator

from fastapi import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.errors import Interrupted, Stalled
from service.settings import ServiceSettings
from worker.shares import Shares
from worker.store.desk import Stored

log = logging.getLogger("auglag.api")

FREE_BYTES = 2**16


class Allowance:
    """What one request holds. It never waits while it holds any, so requests cannot block each other."""

    def __init__(self, budget: Shares, settings: ServiceSettings) -> None:
        self._budget, self._settings = budget, settings
        self.owner = ""
        self.held = 0

    async def reserve(self, size: int | None = None) -> None:
        """Wait for room, unless some is held already. An unknown size counts as the largest body."""
        if not self.held:
            size = min(size or self._settings.max_body, self._settings.max_body)
            await self._budget.take(self.owner, size)
            self.held = size

    def settle(self, size: int) -> None:
        """Hold just so much from now on."""
        if size != self.held:
            self._budget.adjust(self.owner, size - self.held)
            self.held = size

    async def gather(
        self, pieces: AsyncIterable[bytes], estimate: Callable[[bytes], int | None] = lambda _: None
    ) -> bytes:
        """The pieces, joined. If they prove long, `estimate` tells from the first what room they need."""
        whole = io.BytesIO()
        async for piece in pieces:
            whole.write(piece)
            if whole.tell() > FREE_BYTES and not self.held:
                await self.reserve(estimate(whole.getvalue()))
        return whole.getvalue()

    async def read(self, stored: Stored) -> bytes:
        return await self.gather(stored.pieces(), lambda _: stored.length)


def allowance_of(request: Request) -> Allowance:
    allowance: Allowance = request.scope["allowance"]
    return allowance


def chopped(data: bytes) -> Iterator[bytes]:
    """The server copies whatever it is given into a buffer of its own, where no budget sees it."""
    return (data[start : start + FREE_BYTES] for start in range(0, len(data), FREE_BYTES))


class Buffers:
    """Middleware that gives each request its allowance."""

    def __init__(self, app: ASGIApp, settings: ServiceSettings) -> None:
        self._app, self._settings = app, settings
        self._budget = Shares(max(settings.max_buffered, 2 * settings.max_body))

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        allowance = scope["allowance"] = Allowance(self._budget, self._settings)
        exchange = _Exchange(allowance, self._settings.max_stall_seconds, receive, send)
        try:
            await self._app(scope, exchange.receive, exchange.send)
        except Interrupted as cause:  # the server closes a connection whose answer is incomplete
            log.info("answer cut short", extra={"owner": allowance.owner, "cause": str(cause)})
        finally:
            allowance.settle(0)


class _Exchange:
    def __init__(self, allowance: Allowance, patience: float, receive: Receive, send: Send) -> None:
        self._allowance, self._patience = allowance, patience
        self._receive, self._send = receive, send
        self._mid_body = False

    async def receive(self) -> Message:
        try:
            async with asyncio.timeout(self._patience if self._mid_body and self._allowance.held else None):
                message = await self._receive()
        except TimeoutError:
            raise Stalled(self._complaint()) from None
        self._mid_body = message.get("more_body", False)
        return message

    async def send(self, message: Message) -> None:
        if message["type"] == "http.response.start":
            self._allowance.settle(0)
        if len(body := message.get("body", b"")) > FREE_BYTES:
            self._allowance.settle(len(body))
            for piece in chopped(body):
                await self._send_in_time({**message, "body": piece, "more_body": True})
            message = {**message, "body": b""}
        await self._send_in_time(message)

    async def _send_in_time(self, message: Message) -> None:
        if not self._allowance.held:
            return await self._send(message)
        try:
            async with asyncio.timeout(self._patience):
                await self._send(message)
        except TimeoutError:
            raise Interrupted(self._complaint()) from None

    def _complaint(self) -> str:
        return f"the connection stood still for {self._patience:g} seconds (max_stall_seconds)"
