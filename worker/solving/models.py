"""The compiled models that a solver process keeps for later jobs."""

import hashlib
import marshal
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from solver.compiler import Compiler
from solver.limits import Limits
from solver.overrides import Document
from solver.request import DATA_FIELDS

_SHARE = 1 / 16
"""Of the memory limit: half of what a solver may hold between jobs before it is replaced."""
_MOST_MODELS = 256
_BYTES_A_CHARACTER = 100
"""Of a model's text, once parsed. Data take a tenth of that."""


class _Entry(NamedTuple):
    compiler: Compiler
    size: int
    will_vary: bool


class ModelCache:
    """No owner's job is served from another's model, so that not even its time tells what others solve.

    The least recently used go first, and those whose request had `vary` go last.
    """

    def __init__(self, limits: Limits, max_memory: int) -> None:
        self._limits, self._room = limits, _SHARE * max_memory
        self._entries: dict[tuple[str, bytes], _Entry] = {}

    @contextmanager
    def compiler(self, owner: str, document: Document, document_bytes: int) -> Iterator[Compiler]:
        """A model whose job raises is not kept."""
        text = marshal.dumps({name: part for name, part in document.items() if name not in DATA_FIELDS}, 2)
        key = owner, hashlib.sha256(text).digest()
        compiler = self._entries.pop(key).compiler if key in self._entries else Compiler(self._limits)
        yield compiler
        size = compiler.estimated_bytes + _BYTES_A_CHARACTER * (len(text) + document_bytes // 10)
        if size <= self._room:
            self._entries[key] = _Entry(compiler, size, bool(document.get("vary")))
            self._evict(keeping=key)

    def _evict(self, keeping: tuple[str, bytes]) -> None:
        entries = self._entries
        while len(entries) > _MOST_MODELS or sum(entry.size for entry in entries.values()) > self._room:
            del entries[
                min((key for key in entries if key != keeping), key=lambda key: entries[key].will_vary)
            ]
