"""Problem files on disk."""

from pathlib import Path
from typing import Any

from auglag.errors import refusing

# The service's size limit guards a shared machine; this one only stops a runaway gzip file.
_MAX_UNPACKED_BYTES = 2**31


def read_model(
    path: Path, data: bytes | None = None, names: dict[str, bytes] | None = None
) -> dict[str, Any]:
    """Raises the solver's InvalidProblem. Its readers load late, since a client may never need them."""
    from solver.formats import read_problem

    data = path.read_bytes() if data is None else data
    names = name_files(path) if names is None else names
    return read_problem(data, path.name, **names, max_bytes=_MAX_UNPACKED_BYTES)


def table_text(data: bytes, field: str) -> str:
    from solver.formats.table_file import csv_text

    with refusing():
        return csv_text(data, field, _MAX_UNPACKED_BYTES)


def name_files(path: Path) -> dict[str, bytes]:
    """The content of the .row and .col files that lie beside an .nl file, by their endings."""
    if path.suffix.lower() == ".gz":
        path = path.with_suffix("")
    if path.suffix.lower() != ".nl":
        return {}
    return {
        ending: companion.read_bytes()
        for ending in ("row", "col")
        for companion in (path.with_suffix(f".{ending.upper()}"), path.with_suffix(f".{ending}"))
        if companion.is_file()
    }
