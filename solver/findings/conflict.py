"""A set of constraints that conflict, and cease to when any one is dropped (Chinneck's deletion filter)."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from solver.arrays import Indices
from solver.graph.expansion import Expansion
from solver.graph.layout import Block, Layout
from solver.graph.nodes import Op
from solver.ingredients.monitor import Stopped
from solver.limits import Limits
from solver.problem.compile import compile_expansion
from solver.problem.model import Model
from solver.verdict.verdict import Verdict

Solve = Callable[[Model], Verdict]
"""Gives a status such as `time_limit` once the time for all further solves is spent."""

_VIOLATED = 1e-6
"""Relative to the largest violation."""


def irreducible(verdict: Verdict, written: Expansion, limits: Limits, solve: Solve) -> list[str] | None:
    """Within the bounds. None if some solve leaves it open whether the rest conflict. Raises Stopped."""
    model = verdict.examination.model
    whole = replace(written, start=verdict.examination.point.x[: model.variables.size])

    def still_conflicting(rows: Indices) -> Indices | None:
        """Those of them that stay violated, if they conflict."""
        outcome = solve(compile_expansion(_only(whole, rows), limits).model()) if len(rows) else None
        if outcome is None or outcome.examination.feasible:
            return None
        if outcome.status == "time_limit" or outcome.status == "cancelled":
            raise Stopped(outcome.status)
        if outcome.status != "infeasible":
            raise _Undecided
        return rows[_violated(outcome)]

    # The rows violated where the violation is least conflict among themselves, but for faint ones.
    try:
        suspects = still_conflicting(_violated(verdict))
        kept = np.arange(model.constraints.size) if suspects is None else suspects
        needed, run = np.empty(0, np.int64), len(kept)
        while len(untested := np.setdiff1d(kept, needed)):
            dropped = untested[-min(run, (len(untested) + 1) // 2) :]
            rest = np.setdiff1d(kept, dropped)
            if (fewer := still_conflicting(rest)) is not None:
                is_enough = (
                    len(fewer) == len(rest) or still_conflicting(np.union1d(fewer, needed)) is not None
                )
                kept, run = np.union1d(fewer, needed) if is_enough else rest, 2 * len(dropped)
            elif len(dropped) == 1:
                needed, run = np.append(needed, dropped), 1
            else:
                run = len(dropped) // 2
    except _Undecided:
        return None
    return [model.constraints.label(int(row)) for row in kept]


class _Undecided(Exception):
    pass


def _violated(verdict: Verdict) -> Indices:
    examination = verdict.examination
    model, c = examination.model, examination.c
    sizes = np.maximum(model.row_lower - c, c - model.row_upper)[: model.constraints.size]
    return np.flatnonzero(sizes > _VIOLATED * sizes.max(initial=0.0))


def _only(whole: Expansion, rows: Indices) -> Expansion:
    """These rows, with a constant objective."""
    graph = whole.graph
    zero = replace(
        graph,
        op=np.append(graph.op, np.int8(Op.LINEAR)),
        constant=np.append(graph.constant, 0.0),
        first=np.append(graph.first, graph.first[-1]),
        roots=np.append(len(graph.op), graph.roots[1 + rows]).astype(np.int32),
    )
    return replace(
        whole,
        graph=zero,
        sense=0.0,
        row_lower=whole.row_lower[rows],
        row_upper=whole.row_upper[rows],
        row_scale=None if whole.row_scale is None else whole.row_scale[rows],
        objective_scale=None,
        constraints=Layout([Block("rows", 0, rows.shape)]),
    )
