"""Stored models in a checker, which keeps them parsed, and the changes that a job may make to one."""

from dataclasses import dataclass
from typing import NamedTuple

import orjson
from cachetools import LRUCache

from service.intake.growth import sizing_of
from solver.errors import Fault, InvalidProblem, shorten, suggestion
from solver.language.checker import MAX_FAULTS
from solver.limits import Limits
from solver.overrides import Document
from solver.request import Request, parse_request
from worker.store.records import ModelRecord

CHANGEABLE = (
    "name",
    "method",
    "options",
    "parameters",
    "sets",
    "tables",
    "report",
    "warm_start",
    "start_seed",
    "vary",
)
"""What a job may change in a stored model or an uploaded file."""
_TEXT_BYTES, _LEAST_BYTES = 8 * 2**20, 2**14
"""Of the models that are kept, in all; and what even the shortest counts as."""


class NeedsModel(Exception):
    """Call again with the model that this reference names or, if that was given, with its text too."""

    @property
    def reference(self) -> str:
        return str(self.args[0])


@dataclass(frozen=True)
class Found:
    reference: str
    record: ModelRecord | None
    """None if the owner has no such model."""
    text: bytes | None = None


class Parsed(NamedTuple):
    record: ModelRecord
    document: Document
    request: Request
    sizing: frozenset[str]
    length: int


# By a version's id, which is random and reaches a checker only from its owner's shelf.
_kept = LRUCache[str, Parsed](_TEXT_BYTES, lambda entry: max(entry.length, _LEAST_BYTES))


def parsed(reference: str, found: Found | None, limits: Limits) -> Parsed:
    """Raises NeedsModel or InvalidProblem."""
    if found is None or found.reference != reference:
        raise NeedsModel(reference)
    if found.record is None:
        raise unknown_model(reference)
    if entry := _kept.get(found.record.id):
        return entry
    if found.text is None:
        raise NeedsModel(reference)
    document = orjson.loads(found.text)
    request = parse_request(document, limits)
    entry = Parsed(found.record, document, request, sizing_of(request), len(found.text))
    if entry.length <= _TEXT_BYTES:
        _kept[found.record.id] = entry
    return entry


def unknown_model(reference: str) -> InvalidProblem:
    return InvalidProblem.at("model", f"there is no stored model `{reference}`; `GET /v1/models` lists yours")


def check_changes(changes: Document, model: Document) -> None:
    """A misspelt name would add unused data, and quietly solve the unchanged problem."""
    faults = []
    for field, given in changes.items():
        if field not in CHANGEABLE:
            advice = suggestion(field, CHANGEABLE) or "; store a new version, or leave `model` out"
            faults.append(
                Fault(shorten(field), f"a job cannot set a stored model's `{shorten(field)}`{advice}")
            )
        elif field in ("parameters", "sets", "tables") and isinstance(given, dict):
            known = model.get(field) or {}
            for name in [name for name in given if name not in known][:MAX_FAULTS]:
                message = f"the model has no {field[:-1]} `{shorten(name)}`{suggestion(name, known)}"
                faults.append(Fault(f"{field}.{shorten(name)}", message))
        if len(faults) >= MAX_FAULTS:
            break
    if faults:
        raise InvalidProblem(faults)
