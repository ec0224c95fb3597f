"""The labels that went into a request, as the caller holds them, so that an answer can come back on them."""

from collections.abc import Collection, Iterator, Mapping
from copy import copy
from typing import Any, NamedTuple


class Origins(NamedTuple):
    labels: tuple[Any, ...] = ()
    """pandas indexes, then the members of plain sets."""
    rows: Mapping[str, Any] = {}
    """The index of each table that was a DataFrame."""

    def updated(self, document: Mapping[str, Any]) -> "Origins":
        """With those of this request, or of these overrides, first."""
        sets, tables, parameters, variables = (
            _part(document, name) for name in ("sets", "tables", "parameters", "variables")
        )
        held = [*parameters.values(), *(v for name in variables for v in _part(variables, name).values())]
        frames = {name: frame for name, table in tables.items() if _has_axes(frame := _source(table))}
        labels = (
            *(axis for name, frame in frames.items() for axis in _of_table(frame, _part(tables, name))),
            *(members for members in sets.values() if hasattr(members, "dtype")),
            *(axis for data in held if _has_axes(data) for axis in data.axes),
            *(copy(members) for members in sets.values() if isinstance(members, Collection)),
        )
        rows = {name: index for name, index in self.rows.items() if name not in tables}
        rows |= {name: frame.index for name, frame in frames.items()}
        return Origins(labels + self.labels, rows)


def _part(document: Mapping[str, Any], name: str) -> Mapping[str, Any]:
    part = document.get(name)
    return part if isinstance(part, Mapping) else {}


def _has_axes(value: object) -> bool:
    return hasattr(value, "axes") and hasattr(value, "iloc")


def _source(table: Any) -> Any:
    return table.get("columns") if isinstance(table, Mapping) else table


def _of_table(frame: Any, fields: Mapping[str, Any]) -> Iterator[Any]:
    index = fields.get("index")
    for name in [index] if isinstance(index, str) else index if isinstance(index, list) else ():
        if name in getattr(frame, "columns", ()):
            yield frame[name].copy()
    yield frame.index
