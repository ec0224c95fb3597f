"""The sweep that encloses each node's value and partial derivatives over a box.

A function of one argument is evaluated at the interval's ends and at 0, between which the operator table says
how far it can stray. The C library and the formulas are trusted to `_ULPS`, after a change of the argument by
`_ARGUMENT_ULPS`. Where a kink or a jump lies in the box, the node's second derivative is NaN.
"""

import math

import numpy as np

from solver.arrays import EPSILON, Indices, Vector
from solver.derivatives.shapes import partials
from solver.graph.intervals import (
    SUBNORMAL,
    Interval,
    absolute,
    add,
    greatest,
    hull,
    least,
    magnitude,
    multiply,
    negated,
    reciprocal,
    square,
    widened,
)
from solver.graph.nodes import Op
from solver.graph.operators import CANCELLATION, DOMAIN, KIND, RANGE, RIPPLE, SLOPE, Kind
from solver.jit import bare_kernel

_ULPS, _ARGUMENT_ULPS = 16.0, 2.0
_SUBNORMAL = 1e-300
"""A result below this may have lost its digits on the way."""
_LOG, _EXP = np.int64(Op.LOG), np.int64(Op.EXP)
_ZERO, _ONE, _UNKNOWN = (0.0, 0.0), (1.0, 1.0), (math.nan, math.nan)
Partials = tuple[Interval, Interval, Interval, Interval, Interval, Interval]
"""f, ∂u, ∂v, ∂uu, ∂uv and ∂vv."""


@bare_kernel
def enclose(
    op: Indices,
    constant: Vector,
    first: Indices,
    child: Indices,
    weight: Vector,
    value: Vector,
    slope: Vector,
    second: Vector,
    mixed: Vector,
) -> None:
    """The last four have an interval in each row, and come zeroed but for the variables' values.

    `slope` and `second` have a row for each edge.
    """
    for k in range(len(op)):
        code, e, end = np.int64(op[k]), first[k], first[k + 1]
        if code == Op.VARIABLE:
            continue
        if code == Op.LINEAR:
            f = constant[k], constant[k]
            for edge in range(e, end):
                f = add(f, multiply((weight[edge], weight[edge]), _row(value, child[edge])))
                slope[edge, 0] = slope[edge, 1] = weight[edge]
        elif KIND[code] == Kind.UNARY:
            f, du, duu = enclose_unary(code, _row(value, child[e]), constant[k])
            (slope[e, 0], slope[e, 1]), (second[e, 0], second[e, 1]) = du, duu
        elif KIND[code] == Kind.BINARY:
            is_datum = op[child[e]] == Op.LINEAR and first[child[e]] == first[child[e] + 1]
            f, du, dv, duu, duv, dvv = enclose_binary(
                code, _row(value, child[e]), _row(value, child[e + 1]), is_datum
            )
            (slope[e, 0], slope[e, 1]), (slope[e + 1, 0], slope[e + 1, 1]) = du, dv
            (second[e, 0], second[e, 1]), (second[e + 1, 0], second[e + 1, 1]) = duu, dvv
            mixed[k, 0], mixed[k, 1] = duv
        else:
            f, is_smooth = _piecewise(code, child[e:end], value, slope[e:end])
            second[e, 0] = second[e, 1] = 0.0 if is_smooth else math.nan
        value[k, 0], value[k, 1] = f


@bare_kernel
def _row(table: Vector, k: int) -> Interval:
    return table[k, 0], table[k, 1]


@bare_kernel
def _at_corners(code: np.int64, u: Interval, v: Interval, turn: float, ulps: float) -> Partials:
    """The hull of the partials at both lower ends, at both upper ends, and on each side of `turn`."""
    f = du = dv = duu = duv = dvv = (math.inf, -math.inf)
    for k in range(4 if u[0] <= turn <= u[1] else 2):
        at = u[k] if k < 2 else turn if turn != 0 else math.copysign(0.0, u[k - 2])
        p = partials(code, at, v[k & 1])
        f, du, dv = hull(f, (p[0], p[0])), hull(du, (p[1], p[1])), hull(dv, (p[2], p[2]))
        duu, duv, dvv = hull(duu, (p[3], p[3])), hull(duv, (p[4], p[4])), hull(dvv, (p[5], p[5]))
    margin = CANCELLATION[code] * EPSILON + _SUBNORMAL
    f, du, dv = widened(f, ulps, margin), widened(du, ulps, margin), widened(dv, ulps, margin)
    return f, du, dv, widened(duu, ulps, margin), widened(duv, ulps, margin), widened(dvv, ulps, margin)


@bare_kernel
def enclose_unary(code: np.int64, given: Interval, exponent: float) -> tuple[Interval, Interval, Interval]:
    """f, ∂u and ∂uu."""
    if code == Op.SQUARE:
        return square(given), add(given, given), (2.0, 2.0)
    u, ulps, turn = widened(given, _ARGUMENT_ULPS, 0.0), _ULPS, 0.0
    if DOMAIN[code, 0] <= given[0] and given[1] <= DOMAIN[code, 1]:
        u = max(u[0], DOMAIN[code, 0]), min(u[1], DOMAIN[code, 1])
    if code == Op.POWER:  # the derivatives' exponents are rounded
        ulps += (abs(exponent) + 2) * min(745.0, max(abs(math.log(abs(u[0]))), abs(math.log(abs(u[1])))))
    elif code == Op.TAN:
        turn = math.pi * np.rint(u[0] / math.pi + 0.25)
    f, du, _, duu, _, _ = _at_corners(code, u, (exponent, exponent), turn, ulps)
    width = u[1] - u[0]
    if code == Op.TAN and not (width < 1.5 and math.tan(u[0]) <= math.tan(u[1])):
        return _UNKNOWN, _UNKNOWN, _UNKNOWN
    if code == Op.LGAMMA and u[0] <= 0:
        return _below_zero_lgamma(u, f, du, duu)
    sag = width * width / 7.9  # a function strays from its chord by an eighth of this, times its curvature
    if RIPPLE[code]:
        du, duu = widened(du, 1.0, RIPPLE[code] * sag), widened(duu, 1.0, RIPPLE[code] * sag)
    if du[0] < 0 < du[1] and not SLOPE[code, 0] and (RIPPLE[code] or code == Op.LGAMMA):
        f = widened(f, 1.0, magnitude(duu) * sag)
    return (
        (greatest(f[0], RANGE[code, 0] - _slack(code, 0)), least(f[1], RANGE[code, 1] + _slack(code, 1))),
        du,
        duu,
    )


@bare_kernel
def _slack(code: np.int64, side: int) -> float:
    """An end of a range that is not whole, such as π, is rounded."""
    return 4 * EPSILON if RANGE[code, side] != np.floor(RANGE[code, side]) else 0.0


@bare_kernel
def _below_zero_lgamma(
    u: Interval, f: Interval, du: Interval, duu: Interval
) -> tuple[Interval, Interval, Interval]:
    """Between two poles it is convex, and so is its second derivative, which is positive."""
    if np.floor(u[1]) >= u[0]:
        return _UNKNOWN, _UNKNOWN, _UNKNOWN
    error = 4 * EPSILON * (1 - u[0]) * duu[1]  # of the reflection formula
    return widened(f, 1.0, duu[1] * (u[1] - u[0]) ** 2 + error), widened(du, 1.0, error), (0.0, 2 * duu[1])


@bare_kernel
def enclose_binary(code: np.int64, u: Interval, v: Interval, is_datum: bool) -> Partials:
    """`is_datum` says that u is a constant."""
    if code == Op.MULTIPLY:
        return multiply(u, v), v, u, _ZERO, _ONE, _ZERO
    if code == Op.EXPDIFF:  # ∫exp(tu + (1 − t)v)dt, whose partials all rise with u and v
        return _at_corners(code, u, v, math.nan, _ULPS * (4 + magnitude(add(u, negated(v)))) ** 2)
    if code == Op.ATAN2:
        return _angle(u, v)
    if is_datum and magnitude(u) == 0 and (v[0] > 0 or (v[0] == 0 and code == Op.XLOGY)):
        return _ZERO, _ZERO, _ZERO, _ZERO, _ZERO, _ZERO
    log, slope, curvature = enclose_unary(_LOG, v if code == Op.XLOGY else u, 0.0)
    if code == Op.XLOGY:
        return multiply(u, log), log, multiply(u, slope), _ZERO, slope, multiply(u, curvature)
    f = enclose_unary(_EXP, multiply(v, log), 0.0)[0]
    lower, dv = multiply(f, slope), multiply(f, log)
    du = multiply(v, lower)
    duu = multiply(multiply(du, slope), add(v, negated(_ONE)))
    return f, du, dv, duu, multiply(lower, add(_ONE, multiply(v, log))), multiply(dv, log)


@bare_kernel
def _angle(u: Interval, v: Interval) -> Partials:
    if not (v[0] > 0 or u[0] > 0 or u[1] < 0):  # the box meets the jump
        f = (-3.1416, 3.1416) if magnitude(u) + magnitude(v) >= 0 else _UNKNOWN
        return f, _UNKNOWN, _UNKNOWN, _UNKNOWN, _UNKNOWN, _UNKNOWN
    f = math.inf, -math.inf
    for a in u:
        for b in v:
            f = hull(f, widened((math.atan2(a, b), math.atan2(a, b)), _ULPS, SUBNORMAL))
    inverse = reciprocal(add(square(u), square(v)))
    du, dv = multiply(v, inverse), negated(multiply(u, inverse))
    duu = multiply((2.0, 2.0), multiply(du, dv))
    return f, du, dv, duu, add(square(dv), negated(square(du))), negated(duu)


@bare_kernel
def _piecewise(code: np.int64, children: Indices, value: Vector, slope: Vector) -> tuple[Interval, bool]:
    """The value, and whether one smooth piece holds in a neighbourhood of the whole box. Fills `slope`."""
    u = _row(value, children[0])
    if code == Op.MAX or code == Op.MIN:
        return _extreme(1.0 if code == Op.MAX else -1.0, children, value, slope)
    if code == Op.GATE:
        slope[1, 0], slope[1, 1] = u
        return _ZERO if magnitude(u) == 0 else multiply(u, _row(value, children[1])), True
    if code == Op.PEAK:  # any constant will do
        return _ZERO, True
    if math.isnan(magnitude(u)):
        return _UNKNOWN, False
    is_clear = u[0] > 0 or u[1] < 0
    if code == Op.ABS:
        slope[0, 0], slope[0, 1] = 1.0 if u[0] > 0 else -1.0, -1.0 if u[1] < 0 else 1.0
        return absolute(u), is_clear
    if code == Op.FLOOR:
        return (np.floor(u[0]), np.floor(u[1])), np.floor(u[1]) < u[0]
    if code == Op.POSITIVE:
        return (1.0 if u[0] > 0 else 0.0, 1.0 if u[1] > 0 else 0.0), is_clear
    if code == Op.NONZERO:
        return (1.0 if is_clear else 0.0, 1.0 if magnitude(u) > 0 else 0.0), is_clear
    slope[0, 0] = slope[0, 1] = 1.0  # an added variable
    return u, True


@bare_kernel
def _extreme(sign: float, children: Indices, value: Vector, slope: Vector) -> tuple[Interval, bool]:
    f, rivals = (-math.inf, -math.inf), 0
    for k in children:
        u = multiply((sign, sign), _row(value, k))
        f = greatest(f[0], u[0]), greatest(f[1], u[1])
    for edge in range(len(children)):
        if not multiply((sign, sign), _row(value, children[edge]))[1] < f[0]:
            slope[edge, 1], rivals = 1.0, rivals + 1
    for edge in range(len(children)):
        slope[edge, 0] = slope[edge, 1] if rivals == 1 else 0.0
    return multiply((sign, sign), f), rivals == 1
