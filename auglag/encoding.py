"""A problem and its overrides, from Python's objects to the body of an HTTP request."""

import datetime
import json
import numbers
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from typing import Any, TypedDict

import numpy as np
import orjson

from auglag.errors import BadArgument
from auglag.files import table_text
from auglag.origins import Origins
from auglag.records import Result

Problem = Mapping[str, Any] | str | os.PathLike[str]
"""A request, or the path of a .json, .nl, .mps or .qps file."""

Metadata = Mapping[str, str | float | bool]

_JSON_SCALARS = {int, float, str, bool, type(None)}


class Overrides(TypedDict, total=False):
    """Changes to a problem for one call. Objects are replaced key by key."""

    name: str | None
    method: str | None
    options: Mapping[str, Any] | None
    parameters: Mapping[str, Any] | None
    sets: Mapping[str, Any] | None
    tables: Mapping[str, Any] | None
    report: Mapping[str, Any] | None
    warm_start: Result | Mapping[str, Any] | str | None


class JobOverrides(Overrides, total=False):
    """With what only a service takes."""

    metadata: Metadata | None
    webhook: str | None


def checked(overrides: Overrides, kind: Any = Overrides) -> dict[str, Any]:
    changes: dict[str, Any] = dict(overrides)
    if unknown := changes.keys() - kind.__optional_keys__:
        raise TypeError(f"unexpected argument {min(unknown)!r}; a solver option goes in options={{...}}")
    if earlier := getattr(changes.get("warm_start"), "raw", None):
        from solver.overrides import point_of  # late, since importing the client loads nothing of the solver

        changes["warm_start"] = point_of(earlier)
    return changes


def origins_of(problem: Problem, overrides: Mapping[str, Any]) -> Origins:
    return Origins().updated(problem if isinstance(problem, Mapping) else {}).updated(overrides)


def with_overrides(document: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """None replaces nothing."""
    import solver.overrides  # late, since importing the client loads nothing of the solver

    changes = {field: value for field, value in overrides.items() if value is not None}
    if isinstance(tables := changes.get("tables"), Mapping):
        changes["tables"] = {name: _table(table, f"tables.{name}") for name, table in tables.items()}
    return solver.overrides.with_overrides(document, changes)


def encode(document: Mapping[str, Any]) -> bytes:
    """JSON from Python, NumPy, pandas, SciPy and SymPy values."""
    document = dict(document)
    if isinstance(sets := document.get("sets"), Mapping):
        document["sets"] = sets = {name: _members(members) for name, members in sets.items()}
    if isinstance(tables := document.get("tables"), Mapping):
        document["tables"] = {name: _table(table, f"tables.{name}") for name, table in tables.items()}
    plain = _plain(document, "", list(sets.values()) if isinstance(sets, dict) else [])
    with suppress(orjson.JSONEncodeError):  # as for an integer beyond 64 bits
        if b"null" not in (body := _dumps(plain)):
            return body
    # orjson writes NaN and infinity as null, which would turn a NaN bound into no bound. Python's own
    # encoder is slower but spells them out, and the service takes Infinity and names the field of a NaN.
    return json.dumps(plain, default=_listed).encode()


def _dumps(value: Any) -> bytes:
    return orjson.dumps(value, default=_listed, option=orjson.OPT_SERIALIZE_NUMPY)


def _is_from(package: str, value: object) -> bool:
    """Asked by name, so that a package is imported only by those who use it."""
    return any(f"{kind.__module__}.".startswith(f"{package}.") for kind in type(value).__mro__)


def _plain(value: Any, field: str, sets: list[Any]) -> Any:
    if type(value) in _JSON_SCALARS:
        return value
    if isinstance(value, np.ndarray | np.generic):
        return _array(value, field, sets)
    if isinstance(value, list | tuple):
        if {*map(type, value)} <= _JSON_SCALARS:
            return value
        return [_plain(item, f"{field}[{k}]", sets) for k, item in enumerate(value)]
    if isinstance(value, Mapping):
        return _keyed(value, field, sets)
    if _is_from("pandas", value) and hasattr(value, "iloc"):
        from auglag.frames import by_label

        return _plain(by_label(value, field, sets), field, sets)
    if _is_from("scipy.sparse", value):
        if value.ndim != 2:
            return value.toarray()
        stored = value.tocoo()
        parts = {"shape": stored.shape, "rows": stored.row, "columns": stored.col, "values": stored.data}
        return {"$sparse": parts}
    if _is_from("sympy", value):
        return _symbolic(value, field)
    if isinstance(value, Decimal | numbers.Real) and not isinstance(value, int):
        return float(value)
    if hasattr(value, "__array__"):
        return _array(np.asanyarray(value), field, sets)
    try:
        _dumps(value)
    except orjson.JSONEncodeError:
        advice = "; write it as text, or with SymPy" if callable(value) else ""
        raise BadArgument(f"{field}: a request cannot hold a {type(value).__name__}{advice}") from None
    return value


def _array(array: Any, field: str, sets: list[Any]) -> Any:
    if hasattr(array, "mask"):
        if (masked := np.argwhere(np.ma.getmaskarray(array))).shape[0]:
            entry = "".join(f"[{k}]" for k in masked[0])
            raise BadArgument(f"{field}{entry}: this entry is masked; fill it in, or leave it out")
        array = array.data
    if array.dtype.kind in "cmV":
        advice = "divide it by a unit of time" if array.dtype.kind == "m" else "a model is in real numbers"
        raise BadArgument(f"{field}: a request cannot hold an array of {array.dtype}; {advice}")
    if array.dtype.kind == "M":
        return np.datetime_as_string(array, "auto").tolist()
    if array.dtype.kind == "O":
        return _plain(array.tolist(), field, sets)
    if array.dtype.kind == "f" and array.dtype.itemsize > 8:
        return array.astype(float)
    return array if array.dtype.isnative else array.astype(array.dtype.newbyteorder("="))


def _keyed(mapping: Mapping[Any, Any], field: str, sets: list[Any]) -> dict[str, Any]:
    """A tuple as a key is a pair of labels."""
    tree: dict[str, Any] = {}
    for label, value in mapping.items():
        *outer, last = map(key_of, label if isinstance(label, tuple) else (label,))
        branch = tree
        for key in outer:
            branch = branch.setdefault(key, {})
        if last in branch:
            raise BadArgument(f"{field}: two keys are spelled {last!r}")
        branch[last] = _plain(value, f"{field}.{last}".lstrip("."), sets)
    return tree


def _symbolic(value: Any, field: str) -> Any:
    from auglag.symbolic import as_text

    if field.startswith(("variables[", "report.")):
        return str(value)
    if field.startswith("parameters.") and not value.free_symbols:
        return np.array(value, float)
    return as_text(value)


def _listed(value: object) -> object:
    if isinstance(value, range):
        return list(value)
    if hasattr(value, "__array__"):
        return np.asarray(value).tolist()
    raise TypeError(f"a request cannot hold a {type(value).__name__}")


def _members(members: Any) -> Any:
    if isinstance(members, str) or not isinstance(members, Iterable):
        return members
    if hasattr(members, "mask") and isinstance(members, np.ndarray):
        members = _array(members, "sets", [])
    ordered = sorted(members, key=str) if isinstance(members, set | frozenset) else members
    return [
        [*map(label_of, each)] if isinstance(each, tuple | list | np.ndarray) else label_of(each)
        for each in ordered
    ]


def _table(table: Any, field: str) -> Any:
    """A path or a DataFrame may stand for a whole table, or for its `csv` or `columns`."""
    if isinstance(table, str | os.PathLike):
        table = {"csv": Path(table)}
    elif _is_from("pandas", table):
        table = {"columns": table}
    if not isinstance(table, Mapping):
        return table
    if isinstance(path := table.get("csv"), os.PathLike):
        return {**table, "csv": table_text(Path(path).read_bytes(), field)}
    columns = table.get("columns")
    parts = columns.values() if isinstance(columns, Mapping) else [columns]
    if any(_is_from("pandas", part) for part in parts):
        from auglag.frames import as_table

        made = as_table(columns, field)
        return {**made, **table, "columns": made["columns"]}
    return table


def label_of(value: Any) -> str | float:
    """A number stays one, and a midnight without a time zone is its day."""
    if isinstance(value, np.number | np.bool_):
        value = value.item()
    if isinstance(value, datetime.datetime) and value.tzinfo is None and value.time() == datetime.time():
        value = value.date()
    return value if isinstance(value, int | float) else str(value)


def key_of(value: Any) -> str:
    label = label_of(value)
    return label if isinstance(label, str) else repr(label).removesuffix(".0")
