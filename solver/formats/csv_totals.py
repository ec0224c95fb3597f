"""Rows of totals and averages, which a spreadsheet's author adds and a model must not take for data."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import takewhile

from solver.formats.csv_numbers import looks_numeric, to_number

_WORDS = {
    "total": r"(?:sub|grand)?tota(?:l|ls|le|al|lt)|sum(?:me|ma|a)?|somm[ea]|gesamt\w*|all|overall",
    "average": r"average|avg|mean|mittelwert|durchschnitt|moyenne|promedio",
    "other": r"median|min(?:imum)?|max(?:imum)?|count|st\.?d(?:ev)?",
}
_SUMMARY = re.compile(
    r"(?<![^\W_])(?:" + "|".join(f"(?P<{kind}>{words})" for kind, words in _WORDS.items()) + r")(?![^\W_])",
    re.IGNORECASE,
)


def find_summary(columns: Mapping[str, Sequence[str]], used: Sequence[str]) -> tuple[str, int, str] | None:
    """The header, the row, and `total` or `average`.

    Such a row is called so, or has no label at the table's end; and its numbers bear that out. So a firm that
    is called Total is data.
    """
    first = next(iter(columns.values()), ())
    suspects = {row: kind for cells in columns.values() for row, kind in _called_so(cells)}
    if first and not first[-1] and all(cell and not looks_numeric(cell) for cell in first[:-1]):
        suspects.setdefault(len(first) - 1, "total")
    if not suspects:
        return None
    for header in dict.fromkeys([*used, *columns]):
        for mark in ".,":
            numbers = [to_number(cell, mark) for cell in columns[header]]
            for row, kind in _borne_out(numbers, suspects):
                return header, row, kind
    return None


def _called_so(cells: Sequence[str]) -> Iterator[tuple[int, str]]:
    if _SUMMARY.search("\n".join(cells)):
        yield from (
            (row, str(found.lastgroup)) for row, cell in enumerate(cells) if (found := _SUMMARY.search(cell))
        )


def _borne_out(numbers: list[float | None], suspects: dict[int, str]) -> Iterator[tuple[int, str]]:
    """Against all the data, or the rows just above, as for a subtotal."""
    data = [row for row in range(len(numbers)) if row not in suspects]
    given = [number for row in data if (number := numbers[row]) is not None]
    total, varies = math.fsum(filter(math.isfinite, given)), len(set(given)) > 1
    for row, kind in sorted(suspects.items()):
        if not (value := numbers[row]) or len(given) < 2:
            continue
        above = [numbers[k] or 0.0 for k in takewhile(lambda k: k not in suspects, range(row - 1, -1, -1))]
        sums = [total, sum(above)] if sum(map(bool, above)) > 1 else [total]
        is_total = any(math.isclose(value, each, rel_tol=1e-3) for each in sums)
        is_average = (
            varies and not data[0] < row < data[-1] and math.isclose(value, total / len(given), rel_tol=5e-3)
        )
        if (kind == "total" and is_total) or (kind == "average" and is_average):
            yield row, kind
