"""Operators whose textbook derivatives overflow, cancel or are 0/0 somewhere, in forms that do not.

Each gives f, ∂u, ∂v, ∂uu, ∂uv and ∂vv.
"""

import math

Partials = tuple[float, float, float, float, float, float]

_SERIES_TERMS = 22
"""Enough for full precision of the series below, which serve for |u| < 1."""
_NEAR_ZERO, _TANHC_SERIES = (
    0.1,
    (1.0, -1 / 3, 2 / 15, -17 / 315, 62 / 2835, -1382 / 155925, 21844 / 6081075, -929569 / 638512875),
)
_ASYMPTOTIC_GAMMA, _ASYMPTOTIC_TAIL = 15.0, -4.0


def sigmoid(u: float, v: float) -> Partials:
    small = math.exp(-abs(u))
    slope = small / (1 + small) ** 2
    return (1.0 if u > 0 else small) / (1 + small), slope, 0.0, -slope * math.tanh(u / 2), 0.0, 0.0


def softplus(u: float, v: float) -> Partials:
    small = math.exp(-abs(u))
    value = (u if u > 0 else 0.0) + math.log1p(small)
    return value, (1.0 if u > 0 else small) / (1 + small), 0.0, small / (1 + small) ** 2, 0.0, 0.0


def log_normcdf(u: float, v: float) -> Partials:
    log_density = -0.5 * u * u - 0.5 * math.log(2 * math.pi)
    if u < _ASYMPTOTIC_TAIL:
        excess = 0.0  # of the density over the probability beyond −u, by Laplace's continued fraction
        for k in range(60, 0, -1):
            excess = k / (excess - u)
        slope = excess - u
        return log_density - math.log(slope), slope, 0.0, -slope * excess, 0.0, 0.0
    tail = 0.5 * math.erfc(abs(u) / math.sqrt(2.0))
    value = math.log1p(-tail) if u > 0 else math.log(tail)
    slope = math.exp(log_density - value)
    return value, slope, 0.0, -slope * (u + slope), 0.0, 0.0


def lgamma(u: float, v: float) -> Partials:
    """The slopes by reflection, recurrence and Stirling's series."""
    w, first, second = (1 - u if u < 0 else u), 0.0, 0.0
    while w < _ASYMPTOTIC_GAMMA:
        first, second, w = first - 1 / w, second + 1 / (w * w), w + 1
    r = 1 / (w * w)
    first += math.log(w) - 0.5 / w - r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r * (1 / 240 - r / 132))))
    second += (1 + 0.5 / w + r * (1 / 6 - r * (1 / 30 - r * (1 / 42 - r * (1 / 30 - r * 5 / 66))))) / w
    if u < 0:
        first -= math.pi / math.tan(math.pi * u)
        second = (math.pi / math.sin(math.pi * u)) ** 2 - second
    return math.lgamma(u), first, 0.0, second, 0.0, 0.0


def exprel(u: float, v: float) -> Partials:
    if abs(u) < 1:
        value, first, second, term = 0.0, 0.0, 0.0, 1.0
        for k in range(1, _SERIES_TERMS):
            value, first, second = value + term / k, first + term / (k + 1), second + term / (k + 2)
            term *= u / k
        return value, first, 0.0, second, 0.0, 0.0
    value = math.expm1(u) / u
    first = (math.exp(u) - value) / u
    return value, first, 0.0, (math.exp(u) - 2 * first) / u, 0.0, 0.0


def sinc(u: float, v: float) -> Partials:
    if abs(u) < 1:
        value, first, second, term = 0.0, 0.0, 0.0, 1.0
        for k in range(1, _SERIES_TERMS, 2):
            value, first, second = value + term / k, first - term * u / (k * (k + 2)), second - term / (k + 2)
            term *= -u * u / (k * (k + 1))
        return value, first, 0.0, second, 0.0, 0.0
    value = math.sin(u) / u
    first = (math.cos(u) - value) / u
    return value, first, 0.0, -value - 2 * first / u, 0.0, 0.0


def tanhc(u: float, v: float) -> Partials:
    if abs(u) < _NEAR_ZERO:
        value = first = second = 0.0
        for k in range(len(_TANHC_SERIES) - 1, 0, -1):
            term = _TANHC_SERIES[k] * u ** (2 * k - 2)
            value, first, second = (
                value + term * u * u,
                first + 2 * k * term * u,
                second + 2 * k * (2 * k - 1) * term,
            )
        return 1 + value, first, 0.0, second, 0.0, 0.0
    value, slope = math.tanh(u) / u, 1 / math.cosh(u) ** 2
    first = (slope - value) / u
    return value, first, 0.0, -2 * (slope * value + first / u), 0.0, 0.0


def expdiff(u: float, v: float) -> Partials:
    """From the larger exponent, so that nothing overflows unless the value does."""
    top = math.exp(v if v > u else u)
    value, first, _, second, _, _ = exprel(-abs(u - v), 0.0)
    by_lower, by_upper = (
        (top * first, top * second),
        (top * (value - first), top * (value - 2 * first + second)),
    )
    (du, duu), (dv, dvv) = (by_lower, by_upper) if v > u else (by_upper, by_lower)
    return top * value, du, dv, duu, top * (first - second), dvv


def xlogy(u: float, v: float) -> Partials:
    if u == 0 and v >= 0:
        return 0.0, math.log(v), 0.0, 0.0, 1 / v, 0.0
    return u * math.log(v), math.log(v), u / v, 0.0, 1 / v, -u / v / v


def power(u: float, v: float) -> Partials:
    value, lower, log = u**v, u ** (v - 1), math.log(u)
    second = 0.0 if v == 1 else v * (v - 1) * u ** (v - 2)
    if u == 0 and v > 0:  # 0 for every v near this one
        return value, v * lower, 0.0, second, 0.0 if v > 1 else -math.inf, 0.0
    return value, v * lower, value * log, second, lower * (1 + v * log), value * log * log
