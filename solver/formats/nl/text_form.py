"""Cutting the text form into records, all lines at once."""

import re
from contextlib import suppress

import numpy as np
import orjson

from solver.arrays import Indices, Vector
from solver.errors import InvalidProblem, shorten
from solver.formats.nl.header import Header
from solver.formats.nl.records import NO_KEY, Records, imported

_COMMENT = re.compile(rb"#[^\n]*")
_SPACE, _NEWLINE, _COMMA = b" \n,"
_PLAIN = b"0123456789.+-eE, \t\n"
_NUMBERS_BEFORE_NAME = {ord("S"): 2, ord("F"): 3}


def text_records(data: bytes, header: Header) -> Records:
    body = data[header.length :]
    if b"\r" in body:
        body = body.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"#" in body:
        body = _COMMENT.sub(b"", body)
    text = bytearray(b"\n" + body + b"\n\n")
    characters = np.frombuffer(text, np.uint8)
    starts, ends, leads = _words(characters)
    heads = np.flatnonzero(leads)
    offsets, counts = starts[heads], np.diff(heads, append=len(starts))
    keys = characters[offsets]
    keys[keys < ord("A")] = NO_KEY

    def line_at(offset: int) -> str:
        return f"line {header.lines + text.count(_NEWLINE, 0, offset)}"

    is_number, names = np.ones(len(starts), bool), {}
    for key, before in _NUMBERS_BEFORE_NAME.items():
        for record in np.flatnonzero(keys == key).tolist():
            words = slice(heads[record] + before, heads[record] + counts[record])
            if before < counts[record]:
                name = slice(starts[words][0], ends[words][-1])
                names[record] = text[name].decode(errors="replace")
                if key == ord("F"):
                    raise imported(names[record], line_at(name.start))
                characters[name], is_number[words], counts[record] = _SPACE, False, before
    with_key = np.flatnonzero(keys)
    characters[offsets[with_key]] = _SPACE
    alone = with_key[characters[offsets[with_key] + 1] <= _SPACE]
    is_number[heads[alone]] = False
    counts[alone] -= 1

    numbers = _as_json(characters, ends[is_number])
    if numbers is None:
        numbers = np.empty(counts.sum())
        spans = zip(starts[is_number].tolist(), ends[is_number].tolist(), strict=True)
        for k, (start, end) in enumerate(spans):
            try:
                numbers[k] = float(text[start:end])
            except ValueError:
                found = shorten(text[start:end].decode(errors="replace").strip())
                message = f"{line_at(start)}: expected a number, but found `{found}`"
                raise InvalidProblem.at("file", message) from None
    places = np.append(offsets, max(1, len(body)))
    return Records(keys, np.cumsum(counts) - counts, counts, numbers, names, lambda k: line_at(places[k]))


def _words(characters: Indices) -> tuple[Indices, Indices, Indices]:
    """Where each begins and ends, and whether it is the first of its line."""
    is_text = characters > _SPACE
    edges = np.flatnonzero(is_text[1:] != is_text[:-1]) + 1
    starts, ends = edges[::2], edges[1::2]
    leads = characters[starts - 1] == _NEWLINE
    # After a gap of several characters, the line's end may be any of them.
    after = np.append(0, ends)[:-1]
    wide = np.flatnonzero(~leads & (starts - after > 1))
    if len(wide):
        breaks = np.flatnonzero(characters == _NEWLINE)
        leads[wide] = breaks[np.searchsorted(breaks, after[wide])] < starts[wide]
    return starts, ends, leads


def _as_json(characters: Indices, ends: Indices) -> Vector | None:
    """Several times as fast as `float`. None if some word is not spelled as a JSON number."""
    listed = characters.copy()
    listed[ends[:-1]] = _COMMA
    if not (text := listed.tobytes()).translate(None, _PLAIN):
        with suppress(orjson.JSONDecodeError):
            if len(numbers := orjson.loads(b"[%b]" % text)) == len(ends):
                return np.fromiter(numbers, float, len(ends))
    return None
