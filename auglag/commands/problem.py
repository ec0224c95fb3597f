"""The request that a command's arguments describe."""

import sys
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from auglag.encoding import with_overrides
from auglag.files import read_model
from solver.errors import InvalidProblem, shorten, suggestion
from solver.formats import read_json
from solver.overrides import point_of


def read_request(args: Namespace) -> dict[str, Any]:
    """Files are read here even for a service, so that overrides mean the same in both cases."""
    overrides = {
        "method": args.method,
        "options": dict(args.option) or None,
        "parameters": dict(args.parameter) or None,
        "tables": dict(args.data) or None,
        "warm_start": args.warm_start and _saved_point(Path(args.warm_start)),
    }
    return with_overrides({"model": args.model} if args.file is None else _read_file(args), overrides)


def _read_file(args: Namespace) -> dict[str, Any]:
    path = Path(args.file)
    document = read_model(path, sys.stdin.buffer.read() if args.file == "-" else None)
    _check_declared(dict(args.parameter), document.get("parameters"), "--parameter")
    if sweep := getattr(args, "sweep", None):
        _check_declared([sweep[0]], document.get("parameters"), "--sweep")
    if document.get("tables"):  # a model need not declare any
        _check_declared(dict(args.data), document["tables"], "--data", "table")
    return document if "name" in document or args.file == "-" else document | {"name": shorten(path.name)}


def _check_declared(given: Iterable[str], declared: object, flag: str, kind: str = "parameter") -> None:
    """A misspelt name would add unused data, and quietly solve the unchanged problem."""
    names = declared if isinstance(declared, dict) else {}
    for name in set(given) - names.keys():
        message = f"the file has no {kind} `{shorten(name)}`{suggestion(name, names)}"
        raise InvalidProblem.at(flag, message)


def _saved_point(path: Path) -> dict[str, Any]:
    try:
        saved = read_json(path.read_bytes())
    except InvalidProblem as error:
        raise InvalidProblem.at("--warm-start", str(error)) from None
    result = saved.get("result", saved) if isinstance(saved, dict) else None
    if not (isinstance(result, dict) and result.get("variables")):
        raise InvalidProblem.at("--warm-start", "the file holds no result with variables")
    return point_of(result)
