"""`POST /v1/validate`, in a checker."""

import orjson

from service.intake.body import Body
from service.intake.checks import Rules, opened, read_body
from service.intake.stored import Found
from solver.errors import InvalidProblem
from solver.overrides import Document
from solver.request import as_document
from solver.sizes import Sizes, sizes_of
from solver.validation import with_every_fault


def validate(body: Body, rules: Rules, found: Found | None) -> bytes:
    """Raises InvalidProblem or NeedsModel."""
    sent = as_document(read_body(body, rules))

    def read(document: Document) -> Sizes:
        if sent.get("model") is not None and "model" not in document:
            raise InvalidProblem([])  # without its model, nothing more can be said
        return sizes_of(opened(document, rules, found).request, rules.limits)

    return orjson.dumps(with_every_fault(sent, read).model_dump())
