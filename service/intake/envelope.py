"""The fields of a submission that are the service's business, and no part of the problem."""

from typing import Annotated, Any

import orjson
from pydantic import BaseModel, Field, StringConstraints, ValidationError, WithJsonSchema, field_validator

from service.webhooks.addresses import why_not_allowed
from solver.errors import Fault, InvalidProblem, shorten
from solver.overrides import Document
from worker.store.records import tag

NAME = r"[A-Za-z0-9][A-Za-z0-9._-]{0,99}"
REFERENCE = rf"{NAME}(@[1-9][0-9]{{0,8}})?"
MOST_PAIRS = 16
_LONGEST_VALUE = 500

Metadata = dict[
    Annotated[str, StringConstraints(min_length=1, max_length=64)],
    Annotated[Any, WithJsonSchema({"anyOf": [{"type": name} for name in ("string", "number", "boolean")]})],
]
_ADVICE = {
    "model": "expected the name of a stored model, such as `plan`, or `plan@3` for one version",
    "metadata": f"expected an object of up to {MOST_PAIRS} names, of 1 to 64 characters each, with numbers, "
    f"true, false or texts of up to {_LONGEST_VALUE} characters",
    "webhook": "expected a URL of up to 2,000 characters",
}


class Labels(BaseModel):
    metadata: Metadata | None = Field(
        None, max_length=MOST_PAIRS, description="Your own. It comes back with the job, and filters the list."
    )
    webhook: str | None = Field(None, max_length=2000, description="A URL that is told when it has ended.")

    @field_validator("metadata")
    @classmethod
    def _holds_scalars(cls, pairs: dict[str, Any] | None) -> dict[str, Any] | None:
        for value in (pairs or {}).values():
            if not isinstance(value, str | int | float) or len(text := as_text(value)) > _LONGEST_VALUE:
                raise ValueError
            if text == "null" and not isinstance(value, str):  # not finite
                raise ValueError
        return pairs


class Envelope(Labels):
    model: str | None = Field(None, pattern=f"^{REFERENCE}$")

    @property
    def stored(self) -> dict[str, Any]:
        """The labels, as a `Submission` has them."""
        pairs = self.metadata or {}
        return {
            "metadata": orjson.dumps(pairs).decode() if pairs else None,
            "tags": " ".join(tag(name, as_text(value)) for name, value in pairs.items()) or None,
            "webhook": self.webhook,
        }


def as_text(value: str | float) -> str:
    """A value of metadata as a filter spells it."""
    return value if isinstance(value, str) else orjson.dumps(value).decode()


def split_reference(reference: str) -> tuple[str, int | None]:
    name, _, version = reference.partition("@")
    return name, int(version) if version else None


def split_envelope(request: Document, webhook_urls: tuple[str, ...]) -> tuple[Document, Envelope]:
    """The request without its envelope, and that. Raises InvalidProblem."""
    document = dict(request)
    fields = {name: document.pop(name) for name in _ADVICE if name in document}
    try:
        envelope = Envelope.model_validate(fields)
    except ValidationError as error:
        names = dict.fromkeys(str(entry["loc"][0]) for entry in error.errors())
        raise InvalidProblem(Fault(name, _ADVICE[name]) for name in names) from None
    if envelope.webhook is not None and (reason := why_not_allowed(envelope.webhook, webhook_urls)):
        raise InvalidProblem.at("webhook", f"`{shorten(envelope.webhook)}` cannot be called: {reason}")
    return document, envelope
