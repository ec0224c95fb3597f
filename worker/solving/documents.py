"""Putting a request together from its stored parts."""

import orjson

from solver.overrides import Document, point_of, with_overrides
from worker.solving.messages import Assignment


def assemble(assignment: Assignment) -> Document:
    document: Document = orjson.loads(assignment.request)
    if assignment.overrides:
        document = with_overrides(document, orjson.loads(assignment.overrides))
    if assignment.checkpoint:
        document.pop("start_seed", None)  # it would replace the point
    if start := assignment.checkpoint or assignment.earlier_result:
        document["warm_start"] = point_of(orjson.loads(start))
    return document
