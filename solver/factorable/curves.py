"""What a term's function does over intervals, where it is defined. It comes from the operator table."""

import math

import numpy as np

from solver.derivatives.interval_sweep import Partials, enclose_binary, enclose_unary
from solver.graph.convexity import shape_over
from solver.graph.intervals import Interval, absolute, add, hull, multiply
from solver.graph.nodes import Op
from solver.graph.operators import CONCAVE, CONVEX, DOMAIN, KIND, RANGE, Kind
from solver.jit import bare_kernel

REALS, _UNKNOWN = (-math.inf, math.inf), (math.nan, math.nan)
_LOG, _POWER = np.int64(Op.LOG), np.int64(Op.POWER)
_LEAST_ENTROPY = -0.3678794411714424
"""−1/e, rounded down."""


@bare_kernel
def domain(code: np.int64, exponent: float) -> Interval:
    if code == Op.XLOGY:
        return 0.0, math.inf
    return REALS if code == Op.POWER and exponent % 1 == 0 else (DOMAIN[code, 0], DOMAIN[code, 1])


@bare_kernel
def curve(code: np.int64, exponent: float, given: Interval) -> tuple[Interval, Interval, Interval]:
    """f, f′ and f″ of a function of one argument. Only the last two may be NaN."""
    least, most = domain(code, exponent)
    u = min(max(given[0], least), most), max(min(given[1], most), least)
    if KIND[code] == Kind.STEP:
        return _step(code, u), _UNKNOWN, _UNKNOWN
    if code == Op.ABS:
        is_straight = u[0] >= 0 or u[1] <= 0
        slope = 1.0 if u[0] >= 0 else -1.0, 1.0 if u[1] > 0 or u[0] >= 0 else -1.0
        return absolute(u), slope, (0.0, 0.0 if is_straight else math.inf)
    if u[0] == 0 or u[1] == 0:  # the sign of a zero says from which side a pole is met
        u = u[0] + 0.0, -(0.0 - u[1]) if u[0] < 0 else u[1] + 0.0
    f, slope, bend = enclose_unary(_LOG if code == Op.XLOGY else code, u, exponent)
    if code == Op.XLOGY:
        return _entropy(u, f), add(f, (1.0, 1.0)), slope
    f = _known(code, f)
    if exponent:
        is_odd = u[0] < 0 and exponent % 2 != 0
        f = f[0] if is_odd else max(f[0], 0.0), min(f[1], 0.0) if is_odd and u[1] <= 0 else f[1]
    return f, slope, bend


@bare_kernel
def curvature(code: np.int64, exponent: float, u: Interval, bend: Interval) -> int:
    """CONVEX, CONCAVE, both or neither, given f″ over an interval within the domain."""
    if exponent < 0 and u[0] < 0 < u[1]:
        return 0
    known = CONVEX if code == Op.XLOGY else shape_over(int(code), exponent, u[0], u[1])[0]
    return known | CONVEX * (bend[0] >= 0) | CONCAVE * (bend[1] <= 0)


@bare_kernel
def surface(code: np.int64, u: Interval, v: Interval) -> tuple[Interval, Interval, Interval]:
    """f, ∂u and ∂v of a function of two arguments. Only the last two may be NaN."""
    if code == Op.MULTIPLY:
        return multiply(u, v), v, u
    if code == Op.RAISE and v[0] == v[1] != 0:
        f, slope, _ = curve(_POWER, v[0], u)
        return f, slope if u[0] >= domain(_POWER, v[0])[0] else _UNKNOWN, (0.0, 0.0)
    if code == Op.RAISE and u[0] <= 0:  # a negative base has powers of either sign, at whole exponents
        size = _known(code, enclose_binary(code, absolute(u), v, False)[0])[1]
        return (0.0 if u[0] == 0 else -size, size), _UNKNOWN, _UNKNOWN
    found: Partials = enclose_binary(code, u, v, False)
    return _known(code, found[0]), found[1], found[2]


@bare_kernel
def _known(code: np.int64, f: Interval) -> Interval:
    """The operator's range in place of a NaN, with room for the rounding of π."""
    least, most = RANGE[code, 0] * (1 + 1e-15), RANGE[code, 1] * (1 + 1e-15)
    return min(least, RANGE[code, 0]) if math.isnan(f[0]) else f[0], most if math.isnan(f[1]) else f[1]


@bare_kernel
def _entropy(u: Interval, log: Interval) -> Interval:
    f = math.inf, -math.inf
    for end in u:
        f = hull(f, multiply((end, end), enclose_unary(_LOG, (end, end), 0.0)[0]))
    return _LEAST_ENTROPY if log[0] <= -1 <= log[1] else f[0], f[1]


@bare_kernel
def _step(code: np.int64, u: Interval) -> Interval:
    if code == Op.FLOOR:
        return np.floor(u[0]), np.floor(u[1])
    u = absolute(u) if code == Op.NONZERO else u
    return 1.0 if u[0] > 0 else 0.0, 1.0 if u[1] > 0 else 0.0
