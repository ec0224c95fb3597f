"""Linear inequalities that hold a term's graph over a box.

Each term has a fixed number of rows, so that a basis of one box suits the next. One that it cannot use is
empty. A row reads side·w + a·u + b·v ≥ c, and c is rounded down.
"""

import math

import numpy as np

from solver.arrays import Indices, Mask, Vector
from solver.factorable.curves import curvature, curve, domain, surface
from solver.factorable.form import UNARY, Box, Plain, Terms
from solver.factorable.rounding import plus, times
from solver.graph.intervals import Interval, add, magnitude, negated
from solver.graph.nodes import Op
from solver.graph.operators import CONCAVE, CONVEX
from solver.jit import bare_kernel

PIECES = 16
"""Of a function that is neither convex nor concave. Its lines give up a share of about 1/PIECES²."""
_FAR = 1e3
"""An interval that reaches so many times further than a tangent's point would magnify its rounding."""
_NO_LINE = 0.0, -math.inf

Line = tuple[float, float]
"""A slope and an intercept."""
Slots = tuple[Indices, Indices, Vector]
"""Groups of rows: the pointers to them, and for each its term and its side, 1 for below and −1 for above."""


@bare_kernel
def fill(
    term_arrays: Plain,
    slots: Slots,
    is_integer: Mask,
    box: Box,
    points: Vector,
    rows: Vector,
    ends: Vector,
    work: Vector,
) -> None:
    """Gives each row its three entries and its lower end. That of a function is best at its point."""
    terms, (pointers, owners, sides) = Terms(*term_arrays), slots
    for group in range(len(owners)):
        k, side, begin, stop = owners[group], sides[group], pointers[group], pointers[group + 1]
        code, exponent = terms.op[k], terms.exponent[k]
        u, v = (box[0][terms.u[k]], box[1][terms.u[k]]), (box[0][terms.v[k]], box[1][terms.v[k]])
        for i in range(begin, stop):
            rows[3 * i], rows[3 * i + 1], rows[3 * i + 2], ends[i] = side, 0.0, 0.0, -math.inf
        if terms.v[k] != UNARY:
            for i in range(begin, stop):
                a, b, ends[i] = _plane(code, u, v, side, i - begin)
                rows[3 * i + 1], rows[3 * i + 2] = -a, -b
            continue
        least, most = domain(code, exponent)
        u, is_whole = (max(u[0], least), min(u[1], most)), is_integer[terms.u[k]]
        u = (np.ceil(u[0]), np.floor(u[1])) if is_whole else u
        if not u[0] < u[1]:
            continue
        shape = curvature(code, exponent, u, curve(code, exponent, u)[2])
        is_bowl, is_dome = (
            shape & (CONVEX if side > 0 else CONCAVE),
            shape & (CONCAVE if side > 0 else CONVEX),
        )
        knots = 0
        if not is_bowl and math.isfinite(u[1] - u[0]):
            knots = _polygon(code, exponent, u, side, bool(is_dome), is_whole, work)
        for i in range(begin, begin + 1 if is_dome else stop):
            p = min(max(points[i], u[0]), u[1])
            p = max(u[0], -1.0) if code == Op.ABS and p == u[1] == 0 else p  # at 0 its slope is that above
            a, ends[i] = _tangent(code, exponent, u, side, p, is_whole) if is_bowl else _edge(work, knots, p)
            for earlier in range(begin, i):
                ends[i] = -math.inf if rows[3 * earlier + 1] == -a and ends[earlier] >= ends[i] else ends[i]
            rows[3 * i + 1] = -a


@bare_kernel
def _signed(side: float, a: Interval) -> Interval:
    return a if side > 0 else negated(a)


@bare_kernel
def _plane(code: np.int64, u: Interval, v: Interval, side: float, rank: int) -> tuple[float, float, float]:
    """Two slopes and an intercept, from a corner of the box by the least slopes that lead away from it. For a
    product these are McCormick's inequalities, (u − corner)(v − corner) of a known sign."""
    at_u = u[rank]
    at_v = v[rank if side > 0 else 1 - rank]
    if code == Op.MULTIPLY:
        at_u, at_v = (
            0.0 if math.isinf(at_u) and v[0] == v[1] else at_u,
            0.0 if math.isinf(at_v) and u[0] == u[1] else at_v,
        )
        a, b, c = side * at_v, side * at_u, times(-side * at_u, at_v)
    else:
        f, (image, du, dv) = _signed(side, surface(code, (at_u, at_u), (at_v, at_v))[0]), surface(code, u, v)
        a, b = _signed(side, du)[rank], _signed(side, dv)[rank if side > 0 else 1 - rank]
        c = (
            plus(f[0], plus(times(-a, at_u), times(-b, at_v)))
            if math.isfinite(magnitude(image))
            else math.nan
        )
    return (a, b, c) if math.isfinite(a + b + c + at_u + at_v) else (0.0, 0.0, -math.inf)


@bare_kernel
def _tangent(code: np.int64, exponent: float, u: Interval, side: float, p: float, is_whole: bool) -> Line:
    """Of a convex function; for an integer, the secant between the whole numbers around p."""
    is_whole = is_whole and abs(p) < 2.0**30
    p = min(np.floor(p), u[1] - 1) if is_whole else p
    f, slope, _ = curve(code, exponent, (p, p))
    f, slope = _signed(side, f), _signed(side, slope)
    if is_whole:
        slope = add(_signed(side, curve(code, exponent, (p + 1, p + 1))[0]), negated(f))
    a, size, loss = (slope[0] + slope[1]) / 2, abs(p) + 1, 0.0
    if not math.isfinite(a):
        return _NO_LINE
    a = slope[0] if math.isfinite(u[0]) and math.isinf(u[1]) else a
    a = slope[1] if math.isinf(u[0]) and math.isfinite(u[1]) else a
    for direction, end in ((-1.0, u[0]), (1.0, u[1])):
        reach, beyond = abs(end - p), p + direction * size
        if reach > _FAR * size:  # once the function is surely the steeper, it stays above the line
            steeper = (
                _signed(side * direction, curve(code, exponent, (beyond, beyond))[1])[0] >= direction * a
            )
            reach = 2 * size if steeper else reach
        loss = min(loss, times(plus(_signed(direction, slope)[0], -direction * a), 1.01 * reach))
    return a, plus(plus(f[0], loss), times(-a, p))


@bare_kernel
def _polygon(
    code: np.int64, exponent: float, u: Interval, side: float, is_dome: bool, is_whole: bool, work: Vector
) -> int:
    """The knots, in `work`, of a broken line that lies below the function. Gives how many it has."""
    if exponent < 0 and u[0] <= 0 <= u[1]:
        return 0
    x, height, is_listed = work[0], work[1], is_whole and u[1] - u[0] <= PIECES
    count = 2 if is_dome else int(u[1] - u[0]) + 1 if is_listed else PIECES + 1
    for i in range(count):
        x[i] = min(u[0] + (u[1] - u[0]) * i / (count - 1), u[1]) if i < count - 1 else u[1]
        x[i] = np.rint(x[i]) if is_listed else x[i]
    if count > 2 and u[0] < 0 < u[1]:  # where kinks and jumps are
        x[min(max(int(np.rint(-u[0] / (u[1] - u[0]) * (count - 1))), 1), count - 2)] = 0.0
    for i in range(count):
        height[i] = _signed(side, curve(code, exponent, (x[i], x[i]))[0])[0]
    left = height[0]
    for i in range(0 if is_dome or is_listed else count - 1):
        f, _, bend = curve(code, exponent, (x[i], x[i + 1]))
        flat, most, right = _signed(side, f)[0], _signed(side, bend)[1], height[i + 1]
        sag = 0.0 if most <= 0 else most * (x[i + 1] - x[i]) ** 2 / 7.9  # a little over an eighth
        ends = (plus(left, -sag), plus(right, -sag)) if (left + right) / 2 - sag > flat else (flat, flat)
        height[i], height[i + 1], left = min(height[i], ends[0]), ends[1], right
    return count


@bare_kernel
def _edge(work: Vector, count: int, p: float) -> Line:
    """The edge over p of the knots' lower convex hull."""
    x, height = work[0], work[1]
    a, corner = 0.0, 0
    for i in range(count - 1):
        if i == corner and (i == 0 or x[i] < p):
            a = math.inf
            for j in range(i + 1, count):
                slope = (height[j] - height[i]) / (x[j] - x[i])
                if slope <= a:
                    a, corner = slope, j
    intercept = math.inf
    for j in range(count):
        intercept = min(intercept, plus(height[j], times(-a, x[j])) if height[j] > -math.inf else -math.inf)
    return (a, intercept) if math.isfinite(a + intercept) else _NO_LINE
