"""The few numbers of a result that listings and batches read, so that they never load a whole one."""

from collections.abc import Mapping
from typing import Any

import numpy as np

_SKETCH_SIZE = 32


def summarise(result: Mapping[str, Any], *, sketch: bool) -> dict[str, Any]:
    variables = result.get("variables")
    summary = {
        "status": result["status"],
        "objective": result.get("objective"),
        "iterations": result.get("iterations"),
        "seconds": result["seconds"]["total"],
        "has_point": bool(variables),
    }
    return summary | {"sketch": _sketch(variables)} if sketch and variables else summary


def _sketch(variables: Mapping[str, Any]) -> list[float]:
    """A short vector by which to tell points apart: the point itself, or a count sketch of a long one.

    A count sketch adds each entry, with a fixed random sign, to a fixed random cell, which roughly
    preserves distances. Entries are first put on a scale that is absolute near 0 and relative far from
    it, so that a large variable cannot hide a difference in a small one.
    """
    point = np.arcsinh(_numbers(variables))
    if point.size > _SKETCH_SIZE:
        random = np.random.default_rng(0)
        cells, signs = random.integers(_SKETCH_SIZE, size=point.size), random.choice((-1, 1), point.size)
        point = np.bincount(cells, signs * point, _SKETCH_SIZE)
    return [float(entry) for entry in np.nan_to_num(point)]


def _numbers(value: Any) -> Any:
    if isinstance(value, Mapping):
        return np.concatenate([np.empty(0), *map(_numbers, value.values())])
    return np.asarray(value, dtype=float).ravel()
