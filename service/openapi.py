"""What FastAPI cannot see for itself: the routes read their bodies raw, so their schemas are added here."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import orjson
from fastapi import FastAPI
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from service import schemas
from solver.described import MARK
from solver.formats.schema import FileOptions
from solver.language.schema import VariableFields
from solver.registry import METHODS

Schema = dict[str, Any]

_REFERENCE = "#/components/schemas/{model}"
_REQUESTS = (
    "Request",
    "BatchRequest",
    "ModelRequest",
    "Options",
    "VariableFields",
    "TableFields",
    "ReportFields",
)
_EXAMPLE = {
    "variables": {"x": {"lower": 0}, "y": {"start": 1}},
    "minimize": "(x - 1)^2 + (y - 2)^2",
    "constraints": {"budget": "x + y <= 2"},
}


def _named(name: str) -> Schema:
    return {"$ref": _REFERENCE.format(model=name)}


def _body(media_type: str, **content: object) -> dict[str, Any]:
    return {"requestBody": {"required": True, "content": {media_type: content}}}


def _file(description: str) -> dict[str, str]:
    return {"type": "string", "format": "binary", "description": description}


JOB_BODY = _body("application/json", schema=_named("Request"), example=_EXAMPLE)
MODEL_BODY = _body("application/json", schema=_named("ModelRequest"), example=_EXAMPLE)
BATCH_BODY = _body("application/json", schema=_named("BatchRequest"), example=_EXAMPLE | {"starts": 8})
SECRET_BODY = _body("application/json", schema=_named("WebhookSecret"))
A_REQUEST: dict[int | str, Schema] = {200: {"content": {"application/json": {"schema": _named("Request")}}}}
AS_CSV: dict[int | str, Schema] = {200: {"content": {"text/csv": {"schema": {"type": "string"}}}}}
METADATA_FILTER = {
    "parameters": [
        {
            "name": "metadata",
            "in": "query",
            "style": "deepObject",
            "explode": True,
            "description": "Only the jobs that have all these, as in `metadata[order]=17`.",
            "schema": {"type": "object", "additionalProperties": {"type": "string"}},
        }
    ]
}
_WEBHOOK = _body("application/json", schema=_named("Notice")) | {
    "operationId": "receive_notice",
    "summary": "A job or batch with a `webhook` has ended",
    "parameters": [
        {"name": f"webhook-{name}", "in": "header", "required": True, "schema": {"type": "string"}}
        for name in ("id", "timestamp", "signature")
    ],
    "responses": {"2XX": {"description": "It is not sent again."}},
}
UPLOAD_BODY = _body(
    "multipart/form-data",
    schema={
        "type": "object",
        "required": ["file"],
        "additionalProperties": False,
        "patternProperties": {r"^data\.": _file("`data.obs` is a CSV or .xlsx file for the table `obs`.")},
        "properties": {
            "file": _file("The problem, gzipped or not."),
            "request": {"type": "string", "description": "JSON with `method`, `options` and the like."},
            "row": _file("The constraint names of an .nl file."),
            "col": _file("The variable names of an .nl file."),
        },
    },
)


def complete_schema(app: FastAPI, *, has_keys: bool) -> None:
    """Call once the routes are in."""
    generate = app.openapi

    @cache
    def openapi() -> Schema:
        document = generate()
        models = (schemas.Request, schemas.BatchRequest, schemas.Problem, schemas.Notice, VariableFields)
        _, added = models_json_schema([(model, "validation") for model in models], ref_template=_REFERENCE)
        known = document["components"]["schemas"]
        known.update(added["$defs"] | known | _described())
        known["Result"]["required"] = ["status"]  # `fields` may leave out the rest
        for name in _REQUESTS:
            _defaults_as_words(known[name])
        for node in _objects_in(document):
            if MARK in node:
                node.update(_named(node.pop(MARK)))
        document["webhooks"] = {"ended": {"post": _WEBHOOK}}
        if has_keys:
            _require_key(document)
        return document

    app.openapi = openapi  # type: ignore[method-assign]


def _described() -> dict[str, Schema]:
    """The schemas that `solver.described` only names."""
    options: Schema = {}
    models: list[type[BaseModel]] = [method.options for method in METHODS.values()]
    models.append(FileOptions)
    for model in models:
        options = model.model_json_schema()["properties"] | options
    row = {"type": "object", "properties": dict.fromkeys(("value", "slack"), _named("Values"))}
    return {
        "Values": _nested("Values", 3, "number", "null")
        | {"description": "A number, lists of them, or an object by label. What is not finite is null."},
        "Data": _nested("Data", 0, "number", "string", "boolean", "null")
        | {"description": "A number or text, lists of them, or an object by label."},
        "Variables": {
            "anyOf": [_by_name(_named("VariableFields")), {"type": "array", "items": {"type": "string"}}]
        },
        "ValuesByName": {"anyOf": [_by_name(_named("Values")), {"type": "null"}]},
        "Multipliers": _as_constraints(_named("Values")),
        "Constraints": _as_constraints(row),
        "Options": {"type": "object", "properties": options, "additionalProperties": False},
    }


def _by_name(item: Schema) -> Schema:
    return {"type": "object", "additionalProperties": item}


def _as_constraints(item: Schema) -> Schema:
    """Keyed or ordered as the request has them."""
    return {"anyOf": [_by_name(item), {"type": "array", "items": item}, {"type": "null"}]}


def _nested(name: str, levels: int, *scalars: str) -> Schema:
    """TypeScript's generated types cannot hold a list of themselves, so some levels are written out."""
    schema: Schema = {}
    for _ in range(levels + 1):
        schema = {
            "anyOf": [{"type": list(scalars)}, {"type": "array", "items": schema}, _by_name(_named(name))]
        }
    return schema


def _defaults_as_words(schema: Schema) -> None:
    """Generators take a field with a default for one that is always there, and so would demand it."""
    for field in schema["properties"].values():
        if isinstance(default := field.pop("default", None), str | int | float):
            words = f"By default `{orjson.dumps(default).decode()}`."
            field["description"] = f"{field.get('description', '')} {words}".lstrip()


def _objects_in(node: object) -> Iterator[Schema]:
    if isinstance(node, dict):
        yield node
    for part in [*node.values()] if isinstance(node, dict) else node if isinstance(node, list) else ():
        yield from _objects_in(part)


def _require_key(document: Schema) -> None:
    document["components"]["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    for path, operations in document["paths"].items():
        if path.startswith("/v1/"):
            for operation in operations.values():
                operation["security"] = [{"key": []}]
