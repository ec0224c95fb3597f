"""What each way of submitting must satisfy. These run in the API for a small body, else in a checker."""

import hashlib
from dataclasses import dataclass, replace

import orjson

from service.intake.body import TABLE_PART, Body
from solver.batches.changes import changes_of, split_batch
from solver.errors import InvalidProblem, shorten, suggestion
from solver.formats import read_json, read_problem
from solver.formats.table_file import csv_text
from solver.limits import Limits
from solver.overrides import Document, with_overrides
from solver.request import translated, validate_request
from worker.store.desk import Submission

_UPLOAD_FIELDS = (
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
WITH_FILE = b'{"file":{'
"""How a stored request begins if it holds a model file."""


@dataclass(frozen=True)
class Rules:
    limits: Limits
    max_body: int
    max_batch: int


def check_job(body: Body, rules: Rules) -> Submission:
    return _submission(_read(body, rules), rules)


def check_upload(body: Body, rules: Rules) -> Submission:
    parts = body.parts(rules.max_body)
    overrides = _upload_overrides(parts["request"].data if "request" in parts else b"")
    row, col = (parts[name].data or None if name in parts else None for name in ("row", "col"))
    file = parts["file"]
    document = read_problem(file.data, file.filename, row=row, col=col, max_bytes=rules.max_body)
    files = {
        name.removeprefix(TABLE_PART): {"csv": csv_text(part.data, name, rules.max_body)}
        for name, part in parts.items()
        if name.startswith(TABLE_PART)
    }
    document = with_overrides(document, overrides)
    return _submission(with_overrides(document, {"tables": files}) if files else document, rules)


def check_batch(body: Body, rules: Rules) -> Submission:
    document, batch = split_batch(_read(body, rules))
    field, size = ("starts", batch.starts) if batch.starts else ("scenarios", len(batch.scenarios or ()))
    if size > rules.max_batch:
        raise InvalidProblem.at(field, f"a batch has at most {rules.max_batch:,} jobs (max_batch)")
    shared = _submission(document, rules)
    overrides = [orjson.dumps(change) for change in changes_of(document, batch)]
    fingerprint = _fingerprint(b"\n".join([shared.request, *overrides]))
    return replace(shared, fingerprint=fingerprint, overrides=overrides, multistart=not batch.scenarios)


def _read(body: Body, rules: Rules) -> object:
    if body.content_type.lower().startswith("multipart/"):
        raise InvalidProblem.at("", "this route takes JSON; send a file as a form to /v1/jobs/upload")
    return read_json(body.content(rules.max_body))


def _submission(document: object, rules: Rules) -> Submission:
    request = validate_request(document, rules.limits)
    if request.file and isinstance(document, dict):
        document = {"file": None} | document
    text = orjson.dumps(document, option=orjson.OPT_SERIALIZE_NUMPY)
    return Submission(
        request=text,
        fingerprint=_fingerprint(text),
        name=request.name,
        method=request.method,
        time_limit=request.settings.time_limit,
        maximize=request.parsed.maximize,
        warm_start=request.warm_start if isinstance(request.warm_start, str) else None,
    )


def as_submitted(limits: Limits, stored: bytes, overrides: bytes = b"{}") -> bytes:
    """A stored request as its owner gets it back."""
    return orjson.dumps(translated(with_overrides(orjson.loads(stored), orjson.loads(overrides)), limits))


def _fingerprint(text: bytes) -> str:
    """Of the request as stored, so that a retry may differ in spacing, encoding or multipart boundary."""
    return hashlib.sha256(text).hexdigest()


def _upload_overrides(text: bytes) -> Document:
    try:
        overrides = read_json(text) if text.strip() else {}
    except InvalidProblem as error:
        faults = (replace(fault, field=f"request.{fault.field}".rstrip(".")) for fault in error.faults)
        raise InvalidProblem(faults) from None
    if not isinstance(overrides, dict):
        raise InvalidProblem.at("request", 'expected a JSON object, such as {"method": "phr"}')
    for name in overrides.keys() - set(_UPLOAD_FIELDS):
        advice = suggestion(name, _UPLOAD_FIELDS) or f"; it may hold {', '.join(_UPLOAD_FIELDS)}"
        raise InvalidProblem.at(f"request.{shorten(name)}", f"`request` cannot set `{shorten(name)}`{advice}")
    return overrides
