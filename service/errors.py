"""Refusals, as RFC 9457 problem details. One hierarchy gives both the responses and their OpenAPI."""

import logging
import math
from collections.abc import Mapping
from http import HTTPStatus
from types import MappingProxyType
from typing import Any, ClassVar

import orjson
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from redis import RedisError
from redis.exceptions import NoPermissionError, OutOfMemoryError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from solver.errors import Fault, InvalidProblem
from worker import failures
from worker.store.desk import Vanished
from worker.store.outages import describe
from worker.store.records import NewerFormat

log = logging.getLogger("auglag.api")

PROBLEM_JSON = "application/problem+json"


class Refusal(Exception):
    status: ClassVar[int]
    kind: ClassVar[str]
    headers: Mapping[str, str] = MappingProxyType({})

    def response(self) -> Response:
        return problem_response(self.status, failures.problem(self.kind, str(self)), self.headers)


class Malformed(Refusal):
    """The body cannot be unpacked."""

    status, kind = 400, "malformed-body"


class Unauthorized(Refusal):
    """The key is missing or wrong."""

    status, kind = 401, "unauthorized"
    headers = MappingProxyType({"WWW-Authenticate": "Bearer"})


class Forbidden(Refusal):
    """A server without keys refuses other sites' pages and unknown host names."""

    status, kind = 403, "forbidden"


class NotFound(Refusal):
    """There is nothing of yours with this id or name."""

    status, kind = 404, "not-found"


class Stalled(Refusal):
    """A long body stopped arriving."""

    status, kind = 408, "stalled"


class Conflict(Refusal):
    """The request contradicts what is stored."""

    status, kind = 409, "conflict"


class TooLarge(Refusal):
    """The request is past a limit on size."""

    status, kind = 413, "too-large"


class UnsupportedEncoding(Refusal):
    """The body is compressed, and not by gzip."""

    status, kind = 415, "unsupported-encoding"


class _Passing(Refusal):
    def __init__(self, detail: str, seconds: float = 1) -> None:
        super().__init__(detail)
        self.headers = {"Retry-After": str(math.ceil(seconds))}


class TooManyRequests(_Passing):
    """Your queue or storage is full, or the rate too high; try again after `Retry-After` seconds."""

    status, kind = 429, "too-many-requests"


class Unavailable(_Passing):
    """Redis is down, or the storage or its disk is full; try again after `Retry-After` seconds."""

    status, kind = 503, "unavailable"


class Interrupted(Exception):
    """An answer that has begun cannot be completed, so it is too late for a refusal."""


def documented(*refusals: type[Refusal]) -> dict[int | str, dict[str, Any]]:
    """A route's `responses`. Every route may refuse its arguments with 422."""
    descriptions = {422: "The request has faults, each listed under `errors`."}
    descriptions |= {refusal.status: str(refusal.__doc__) for refusal in refusals}
    content = {PROBLEM_JSON: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"description": text, "content": content} for status, text in descriptions.items()}


def problem_response(
    status: int, problem: failures.Problem, headers: Mapping[str, str] | None = None
) -> Response:
    return Response(orjson.dumps(problem | {"status": status}), status, headers, PROBLEM_JSON)


def handle_errors(app: FastAPI) -> None:
    expected = (Refusal, InvalidProblem, RequestValidationError, HTTPException, RedisError, NewerFormat)
    for kind in (*expected, Vanished, ClientDisconnect, Exception):
        app.add_exception_handler(kind, _answer)


async def _answer(request: Request, error: Exception) -> Response:
    match error:
        case Refusal():
            return error.response()
        case InvalidProblem():
            return problem_response(422, failures.invalid(error))
        case RequestValidationError():
            faults = (Fault(".".join(map(str, entry["loc"][1:])), entry["msg"]) for entry in error.errors())
            return problem_response(422, failures.invalid(InvalidProblem(faults)))
        case HTTPException(__cause__=Refusal() as cause):
            return cause.response()  # FastAPI wraps whatever interrupts its reading of a body
        case HTTPException(status_code=405) if allowed := _allowed_methods(request):
            problem = failures.problem("method-not-allowed", f"this path takes {allowed}")
            return problem_response(405, problem, {"Allow": allowed})
        case HTTPException():
            kind = HTTPStatus(error.status_code).phrase.lower().replace(" ", "-")
            return problem_response(error.status_code, failures.problem(kind, error.detail), error.headers)
        case Vanished():
            return NotFound("it has just been deleted").response()
        case ClientDisconnect():
            return Malformed("the connection closed before the answer").response()
        case OutOfMemoryError():
            return Unavailable(
                "Redis is full; delete old jobs, or raise its limit (max_storage, or its own maxmemory)"
            ).response()
        case NoPermissionError():
            return Unavailable(describe(error)).response()
        case RedisError() if str(error).startswith("MISCONF"):
            return Unavailable("Redis cannot write to its disk, which may be full").response()
        case RedisError():
            log.debug("Redis failed", extra={"error": str(error)})
            return Unavailable("Redis is unavailable; try again shortly").response()
        case NewerFormat():
            return Unavailable(f"{error}; upgrade this server").response()
    return problem_response(500, failures.problem("internal-error", "the server's log has the details"))


def _allowed_methods(request: Request) -> str:
    """Starlette would name those of the path's first route only."""
    path = getattr(request.scope.get("route"), "path", None)
    return ", ".join(request.app.openapi()["paths"].get(path, ())).upper()
