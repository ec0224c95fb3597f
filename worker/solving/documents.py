"""Putting a request together from its stored parts."""

import orjson

from solver.overrides import Document, with_overrides
from worker.solving.messages import Assignment

_POINT = ("variables", "multipliers", "bound_multipliers")


def assemble(assignment: Assignment) -> Document:
    document: Document = orjson.loads(assignment.request)
    if assignment.overrides:
        document = with_overrides(document, orjson.loads(assignment.overrides))
    if assignment.checkpoint:
        document.pop("start_seed", None)  # it would replace the point
    if start := assignment.checkpoint or assignment.earlier_result:
        earlier = orjson.loads(start)
        document["warm_start"] = {part: earlier.get(part) for part in _POINT}
    return document
