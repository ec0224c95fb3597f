"""Delivering the outbox's notices. Every API does it, and a notice that one has leased is left alone."""

import asyncio
import logging
import random
import ssl
from collections import Counter
from contextlib import suppress
from datetime import UTC, datetime
from functools import cached_property

import httpx
import orjson
from redis import RedisError
from standardwebhooks import Webhook

from service.settings import ServiceSettings
from service.views import batch_heading, job_entry, timestamp
from service.webhooks.addresses import why_not_allowed
from worker.store.changes import Changes, Watch
from worker.store.keys import OUTBOX
from worker.store.outbox import Notice, Outbox
from worker.store.records import JobRecord

log = logging.getLogger("auglag.webhooks")

_AT_ONCE = 16
"""Of one account, so that its slow receiver delays no other's notices."""
_POLL_SECONDS, _SPARE_SECONDS = 0.5, 2.0
# The pauses double up to an hour, and the tries last for about three days.
_FIRST_PAUSE, _LONGEST_PAUSE, _MOST_TRIES = 1.0, 3600.0, 85


class _Undelivered(Exception):
    def __init__(self, cause: str, pause: float = 0, is_final: bool = False) -> None:
        super().__init__(cause)
        self.pause, self.is_final = pause, is_final


class Courier:
    def __init__(self, outbox: Outbox, changes: Changes, settings: ServiceSettings) -> None:
        self._outbox, self._changes = outbox, changes
        self._allowed, self._seconds = settings.webhook_urls, settings.webhook_timeout_seconds
        self._held = Counter[str]()

    async def run(self) -> None:
        """Until it is cancelled. What is then under way is sent again when its lease ends."""
        with self._changes.watch(OUTBOX) as watch:
            async with asyncio.TaskGroup() as deliveries:
                while True:
                    for notice in await self._collect():
                        self._held[notice.record.owner] += 1
                        deliveries.create_task(self._deliver(notice, watch))
                    await watch.changed(_POLL_SECONDS)

    async def _collect(self) -> list[Notice]:
        try:
            with suppress(RedisError):
                return await self._outbox.collect(self._seconds + _SPARE_SECONDS, _AT_ONCE, self._held)
        except Exception:  # a damaged notice must not end all deliveries
            log.exception("the outbox cannot be read")
        return []

    @cached_property
    def _tls(self) -> ssl.SSLContext:
        return httpx.create_ssl_context()

    async def _deliver(self, notice: Notice, watch: Watch) -> None:
        with suppress(RedisError):
            try:
                await self._send(notice)
            except _Undelivered as failure:
                await self._postpone(notice, failure)
            else:
                await self._outbox.settle(notice)
        self._held[notice.record.owner] -= 1
        watch.wake()

    async def _send(self, notice: Notice) -> None:
        """Through a bare transport, which follows no redirect, asks no proxy and keeps no cookie."""
        url = notice.record.webhook or ""
        if reason := why_not_allowed(url, self._allowed):
            raise _Undelivered(reason)
        try:
            async with (
                asyncio.timeout(self._seconds),
                httpx.AsyncHTTPTransport(verify=self._tls) as transport,
            ):
                reply = await transport.handle_async_request(_signed(url, notice))
                await reply.aclose()  # unread, however long it is
        except TimeoutError:
            raise _Undelivered(f"no answer within {self._seconds:g} seconds") from None
        except Exception as error:  # whatever a receiver provokes, the other notices go on
            raise _Undelivered(f"no answer ({type(error).__name__})") from None
        if not reply.is_success:
            wait = reply.headers.get("retry-after", "")
            pause = float(wait) if wait.isascii() and wait.isdecimal() else 0
            raise _Undelivered(
                f"the answer was {reply.status_code}", pause, reply.status_code == httpx.codes.GONE
            )

    async def _postpone(self, notice: Notice, failure: _Undelivered) -> None:
        record, is_final = notice.record, failure.is_final or notice.tries >= _MOST_TRIES
        backoff = _FIRST_PAUSE * 2 ** min(notice.tries - 1, _MOST_TRIES) * random.uniform(0.8, 1.2)
        details = {"cause": str(failure), "tries": notice.tries, "abandoned": is_final}
        log.warning("webhook failed", extra={record.KIND: record.id} | details)
        moment = timestamp(round(1000 * datetime.now(UTC).timestamp()))
        pause = None if is_final else min(max(backoff, failure.pause), _LONGEST_PAUSE)
        await self._outbox.settle(notice, orjson.dumps({"id": record.id, "at": moment} | details), pause)


def _signed(url: str, notice: Notice) -> httpx.Request:
    record, now = notice.record, datetime.now(UTC)
    data = job_entry(record) if isinstance(record, JobRecord) else batch_heading(record)
    body = orjson.dumps(
        {"type": f"{record.KIND}.{data['state']}", "timestamp": data["finished_at"], "data": data}
    )
    message_id = f"msg_{record.id}"
    headers = {
        "content-type": "application/json",
        "user-agent": "auglag",
        "webhook-id": message_id,
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": " ".join(
            Webhook(secret).sign(message_id, now, body) for secret in notice.secrets
        ),
    }
    return httpx.Request("POST", url, content=body, headers=headers)
