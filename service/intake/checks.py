"""What each way of submitting must satisfy. These run in a checker."""

import hashlib
import time
from dataclasses import dataclass, replace
from functools import reduce
from typing import NamedTuple

import orjson

from service.intake import growth, stored
from service.intake.body import TABLE_PART, Body
from service.intake.envelope import Envelope, Labels, split_envelope
from service.intake.stored import Found, Parsed
from solver.batches.changes import changes_of, split_batch
from solver.errors import InvalidProblem, shorten, suggestion
from solver.formats import read_json, read_problem
from solver.formats.table_file import csv_text
from solver.limits import Limits
from solver.overrides import Document, with_overrides
from solver.request import Request, as_document, parse_request, translated
from worker.store.submission import Submission

_UPLOAD_FIELDS = (*stored.CHANGEABLE, *Labels.model_fields)
_COSTLY_SECONDS = 0.02
"""A model that takes longer to read could use up a quick checker's budget."""
SHORT_BYTES = 2**14
"""A request of this length is read in less time than a call to a checker takes."""
WITH_FILE = b'{"file":{'
"""How a stored request begins if it holds a model file."""


@dataclass(frozen=True)
class Rules:
    limits: Limits
    max_body: int
    max_batch: int
    webhook_urls: tuple[str, ...]


class Opened(NamedTuple):
    envelope: Envelope
    own: Document
    """What the caller sent, without the envelope."""
    model: Parsed | None
    whole: Document
    request: Request


def check_job(body: Body, rules: Rules, found: Found | None) -> Submission:
    return _submission(opened(read_body(body, rules), rules, found), rules, growth.ONCE)


def check_upload(body: Body, rules: Rules, found: Found | None) -> Submission:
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
    document = with_overrides(document, {"tables": files}) if files else document
    return _submission(opened(document, rules, found), rules, growth.ONCE)


def check_batch(body: Body, rules: Rules, found: Found | None) -> Submission:
    document, batch = split_batch(read_body(body, rules))
    field, size = ("starts", batch.starts) if batch.starts else ("scenarios", len(batch.scenarios or ()))
    if size > rules.max_batch:
        raise InvalidProblem.at(field, f"a batch has at most {rules.max_batch:,} jobs (max_batch)")
    base = opened(document, rules, found)
    shared = _submission(base, rules, growth.MANY_TIMES)
    changes = changes_of(base.whole, batch)
    overrides = [orjson.dumps(change) for change in changes]

    sizing = growth.sizing_of(base.request) if shared.sizing is None else shared.sizing

    def changed(change: Document) -> Request:
        return parse_request(with_overrides(base.whole, change), rules.limits, base.request)

    return replace(
        shared,
        fingerprint=fingerprint(base.envelope, shared.request, *overrides),
        overrides=overrides,
        reserves=growth.reserves_for(shared.reserve, sizing, changes, changed, rules.limits),
        multistart=not batch.scenarios,
    )


def check_model(name: str, body: Body, rules: Rules, _: Found | None) -> Submission:
    began, document = time.process_time(), as_document(read_body(body, rules))
    for field, value in document.items():
        if value is not None and (
            field in Envelope.model_fields or (field == "warm_start" and type(value) is str)
        ):
            raise InvalidProblem.at(
                field, f"a stored model cannot hold this `{field}`; send it with each job"
            )
    submission = _submission(opened(document, rules, None), rules, growth.MANY_TIMES)
    return replace(
        submission,
        name=name,
        fingerprint=fingerprint(Envelope(model=name), submission.request),
        costly=time.process_time() - began > _COSTLY_SECONDS,
    )


def read_body(body: Body, rules: Rules) -> object:
    if body.is_form:
        raise InvalidProblem.at("", "this route takes JSON; send a file as a form to /v1/jobs/upload")
    return read_json(body.content(rules.max_body))


def opened(document: object, rules: Rules, found: Found | None) -> Opened:
    """Raises InvalidProblem or NeedsModel."""
    own, envelope = split_envelope(as_document(document), rules.webhook_urls)
    if envelope.model is None:
        return Opened(envelope, own, None, own, parse_request(own, rules.limits))
    model = stored.parsed(envelope.model, found, rules.limits)
    stored.check_changes(own, model.document)
    whole = with_overrides(model.document, own)
    return Opened(envelope, own, model, whole, parse_request(whole, rules.limits, model.request))


def _submission(job: Opened, rules: Rules, effort: growth.Effort) -> Submission:
    request, model = job.request, job.model
    if model and growth.keeps_sizes(model.document, model.sizing, job.own):
        reserve = model.record.reserve
    else:
        reserve = growth.reserve_for(request, rules.limits, effort)
    document = {"file": None} | job.own if request.file and not model else job.own
    text = orjson.dumps(document, option=orjson.OPT_SERIALIZE_NUMPY)
    sizing = model.sizing if model else growth.sizing_of(request) if len(text) <= SHORT_BYTES else None
    return Submission(
        request=text,
        fingerprint=fingerprint(job.envelope, text),
        name=request.name,
        method=request.method,
        time_limit=request.settings.time_limit,
        maximize=request.parsed.maximize,
        warm_start=request.warm_start if isinstance(request.warm_start, str) else None,
        reserve=reserve,
        sizing=sizing,
        model=model.record.reference if model else None,
        model_id=model.record.id if model else None,
        **job.envelope.stored,
    )


def as_submitted(limits: Limits, *parts: bytes) -> bytes:
    """A stored request as its owner gets it back. Each part changes those before it."""
    return orjson.dumps(translated(reduce(with_overrides, map(orjson.loads, parts)), limits))


def fingerprint(envelope: Envelope, *texts: bytes) -> str:
    """Of the request as stored, so that a retry may differ in spacing, encoding or multipart boundary."""
    given = [orjson.dumps(fields)] if (fields := envelope.model_dump(exclude_none=True)) else []
    return hashlib.sha256(b"\n".join([*texts, *given])).hexdigest()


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
