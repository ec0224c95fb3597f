"""Arithmetic on single numbers that rounds down, and is exact where that is plain to see.

Exactness keeps signs: where x ≥ 1, x − 1 must not reach below 0, or 1/(x − 1) would have no lower bound.
"""

import math

import numpy as np

from solver.arrays import EPSILON
from solver.graph.intervals import SUBNORMAL, add
from solver.jit import bare_kernel

HUGE = 1e100
"""A bound beyond this is weakened, so that products of bounds do not overflow."""


@bare_kernel
def below(a: float, share: float) -> float:
    return a - abs(a) * share if math.isfinite(a) else a


@bare_kernel
def plus(a: float, b: float) -> float:
    return add((a, a), (b, b))[0]


@bare_kernel
def times(a: float, b: float) -> float:
    """0 times ∞ is 0."""
    if a == 0 or b == 0:
        return 0.0
    return a * b if _is_exact(a, b) else below(min(a * b, 1e308), EPSILON) - SUBNORMAL


@bare_kernel
def over(a: float, b: float) -> float:
    quotient = a / b
    if a == 0 or (quotient * b == a and _is_exact(quotient, b)):
        return quotient
    return below(min(quotient, 1e308), EPSILON) - SUBNORMAL


@bare_kernel
def _is_exact(a: float, b: float) -> bool:
    return abs(a) == 1 or abs(b) == 1 or bool(np.float32(a) == a and np.float32(b) == b)
