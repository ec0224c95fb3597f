"""Parts of a result, as JSON and as a table."""

import re
from collections.abc import Iterator
from typing import Any

import orjson

from service.tables import marked, write_csv
from solver.errors import InvalidProblem, shorten, suggestion
from solver.result import Result

Paths = tuple[str, ...]

# A comma inside brackets belongs to a name, as in `x[1,2]` of a model file.
_PATH = re.compile(r"(?:[^,[]|\[[^][]*\]|\[)+")
_TABULATED = ("variables",)


def parse_paths(text: str) -> Paths:
    """Raises InvalidProblem."""
    paths = tuple(path for each in _PATH.findall(text) if (path := each.strip()))
    for path in paths:
        if (first := path.partition(".")[0]) not in Result.model_fields:
            advice = suggestion(first, Result.model_fields) or f"; it has {', '.join(Result.model_fields)}"
            raise InvalidProblem.at("fields", f"a result has no `{shorten(first)}`{advice}")
    return paths


def select(result: bytes, paths: Paths) -> bytes:
    """With the status. A path that leads nowhere adds nothing."""
    return orjson.dumps(_selected(orjson.loads(result), ("status", *paths)))


def as_csv(stored: bytes, paths: Paths | None) -> bytes:
    """A row for each number: its field, its name, its labels or indices and, for a function of time, that."""
    result = orjson.loads(stored)
    times = result.get("time") or {}
    entries = list(_leaves(_selected(result, paths or _TABULATED), (), next(iter(times.values()), None)))
    depth = max([2, *(len(keys) for keys, _, _ in entries)])
    columns = [
        "field",
        "name",
        *(f"index_{k}" for k in range(1, depth - 1)),
        *(["time"] if times else []),
        "value",
    ]
    rows = (
        [*keys, *[None] * (depth - len(keys)), *([moment] if times else []), value]
        for keys, moment, value in entries
    )
    return marked(write_csv(columns, rows))


def _selected(whole: dict[str, Any], paths: Paths) -> dict[str, Any]:
    """A name may hold dots itself, so the longest that fits is taken."""
    wanted: dict[str, list[str]] = {}
    for path in paths:
        ends = (found.start() for found in re.finditer(r"\.|$", path))
        if name := max((path[:end] for end in ends if path[:end] in whole), key=len, default=None):
            wanted.setdefault(name, []).append(path[len(name) + 1 :])
    return {
        name: whole[name] if "" in rest else _selected(whole[name], tuple(rest))
        for name, rest in wanted.items()
        if "" in rest or isinstance(whole[name], dict)
    }


def _leaves(
    value: Any, keys: tuple[str | int, ...], grid: list[float] | None
) -> Iterator[tuple[tuple[str | int, ...], float | None, Any]]:
    if isinstance(value, dict):
        for key, part in value.items():
            yield from _leaves(part, (*keys, key), grid)
    elif not isinstance(value, list):
        yield keys, None, value
    elif grid and len(value) == len(grid) and not isinstance(value[0], list | dict):
        yield from ((keys, moment, each) for moment, each in zip(grid, value, strict=True))
    else:
        for position, part in enumerate(value):
            yield from _leaves(part, (*keys, position), grid)
