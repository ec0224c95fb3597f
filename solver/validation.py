"""Every fault of a request. Each stage of reading stops at its own, so the parts at fault are taken out and
the rest is read again."""

import re
from collections.abc import Callable
from typing import Any, TypeVar

from solver.errors import Fault, InvalidProblem, shorten
from solver.limits import Limits
from solver.overrides import Document
from solver.request import as_document, parse_request
from solver.sizes import Sizes, sizes_of

Found = TypeVar("Found")

_MOST_FAULTS = 100
_DECLARING = ("sets", "parameters", "tables", "time", "variables", "definitions")
_ANY_ROW = "0 <= 1"
_PLACE = re.compile(r"(\w*)(?:\[(\d+)\])?")


def validate_fully(document: object) -> Sizes:
    """Raises InvalidProblem."""
    limits = Limits()
    return with_every_fault(as_document(document), lambda part: sizes_of(parse_request(part, limits), limits))


def with_every_fault(document: Document, read: Callable[[Document], Found]) -> Found:
    """What `read` gives. Raises InvalidProblem."""
    faults: dict[Fault, None] = {}
    gone: set[str] = set()
    while len(faults) < _MOST_FAULTS:
        try:
            found = read(document)
        except InvalidProblem as error:
            faults |= {fault: None for fault in error.faults if not _follows(fault, gone)}
            before = document
            for fault in error.faults:
                document = _without(document, fault.field, gone)
            if document is before:
                break
        else:
            if not faults:
                return found
            break
    raise InvalidProblem(list(faults)[:_MOST_FAULTS])


def _follows(fault: Fault, gone: set[str]) -> bool:
    """Whether it comes only of what was taken out: a name, or the last of a section."""
    quoted = (name.partition(".")[0] for name in re.findall("`([^`]*)`", fault.message))
    return fault.field in gone or (next(quoted, None) in gone and fault.field.split(".")[-1] not in gone)


def _without(document: Document, field: str, gone: set[str]) -> Document:
    """The document itself, if nothing can be taken out."""
    section, position = _PLACE.match(field).groups()  # type: ignore[union-attr]
    if section not in document:
        section = next((name for name in document if shorten(name) == field), section)
    if section not in document or section == "file":
        return document
    part = document[section]
    if section == "constraints" and position and isinstance(part, list):
        rest = [
            _ANY_ROW if k == int(position) else row for k, row in enumerate(part)
        ]  # the others keep their places
        return document if rest == part else document | {section: rest}
    if isinstance(part, dict) and (key := _key_in(part, field.removeprefix(section))) is not None:
        inner = part[key]
        setting = _key_in(inner, field.removeprefix(f"{section}.{key}")) if isinstance(inner, dict) else None
        if section == "variables" and setting not in (None, "shape", "over", "of"):
            return document | {section: part | {key: _less(inner, setting)}}
        if section in _DECLARING:
            gone.update((section, shorten(key.partition("(")[0].strip())))
        return document | {section: _less(part, key)}
    if section in _DECLARING or (field != section and section in ("constraints", "options", "operator")):
        return document  # all else rests on it, or another fault has taken the part out
    return _less(_less(document, "options") if section == "method" else document, section)


def _key_in(part: dict[str, Any], path: str) -> str | None:
    """The longest key with which a path such as `.x.lower` begins."""
    ends = (found.start() for found in re.finditer(r"[.[]|$", path))
    return max((path[1:end] for end in ends if end and path[1:end] in part), key=len, default=None)


def _less(part: dict[str, Any], key: str | None) -> dict[str, Any]:
    return {name: value for name, value in part.items() if name != key}
