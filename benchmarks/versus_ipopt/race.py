"""One problem, both solvers, one test of their answers."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from benchmarks.versus_ipopt.ipopt import Peer
from solver.arrays import Vector
from solver.compiler import compile_once
from solver.graph.expansion import Expansion
from solver.graph.pruning import prune
from solver.solve import solve


@dataclass(frozen=True)
class Run:
    solved: bool
    """The answer passed `meets_kkt`."""
    claimed: bool
    objective: float
    """As minimised."""
    iterations: int
    solve: float
    total: float


def race(document: dict[str, Any], method: str, time_limit: float) -> tuple[Run, Run]:
    """Ours, then Ipopt's."""
    result = solve(document | {"method": method, "options": {"time_limit": time_limit}})
    problem = compile_once(document).expansion
    peer = Peer(replace(problem, graph=prune(problem.graph)))
    sign = 1.0 if "maximize" in document else -1.0
    x, y, z = (_flat(part) for part in (result.variables, result.multipliers, result.bound_multipliers))
    solved, objective = meets_kkt(problem, peer, x, sign * y, sign * z)
    seconds = result.seconds
    ours = Run(solved, result.status == "optimal", objective, result.iterations, seconds.solve, seconds.total)
    point, claimed, iterations, building, solving = peer.solve(time_limit)
    solved, objective = meets_kkt(problem, peer, *point)
    return ours, Run(solved, claimed, objective, iterations, solving, building + solving)


def _flat(parts: dict[str, Any] | list[Any]) -> Vector:
    values = parts.values() if isinstance(parts, dict) else parts
    return np.concatenate([np.empty(0), *(np.ravel(part) for part in values)])


def meets_kkt(problem: Expansion, peer: Peer, x: Vector, y: Vector, z: Vector) -> tuple[bool, float]:
    """Violation and complementarity within 1e-6 and stationarity within 1e-5, all relative; and f."""
    f, c, gradient, pull = peer.first_order(x, y)
    value, price = np.concatenate([c, x]), np.concatenate([y, z])
    lower = np.concatenate([problem.row_lower, problem.lower])
    upper = np.concatenate([problem.row_upper, problem.upper])
    with np.errstate(invalid="ignore"):
        nearest, slope = np.clip(value, lower, upper), max(1.0, float(np.abs(gradient).max()))
        slack = np.where(price > 0, upper - nearest, nearest - lower)
        unearned = np.fmin(np.abs(price) * np.minimum(slack / max(1.0, abs(f)), 1 / slope), slack)
        met = (
            (np.abs(value - nearest) <= 1e-6 * np.maximum(1.0, np.abs(nearest))).all()
            and (np.abs(gradient + pull + z) <= 1e-5 * slope).all()
            and (unearned <= 1e-6).all()
        )
    return bool(met and np.isfinite(f)), f
