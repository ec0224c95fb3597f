"""The Lua scripts, each joined to the functions that they share."""

import hashlib
from collections.abc import Callable
from functools import cache
from importlib.resources import files
from typing import Any

import redis
import redis.asyncio
from redis.exceptions import NoScriptError

from worker.store.keys import CHANGES, MESSAGES, OUTBOX, PREFIX
from worker.store.pieces import PIECE_BYTES, SLICE
from worker.store.records import FORMAT
from worker.store.task_message import TEMPLATE

SECONDS_BUCKETS = (0.005, 0.025, 0.1, 0.5, 2.5, 10, 60, 600, 3600)
"""The upper ends of the histograms of waits and durations."""
REST_SECONDS = 0.01
"""The least time between two slices of the sweeps' tidying."""
_STAGED_MS = 120_000
"""How long a value or a draft is kept after its last piece came."""

COMMANDS = {
    0: "TIME",
    1: "EXISTS GET HGETALL INCR LLEN PERSIST RPOP SCAN STRLEN UNLINK ZCARD",
    2: "APPEND COPY HDEL HGET HMGET HSTRLEN LPUSH PEXPIRE PUBLISH RENAME RPUSH SET ZREM ZSCORE",
    3: "HINCRBY HSET HSETNX LRANGE LTRIM ZADD ZCOUNT ZRANGE ZREMRANGEBYSCORE",
}
"""What the scripts call, by the least count of arguments, with which Redis is asked about rights."""
_COMMANDS = ", ".join(f"'{name}', {count}" for count, names in COMMANDS.items() for name in names.split())

_CONSTANTS = (
    f"local PREFIX, CHANGES, MESSAGES, FORMAT = '{PREFIX}', '{CHANGES}', '{MESSAGES}', {FORMAT}\n"
    f"local SLICE, REST_MS, STAGED_MS = {SLICE}, {1000 * REST_SECONDS:g}, {_STAGED_MS}\n"
    f"local PIECE_BYTES, OUTBOX = {PIECE_BYTES}, '{OUTBOX}'\n"
    f"local MESSAGE = [=[{TEMPLATE}]=]\n"
    f"local COMMANDS = {{{_COMMANDS}}}\n"
    f"local BUCKETS = {{{', '.join(map(str, SECONDS_BUCKETS))}}}\n"
)
_SHARED = ("rights", "basics", "storage", "models", "notices", "queue", "jobs", "batches")
"""Each may use those before it."""


class Scripts:
    """Runs them by name.

    A server that lacks one gets its text and its arguments in one command. redis-py's own scripts load and
    then call, and a failover or a restart between the two leaves the call without its script.
    """

    def __init__(self, client: redis.Redis) -> None:
        self._send: Callable[..., Any] = client.execute_command

    def __call__(self, name: str, *arguments: str | bytes | float) -> Any:
        try:
            return self._send("EVALSHA", _digest(name), 0, *arguments)
        except NoScriptError:
            return self._send("EVAL", _source(name), 0, *arguments)


class AsyncScripts:
    """As `Scripts`, on an asynchronous client."""

    def __init__(self, client: redis.asyncio.Redis) -> None:
        self._send: Callable[..., Any] = client.execute_command

    async def __call__(self, name: str, *arguments: str | bytes | float) -> Any:
        try:
            return await self._send("EVALSHA", _digest(name), 0, *arguments)
        except NoScriptError:
            return await self._send("EVAL", _source(name), 0, *arguments)


@cache
def _digest(name: str) -> str:
    return hashlib.sha1(_source(name).encode(), usedforsecurity=False).hexdigest()


@cache
def _source(name: str) -> str:
    """A script's first line holds its flags. With `allow-oom` it also runs when Redis is full."""
    flags, body = _text(name).split("\n", 1)
    writes = f"local WRITES = {str('no-writes' not in flags).lower()}"
    return "\n".join([flags, writes, _CONSTANTS, *(_text(f"shared/{part}") for part in _SHARED), body])


def _text(name: str) -> str:
    return (files(__package__) / "lua" / f"{name}.lua").read_text("utf-8")
