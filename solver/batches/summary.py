"""The few numbers of a result that listings and batches read, so that they never load a whole one."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from solver.arrays import Vector

_SKETCH_SIZE, _WAVES = 32, 4


def summarise(result: Mapping[str, Any], *, sketch: bool) -> dict[str, Any]:
    variables = result.get("variables")
    summary = {
        "status": result["status"],
        "objective": result.get("objective"),
        "iterations": result.get("iterations"),
        "seconds": result["seconds"]["total"],
        "has_point": bool(variables),
    }
    return summary | {"sketch": _sketch(variables, result.get("time"))} if sketch and variables else summary


def _sketch(variables: Mapping[str, Any], time: Mapping[str, Any] | None) -> list[float]:
    """A short vector by which to tell points apart: the point itself, or a count sketch of a long one.

    A count sketch adds each entry, with a fixed random sign, to a fixed random cell, which roughly
    preserves distances. Entries are first put on a scale that is absolute near 0 and relative far from
    it, so that a large variable cannot hide a difference in a small one.
    """
    point = np.arcsinh(_numbers(variables, np.array([*(time or {}).values()]).ravel()))
    if point.size > _SKETCH_SIZE:
        random = np.random.default_rng(0)
        cells, signs = random.integers(_SKETCH_SIZE, size=point.size), random.choice((-1, 1), point.size)
        point = np.bincount(cells, signs * point, _SKETCH_SIZE)
    return [float(entry) for entry in np.nan_to_num(point)]


def _numbers(value: Any, grid: Vector) -> Any:
    """Each solve has its own grid of times, so a function of time counts by some of its weighted means."""
    if isinstance(value, Mapping) or (isinstance(value, list) and value and isinstance(value[0], Mapping)):
        parts = value.values() if isinstance(value, Mapping) else value
        return np.concatenate([np.empty(0), *(_numbers(part, grid) for part in parts)])
    array = np.asarray(value, dtype=float)
    if len(grid) and array.shape[-1:] == grid.shape:
        shares = (grid - grid[0]) / (grid[-1] - grid[0])
        array = np.trapezoid(array[..., None, :] * np.cos(np.pi * np.outer(range(_WAVES), shares)), shares)
    return array.ravel()
