"""The notices that wait for their webhooks, and the secrets that sign them."""

from collections.abc import Mapping
from dataclasses import dataclass

import orjson
from redis.asyncio import Redis

from worker.store.records import BatchRecord, JobRecord, new_secret
from worker.store.scripts import AsyncScripts

_OVERLAP_SECONDS = 86_400
"""For so long a secret that was replaced signs too, so that receivers can change over."""


@dataclass(frozen=True)
class Notice:
    record: JobRecord | BatchRecord
    """As it was when it ended."""
    tries: int
    """With the present one."""
    secrets: list[str]


class Outbox:
    def __init__(self, redis: Redis) -> None:
        self._run = AsyncScripts(redis)

    async def collect(self, lease_seconds: float, most: int, held: Mapping[str, int]) -> list[Notice]:
        """Of each owner, up to `most` with those `held`. One that is not settled in time comes due again."""
        notices = []
        for flat, secrets in await self._run(
            "collect", round(1000 * lease_seconds), most, orjson.dumps(held)
        ):
            fields = dict(zip(flat[::2], flat[1::2], strict=True))
            record = (JobRecord if fields[b"kind"] == b"job" else BatchRecord).from_hash(fields)
            notices.append(Notice(record, int(fields[b"tries"]), [secret.decode() for secret in secrets]))
        return notices

    async def settle(self, notice: Notice, failure: bytes = b"", retry_seconds: float | None = None) -> None:
        """Without a retry, the notice is removed."""
        delay = "" if retry_seconds is None else round(1000 * retry_seconds)
        await self._run("settle", notice.record.id, notice.record.owner, failure, delay)

    async def secret(self, owner: str) -> str:
        return str((await self._run("secret", owner, new_secret())).decode())

    async def replace_secret(self, owner: str, secret: str) -> None:
        await self._run("secret", owner, secret, 1000 * _OVERLAP_SECONDS)
