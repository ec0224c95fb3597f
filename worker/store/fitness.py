"""The check, at the start, that this Redis can serve us at all."""

from contextlib import closing, suppress

from redis import AuthenticationError, Redis, RedisError, ResponseError
from redis.exceptions import NoPermissionError

from worker.store.connection import connect
from worker.store.outages import describe, is_passing
from worker.store.scripts import Scripts

_ADVICE = "docs/operations.md says what auglag needs of Redis"


class UnfitRedis(Exception):
    pass


def check_redis(url: str) -> None:
    """Raises UnfitRedis if waiting would not help. One that is away is waited for, here as later."""
    try:
        with closing(connect(url)) as redis:
            if (mode := _mode(redis)) != "standalone":
                raise UnfitRedis(f"cannot use Redis: it runs as a {mode}, not as one server; {_ADVICE}")
            Scripts(redis)("rights")
    except RedisError as error:
        if isinstance(error, AuthenticationError | NoPermissionError) or not is_passing(error):
            raise UnfitRedis(f"cannot use Redis: {describe(error)}; {_ADVICE}") from None


def _mode(redis: Redis) -> str:
    """HELLO needs no right, but a proxy may not know it."""
    with suppress(ResponseError, ValueError):
        reply = redis.execute_command("HELLO", 2)  # type: ignore[no-untyped-call]
        return str(reply[reply.index(b"mode") + 1].decode())
    return "standalone"
