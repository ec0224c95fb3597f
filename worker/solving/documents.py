"""Putting a request together from its stored parts."""

from collections.abc import Callable

import orjson
from cachetools import LRUCache

from solver.errors import InvalidProblem
from solver.overrides import Document, point_of, with_overrides
from worker.solving.messages import Assignment

_TEXT_SHARE = 1 / 256
"""Of the memory limit, for the texts of stored models. Parsed, they take about eight times as much."""


class Documents:
    """Keeps stored models parsed, since a version never changes."""

    def __init__(self, fetch: Callable[[str], bytes | None], max_memory: int) -> None:
        self._fetch = fetch
        self._models = LRUCache[str, tuple[Document, int]](_TEXT_SHARE * max_memory, lambda entry: entry[1])

    def assemble(self, assignment: Assignment) -> tuple[Document, int]:
        """The request, and the length of its text."""
        document, length = orjson.loads(assignment.request), len(assignment.request)
        if assignment.model_id:
            model, model_length = self._model(assignment.model_id)
            document, length = with_overrides(model, document), length + model_length
        if assignment.overrides:
            document = with_overrides(document, orjson.loads(assignment.overrides))
        if assignment.checkpoint:
            document.pop("start_seed", None)  # it would replace the point
        if start := assignment.checkpoint or assignment.earlier_result:
            document["warm_start"] = point_of(orjson.loads(start))
        return document, length + len(assignment.overrides or b"")

    def _model(self, model_id: str) -> tuple[Document, int]:
        if entry := self._models.get(model_id):
            return entry
        if (text := self._fetch(model_id)) is None:
            raise InvalidProblem.at("model", "the stored model is gone")
        entry = orjson.loads(text), len(text)
        if len(text) <= self._models.maxsize:
            self._models[model_id] = entry
        return entry
