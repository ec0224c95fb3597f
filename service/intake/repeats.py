"""A short job that differs from one that was checked only in plain numbers, as the jobs of a loop do.

A checker would find what it found before, so the API spares itself the call. What is in doubt goes to one.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import orjson
from cachetools import LRUCache

from service.intake.body import Body
from service.intake.checks import SHORT_BYTES, fingerprint
from service.intake.envelope import split_envelope
from solver.errors import InvalidProblem
from solver.formats import read_json
from solver.overrides import Document
from worker.store.submission import Submission

_MOST_KEPT = 256


class _Checked(NamedTuple):
    parameters: Document
    submission: Submission


class Recalled(NamedTuple):
    submission: Submission | None
    remember: Callable[[Submission], None] = lambda _: None
    """For what a checker makes of the same body."""


class Repeats:
    def __init__(self, webhook_urls: tuple[str, ...]) -> None:
        self._webhook_urls = webhook_urls
        self._kept = LRUCache[tuple[str, str | None, bytes], _Checked](_MOST_KEPT)

    def recall(self, owner: str, body: Body) -> Recalled:
        if len(body.data) <= SHORT_BYTES and not (body.gzipped or body.is_form):
            with suppress(InvalidProblem):
                if isinstance(document := read_json(body.data), dict) and "file" not in document:
                    return self._recall(owner, document)
        return Recalled(None)

    def _recall(self, owner: str, document: Document) -> Recalled:
        own, envelope = split_envelope(document, self._webhook_urls)
        parameters, start = own.get("parameters", {}), own.get("warm_start")
        start = start if isinstance(start, str) else None
        key = (
            owner,
            envelope.model,
            orjson.dumps(own | {"parameters": None} | ({"warm_start": "a job"} if start else {})),
        )

        def remember(submission: Submission) -> None:
            self._kept[key] = _Checked(parameters, replace(submission, request=b""))

        if not ((last := self._kept.get(key)) and _is_like(last, parameters)):
            return Recalled(None, remember)
        text = orjson.dumps(own)
        changes: Document = {"request": text, "fingerprint": fingerprint(envelope, text), "warm_start": start}
        # The name may have moved on to another version, which only the store can tell.
        return Recalled(
            replace(last.submission, named=envelope.model, **changes, **envelope.stored), remember
        )


def _is_like(last: _Checked, parameters: Any) -> bool:
    sizing = last.submission.sizing
    if sizing is None or not isinstance(parameters, dict) or parameters.keys() != last.parameters.keys():
        return False
    return all(
        orjson.dumps(value) == orjson.dumps(last.parameters[name])
        or (name not in sizing and _have_one_shape(value, last.parameters[name]))
        for name, value in parameters.items()
    )


def _have_one_shape(*values: Any) -> bool:
    if b'"' in orjson.dumps(values):  # NumPy would pad every entry to the longest text
        return False
    try:
        one, other = map(np.asarray, values)
    except ValueError:  # ragged
        return False
    return one.shape == other.shape and one.dtype.kind in "fi" and other.dtype.kind in "fi"
