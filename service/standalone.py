"""`auglag serve`: Redis, workers and the API, each a supervised process."""

import socket
from contextlib import ExitStack
from functools import partial

from service.listener import CannotListen, open_listener, url_of
from service.settings import ServiceSettings
from worker.embedded import CannotEmbed, EmbeddedRedis
from worker.pool import supervisor_for, workers
from worker.processes.spawn import python_module, spawn
from worker.processes.supervisor import Supervisor
from worker.store.fitness import check_redis

_EXAMPLE = '{"variables": ["x", "y"], "minimize": "x^2 + y^2", "constraints": ["x + y >= 1"]}'


def serve(settings: ServiceSettings) -> None:
    """Until a signal asks to stop. Raises CannotListen, CannotEmbed or UnfitRedis."""
    with ExitStack() as stack:
        # Held here, so that callers queue and are not refused while the API starts or restarts.
        listener = stack.enter_context(open_listener(settings))
        external = "redis_url" in settings.model_fields_set
        if external:
            check_redis(settings.redis_url)
        redis = (
            None if external else stack.enter_context(EmbeddedRedis(settings.data_dir, settings.max_storage))
        )
        supervisor = stack.enter_context(supervisor_for(settings))
        if redis and not _start_redis(supervisor, redis):
            return
        environment = {"AUGLAG_REDIS_URL": redis.url if redis else settings.redis_url}
        if redis:
            environment["AUGLAG_MAX_STORAGE"] = str(int(settings.max_storage))
        command = python_module("service", listener.fileno())
        api = partial(spawn, command, environment=environment, pass_fds=[listener.fileno()])
        first_api, *_ = supervisor.start(("api", api), *workers(settings, environment))
        print(_welcome(settings, listener), flush=True)
        # An API that was killed is restarted. One that cannot start would leave callers queueing for ever.
        if supervisor.run(until=lambda: (first_api.poll() or 0) > 0):
            raise CannotListen("the API failed; its error is above")


def _start_redis(supervisor: Supervisor, redis: EmbeddedRedis) -> bool:
    (process,) = supervisor.start(("redis", redis.start))
    carry_on = supervisor.run(until=lambda: process.poll() is not None or redis.answers())
    if process.poll() is not None:
        raise CannotEmbed(f"the embedded Redis did not start; {redis.log} says why")
    return carry_on


def _welcome(settings: ServiceSettings, listener: socket.socket) -> str:
    url = url_of(listener)
    key = ' -H "Authorization: Bearer $AUGLAG_API_KEY"' if settings.has_keys else ""
    return (
        f"auglag is at {url} (Ctrl-C stops it). Open that in a browser, or try:\n\n"
        f"  curl{key} '{url}/v1/jobs?wait=60' -d '{_EXAMPLE}'\n"
    )
