"""The point that a request asks to start from."""

import math
from typing import Any

import numpy as np

from solver.arrays import Vector
from solver.errors import InvalidProblem, shorten, suggestion
from solver.graph.layout import Layout
from solver.language.data import arranged
from solver.problem.model import Model, Point
from solver.problem.start import random_start
from solver.request import Request, WarmStart


def given_values(request: Request) -> WarmStart | None:
    warm = request.start_values
    if isinstance(warm, str):
        message = (
            "a job's id needs the service that ran it; give that job's variables and multipliers instead"
        )
        raise InvalidProblem.at("warm_start", message)
    return warm


def requested_start(model: Model, request: Request) -> Point:
    warm = given_values(request)
    x, y, z = model.start.copy(), np.zeros(len(model.row_lower)), np.zeros(len(model.start))
    if warm is not None:
        fill(x, warm.variables, model.variables, "warm_start.variables")
        fill(y, warm.multipliers, model.constraints, "warm_start.multipliers")
        fill(z, warm.bound_multipliers, model.variables, "warm_start.bound_multipliers")
    if request.start_seed is not None:
        x = random_start(model, np.clip(x, model.lower, model.upper), request.start_seed)
    if not (y.any() or z.any()):
        return model.at(x)
    return model.settled(Point(x, -model.sense * y, -model.sense * z))


def fill(vector: Vector, given: dict[str, Any] | list[Any] | None, layout: Layout, field: str) -> None:
    """What is missing or `null` keeps its value."""
    if not given:
        return
    blocks = {block.name: block for block in layout.blocks}
    if isinstance(given, list):
        if len(given) != len(blocks):
            raise InvalidProblem.at(
                field, f"this lists {len(given)} constraints, but the model has {len(blocks)}"
            )
        given = dict(zip(blocks, given, strict=True))
    for name, data in given.items():
        place = f"{field}.{shorten(name)}"
        if (block := blocks.get(name)) is None:
            raise InvalidProblem.at(place, f"the model has no `{shorten(name)}`{suggestion(name, blocks)}")
        if type(data) is float and not block.shape and math.isfinite(data):  # a file has thousands of these
            vector[block.start] = data
            continue
        values = arranged(data, block.shape, block.labels, place, allow_null=True, partial=True).ravel()
        np.copyto(vector[block.start : block.stop], values, where=np.isfinite(values))
