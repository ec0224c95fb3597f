"""Changes to a request, as the client, the command line, uploads and batches apply them."""

from collections.abc import Mapping
from typing import Any

Document = dict[str, Any]

_MERGED_BY_KEY = ("options", "parameters", "sets", "report", "tables")
_TABLE_SOURCES = {"csv", "columns"}


def with_overrides(document: Mapping[str, Any], overrides: Mapping[str, Any]) -> Document:
    """Options, parameters and the like are replaced one by one, and other fields whole."""
    merged = dict(document)
    for field, new in overrides.items():
        old = merged.get(field)
        if field not in _MERGED_BY_KEY or old is None or not isinstance(new, Mapping):
            merged[field] = new
        elif isinstance(old, Mapping):  # anything else is left for validation to name
            if field == "tables":
                new = {name: _refilled(old.get(name), table) for name, table in new.items()}
            merged[field] = {**old, **new}
    return merged


def point_of(result: Mapping[str, Any]) -> Document:
    """The parts of a result that are a `warm_start`."""
    parts = ("variables", "multipliers", "bound_multipliers", "time")
    return {part: result[part] for part in parts if result.get(part) is not None}


def _refilled(old: Any, new: Any) -> Any:
    """A table that gets new data keeps its other keys."""
    if not (isinstance(old, Mapping) and isinstance(new, Mapping)):
        return new
    replaced = _TABLE_SOURCES if _TABLE_SOURCES & new.keys() else ()
    return {key: value for key, value in old.items() if key not in replaced} | dict(new)
