"""CSV in which users' text stays text when a spreadsheet opens it."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import orjson

# Where a spreadsheet would see a formula begin: at the start of a cell, also where it takes another
# character than the comma to part cells, or trims spaces.
_FORMULA = re.compile(r'^(?=[\t\r])|(?:^|(?<=[;\t\r\n]))(?=[ "]*[-=+@＝＋－＠])')


def to_csv(rows: Sequence[Mapping[str, Any]], first_columns: Iterable[str]) -> str:
    """A column for every field of any row."""
    columns = list(dict.fromkeys([*first_columns, *(name for row in rows for name in row)]))
    return write_csv(columns, ([row.get(name) for name in columns] for row in rows))


def of_jobs(entries: list[dict[str, Any]]) -> bytes:
    """With a column for each name in the metadata."""
    rows = [
        {name: value for name, value in entry.items() if name not in ("metadata", "latest_iteration")}
        | {"error": entry["error"] and entry["error"]["detail"]}
        | {f"metadata.{name}": value for name, value in entry["metadata"].items()}
        for entry in entries
    ]
    return marked(to_csv(rows, ("id", "name", "state", "status", "objective")))


def write_csv(columns: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    """A list or an object fills one cell, as JSON."""
    table = io.StringIO()
    writer = csv.writer(table)
    writer.writerow(map(_cell, columns))
    writer.writerows(map(_cell, row) for row in rows)
    return table.getvalue()


def marked(table: str) -> bytes:
    """Without the mark of UTF-8, Excel reads any other letter than ASCII's wrongly."""
    return (b"" if table.isascii() else codecs.BOM_UTF8) + table.encode()


def _cell(value: object) -> object:
    if isinstance(value, list | dict):
        value = orjson.dumps(value).decode()
    return _FORMULA.sub("'", value) if isinstance(value, str) else value
