"""Tables as people and spreadsheets save them. Python's `csv` splits the cells; the rest is judged here."""

import csv
import io
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from solver.errors import InvalidProblem, shorten
from solver.formats.csv_numbers import TwoReadings, decimal_mark, looks_numeric, to_number
from solver.formats.csv_totals import find_summary
from solver.language.tables import Sheet, as_word

# In order of preference: commas also stand inside numbers, and spaces inside words.
_SEPARATORS = ("\t", ";", "|", ",", " ")
FROM_WORKBOOK = "# From a workbook: commas between cells, and decimal points."
"""As the last line, it leaves nothing to judge about either."""
_SAMPLE, _SAMPLE_ROWS = 2**20, 100
_INVISIBLE = str.maketrans(
    {"\ufeff": None, "\u200b": None, "\u00a0": " ", "\u202f": " ", "\x1a": None, "\0": None}
)


class _Row(NamedTuple):
    line: int
    """On which it begins."""
    cells: list[str]
    text: list[str]
    """Its lines. The last is empty if a quote is still open at the end of the file."""


@dataclass(frozen=True)
class CsvSheet(Sheet):
    lines: list[int]
    separator: str
    decimal: str | None

    def numbers(self, header: str, used: Collection[str]) -> list[float | None]:
        try:
            mark = self.decimal or decimal_mark(header, used, self.columns, self.separator)
        except TwoReadings as doubt:
            raise self.fault(header, doubt.row, doubt.message) from None
        return [to_number(cell, mark) for cell in self.columns[header]]

    def require_data(self, used: Sequence[str]) -> None:
        if found := find_summary(self.columns, used):
            header, row, kind = found
            raise self.fault(header, row, f"this is the {kind} of the rows above or below; remove its row")

    def place(self, row: int) -> str:
        return f"row {row + 1} (line {self.lines[row]})"


def read_csv(text: str, wanted: Collection[str], decimal: str | None, field: str) -> CsvSheet:
    """The header is the row that names the `wanted` columns; what stands above it is a title.

    Raises InvalidProblem.
    """
    text, words = text.translate(_INVISIBLE), {as_word(name) for name in wanted}
    separators: Sequence[str] = _SEPARATORS
    if is_exact := text.rstrip().endswith(FROM_WORKBOOK):
        text, separators, decimal = text.rstrip().removesuffix(FROM_WORKBOOK), ",", "."
    guesses = {separator: _find_header(text, separator, words) for separator in separators}
    separator = max(guesses, key=lambda each: guesses[each].merit)
    rows = list(_rows(text, separator, field))
    for row in rows if not is_exact else ():
        _require_one_row(row, separator, field)
    del rows[: guesses[separator].row]
    if len(rows) < 2:
        raise InvalidProblem.at(field, "a table needs a header, such as `t,y`, and rows of data under it")
    (line, headers, _), body = rows[0], rows[1:]
    if not guesses[separator].merit[0] and all(map(looks_numeric, headers)):
        raise InvalidProblem.at(
            field, f"line {line} holds numbers; put a header above it that names the columns"
        )
    headers = [" ".join(header.split()) for header in headers]
    if separator == " " and headers[0] in ("#", "%") and all(len(row.cells) < len(headers) for row in body):
        del headers[0]  # it marks a comment, as NumPy and MATLAB write a header
    if twice := [header for header, count in Counter(headers).items() if header and count > 1]:
        raise InvalidProblem.at(
            field, f"line {line}: two columns are called `{shorten(twice[0])}`; rename one"
        )
    for line, cells, _ in body:
        if any(cells[len(headers) :]):
            advice = "; put numbers and words that hold a comma in quotes" if separator == "," else ""
            raise InvalidProblem.at(
                field, f"line {line} has {len(cells)} cells, but the header has {len(headers)}{advice}"
            )
        if separator == " " and len(cells) < len(headers):
            message = f"line {line} has too few cells, and spaces cannot show which is blank; use commas"
            raise InvalidProblem.at(field, message)
        cells += [""] * (len(headers) - len(cells))
    columns = {header: [row.cells[k] for row in body] for k, header in enumerate(headers) if header}
    return CsvSheet(dict(columns), field, [row.line for row in body], separator, decimal)


def _rows(text: str, separator: str, field: str) -> Iterator[_Row]:
    """Without the blank ones."""
    taken: list[str] = []

    def lines() -> Iterator[str]:
        for line in io.StringIO(text, newline=None):
            taken.append(line.strip(" \n") + "\n")
            yield taken[-1]
        taken.append("")

    reader, begins = csv.reader(lines(), delimiter=separator, skipinitialspace=True), 1
    try:
        for cells in reader:
            if any(cells := [cell.strip() for cell in cells]):
                yield _Row(begins, cells, taken)
            taken, begins = [], reader.line_num + 1
    except csv.Error as error:
        raise InvalidProblem.at(field, f"line {begins}: {error}; check that every quote is closed") from None


def _require_one_row(row: _Row, separator: str, field: str) -> None:
    """A quoted cell may hold line breaks, but not lines that are shaped like the row's first."""
    if len(row.text) == 1:
        return
    first, *later = (line.strip().split(separator) for line in row.text)
    numeric = [k for k, cell in enumerate(first) if looks_numeric(cell.strip())]
    is_row = (
        len(cells) >= len(first) >= len(row.cells) > 1
        and all(looks_numeric(cells[k].strip()) for k in numeric)
        for cells in later
    )
    if any(is_row) or (not row.text[-1] and any(map(str.strip, row.text[1:]))):
        message = "a quote opens here and swallows the rows below; close it on this line, or remove it"
        raise InvalidProblem.at(field, f"line {row.line}: {message}")


class _Guess(NamedTuple):
    row: int
    merit: tuple[int, float]
    """How many wanted columns it names, and the share of later rows that are as wide."""


def _find_header(text: str, separator: str, wanted: set[str]) -> _Guess:
    try:
        rows = [row.cells for row in islice(_rows(text[:_SAMPLE], separator, ""), _SAMPLE_ROWS)]
    except InvalidProblem:
        rows = []
    if not rows:
        return _Guess(0, (0, 0.0))
    usual = Counter(map(len, rows[::-1])).most_common(1)[0][0]
    ranks = [(len(wanted & {*map(as_word, cells)}), min(usual, sum(map(bool, cells)))) for cells in rows]
    row = ranks.index(max(ranks))
    named, width, later = ranks[row][0], len(rows[row]), rows[row + 1 :]
    share = sum(len(cells) == width for cells in later) / max(1, len(later))
    if separator == " " and share < 1 and named < len(wanted):
        return _Guess(row, (0, 0.0))  # the spaces are inside cells
    return _Guess(row, (named, share if named or width > 1 else 0.0))
