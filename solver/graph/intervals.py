"""Interval arithmetic for kernels, rounded outward. An interval is a pair: its lower and upper end.

NaN at either end says that the quantity may be undefined, and it spreads.
"""

import math

from solver.arrays import EPSILON
from solver.jit import bare_kernel

Interval = tuple[float, float]
SUBNORMAL = 5e-324


@bare_kernel
def least(a: float, b: float) -> float:
    return a if a <= b or math.isnan(a) else b


@bare_kernel
def greatest(a: float, b: float) -> float:
    return a if a >= b or math.isnan(a) else b


@bare_kernel
def hull(a: Interval, b: Interval) -> Interval:
    return least(a[0], b[0]), greatest(a[1], b[1])


@bare_kernel
def magnitude(a: Interval) -> float:
    return greatest(abs(a[0]), abs(a[1]))


@bare_kernel
def widened(a: Interval, ulps: float, margin: float) -> Interval:
    """By at least so many units in the last place, and the margin. An end that overflowed is finite again."""
    lower, upper = least(a[0], 1e308), greatest(a[1], -1e308)
    return lower - (abs(lower) * (ulps * EPSILON) + margin), upper + (abs(upper) * (ulps * EPSILON) + margin)


@bare_kernel
def add(a: Interval, b: Interval) -> Interval:
    """Exact where the sums are, as Knuth's TwoSum tells."""
    lower, upper = a[0] + b[0], a[1] + b[1]
    below = (a[0] - (lower - (lower - a[0]))) + (b[0] - (lower - a[0]))
    above = (a[1] - (upper - (upper - a[1]))) + (b[1] - (upper - a[1]))
    wide = widened((lower, upper), 1.0, SUBNORMAL)
    return lower if below >= 0 else wide[0], upper if above <= 0 else wide[1]


@bare_kernel
def negated(a: Interval) -> Interval:
    return -a[1], -a[0]


@bare_kernel
def multiply(a: Interval, b: Interval) -> Interval:
    """Exact where a factor is 0 or ±1."""
    result = math.inf, -math.inf
    for u in a:
        for v in b:
            product = (0.0, 0.0) if (u == 0 and v == v) or (v == 0 and u == u) else (u * v, u * v)
            is_exact = u == 0 or v == 0 or abs(u) == 1 or abs(v) == 1
            result = hull(result, product if is_exact else widened(product, 1.0, SUBNORMAL))
    return result


@bare_kernel
def absolute(a: Interval) -> Interval:
    return greatest(greatest(a[0], -a[1]), 0.0), magnitude(a)


@bare_kernel
def square(a: Interval) -> Interval:
    return multiply(absolute(a), absolute(a))


@bare_kernel
def reciprocal(a: Interval) -> Interval:
    return widened((1 / a[1], 1 / a[0]), 1.0, SUBNORMAL) if a[0] > 0 or a[1] < 0 else (math.nan, math.nan)
