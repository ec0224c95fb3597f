"""JSON as people save it, with errors that say where and how to mend it."""

import json
import math
import re
from collections import Counter
from typing import NoReturn

import orjson

from solver.errors import InvalidProblem, shorten
from solver.formats.text import decode, to_utf8

MAX_NESTING = 254
"""The deepest value that orjson, which stores every document, can write."""

# What the text at a syntax error looks like, and the advice for it.
_ADVICE = (
    (re.compile(r"//|/\*|#"), "JSON has no comments; remove this one"),
    (re.compile(r"['‘’“”„]"), 'JSON strings take straight double quotes (")'),
    (re.compile(r"```"), "remove the ``` lines that came with the pasted text"),
    (re.compile(r"True|False|None"), "JSON writes true, false and null"),
    (re.compile(r"[+-]?\.\d|\+\d"), "a JSON number starts with a digit or a minus, as in 0.5"),
    (re.compile(r"-?inf", re.IGNORECASE), 'write null or "inf" for no bound'),
    (re.compile("[−–]"), "a JSON number takes the plain minus sign (-)"),
    (re.compile("[\u00a0\u2000-\u200b\u202f\ufeff]"), "this is a special space; type an ordinary one"),
)


class _Pairs(list[tuple[str, object]]):
    """An object's members as written, repeats included."""


def read_json(data: bytes) -> object:
    """Parse JSON in UTF-8, UTF-16 or UTF-32. Raises InvalidProblem.

    A repeated key is refused, since one of the two values would be lost. `Infinity`, as Python writes
    it, becomes "inf", so that the document stays strict JSON.
    """
    data = to_utf8(data, "")
    try:
        document = orjson.loads(data)
        # Every member has one colon outside its strings, so a member lost to a repeated key shows as
        # a missing colon, unless an escaped colon (\u003a) makes up the count.
        if b"\\u003" not in data and orjson.dumps(document).count(b":") == data.count(b":"):
            return document
    except (orjson.JSONDecodeError, orjson.JSONEncodeError):
        pass
    return _read_carefully(decode(data, ""))


def _read_carefully(text: str) -> object:
    if not text.strip():
        raise InvalidProblem.at("", "there is nothing to read: expected a JSON object")
    try:
        tree = json.loads(text, object_pairs_hook=_Pairs, parse_int=_whole_number)
    except json.JSONDecodeError as error:
        raise InvalidProblem.at("", _explain(error)) from None
    except RecursionError:
        _refuse_nesting()
    return _checked(tree, "", 0)


def _whole_number(digits: str) -> int | float:
    return int(digits) if len(digits) <= 18 else float(digits)


def _explain(error: json.JSONDecodeError) -> str:
    text, position = error.doc, error.pos
    here = text[position : position + 20]
    advice = next((advice for pattern, advice in _ADVICE if pattern.match(here)), None)
    if not here.strip():
        advice = "the text ends before every bracket is closed"
    elif "trailing comma" in error.msg or (here[0] in "]}" and text[:position].rstrip().endswith(",")):
        advice = "remove the comma before the closing bracket"
    elif error.msg.startswith("Invalid control character"):
        advice = "a string must be closed on the line where it starts, and holds no raw tab"
    elif advice is None and here[0].isalpha() and error.msg.startswith(("Expecting value", "Expecting prop")):
        advice = 'names and expressions go in double quotes, as in "x^2"'
    elif advice is None and error.msg == "Extra data":
        advice = "more text follows the end of the document"
    advice = advice or error.msg[0].lower() + error.msg[1:].removesuffix(" starting at")
    return f"invalid JSON at line {error.lineno}, column {error.colno}: {advice}"


def _refuse_nesting() -> NoReturn:
    raise InvalidProblem.at("", f"the JSON is nested deeper than the limit of {MAX_NESTING} levels") from None


def _checked(value: object, field: str, depth: int) -> object:
    if isinstance(value, str):
        return _checked_text(value, field)
    if isinstance(value, float) and not math.isfinite(value):
        if math.isnan(value):
            raise InvalidProblem.at(field, "NaN is not a usable number; give a value")
        return "inf" if value > 0 else "-inf"
    if not isinstance(value, list):
        return value
    if depth >= MAX_NESTING:
        _refuse_nesting()
    if isinstance(value, _Pairs):
        return _checked_object(value, field, depth)
    return [
        item
        if type(item) in (int, float) and item - item == 0
        else _checked(item, f"{field}[{i}]", depth + 1)
        for i, item in enumerate(value)
    ]


def _checked_object(pairs: _Pairs, field: str, depth: int) -> dict[str, object]:
    prefix = f"{field}." if field else ""
    counts = Counter(_checked_text(key, field) for key, _ in pairs)
    if len(counts) < len(pairs):
        key = shorten(next(key for key, count in counts.items() if count > 1))
        raise InvalidProblem.at(prefix + key, f"duplicate key `{key}`; rename or remove one of them")
    return {key: _checked(item, prefix + shorten(key), depth + 1) for key, item in pairs}


def _checked_text(text: str, field: str) -> str:
    try:
        text.encode()
    except UnicodeEncodeError:
        raise InvalidProblem.at(field, "a \\u escape here is half of a surrogate pair") from None
    return text
