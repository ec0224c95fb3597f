"""A request's tables as arrays. Only the columns that the model uses are read."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from solver.errors import InvalidProblem, shorten, suggestion
from solver.graph.labels import Labels, spell
from solver.language.data import Sets, read_set, set_array
from solver.language.numbers import as_a_number, quoted_number
from solver.language.schema import TableFields
from solver.language.values import Array, Cell, Kind

_NO_READING = frozenset({"na", "n/a", "#n/a", "nan", "null", "none", "-", "–", "—", "?", "."})
"""What stands for a blank in a column of numbers."""
_CODE = re.compile(r"0\d|\d{16}")
"""Digits that start like this would not survive as a number."""


@dataclass(frozen=True)
class Sheet:
    """The cells of a table, by header."""

    columns: dict[str, Sequence[Any]]
    field: str

    def numbers(self, header: str, used: Collection[str]) -> list[float | None]:
        """None for each cell that holds no number. `used` are the columns that the model names."""
        cells = self.columns[header]
        return [
            quoted_number(c) if isinstance(c, str) else float(c) if _is_number(c) else None for c in cells
        ]

    def require_data(self, used: Sequence[str]) -> None:
        """Refuses a row that only sums the others up."""

    def place(self, row: int) -> str:
        return f"row {row + 1}"

    def header_for(self, name: str) -> str | None:
        """`flow_rate` also finds `Flow rate`."""
        found = [name] if name in self.columns else [h for h in self.columns if as_word(h) == as_word(name)]
        return found[0] if len(found) == 1 else None

    def lacks(self, name: str) -> str:
        listed = shorten(", ".join(f"`{header}`" for header in self.columns), 200)
        return f"no column `{shorten(name)}`{suggestion(name, self.columns) or f'; it has {listed}'}"

    def fault(self, header: str, row: int, message: str) -> InvalidProblem:
        return InvalidProblem.at(self.field, f"{self.place(row)}, column `{shorten(header)}`: {message}")


def _is_number(cell: object) -> bool:
    return isinstance(cell, int | float) and abs(cell) < 1e308


def as_word(header: str) -> str:
    """Case is kept only in a single letter, where `t` and `T` are apt to be different things."""
    word = re.sub(r"\W+", "_", header).strip("_") or header
    return word.casefold() if word[1:] else word


def sheet_of(columns: dict[str, Any], field: str) -> Sheet:
    if not columns or not all(isinstance(cells, list) for cells in columns.values()):
        raise InvalidProblem.at(field, 'expected a list for each column, as in {"t": [1, 2], "y": [3.5, 4]}')
    (first, cells), *others = columns.items()
    for header, other in others:
        if len(other) != len(cells):
            lengths = (
                f"`{shorten(first)}` has {len(cells):,} rows, but `{shorten(header)}` has {len(other):,}"
            )
            raise InvalidProblem.at(field, lengths)
    return Sheet(columns, field)


def read_table(
    name: str, fields: TableFields, sheet: Sheet, used: Collection[str], sets: Sets
) -> dict[str, Array]:
    """Under `name` the rows or their labels, and under `name.column` each column used."""
    headers: dict[str, str] = {}
    for column in (*fields.index_columns, *used):
        if (header := sheet.header_for(column)) is None:
            raise InvalidProblem.at(f"tables.{name}.index", f"the table has {sheet.lacks(column)}")
        headers[column] = header
    index = [headers[column] for column in fields.index_columns]
    named = [headers[column] for column in used]
    sheet.require_data(named)
    cells = {header: _cells(sheet, header, named, header in index, sets) for header in headers.values()}
    complete = np.ones(max(map(len, sheet.columns.values()), default=0), bool)
    for header, own in cells.items():
        complete &= np.array([cell is not None for cell in own], bool)
        if fields.missing == "error" and not complete.all():
            advice = 'fill it in, or leave out such rows with `"missing": "drop"`'
            raise sheet.fault(header, int(complete.argmin()), f"this cell is blank; {advice}")
    rows = np.flatnonzero(complete)
    if not len(rows):
        raise InvalidProblem.at(sheet.field, "the table has no complete row of data")
    labels: Labels | None = None
    if index:
        labels = read_set([[cells[header][row] for header in index] for row in rows], f"tables.{name}.index")
        plain = labels.keys
        labels = replace(labels, typed=tuple(_as_typed(sheet.columns[each], cells[each]) for each in index))
        if (earlier := sets.with_members(labels.keys) or sets.with_members(plain)) is not None:
            labels, rows = earlier, rows[labels.find(earlier.columns)]
        labels = sets.add(name, labels)
    arrays = {
        name: Array(np.arange(len(rows), dtype=float), rows.shape) if labels is None else set_array(labels)
    }
    for column in used:
        header = headers[column]
        kept = [cells[header][row] for row in rows]
        entries = np.array(kept, object if isinstance(kept[0], str) else float)
        if entries.dtype == object:
            place = f"the column `{shorten(header)}` of `{name}`"
            distinct = {text: Cell(text, place) for text in set(kept)}
            entries[:] = [distinct[text] for text in kept]
        kind = Kind.TRUTHS if isinstance(sheet.columns[header][rows[0]], bool) else Kind.PLAIN
        arrays[f"{name}.{column}"] = Array(
            entries, rows.shape, () if labels is None else (labels,), None, kind
        )
    return arrays


def _cells(sheet: Sheet, header: str, used: Collection[str], is_index: bool, sets: Sets) -> list[Any]:
    """All numbers or all words, with None for a blank."""
    given, numbers = sheet.columns[header], sheet.numbers(header, used)
    texts = [_text(cell) for cell in given]
    filled = [text for text in texts if text is not None]
    words = [row for row, text in enumerate(texts) if text is not None and numbers[row] is None]
    known = [s for s in sets.named.values() if all((text,) in s.places for text in filled)]
    are_labels = is_index or bool(known)
    if are_labels and (words or any(map(_CODE.match, filled)) or _run_together(texts, numbers)):
        return texts
    if not is_index and any(s.columns[0].dtype == object for s in known) and _as_typed(given, numbers):
        return texts
    strays = [row for row in words if str(texts[row]).lower() not in _NO_READING]
    if len(strays) > len(filled) - len(words):
        return texts
    if strays:
        text = str(texts[strays[0]])
        raise sheet.fault(header, strays[0], f"`{shorten(text)}` is not a number; {as_a_number(text)}")
    return numbers


def _run_together(texts: list[str | None], numbers: list[float | None]) -> bool:
    """Whether two labels are one number, as 1.1 and 1.10 are."""
    return len(set(numbers)) < len(set(texts))


def _as_typed(given: Sequence[Any], cells: list[Any]) -> dict[str, str]:
    """The numbers that were typed otherwise than they are spelled, such as 2024.10 or 1E2."""
    typed = {}
    for text, number in zip(given, cells, strict=True):
        if isinstance(text, str) and isinstance(number, float):
            plain = text.strip().replace(",", ".")
            if plain not in (spell(number), repr(number)) and quoted_number(plain) == number:
                typed[spell(number)] = plain
    return typed


def _text(cell: Any) -> str | None:
    if cell is None:
        return None
    return spell(cell) if _is_number(cell) else str(cell).strip() or None
