"""CPLD (Birgin, Haeser and Martínez, Definition 2.1): gradients that cancel here stay dependent nearby.

It is enough to try the smallest sets that cancel. All of them are tried, so the constraints' order has
no say.
"""

from collections.abc import Iterator
from itertools import combinations, islice

import numpy as np
import scipy.sparse  # loads `csgraph` on first use

from solver.arrays import Indices, Vector
from solver.graph.operators import NONSMOOTH
from solver.report import Evidence
from solver.verdict.active import ActiveSet
from solver.verdict.examination import Examination

_MOST_SETS = 300
_DISTANCES = (1e-2, 1e-1, 0.5)
"""In the variables' sizes. Gradients that part only at a high order need the longer ones, and analytic ones
that part anywhere part in every neighbourhood."""
_WITHIN_A_PIECE = (1e-6, 1e-5, 1e-4)
"""For a model with kinks, beyond which it is another function."""
_PARTED = 1e-9
"""A least singular value above rounding."""


def cpld_evidence(
    e: Examination, active: ActiveSet, normals: Vector, involved: Indices, threshold: float
) -> Evidence:
    """`involved` are the binding constraints that take part in any dependence."""
    curved = np.zeros(active.count, bool)
    curved[: len(active.rows)] = ~e.model.callbacks.linear_rows[active.rows]
    if not curved[involved].any():
        return "holds"
    nearby = list(_normals_nearby(e, active))
    complete = bool(nearby)
    for group in _groups(normals, involved, threshold):
        if not curved[group].any():
            continue
        sets = (list(rows) for size in range(1, len(group) + 1) for rows in combinations(group, size))
        dependent: list[set[int]] = []
        for rows in islice(sets, _MOST_SETS):
            if any(smaller.issubset(rows) for smaller in dependent):
                continue
            least, weights = _least(normals[rows])
            if least <= threshold:
                dependent.append(set(rows))
                signs = weights * active.sides[rows]
                cancels = (signs >= 0).all() or (signs <= 0).all()
                if cancels and any(_least(there[rows])[0] > max(_PARTED, 10 * least) for there in nearby):
                    return "fails"
        complete &= next(sets, None) is None
    return "holds" if complete else "undetermined"


def _least(rows: Vector) -> tuple[float, Vector]:
    """The least singular value, and the combination of the rows that has it."""
    left, values, _ = np.linalg.svd(rows, full_matrices=len(rows) > rows.shape[1])
    return (float(values[-1]) if len(rows) == len(values) else 0.0), left[:, -1]


def _groups(normals: Vector, involved: Indices, threshold: float) -> list[Indices]:
    """Split so that no smallest dependent set has members in two: by the projector on all dependences."""
    rows = normals[involved]
    left, values, _ = np.linalg.svd(rows, full_matrices=len(rows) > rows.shape[1])
    span = left[:, : np.count_nonzero(values > threshold)]
    count, labels = scipy.sparse.csgraph.connected_components(np.abs(span @ span.T) > threshold)
    return [involved[labels == k] for k in range(count)]


def _normals_nearby(e: Examination, active: ActiveSet) -> Iterator[Vector]:
    model, x, generator = e.model, e.point.x, np.random.default_rng(0)
    for distance in _WITHIN_A_PIECE if NONSMOOTH[model.callbacks.graph.op].any() else _DISTANCES:
        step = (
            distance
            * e.sizes
            * e.free
            * generator.choice([-1, 1], len(x))
            * generator.uniform(0.5, 1, len(x))
        )
        step = np.where((x + step < model.lower) | (x + step > model.upper), -step, step)
        there = active.pattern.dense(active.normals_of(model.callbacks.derivatives(x + step)[1]))
        if np.isfinite(there).all():
            yield there / np.maximum(1.0, np.linalg.norm(there, axis=1, keepdims=True))
