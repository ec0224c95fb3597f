"""The `auglag` command. Heavy imports wait until a subcommand runs, so that help starts at once."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from auglag.commands.failures import guarded
from auglag.commands.process import run_and_exit

if TYPE_CHECKING:
    import argparse

_COMMANDS = (
    "serve",
    "api",
    "worker",
    "solve",
    "submit",
    "status",
    "cancel",
    "jobs",
    "validate",
    "models",
    "account",
)
_SOLVER_FLAGS = ("-=", "-?", "-s", "-e")


def build_parser() -> "argparse.ArgumentParser":
    import argparse

    import auglag.serving as serving
    from auglag.commands import arguments

    parser = argparse.ArgumentParser(
        prog="auglag",
        description="Nonlinear optimization as a web service.",
        epilog="As a solver for AMPL, Pyomo or JuMP: auglag STUB.nl -AMPL [name=value ...]",
    )
    parser.add_argument("-v", "--version", action="store_true", help="show the version and exit")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND")
    serving.add_commands(subparsers)
    arguments.add_commands(subparsers)
    return parser


def script() -> int:
    solves_once = sys.argv[1:2] == ["solve"] or _is_solver_call(sys.argv[1:])
    return run_and_exit(main) if solves_once else main()


def main(argv: Sequence[str] | None = None) -> int:
    return guarded(lambda: _run(sys.argv[1:] if argv is None else argv))


def _is_solver_call(argv: Sequence[str]) -> bool:
    if "-AMPL" in argv or not argv or argv[0] in _COMMANDS:
        return "-AMPL" in argv
    return argv[0] in _SOLVER_FLAGS or Path(f"{argv[0].removesuffix('.nl')}.nl").is_file()


def _run(argv: Sequence[str]) -> int:
    if _is_solver_call(argv):
        from auglag.ampl.protocol import run

        return run(argv)
    parser = build_parser()
    args = parser.parse_args(argv)
    if args.version:
        from auglag.ampl.protocol import version_line

        print(version_line())
        return 0
    if "run" not in args:
        parser.error("give a command, such as: auglag solve FILE")
    code: int = args.run(args)
    return code
