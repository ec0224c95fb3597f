"""What each subcommand does. The client is loaded on first use, since a solve in this process needs none."""

import re
import sys
from argparse import Namespace
from itertools import islice

import orjson

import auglag
from auglag import solving
from auglag.addresses import DEFAULT_URL
from auglag.commands.problem import read_request
from auglag.encoding import encode
from auglag.exit_codes import BY_STATUS, ExitCode
from auglag.plots import plot_objectives
from auglag.records import Job, Json
from auglag.terminal.jobs import print_account, print_job, print_jobs, print_models
from auglag.terminal.progress import watch
from auglag.terminal.report import print_report
from auglag.terminal.text import counted, printable

_CONTROLS = re.compile(r"[\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]")
"""What JSON may leave unescaped, and a terminal obeys."""


def solve(args: Namespace) -> int:
    document, args.url = read_request(args), _service_for(args)
    if args.sweep or args.starts:
        return _solve_many(document, args)
    with watch(args.log) as watcher:
        result = solving.solve(document, args.url, watcher)
    if args.json:
        _print_json(result.raw)
    else:
        print_report(result, everything=args.all)
    if args.plot:
        result.plot().savefig(args.plot)
    return BY_STATUS[result.status]


def _solve_many(document: Json, args: Namespace) -> int:
    from auglag.commands.series import print_starts, print_sweep, solve_series

    series = solve_series(document, args)
    if args.json:
        outcomes = [
            {"value": value} | each for value, each in zip(series.values, series.outcomes, strict=True)
        ]
        _print_json({"outcomes": outcomes, "best": series.best and series.best.raw})
    elif args.sweep:
        print_sweep(series)
    else:
        print_starts(series)
        if series.best:
            print()
            print_report(series.best, everything=args.all)
    if args.plot:
        plot_objectives(series.name, series.values, series.objectives, joined=bool(args.sweep)).savefig(
            args.plot
        )
    status = series.best.status if series.best else series.outcomes[0]["status"]
    return BY_STATUS.get(status, ExitCode.BAD_INPUT)


def submit(args: Namespace) -> int:
    with auglag.Client(args.url) as client:
        job = client.submit(
            read_request(args),
            idempotency_key=args.idempotency_key,
            metadata=dict(args.metadata) or None,
            webhook=args.webhook,
        )
    if args.json:
        _print_json(job.raw)
    else:
        print(job.id)
    return ExitCode.OK


def status(args: Namespace) -> int:
    with auglag.Client(args.url) as client:
        if args.wait:
            with watch(args.log) as watcher:
                solving.follow(client, args.id, watcher)
        job = client.job(args.id, fields=() if args.csv else args.fields)
        if args.csv and job.result:
            sys.stdout.buffer.write(_for_output(client.csv(job, fields=args.fields)))
    as_json = args.json or args.fields is not None
    if not (args.csv and job.result):
        _show(job, as_json)
    if job.error:
        raise job.error
    if job.result and not (as_json or args.csv):
        print_report(job.result, everything=args.all)
    if job.result:
        return BY_STATUS[job.result.status]
    return ExitCode.CANCELLED if job.has_ended else ExitCode.NOT_ENDED


def cancel(args: Namespace) -> int:
    with auglag.Client(args.url) as client:
        solving.follow(client, client.cancel(args.id).id, None)
        _show(client.job(args.id), args.json)
    return ExitCode.OK


def jobs(args: Namespace) -> int:
    with auglag.Client(args.url) as client:
        found = list(islice(client.jobs(args.state, metadata=dict(args.metadata)), args.limit))
    if args.json:
        _print_json([job.raw for job in found])
    else:
        print_jobs(found)
    return ExitCode.OK


def validate(args: Namespace) -> int:
    document = read_request(args)
    if url := _service_for(args):
        with auglag.Client(url) as client:
            sizes = client.validate(document)
    else:
        from solver.formats import read_json
        from solver.validation import validate_fully

        sizes = validate_fully(read_json(encode(document))).model_dump()
    if args.json:
        _print_json(sizes)
    else:
        print("valid:", ", ".join(counted(size, name[:-1].replace("_", " ")) for name, size in sizes.items()))
    return ExitCode.OK


def list_models(args: Namespace) -> int:
    with auglag.Client(args.url) as client:
        found = list(client.models())
    if args.json:
        _print_json([model.raw for model in found])
    else:
        print_models(found)
    return ExitCode.OK


def put_model(args: Namespace) -> int:
    with auglag.Client(args.url) as client:
        model = client.put_model(args.name, read_request(args))
    if args.json:
        _print_json(model.raw)
    else:
        print(model.reference)
    return ExitCode.OK


def get_model(args: Namespace) -> int:
    with auglag.Client(args.url) as client:
        model = client.model(args.name)
    _print_json(model.raw if args.json else model.request)
    return ExitCode.OK


def delete_model(args: Namespace) -> int:
    with auglag.Client(args.url) as client:
        client.delete_model(args.name)
    return ExitCode.OK


def account(args: Namespace) -> int:
    with auglag.Client(args.url) as client:
        if args.secret or args.rotate_secret:
            secret = client.webhook_secret() if args.secret else client.rotate_webhook_secret()
            print(orjson.dumps({"secret": secret}).decode() if args.json else secret)
        else:
            (_print_json if args.json else print_account)(client.account())
    return ExitCode.OK


def _service_for(args: Namespace) -> str | None:
    """A stored model needs one."""
    return args.url or (None if args.model is None else DEFAULT_URL)


def _for_output(table: bytes) -> bytes:
    """A file gets the table as it is, and a terminal no character that it would obey."""
    return (
        "\n".join(map(printable, table.decode("utf-8-sig").split("\r\n"))).encode()
        if sys.stdout.isatty()
        else table
    )


def _show(job: Job, as_json: bool) -> None:
    if as_json:
        _print_json(job.raw)
    else:
        print_job(job)


def _print_json(value: object) -> None:
    """Bytes, since JSON is UTF-8 whatever the terminal's encoding."""
    text = orjson.dumps(value, option=orjson.OPT_APPEND_NEWLINE).decode()
    sys.stdout.buffer.write(_CONTROLS.sub(lambda found: f"\\u{ord(found[0]):04x}", text).encode())
