"""A saved table, CSV or .xlsx, as the text that a request carries."""

import re

from solver.errors import InvalidProblem
from solver.formats.csv_text import FROM_WORKBOOK
from solver.formats.text import MAX_UNPACKED_BYTES, decode, to_utf8, unpack

_NOT_WESTERN = re.compile(rb"[\x81\x8d\x8f\x90\x9d]|[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]|\xe2[\x80-\xbf]{2}")
"""Bytes that Windows-1252 lacks, a word in another alphabet, or a part in UTF-8."""


def csv_text(data: bytes, field: str, max_bytes: int = MAX_UNPACKED_BYTES) -> str:
    """The field ends in the table's name, if that is known. Raises InvalidProblem."""
    data = unpack(data, field, max_bytes)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        message = "this is an .xls workbook, or one with a password; save the sheet as plain .xlsx or CSV"
        raise InvalidProblem.at(field, message)
    if data.startswith(b"PK\x03\x04"):
        from solver.formats.workbook import sheet_text  # its library is slow to import

        return f"{sheet_text(data, field.partition('.')[2], field, max_bytes)}{FROM_WORKBOOK}\n"
    data = to_utf8(data, field)
    try:
        return decode(data, field)
    except InvalidProblem:
        if _NOT_WESTERN.search(data):
            raise
        return data.decode("cp1252")
