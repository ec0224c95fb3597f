"""The page's previews, each from a request's body to the JSON of its answer. They raise InvalidProblem."""

from typing import Any

import orjson
from pydantic import BaseModel, Field, FiniteFloat, ValidationError

from service.web.landscape import can_map, map_problem
from solver.errors import InvalidProblem
from solver.formats import read_json, read_problem
from solver.formats.table_file import csv_text
from solver.language import mathml
from solver.language.checker import ParsedProblem
from solver.limits import Limits
from solver.request import Request, as_document, translated, validate_request


class _MapOrder(BaseModel):
    request: dict[str, Any]
    points: list[tuple[FiniteFloat, FiniteFloat]] = Field(default_factory=list, max_length=100)


def read(body: bytes, filename: str, limits: Limits) -> bytes:
    return orjson.dumps(translated(read_problem(body, filename, max_bytes=limits.max_file_bytes), limits))


def table(body: bytes, max_bytes: int) -> bytes:
    return orjson.dumps(csv_text(body, "", max_bytes))


def typeset(body: bytes, limits: Limits) -> bytes:
    request = _written_out(read_json(body), limits)
    problem = request.parsed
    assert isinstance(problem, ParsedProblem), "a file is translated first"
    numbers = {name: value for name, value in request.parameters.items() if type(value) in (int, float)}
    return orjson.dumps(
        {
            "lines": mathml.typeset(problem),
            "planar": can_map(problem),
            "method": request.method,
            "numbers": numbers,
        }
    )


def landscape(body: bytes, limits: Limits) -> bytes:
    try:
        order = _MapOrder.model_validate(read_json(body))
    except ValidationError:
        raise InvalidProblem.at("", "expected a `request` and at most 100 `points` of two numbers") from None
    return orjson.dumps(map_problem(_written_out(order.request, limits), order.points))


def _written_out(document: object, limits: Limits) -> Request:
    return validate_request(translated(as_document(document), limits), limits)
