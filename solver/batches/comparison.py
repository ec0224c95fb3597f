"""A batch's outcomes, compared: its distinct local solutions and its best."""

from collections.abc import Callable
from typing import Any

import numpy as np

from solver.arrays import Vector

Json = dict[str, Any]

_SOLVED = ("optimal", "near_optimal", "degenerate", "feasible")
_MEASURES = ("status", "objective", "iterations", "seconds")
# Two points are one solution if their sketches are this close. It is far above the solver's tolerance,
# since a flat minimum fixes its point only to a root of that.
_SAME_POINT = 1e-3


class Comparison:
    def __init__(self, entries: list[Json], *, maximize: bool, multistart: bool) -> None:
        """Each entry has its `job`, `state`, `summary`, `overrides` and `error`."""
        self.outcomes = [_outcome(index, entry) for index, entry in enumerate(entries)]
        solved = (row for row in self.outcomes if row["status"] in _SOLVED and row["objective"] is not None)
        ranked = sorted(solved, key=lambda row: row["objective"], reverse=maximize)
        sketches = [entries[row["index"]]["summary"].get("sketch") for row in ranked]
        self.solutions = _group(ranked, sketches) if multistart else []
        self.best = ranked[0] if ranked else None


def _outcome(index: int, entry: Json) -> Json:
    measures = {name: entry["summary"].get(name) for name in _MEASURES}
    row = {"index": index, "job": entry["job"], "state": entry["state"], **measures, **entry["overrides"]}
    return row | {"solution": None, "error": entry["error"]}


def _group(ranked: list[Json], sketches: list[list[float] | None]) -> list[Json]:
    """Each outcome joins the first solution near it, or founds one; its `solution` is set to say which."""
    rows = [row for row, sketch in zip(ranked, sketches, strict=True) if sketch]
    if not rows:
        return []
    near = _neighbours(np.array([sketch for sketch in sketches if sketch]))
    solutions: list[Json] = []
    for index, founder in enumerate(rows):
        if founder["solution"] is None:
            members = [rows[other] for other in near(index) if rows[other]["solution"] is None]
            for row in members:
                row["solution"] = len(solutions)
            solutions.append(
                {"job": founder["job"], "objective": founder["objective"], "count": len(members)}
            )
    return solutions


def _neighbours(points: Vector) -> Callable[[int], list[int]]:
    """Points that are near each other are as near in any weighted mean of their entries.

    So they are sorted by one, with weights that no symmetry of a model shares, and only a short stretch
    of that order is searched.
    """
    means = np.average(points, axis=1, weights=np.random.default_rng(0).uniform(1, 2, points.shape[1]))
    order = np.argsort(means)
    starts = np.searchsorted(means[order], means - 2 * _SAME_POINT)  # twice, to be safe from rounding
    stops = np.searchsorted(means[order], means + 2 * _SAME_POINT)

    def near(index: int) -> list[int]:
        stretch = order[starts[index] : stops[index]]
        return list(stretch[abs(points[stretch] - points[index]).max(axis=1) <= _SAME_POINT])

    return near
