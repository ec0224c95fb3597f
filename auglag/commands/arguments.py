"""The subcommands' arguments. What they run is imported only when they run."""

import argparse
import math
import os
from contextlib import suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, TypeAlias

from auglag import exit_codes
from auglag.addresses import DEFAULT_URL
from auglag.values import parse_value

Subparsers: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"

_LONGEST_SWEEP = 10_000
_STATES = ("queued", "running", "finished", "cancelled", "failed")


def add_commands(subparsers: Subparsers) -> None:
    solve = _command(subparsers, "solve", "solve a problem file and report on it", "solve in this process")
    _problem_arguments(solve)
    _report_arguments(solve)
    series = solve.add_mutually_exclusive_group()
    series.add_argument(
        "--sweep", type=_sweep, metavar="NAME=VALUES", help="solve for each of 1,2,5 or of FIRST:LAST:COUNT"
    )
    series.add_argument("--starts", type=_count, metavar="COUNT", help="solve from so many random starts")
    solve.add_argument(
        "--plot", type=_picture, metavar="FILE", help="draw the answer, sweep or starts as .png, .svg or .pdf"
    )

    submit = _command(subparsers, "submit", "queue a problem file on a service and print the job's id")
    _problem_arguments(submit)
    submit.add_argument(
        "--idempotency-key", metavar="KEY", help="sent again with this key, it makes no new job"
    )
    _metadata_argument(submit, "your own label for the job")
    submit.add_argument("--webhook", metavar="URL", help="an address to call when the job has ended")

    validate = _command(
        subparsers, "validate", "give a problem's sizes or all its faults", "check in this process"
    )
    _problem_arguments(validate)

    status = _command(subparsers, "status", "show a job, and its report once it has ended")
    status.add_argument("id")
    status.add_argument("--wait", action="store_true", help="follow the job until it ends")
    status.add_argument("--fields", metavar="PATHS", help="only these parts, as in variables.x,objective")
    status.add_argument("--csv", action="store_true", help="print the variables, or --fields, as a table")
    _report_arguments(status)

    cancel = _command(subparsers, "cancel", "stop a job, keeping its best point")
    cancel.add_argument("id")

    jobs = _command(subparsers, "jobs", "list your jobs, newest first")
    jobs.add_argument("--state", choices=_STATES)
    jobs.add_argument("--limit", type=_count, default=20, help="how many (default: %(default)s)")
    _metadata_argument(jobs, "only the jobs with this label")

    summary = "list, store, show and delete the models on a service"
    models = subparsers.add_parser("models", help=summary, description=f"{summary.capitalize()}.")
    actions = models.add_subparsers(metavar="ACTION", required=True)
    _command(actions, "list", "list the latest version of each", action="list_models")
    put = _command(actions, "put", "store a problem file as the next version", action="put_model")
    put.add_argument("name")
    _problem_arguments(put, may_be_stored=False)
    _command(actions, "get", "print a model's request", action="get_model").add_argument(
        "name", help="or NAME@3"
    )
    delete = _command(actions, "delete", "delete every version, or one", action="delete_model")
    delete.add_argument("name", help="or NAME@3")

    account = _command(subparsers, "account", "show what your account uses, and its quotas")
    secret = account.add_mutually_exclusive_group()
    secret.add_argument("--secret", action="store_true", help="print the secret that signs your webhooks")
    secret.add_argument("--rotate-secret", action="store_true", help="replace that, and print the new one")


def _command(
    subparsers: Subparsers, name: str, summary: str, without_url: str = DEFAULT_URL, action: str = ""
) -> argparse.ArgumentParser:
    parser = subparsers.add_parser(
        name,
        help=summary,
        description=f"{summary[0].upper()}{summary[1:]}. A service's key is read from AUGLAG_API_KEY.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.set_defaults(
        run=lambda args: getattr(import_module("auglag.commands.actions"), action or name)(args)
    )
    parser.add_argument(
        "--url",
        default=os.environ.get("AUGLAG_URL"),
        help=f"the service (default: AUGLAG_URL, or else {without_url})",
    )
    parser.add_argument("--json", action="store_true", help="print JSON, for programs")
    return parser


def _metadata_argument(parser: argparse.ArgumentParser, meaning: str) -> None:
    parser.add_argument(
        "--metadata",
        type=partial(_named, form="NAME=TEXT"),
        action="append",
        default=[],
        metavar="NAME=TEXT",
        help=f"{meaning}; may be repeated",
    )


def _problem_arguments(parser: argparse.ArgumentParser, may_be_stored: bool = True) -> None:
    file = "a .json, .nl, .mps or .qps file, gzipped or not; - for standard input"
    if may_be_stored:
        source = parser.add_mutually_exclusive_group(required=True)
        source.add_argument("file", nargs="?", help=file)
        source.add_argument("--model", metavar="NAME", help="in place of a file, a stored model, or NAME@3")
    else:
        parser.add_argument("file", help=file)
        parser.set_defaults(model=None)
    parser.add_argument("-m", "--method", help="auto, or a method's name (default: the file's, or else auto)")
    for flags, example in ((("-o", "--option"), "time_limit=10"), (("-p", "--parameter"), "n=100")):
        parser.add_argument(
            *flags,
            type=_assignment,
            action="append",
            default=[],
            metavar="NAME=VALUE",
            help=f"replaces the file's, as in {flags[0]} {example}; may be repeated",
        )
    parser.add_argument(
        "--data",
        type=_table,
        action="append",
        default=[],
        metavar="NAME=FILE",
        help="a CSV or .xlsx file for the table of that name; may be repeated",
    )
    parser.add_argument("--warm-start", metavar="FILE", help="start from a result saved by --json")


def _report_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = exit_codes.HELP
    parser.add_argument("--all", action="store_true", help="report every value and every diagnostic")
    parser.add_argument("--log", action="store_true", help="print each iteration on standard error")


def _named(text: str, form: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (equals and name.strip()):
        raise argparse.ArgumentTypeError(f"expected {form}, not {text!r}")
    return name.strip(), value.strip()


def _assignment(text: str) -> tuple[str, Any]:
    name, value = _named(text, "NAME=VALUE")
    return name, parse_value(value)


def _table(text: str) -> tuple[str, Path]:
    name, file = _named(text, "NAME=FILE")
    return name, Path(file).expanduser()


def _sweep(text: str) -> tuple[str, list[float]]:
    form = f"NAME=1,2,5 or NAME=FIRST:LAST:COUNT, with a count from 2 to {_LONGEST_SWEEP:,}"
    name, given = _named(text, form)
    with suppress(ValueError):
        values = [float(part) for part in given.split(":" if ":" in given else ",")]
        if ":" in given:
            first, last, count = values
            steps = range(int(count) if count in range(2, _LONGEST_SWEEP + 1) else 0)
            values = [float(f"{first + (last - first) * k / (count - 1):.15g}") for k in steps]
        if values and all(map(math.isfinite, values)):
            return name, values
    raise argparse.ArgumentTypeError(f"expected {form}, not {text!r}")


def _count(text: str) -> int:
    if not (text.isdecimal() and 0 < int(text) < 10**9):
        raise argparse.ArgumentTypeError(f"expected a whole number from 1, not {text!r}")
    return int(text)


def _picture(text: str) -> Path:
    if (path := Path(text)).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise argparse.ArgumentTypeError(f"expected a .png, .svg or .pdf file, not {text!r}")
    return path
