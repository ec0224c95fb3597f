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
    path = Path(args.file)
    document = read_model(path, sys.stdin.buffer.read() if args.file == "-" else None)
    parameters = dict(args.parameter)
    _check_declared(parameters, document.get("parameters"), "--parameter")
    if sweep := getattr(args, "sweep", None):
        _check_declared([sweep[0]], document.get("parameters"), "--sweep")
    if document.get("tables"):  # a model need not declare any
        _check_declared(dict(args.data), document["tables"], "--data", "table")
    overrides = {
        "name": None if "name" in document or args.file == "-" else shorten(path.name),
        "method": args.method,
        "options": dict(args.option) or None,
        "parameters": parameters or None,
        "tables": dict(args.data) or None,
        "warm_start": args.warm_start and _saved_point(Path(args.warm_start)),
    }
    return with_overrides(document, overrides)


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
