"""Bounds from minimising and maximising each column over the relaxation (Gleixner and others, 2017)."""

import math

import numpy as np

from solver.arrays import EPSILON, Indices, Mask, Vector
from solver.factorable.form import Box
from solver.factorable.program import Basis, Program

_REACHED = 1e-3
"""An end is not tried if a solution came within this share of the width."""


def optimised(program: Program, box: Box, columns: Indices, basis: Basis | None) -> Box | None:
    """The program is staged in this box. None if it has no point."""
    ends = np.stack([box[0], -box[1]])  # so that both are lower ends
    is_wanted, cost = np.zeros(ends.shape, bool), np.zeros(ends.shape[1])
    is_wanted[:, columns] = box[0][columns] < box[1][columns]
    reach = ends + _REACHED * np.nan_to_num(box[1] - box[0], posinf=0.0)
    leaking: dict[tuple[int, int], tuple[float, float, Mask]] = {}
    for side, j in np.argwhere(is_wanted).tolist():
        if not is_wanted[side, j]:
            continue
        cost[j] = 1 - 2 * side
        found, cost[j] = program.minimise(cost, basis), 0.0
        if found.proved == math.inf:
            return None
        if found.columns is not None:
            is_wanted &= np.stack([found.columns, -found.columns]) > reach
            if found.leak and math.isinf(ends[side, j]):
                leaking[side, j] = found.bound, found.leak, program.reduced[2] > 0
            ends[side, j] = max(ends[side, j], found.proved)
    _close(ends, leaking)
    return ends[0], np.maximum(-ends[1], ends[0])


def _close(ends: Vector, leaking: dict[tuple[int, int], tuple[float, float, Mask]]) -> None:
    """Where open ends leak only into each other, none is beyond M, with M ≤ the largest bound + leak·M."""
    while leaking:
        is_open = np.isinf(ends)
        is_open[tuple(zip(*leaking, strict=True))] = False
        is_lost = is_open.any(axis=0)
        kept = {
            key: each for key, each in leaking.items() if each[1] < 0.25 and not (each[2] & is_lost).any()
        }
        if len(kept) == len(leaking):
            break
        leaking = kept
    if leaking:
        is_used = np.any([each[2] for each in leaking.values()], axis=0)
        known = np.nan_to_num(ends[:, is_used], neginf=0.0)
        most = 2 * max(np.abs(known).max(), *(abs(each[0]) for each in leaking.values()))
        for key, (bound, leak, _) in leaking.items():
            ends[key] = bound - (2 * leak * most + EPSILON * abs(bound))
