"""The loops over variables and bounds behind `barrier`, whose names they use."""

import math

import numpy as np

from solver.arrays import Indices, Mask, Vector
from solver.jit import kernel

_DAMPING = 1e-5
"""A variable with one bound pays this times μ a unit, or the barrier would push it away for ever."""


@kernel
def move(
    v: Vector,
    gap: Vector,
    change: Vector,
    lower: Vector,
    upper: Vector,
    index: Indices,
    sign: Vector,
    bound: Vector,
) -> tuple[Vector, Vector]:
    """A gap too small to show in its variable's digits is carried along on its own. One that would close
    shrinks as if its multiplier had taken the step instead."""
    moved, gaps = np.empty(len(v)), np.empty(len(gap))
    for j in range(len(v)):
        moved[j] = min(max(v[j] + change[j], lower[j]), upper[j])
    for k in range(len(gap)):
        j = index[k]
        gaps[k], growth = sign[k] * (moved[j] - bound[k]), sign[k] * change[j]
        if gap[k] + growth <= 1e-13 * gap[k]:
            gaps[k] = gap[k] * gap[k] / (gap[k] - growth)
            moved[j] = bound[k] + sign[k] * gaps[k]
        elif gaps[k] <= 1e-9 * abs(bound[k]):
            gaps[k] = gap[k] + growth
    return moved, gaps


@kernel
def measure(v: Vector, gap: Vector, c: Vector, away: Vector, index: Indices) -> tuple[Vector, float, float]:
    """r, ‖r‖₁ and the barrier."""
    n, barrier, violation = len(v) - len(c), 0.0, 0.0
    for k in range(len(gap)):
        barrier += _DAMPING * away[index[k]] * v[index[k]] - math.log(gap[k])  # a far bound would swamp it
    r = np.empty(len(c))
    for i in range(len(c)):
        r[i] = c[i] - v[n + i]
        violation += abs(r[i])
    return r, violation, barrier


@kernel
def reduce(
    g: Vector,
    jty: Vector,
    y: Vector,
    z: Vector,
    gap: Vector,
    target: Vector,
    away: Vector,
    index: Indices,
    sign: Vector,
    mu: float,
    second_order: Vector,
) -> tuple[Vector, Vector, Vector, Vector]:
    """The barrier objective's gradient, the bounds' curvature, its inverse on the slacks, and the
    right-hand side."""
    n = len(g)
    gradient, curvature = np.zeros(len(away)), np.zeros(len(away))
    for k in range(len(gap)):
        j = index[k]
        gradient[j] -= (mu - second_order[k]) * sign[k] / gap[k]
        gradient[j] += mu * _DAMPING * away[j]
        curvature[j] += z[k] / gap[k]
    compliance, right = np.zeros(len(y)), np.empty(len(away))
    for j in range(n):
        gradient[j] += g[j]
        right[j] = -gradient[j] - jty[j]
    for i in range(len(y)):
        if curvature[n + i] > 0:
            compliance[i] = 1 / curvature[n + i]
        right[n + i] = -target[i] - (gradient[n + i] - y[i]) * compliance[i]
    return gradient, curvature, compliance, right


@kernel
def assess(
    v: Vector,
    gap: Vector,
    y: Vector,
    z: Vector,
    r: Vector,
    g: Vector,
    jty: Vector,
    has_slack: Mask,
    index: Indices,
    sign: Vector,
    scale: Vector,
    objective_scale: float,
    user: Vector,
    eased: bool,
) -> tuple[float, float, float, float, float]:
    """Stationarity, ‖r‖∞, the least and largest z·gap, and the divisor that eases those for large z.

    The rows of `user` receive, in the user's units: x and c, z and y, g, and Jᵀy.
    """
    n, forces = len(g), np.zeros(len(v))
    stationarity = violation = most = y_sum = z_sum = 0.0
    least = math.inf
    for k in range(len(z)):
        forces[index[k]] -= sign[k] * z[k]
        least, most = min(least, z[k] * gap[k]), max(most, z[k] * gap[k])
        z_sum += z[k]
    for j in range(n):
        stationarity = max(stationarity, abs(forces[j] + g[j] + jty[j]))
        per = scale[j] / objective_scale
        user[0, j], user[1, j], user[2, j], user[3, j] = (
            v[j] / scale[j],
            forces[j] * per,
            g[j] * per,
            jty[j] * per,
        )
    for i in range(len(y)):
        if has_slack[i]:
            stationarity = max(stationarity, abs(forces[n + i] - y[i]))
        violation = max(violation, abs(r[i]))
        y_sum += abs(y[i])
        user[0, n + i], user[1, n + i] = (
            (v[n + i] + r[i]) / scale[n + i],
            y[i] * scale[n + i] / objective_scale,
        )
    if not eased:
        return stationarity, violation, least, most, 1.0
    stationarity /= max(1.0, (y_sum + z_sum) / (100 * max(1, len(y) + len(z))))
    return stationarity, violation, least, most, max(1.0, z_sum / (100 * max(1, len(z))))


@kernel
def expand(
    solution: Vector, y: Vector, gradient: Vector, compliance: Vector, dr: Vector
) -> tuple[Vector, float]:
    """Δv and its slope, from the reduced system's solution. `dr` turns from JΔx into Δr."""
    n, dv, slope = len(solution) - len(y), np.empty(len(solution)), 0.0
    for j in range(len(dv)):
        dv[j] = solution[j]
        if j >= n:
            dv[j] = (solution[j] + y[j - n] - gradient[j]) * compliance[j - n]
            dr[j - n] -= dv[j]
        slope += gradient[j] * dv[j]
    return dv, slope


@kernel
def longest_step(
    gap: Vector, z: Vector, change: Vector, index: Indices, sign: Vector, mu: float, negligible: float
) -> float:
    alpha = 1.0
    for k in range(len(gap)):
        approach, room = -sign[k] * change[index[k]], _room(gap[k], mu / z[k])
        if alpha * approach > room and approach > negligible:
            alpha = room / approach
    return alpha


@kernel
def bound_multipliers(
    z: Vector,
    gap: Vector,
    new_gap: Vector,
    change: Vector,
    index: Indices,
    sign: Vector,
    mu: float,
    second_order: Vector,
) -> Vector:
    """Newton's step on z·gap = μ, with a length of its own, kept within 1e10 of μ/gap."""
    out, alpha = np.empty(len(z)), 1.0
    for k in range(len(z)):
        out[k] = (mu - second_order[k] - z[k] * sign[k] * change[index[k]]) / gap[k] - z[k]
        room = _room(z[k], mu / gap[k])
        if -out[k] > room and z[k] < 1e-4 * gap[k]:  # far from its bound, so it need not hold the others back
            out[k] = z[k] * z[k] / (z[k] - out[k]) - z[k]
        elif -alpha * out[k] > room:
            alpha = -room / out[k]
    for k in range(len(z)):
        centre = mu / new_gap[k]
        out[k] = min(max(z[k] + alpha * out[k], 1e-10 * centre), 1e10 * centre)
    return out


@kernel
def probe(
    gap: Vector, z: Vector, change: Vector, index: Indices, sign: Vector
) -> tuple[float, float, Vector]:
    """The gaps and z each go as far as they can."""
    second_order, primal, dual, mean = np.empty(len(z)), 1.0, 1.0, 0.0
    for k in range(len(z)):
        growth = sign[k] * change[index[k]] / gap[k]
        if primal * growth < -1:
            primal = -1 / growth
        if dual * (1 + growth) > 1:
            dual = 1 / (1 + growth)
        second_order[k] = -z[k] * gap[k] * growth * (1 + growth)
    for k in range(len(z)):
        growth = sign[k] * change[index[k]] / gap[k]
        mean += z[k] * gap[k] * (1 + primal * growth) * (1 - dual * (1 + growth)) / len(z)
    return primal, mean, second_order


@kernel
def _room(size: float, centre: float) -> float:
    return size - max(0.01 * min(size, centre), 1e-12 * size)
