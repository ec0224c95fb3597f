"""Stored models: find, list and delete their versions. `Desk.accept` adds one."""

from typing import Any

from redis.asyncio import Redis

from worker.store.keys import key
from worker.store.pieces import SLICE
from worker.store.records import ModelRecord
from worker.store.scripts import AsyncScripts


class Shelf:
    def __init__(self, redis: Redis) -> None:
        self._redis = redis
        self._run = AsyncScripts(redis)

    async def find(self, owner: str, name: str, version: int | None) -> ModelRecord | None:
        """By default the latest."""
        fields = await self._run("version", owner, name, version or "")
        return ModelRecord.from_pairs(fields) if fields else None

    async def versions(self, model: ModelRecord, most: int) -> list[int]:
        """The latest of its name, in rising order."""
        name = key("versions", model.owner, model.name)
        entries: Any = await self._redis.zrange(name, -most, -1, withscores=True)
        return [int(version) for _, version in entries]

    async def page(self, owner: str, after: str, count: int) -> tuple[list[ModelRecord], str | None]:
        """The latest version of each name in order, and the cursor of the next page if there is one."""
        listed: Any = await self._redis.execute_command(  # type: ignore[no-untyped-call]
            "ZRANGE", key("models", owner), f"({after}", "+", "BYLEX", "LIMIT", 0, count + 1
        )
        names = [name.decode() for name in listed]
        models = [model for name in names[:count] if (model := await self.find(owner, name, None))]
        return models, names[count - 1] if len(names) > count else None

    async def remove(self, owner: str, name: str, version: int | None) -> bool:
        """By default every version. Returns whether there was any."""
        first = removed = await self._run("unshelve", owner, name, version or "")
        while removed == SLICE:
            removed = await self._run("unshelve", owner, name, version or "")
        return bool(first)
