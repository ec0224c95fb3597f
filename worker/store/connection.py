"""Connections to Redis that fail quickly, and mend themselves on the next call."""

import socket
from typing import Any

import redis
import redis.asyncio
import redis.asyncio.retry
import redis.retry
from redis.asyncio.connection import AbstractConnection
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


class _Pool(redis.asyncio.BlockingConnectionPool):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._current: set[AbstractConnection] = set()

    def expire(self) -> None:
        """Have each connection made anew before its next use, also one that is busy now."""
        self._current.clear()

    async def ensure_connection(self, connection: AbstractConnection) -> None:
        if connection not in self._current:
            await connection.disconnect(nowait=True)
            self._current.add(connection)
        await super().ensure_connection(connection)


class _AsyncRedis(redis.asyncio.Redis):
    connection_pool: _Pool

    async def execute_command(self, *arguments: Any, **options: Any) -> Any:
        try:
            return await super().execute_command(*arguments, **options)  # type: ignore[no-untyped-call]
        except _DEMOTED:
            self.connection_pool.expire()  # or the others would go on reading from a replica
        return await super().execute_command(*arguments, **options)  # type: ignore[no-untyped-call]


def connect(url: str) -> redis.Redis:
    # One retry replaces a connection that a restart of Redis has broken, or that a failover left behind.
    retry = redis.retry.Retry(NoBackoff(), 1, (redis.ConnectionError, *_DEMOTED))
    return redis.Redis.from_url(url, retry=retry, **_options(url))


def connect_async(url: str) -> redis.asyncio.Redis:
    retry = redis.asyncio.retry.Retry(NoBackoff(), 1, (redis.ConnectionError,))
    pool = _Pool.from_url(
        url, max_connections=_POOL_SIZE, timeout=_POOL_SECONDS, retry=retry, **_options(url)
    )
    return _AsyncRedis.from_pool(pool)


def _options(url: str) -> dict[str, Any]:
    options = {"socket_timeout": REPLY_SECONDS, "socket_connect_timeout": CONNECT_SECONDS, "protocol": 2}
    return options if url.startswith("unix:") else options | KEEP_ALIVE
