"""A request's numbers and nested lists as arrays. Quoted numbers and `"inf"` are read as people mean them."""

import math
import re
from typing import Any

import numpy as np

from solver.arrays import Vector
from solver.errors import InvalidProblem, shorten

_QUOTED = re.compile(r"[-+]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?|inf|infinity)")
MAX_DIMENSIONS = 16
_REMEDIES = {
    r".*\d *%": "save the column as plain numbers, with 0.15 for 15%",
    r".*[$€£¥₹].*": "save the column as plain numbers, without the currency",
    r"true|false|yes|no": "write 1 and 0, or compare it with a label in quotes",
    r"\d+[-/.]\d+[-/.]\d+.*|\d+:\d\d.*": "add a column of the days or seconds since a start",
    r"[-+]?[\d.,]+ *[^\W\d].*": "move the unit into the header",
}
_MISTYPED = {
    r"\s*[\[{]": "write the list or object itself, not in quotes",
    r".*, ": "a list goes in brackets, as in [1, 2]",
    r".*\d,\d": "write decimals with a point, and no separator between thousands",
}


def quoted_number(text: str) -> float | None:
    """The number that a string spells, if it spells one."""
    plain = text.strip().lower().replace("−", "-").replace("∞", "inf")
    return float(plain) if _QUOTED.fullmatch(plain) else None


def as_a_number(text: str) -> str:
    """What to do about a table's cell that is none."""
    found = (advice for form, advice in _REMEDIES.items() if re.fullmatch(form, text[:100], re.IGNORECASE))
    return next(found, "mend it, or use it only as a label")


def to_array(data: Any, field: str, *, allow_null: bool = False) -> Vector:
    """A number or rectangular nested lists. A `null`, where allowed, becomes NaN."""
    try:
        array = np.asarray(data)
    except ValueError:
        array = None
    if array is not None and array.dtype.kind in "fiub" and array.ndim <= MAX_DIMENSIONS:
        array = array.astype(float)
        if np.isnan(array).any():
            raise InvalidProblem.at(field, "NaN is no number to compute with")
        return array
    cleaned = _clean(data, field, allow_null, 0)
    try:
        return np.array(cleaned, dtype=float)
    except ValueError:
        raise InvalidProblem.at(field, "the lists are ragged; give every row the same length") from None


def _clean(data: Any, field: str, allow_null: bool, depth: int) -> Any:
    if isinstance(data, list | tuple | np.ndarray):
        if depth == MAX_DIMENSIONS:
            raise InvalidProblem.at(field, f"an array has at most {MAX_DIMENSIONS} dimensions")
        return [_clean(item, f"{field}[{k}]", allow_null, depth + 1) for k, item in enumerate(data)]
    if data is None and allow_null:
        return math.nan
    if isinstance(data, str):
        if (number := quoted_number(data)) is not None:
            return number
        advice = next((f"; {advice}" for form, advice in _MISTYPED.items() if re.match(form, data[:100])), "")
        raise InvalidProblem.at(field, f"`{shorten(data)}` is not a number{advice}")
    if not isinstance(data, int | float):
        found = "null" if data is None else "an object"
        raise InvalidProblem.at(field, f"expected a number or a list of numbers, not {found}")
    if data != data or (isinstance(data, int) and data.bit_length() > 1023):
        raise InvalidProblem.at(field, "this is no number that floating point can hold")
    return float(data)
