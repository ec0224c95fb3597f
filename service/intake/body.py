"""A request's body, and its two wrappings: gzip and multipart."""

import gzip
import io
import zlib
from dataclasses import dataclass
from typing import Self

from fastapi import Request
from python_multipart import FormParser
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import Field, File, parse_options_header

from service.body_limit import too_large
from service.buffers import allowance_of
from service.errors import Malformed, UnsupportedEncoding
from solver.errors import InvalidProblem, shorten

GZIP_MARK = b"\x1f\x8b\x08"

TABLE_PART = "data."
_PARTS = ("file", "request", "row", "col", f"{TABLE_PART}NAME")
_UPLOAD_ADVICE = "send multipart/form-data with a `file` part, as in curl -F file=@model.nl"


@dataclass(frozen=True)
class Part:
    data: bytes
    filename: str = ""


@dataclass(frozen=True)
class Body:
    data: bytes
    content_type: str = ""
    gzipped: bool = False

    @classmethod
    async def of(cls, request: Request) -> Self:
        encoding = request.headers.get("content-encoding", "identity").strip().lower()
        if encoding not in ("identity", "gzip", "x-gzip"):
            raise UnsupportedEncoding("the only Content-Encoding understood is gzip")
        data = await read_body(request)
        gzipped = encoding != "identity" or data.startswith(GZIP_MARK)
        return cls(data, request.headers.get("content-type", ""), gzipped)

    @property
    def is_form(self) -> bool:
        return self.content_type.lower().startswith("multipart/")

    def content(self, limit: int) -> bytes:
        if not self.gzipped:
            return self.data
        try:
            with gzip.GzipFile(fileobj=io.BytesIO(self.data)) as stream:
                content = stream.read(limit + 1)
        except (OSError, EOFError, zlib.error):
            raise Malformed("the body is not gzip data, or is cut short") from None
        if len(content) > limit:
            raise too_large(limit, "the unpacked body")
        return content

    def parts(self, limit: int) -> dict[str, Part]:
        """An upload's parts by name, with `file` among them."""
        kind, options = parse_options_header(self.content_type)
        if kind.lower() != b"multipart/form-data" or not options.get(b"boundary"):
            raise InvalidProblem.at("file", _UPLOAD_ADVICE)
        found: dict[str, Field | File] = {}

        def note(part: Field | File) -> None:
            name = shorten(_text(part.field_name))
            if name not in _PARTS and not name.startswith(TABLE_PART):
                raise InvalidProblem.at(name, f"unknown part `{name}`; the parts are {', '.join(_PARTS)}")
            if found.setdefault(name, part) is not part:
                raise InvalidProblem.at(name, "this part is given twice")

        try:
            parser = FormParser(
                kind.decode().lower(),
                note,
                note,
                boundary=options[b"boundary"],
                config={"MAX_MEMORY_FILE_SIZE": limit},
            )
            parser.write(self.content(limit))
            parser.finalize()
        except (FormParserError, ValueError):
            raise Malformed("the multipart body is damaged") from None
        if "file" not in found:
            raise InvalidProblem.at("file", _UPLOAD_ADVICE)
        return {name: _read(part) for name, part in found.items()}


async def read_body(request: Request) -> bytes:
    def estimate(beginning: bytes) -> int | None:
        """Gzip may unpack to anything."""
        return None if GZIP_MARK in beginning else int(request.headers.get("content-length", 0))

    return await allowance_of(request).gather(request.stream(), estimate)


def _read(part: Field | File) -> Part:
    if isinstance(part, Field):
        return Part(part.value or b"")
    part.file_object.seek(0)
    return Part(part.file_object.read(), _text(part.file_name))


def _text(name: bytes | None) -> str:
    return (name or b"").decode(errors="replace")
