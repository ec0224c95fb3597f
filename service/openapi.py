"""What FastAPI cannot see for itself: the routes read their bodies raw, so their schemas are added here."""

from typing import Any

from fastapi import FastAPI
from pydantic.json_schema import models_json_schema

from service import schemas
from solver.batches.changes import BatchFields
from solver.request import Request

_REFERENCE = "#/components/schemas/{model}"
_EXAMPLE = {
    "variables": {"x": {"lower": 0}, "y": {"start": 1}},
    "minimize": "(x - 1)^2 + (y - 2)^2",
    "constraints": {"budget": "x + y <= 2"},
}


class BatchRequest(Request, BatchFields):
    """A request with either `scenarios` or `starts`."""


def _body(media_type: str, **content: object) -> dict[str, Any]:
    return {"requestBody": {"required": True, "content": {media_type: content}}}


def _file(description: str) -> dict[str, str]:
    return {"type": "string", "format": "binary", "description": description}


JOB_BODY = _body("application/json", schema={"$ref": _REFERENCE.format(model="Request")}, example=_EXAMPLE)
BATCH_BODY = _body(
    "application/json",
    schema={"$ref": _REFERENCE.format(model="BatchRequest")},
    example=_EXAMPLE | {"starts": 8},
)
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


def _require_key(document: dict[str, Any]) -> None:
    document["components"]["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    for path, operations in document["paths"].items():
        if path.startswith("/v1/"):
            for operation in operations.values():
                operation["security"] = [{"key": []}]


def complete_schema(app: FastAPI, *, has_keys: bool) -> None:
    """Call once the routes are in."""
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        document = generate()
        if "Request" not in (known := document["components"]["schemas"]):
            models = (Request, BatchRequest, schemas.Problem)
            _, added = models_json_schema(
                [(model, "validation") for model in models], ref_template=_REFERENCE
            )
            known.update(added["$defs"] | known)
            if has_keys:
                _require_key(document)
        return document

    app.openapi = openapi  # type: ignore[method-assign]
