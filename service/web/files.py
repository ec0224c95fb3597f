"""The page, its scripts and the examples."""

from functools import cache
from pathlib import Path
from typing import Any

import orjson
from fastapi import APIRouter, HTTPException
from fastapi.responses import FileResponse

from solver.registry import describe_methods

router = APIRouter(include_in_schema=False)

_HERE = Path(__file__).parent
_STATIC = {path.name: path for path in (_HERE / "static").iterdir()}
# The system's own table is not asked: on Windows it may call a script plain text, which browsers refuse.
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    # Scripts from before and after an upgrade must not meet.
    "Cache-Control": "no-cache",
}


@router.get("/")
async def page() -> FileResponse:
    return await static("index.html")


@router.get("/static/{name}")
async def static(name: str) -> FileResponse:
    if name not in _STATIC:
        raise HTTPException(404, "there is no such file")
    path = _STATIC[name]
    return FileResponse(path, media_type=_MEDIA_TYPES[path.suffix], headers=_HEADERS)


@router.get("/examples")
async def examples() -> dict[str, Any]:
    return {key: orjson.loads(each["text"]) for key, each in _catalogue()["examples"].items()}


@router.get("/catalogue")
async def catalogue() -> dict[str, Any]:
    """What the page offers before it has a key."""
    return _catalogue()


@cache
def _catalogue() -> dict[str, Any]:
    """A wheel has the examples beside this module, and a checkout at its top."""
    folder = _HERE / "examples" if (_HERE / "examples").is_dir() else _HERE.parents[1] / "examples"
    texts = {path.stem: path.read_text("utf-8") for path in sorted(folder.glob("*.json"))}
    return {
        "examples": {
            key: {"name": orjson.loads(text).get("name"), "text": text} for key, text in texts.items()
        },
        "methods": describe_methods(),
    }
