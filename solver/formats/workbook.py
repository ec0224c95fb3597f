"""A sheet of an .xlsx workbook as CSV text, with a line for each of its rows."""

import csv
import datetime
import io
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

import openpyxl

from solver.errors import InvalidProblem, shorten
from solver.graph.labels import spell

_MOST_ROWS = 2**20
"""Excel's own limit."""


def sheet_text(data: bytes, name: str, field: str, max_bytes: int) -> str:
    """Of the one visible sheet that holds anything, or of the one with this name. Raises InvalidProblem."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size, parts = sum(part.file_size for part in archive.infolist()), archive.namelist()
        if size > max_bytes:
            raise _too_large(field, max_bytes)
        if "[Content_Types].xml" not in parts or "xl/workbook.bin" in parts:
            raise InvalidProblem.at(
                field, "this archive is not an .xlsx file; save the sheet as .xlsx or CSV"
            )
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which are not read
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only, keep_links=False)
                for only in (True, False)
            )
            title = _chosen(values, name, field)
            return _written(_cells(values[title], formulas[title], field), field, max_bytes)
    except (InvalidProblem, MemoryError):
        raise
    except Exception as error:  # the library raises whatever its parsers do
        message = f"the workbook is damaged or cut short ({shorten(str(error))}); save it again"
        raise InvalidProblem.at(field, message) from None


def _too_large(field: str, max_bytes: int) -> InvalidProblem:
    return InvalidProblem.at(
        field, f"the workbook unpacks to more than the size limit of {max_bytes:,} bytes"
    )


def _chosen(workbook: Any, name: str, field: str) -> str:
    filled: list[str] = [
        sheet.title
        for sheet in workbook.worksheets
        if sheet.sheet_state == "visible"
        and any(cell.value is not None for row in _rows(sheet) for cell in row)
    ]
    named = [title for title in filled if title.strip().casefold() == name.casefold()] or filled
    if len(named) == 1:
        return named[0]
    if not named:
        raise InvalidProblem.at(field, "the workbook is empty")
    titles = shorten(", ".join(f"`{title}`" for title in filled), 200)
    advice = f"call the one to read `{shorten(name)}`, or save it alone" if name else "save one of them alone"
    raise InvalidProblem.at(field, f"the workbook has the sheets {titles}; {advice}")


def _rows(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # some writers state them wrongly
    for count, row in enumerate(sheet.iter_rows()):
        if count == _MOST_ROWS:
            raise ValueError("a sheet has too many rows")
        yield row


def _cells(values: Any, formulas: Any, field: str) -> Iterator[list[str]]:
    for row, written in zip(_rows(values), _rows(formulas), strict=True):
        for cell, source in zip(row, written, strict=True):
            if source.data_type == "f" and cell.value is None and cell.data_type == "n":
                advice = "open the workbook in a spreadsheet, and save it again"
                raise InvalidProblem.at(field, f"cell {cell.coordinate} is a formula with no value; {advice}")
        yield [_text(cell.value) for cell in row]


def _text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return str(value.date())
    if isinstance(value, float):
        return spell(value)
    return "" if value is None else " ".join(str(value).splitlines())


def _written(rows: Iterator[list[str]], field: str, max_bytes: int) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for row in rows:
        writer.writerow(row)
        if text.tell() > max_bytes:
            raise _too_large(field, max_bytes)
    return text.getvalue()
