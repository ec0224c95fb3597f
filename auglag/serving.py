"""The commands that run the service: `serve`, `api` and `worker`. What they run is imported only then."""

import argparse
import os
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

from auglag.commands.arguments import Subparsers
from auglag.exit_codes import ExitCode

_FLAGS: dict[str, dict[str, Any]] = {
    "host": {"help": "the address to listen on (default: 127.0.0.1)"},
    "port": {"help": "the port, or 0 for any free one (default: 8000)"},
    "allow_keyless": {
        "help": "listen beyond this machine without AUGLAG_API_KEYS",
        "action": "store_const",
        "const": "true",
    },
    "workers": {"help": "how many jobs to solve at once (default: one a core, at most 4)", "metavar": "N"},
    "data_dir": {"help": "where the embedded Redis keeps jobs (default: .auglag)", "metavar": "FOLDER"},
    "redis_url": {"help": "a Redis server, such as redis://127.0.0.1:6379/0", "metavar": "URL"},
}


def add_commands(subparsers: Subparsers) -> None:
    commands: list[tuple[str, str, Callable[[], None], list[str]]] = [
        ("serve", "run the API and workers, with an embedded Redis unless one is given", _serve, [*_FLAGS]),
        ("api", "run the API alone", _api, ["host", "port", "allow_keyless", "redis_url"]),
        ("worker", "run workers alone", _worker, ["workers", "redis_url"]),
    ]
    for name, summary, role, flags in commands:
        parser = subparsers.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            epilog="Each flag is also an environment variable, as in AUGLAG_REDIS_URL, and so is each limit.",
        )
        for flag in flags:
            parser.add_argument(f"--{flag.replace('_', '-')}", **_FLAGS[flag])
        parser.set_defaults(run=partial(_run, role))


def _run(role: Callable[[], None], args: argparse.Namespace) -> int:
    from pydantic import ValidationError

    from service.listener import CannotListen
    from worker.embedded import CannotEmbed
    from worker.store.fitness import UnfitRedis

    # Flags go into the environment, so that every child process reads the same settings.
    given = {flag: value for flag in _FLAGS if (value := getattr(args, flag, None)) is not None}
    os.environ.update({f"AUGLAG_{flag.upper()}": value for flag, value in given.items()})
    try:
        role()
    except ValidationError as error:
        for fault in error.errors():
            name = str(fault["loc"][0])
            setting = f"--{name.replace('_', '-')}" if name in given else f"AUGLAG_{name.upper()}"
            setting += "".join(f": {part}" for part in fault["loc"][1:] if isinstance(part, str))
            print(f"auglag: {setting}: {fault['msg'].removeprefix('Value error, ')}", file=sys.stderr)
        return ExitCode.BAD_INPUT
    except (CannotListen, CannotEmbed, UnfitRedis) as error:
        print(f"auglag: {error}", file=sys.stderr)
        return ExitCode.ERROR
    return ExitCode.OK


def _serve() -> None:
    from service.settings import ServiceSettings
    from service.standalone import serve
    from worker.logs import configure_logging

    settings = ServiceSettings()
    configure_logging(settings, "serve")
    serve(settings)


def _api() -> None:
    from service.listener import open_listener, url_of
    from service.server import run_api
    from service.settings import ServiceSettings
    from worker.logs import configure_logging
    from worker.store.fitness import check_redis

    settings = ServiceSettings()
    configure_logging(settings, "api")
    check_redis(settings.redis_url)
    with open_listener(settings) as listener:
        print(f"auglag is at {url_of(listener)}", flush=True)
        run_api(settings, listener)


def _worker() -> None:
    from worker.logs import configure_logging
    from worker.pool import supervisor_for, workers
    from worker.settings import Settings
    from worker.store.fitness import check_redis

    settings = Settings()
    configure_logging(settings, "pool")
    check_redis(settings.redis_url)
    with supervisor_for(settings) as supervisor:
        supervisor.start(*workers(settings, {}))
        supervisor.run()
