"""Connections to Redis that fail quickly, and mend themselves on the next call."""

import socket
from typing import Any

import redis
import redis.asyncio
import redis.asyncio.retry
import redis.retry
from redis.backoff import NoBackoff
from redis.exceptions import MasterDownError, ReadOnlyError

# Every command is short, so this leaves room for a slow disk and still refuses callers promptly.
REPLY_SECONDS = 3.0
CONNECT_SECONDS = 1.0
# However many callers wait, they share this many connections.
_POOL_SIZE = 32
_POOL_SECONDS = 10.0

_PROBES = {"TCP_KEEPIDLE": 10, "TCP_KEEPINTVL": 5, "TCP_KEEPCNT": 3}
KEEP_ALIVE = {
    "socket_keepalive": True,
    "socket_keepalive_options": {getattr(socket, k): v for k, v in _PROBES.items() if hasattr(socket, k)},
}
"""Notices in half a minute, not two hours, a Redis machine that vanished without closing its connections."""


_DEMOTED = ReadOnlyError, MasterDownError
"""After a failover, open connections still lead to the old primary. New ones follow the address."""


class _Redis(redis.Redis):
    def execute_command(self, *arguments: Any, **options: Any) -> Any:
        try:
            return super().execute_command(*arguments, **options)  # type: ignore[no-untyped-call]
        except _DEMOTED:
            self.connection_pool.disconnect(inuse_connections=False)
            if self.connection:  # a client that keeps one to itself
                self.connection.disconnect()  # type: ignore[no-untyped-call]
        return super().execute_command(*arguments, **options)  # type: ignore[no-untyped-call]


class _AsyncRedis(redis.asyncio.Redis):
    async def execute_command(self, *arguments: Any, **options: Any) -> Any:
        try:
            return await super().execute_command(*arguments, **options)  # type: ignore[no-untyped-call]
        except _DEMOTED:
            await self.connection_pool.disconnect(inuse_connections=False)
        return await super().execute_command(*arguments, **options)  # type: ignore[no-untyped-call]


def connect(url: str) -> redis.Redis:
    # One retry replaces a pooled connection that a restart of Redis has broken.
    retry = redis.retry.Retry(NoBackoff(), 1, (redis.ConnectionError,))
    return _Redis.from_url(url, retry=retry, **_options(url))


def connect_async(url: str) -> redis.asyncio.Redis:
    retry = redis.asyncio.retry.Retry(NoBackoff(), 1, (redis.ConnectionError,))
    pool = redis.asyncio.BlockingConnectionPool.from_url(
        url, max_connections=_POOL_SIZE, timeout=_POOL_SECONDS, retry=retry, **_options(url)
    )
    return _AsyncRedis.from_pool(pool)


def _options(url: str) -> dict[str, Any]:
    options = {"socket_timeout": REPLY_SECONDS, "socket_connect_timeout": CONNECT_SECONDS, "protocol": 2}
    return options if url.startswith("unix:") else options | KEEP_ALIVE
