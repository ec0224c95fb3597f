"""Cutting the binary forms into records. Only finding where each starts takes a loop."""

import struct

import numpy as np

from solver.errors import InvalidProblem
from solver.formats.nl.header import CUT_SHORT, Header
from solver.formats.nl.records import NO_KEY, Records, imported
from solver.formats.operators import LISTED, OPERATORS, PIECEWISE_LINEAR

_ITS_KEY, _COUNT, _REAL_ENTRY, _WHOLE_ENTRY = 1, 2, 3, 4
"""The kind of a record is its first character, or one of the last three if it has none."""
_BOUNDS = {"0": "dd", "1": "d", "2": "d", "3": "", "4": "d", "5": "ii"}
_KEYED = {
    "n": "d", "l": "i", "s": "h", "v": "i", "C": "i", "L": "i", "O": "ii", "V": "iii", "J": "ii", "G": "ii",
    "x": "i", "d": "i", "k": "i", "K": "i", "S": "ii", "F": "iii", "r": "", "b": "",
}  # fmt: skip
_COUNT_AT = dict.fromkeys(b"xdkK", 0) | dict.fromkeys(b"VJGS", 1)
"""For the records that a table follows, which of their numbers is its length."""
_LISTS = {PIECEWISE_LINEAR} | {code for code, (_, count) in OPERATORS.items() if count == LISTED}
_SUFFIX_IS_REAL, _WIDEST = 4, 3


def binary_records(data: bytes, header: Header) -> Records:
    layouts = {_COUNT: "i", _REAL_ENTRY: "id", _WHOLE_ENTRY: "ii"}
    layouts |= {ord(key): "x" + layout for key, layout in _KEYED.items()}
    layouts |= {ord(key): "B" + layout for key, layout in _BOUNDS.items()}
    layouts[ord("o")] = "xi" if header.form == "b" else "xh"
    if header.form == "h":
        layouts = {kind: each.replace("i", "q") for kind, each in layouts.items()} | {ord("l"): "xi"}
    try:
        marks, names = _mark(data, header, layouts)
    except struct.error:
        raise InvalidProblem.at("file", f"byte {len(data)}: {CUT_SHORT}") from None
    every = np.frombuffer(marks, np.uint8)
    offsets = np.flatnonzero(every)
    kinds = np.where(every[offsets] == _ITS_KEY, np.frombuffer(data, np.uint8)[offsets], every[offsets])
    keys, counts = np.where(kinds < ord("A"), NO_KEY, kinds), np.zeros(len(kinds), np.int64)
    numbers = np.zeros((len(kinds), _WIDEST))
    for kind in np.flatnonzero(np.bincount(kinds)).tolist():
        records, shift, rank = np.flatnonzero(kinds == kind), 0, 0
        for letter in layouts[kind]:
            if letter != "x":
                dtype = np.dtype(header.byte_order + letter)
                at_any_byte = np.ndarray(len(data) - dtype.itemsize + 1, dtype, data, strides=(1,))
                numbers[records, rank] = at_any_byte[offsets[records] + shift] - (letter == "B") * ord("0")
                rank += 1
            shift += struct.calcsize(letter)
        counts[records] = rank
    by_record = {int(np.searchsorted(offsets, offset)): name for offset, name in names.items()}
    places = np.append(offsets, len(data))
    first = _WIDEST * np.arange(len(kinds))
    return Records(keys, first, counts, numbers.ravel(), by_record, lambda k: f"byte {places[k]}")


def _mark(data: bytes, header: Header, layouts: dict[int, str]) -> tuple[bytearray, dict[int, str]]:
    """The kind of each record at its first byte, and the names by their records' first bytes."""
    formats = {kind: struct.Struct(header.byte_order + layout) for kind, layout in layouts.items()}
    sizes = bytes(formats[kind].size if kind >= ord("0") and kind in formats else 0 for kind in range(256))
    steps, whole = _plain_sizes(data, header, sizes), struct.Struct(f"{header.byte_order}i")
    marks, names, end = bytearray(len(steps)), {}, len(data)
    position = header.length
    while True:
        while step := steps[position]:
            marks[position] = _ITS_KEY
            position += step
        if position >= end:
            break
        start, key = position, data[position]
        if not sizes[key]:
            raise InvalidProblem.at("file", f"byte {start}: unknown segment {chr(key)!r}")
        marks[start], position = _ITS_KEY, start + sizes[key]
        numbers, kind = formats[key].unpack_from(data, start), _COUNT if key in b"okK" else _REAL_ENTRY
        if key in b"SF":
            name = position + whole.size
            position = name + abs(whole.unpack_from(data, position)[0])
            names[start] = data[name:position].decode(errors="replace")
            if key == ord("F"):
                raise imported(names[start], f"byte {start}")
            kind = _REAL_ENTRY if numbers[0] & _SUFFIX_IS_REAL else _WHOLE_ENTRY
        count = max(0, numbers[_COUNT_AT[key]]) if key in _COUNT_AT else int(key in b"o")
        table, position = position, position + count * formats[kind].size
        if position > end:
            break
        marks[table : position : formats[kind].size] = bytes((kind,)) * count
    if position > end:
        raise struct.error
    return marks, names


def _plain_sizes(data: bytes, header: Header, sizes: bytes) -> bytes:
    """For each byte, the size of a record that would start there; 0 if more belongs to it, and beyond the
    end."""
    padded = np.frombuffer(data + bytes(max(sizes)), np.uint8)
    plain = np.frombuffer(sizes, np.uint8).copy()
    plain[[*_COUNT_AT, ord("F")]] = 0
    steps, operators = (
        bytearray(padded.tobytes().translate(plain.tobytes())),
        np.flatnonzero(padded == ord("o")),
    )
    low_byte = sizes[ord("o")] - 1 if header.byte_order == ">" else 1
    np.frombuffer(steps, np.uint8)[operators[np.isin(padded[operators + low_byte], list(_LISTS))]] = 0
    return bytes(steps)
