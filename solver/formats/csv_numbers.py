"""Numbers in a table's cells, with a decimal point or comma and perhaps marks between thousands."""

import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from statistics import median

from solver.errors import shorten

_PLAIN = str.maketrans({"−": "-", "–": "-", "’": "'"})
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{other} '][0-9]{{3}})+)(?:\{mark}[0-9]*)?|\{mark}[0-9]+)"
        r"(?:e[-+]?[0-9]+)?|[-+]?inf",
        re.IGNORECASE,
    )
    for mark, other in (".,", ",.")
}
_GROUPED = re.compile(r"[-+−–]?[1-9][0-9]{0,2}(?:\.[0-9]{3})+(?:[eE].*)?")
_USUAL = {",": ".", ";": ","}
"""The decimal mark that goes with a separator."""


class TwoReadings(Exception):
    def __init__(self, row: int, message: str) -> None:
        self.row, self.message = row, message


def to_number(cell: str, mark: str) -> float | None:
    cell = cell if cell.isascii() else cell.translate(_PLAIN)
    if not _NUMBER[mark].fullmatch(cell):
        return None
    if mark == ",":
        cell = cell.replace(".", "").replace(",", ".")
    return float(cell.replace(",", "").replace(" ", "").replace("'", ""))


def looks_numeric(cell: str) -> bool:
    return bool(_marks(cell))


def decimal_mark(
    header: str, used: Collection[str], table: Mapping[str, Sequence[str]], separator: str
) -> str:
    """The one that reads this column, or else the others that are `used` as numbers. Raises TwoReadings.

    An unused column may hold versions or lists, so it decides nothing unless the separator agrees.
    """
    cells = table[header]
    if not any("," in cell for cell in cells) and not any(map(_GROUPED.fullmatch, cells)):
        return "."
    needed = _needed(cells)
    if len(needed) == 2:
        first, second = sorted(needed.values())
        message = (
            f"`{shorten(cells[second])}` and `{shorten(cells[first])}` above it differ in their decimal mark"
        )
        raise TwoReadings(second, message)
    doubtful = next((k for k, cell in enumerate(cells) if len(_marks(cell)) == 2 and {*cell} & {*".,"}), None)
    if needed or doubtful is None:
        return next(iter(needed), ".")
    if len(beside := _all_needed(table[other] for other in used)) == 1:
        return beside.pop()
    cell, usual, elsewhere = cells[doubtful], _USUAL.get(separator), _all_needed(table.values())
    if usual and elsewhere == {usual}:
        return usual
    if (
        (mark := usual or ".") in cell
        and (usual or "," not in elsewhere)
        and not _suggests_thousands(cells, mark)
    ):
        return mark
    readings = " or ".join(f"{to_number(cell, mark):.15g}" for mark in _NUMBER)
    raise TwoReadings(
        doubtful, f'`{cell}` may be {readings}; give the table `"decimal": "."` or `"decimal": ","`'
    )


def _suggests_thousands(cells: Sequence[str], mark: str) -> bool:
    """As 1.210 does above 980: the cells with this mark end in a needless zero, or are out of scale."""
    sizes = {cell: math.log10(abs(number)) for cell in cells if (number := to_number(cell, mark))}
    marked, whole = ([size for cell, size in sizes.items() if (mark in cell) == has] for has in (True, False))
    if mark == "," and len(marked) < 3:  # too few to show that three decimals are the column's format
        return True
    if not whole:
        return False
    is_padded = any(mark in cell and cell.endswith("0") for cell in sizes)
    return is_padded or median(whole) - median(marked) > 1.5  # nearer to a thousand times as large


def _all_needed(columns: Iterable[Sequence[str]]) -> set[str]:
    return {mark for cells in columns for mark in _needed(cells)}


def _marks(cell: str) -> list[str]:
    """Those with which it is a number."""
    return [mark for mark in _NUMBER if to_number(cell, mark) is not None]


def _needed(cells: Sequence[str]) -> dict[str, int]:
    """Each mark that alone reads some cell, with the first such row."""
    needed: dict[str, int] = {}
    for row, cell in enumerate(cells):
        if len(marks := _marks(cell)) == 1:
            needed.setdefault(marks[0], row)
    return needed
