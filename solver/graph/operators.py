"""What is known of each operator: its value, derivatives, domain, range, monotonicity and curvature.

All else that depends on an operator's properties is derived from this table. Kernels read its columns,
which are arrays indexed by `Op`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver.arrays import Vector
from solver.graph import matrices, special
from solver.graph.nodes import Op
from solver.graph.special import Partials

CONVEX, CONCAVE = 1, 2
"""Bits, so that an affine function has both."""

Interval = tuple[float, float]
_REALS, _NONNEGATIVE = (-math.inf, math.inf), (0.0, math.inf)
_RISING, _FALLING, _VALLEY = (1, 1), (-1, -1), (-1, 1)
_CONVEX, _CONCAVE = (CONVEX, CONVEX), (CONCAVE, CONCAVE)
_SATURATING, _STEEPENING = (CONVEX, CONCAVE), (CONCAVE, CONVEX)


class Kind(IntEnum):
    AFFINE = 0
    UNARY = 1
    """Smooth, of one child u. Its v is the node's constant."""
    BINARY = 2
    """Smooth, of two children u and v."""
    SELECTION = 3
    """Linear in one child, which the children's values select."""
    STEP = 4
    """Its slope is 0."""
    AUXILIARY = 5
    """Passes on its first child, an added variable that stands for its second."""
    MATRIX = 6
    """A function of many children that LAPACK evaluates, or one of its outputs. It has no interval form."""


@dataclass(frozen=True)
class Operator:
    kind: Kind
    value: Callable[..., Vector] | None = None
    """On NumPy arrays, for folding constants."""
    formula: str = ""
    """Of a smooth one, in u and v. SymPy differentiates it for doubles, and Arb expands it in many digits."""
    partials: Callable[[float, float], Partials] | None = None
    """For doubles, where the formula's derivatives would overflow or cancel."""
    domain: Interval = _REALS
    """Of the first child, with its ends. For a power, when the exponent is not whole."""
    range: Interval = _REALS
    slope: tuple[int, int] = (0, 0)
    """Its sign by every child, below 0 and above; 0 for one that changes."""
    curvature: tuple[int, int] = (0, 0)
    """Below 0 and above. Where they agree, it holds across 0 too."""
    pole: bool = False
    """Whether it is infinite at 0."""
    exponent: float = 0.0
    """Of a fixed power."""
    nonsmooth: bool = False
    """Whether it gives the model a kink or a jump."""
    ripple: float = 0.0
    """A bound on its third and fourth derivatives, unless the first two are monotone on each side of 0."""
    cancellation: float = 0.0
    """The absolute rounding error of its partials, in units of the machine's precision."""
    matrix: type[matrices.MatrixFunction] | None = None
    """The value and derivatives of a function of a matrix."""


def _scipy(name: str) -> Callable[..., Vector]:
    def function(*arguments: Vector | float) -> Vector:
        import scipy.special  # slow to import, and few models need it

        return np.asarray(getattr(scipy.special, name)(*arguments))

    return function


def _unary(value: Callable[..., Vector] | None, formula: str, **properties: Any) -> Operator:
    return Operator(Kind.UNARY, value, formula, **properties)


def _monotone(
    value: Callable[..., Vector], formula: str, curvature: tuple[int, int], **rest: Any
) -> Operator:
    return _unary(value, formula, curvature=curvature, **{"slope": _RISING} | rest)


_UNIT, _HALF_TURN = (-1.0, 1.0), (-math.pi / 2, math.pi / 2)
_erf = np.vectorize(math.erf, otypes=[float])

OPERATORS: dict[Op, Operator] = {
    Op.VARIABLE: Operator(Kind.AFFINE),
    Op.LINEAR: Operator(Kind.AFFINE),
    Op.SQUARE: _unary(np.square, "u**2", range=_NONNEGATIVE, slope=_VALLEY, curvature=_CONVEX, exponent=2),
    Op.CUBE: _monotone(lambda u: u**3, "u**3", _STEEPENING, exponent=3),
    Op.RECIPROCAL: _monotone(np.reciprocal, "1/u", _STEEPENING, slope=_FALLING, pole=True, exponent=-1),
    Op.SQRT: _monotone(np.sqrt, "sqrt(u)", _CONCAVE, domain=_NONNEGATIVE, range=_NONNEGATIVE, exponent=0.5),
    Op.POWER: _unary(None, "u**v", domain=_NONNEGATIVE),
    Op.EXP: _monotone(np.exp, "exp(u)", _CONVEX, range=_NONNEGATIVE),
    Op.LOG: _monotone(np.log, "log(u)", _CONCAVE, domain=_NONNEGATIVE, pole=True),
    Op.LOG10: _monotone(np.log10, "log(u, 10)", _CONCAVE, domain=_NONNEGATIVE, pole=True),
    Op.ERF: _monotone(_erf, "erf(u)", _SATURATING, ripple=5, range=_UNIT),
    Op.SIN: _unary(np.sin, "sin(u)", ripple=1, range=_UNIT),
    Op.COS: _unary(np.cos, "cos(u)", ripple=1, range=_UNIT),
    Op.TAN: _unary(np.tan, "tan(u)"),
    Op.ASIN: _monotone(np.asin, "asin(u)", _STEEPENING, domain=_UNIT, range=_HALF_TURN),
    Op.ACOS: _monotone(np.acos, "acos(u)", _SATURATING, slope=_FALLING, domain=_UNIT, range=(0.0, math.pi)),
    Op.ATAN: _monotone(np.atan, "atan(u)", _SATURATING, ripple=5, range=_HALF_TURN),
    Op.SINH: _monotone(np.sinh, "sinh(u)", _STEEPENING),
    Op.COSH: _unary(np.cosh, "cosh(u)", range=(1.0, math.inf), slope=_VALLEY, curvature=_CONVEX),
    Op.TANH: _monotone(np.tanh, "tanh(u)", _SATURATING, ripple=5, cancellation=16, range=_UNIT),
    Op.ASINH: _monotone(np.asinh, "asinh(u)", _SATURATING, ripple=2),
    Op.ACOSH: _monotone(np.acosh, "acosh(u)", _CONCAVE, domain=(1.0, math.inf), range=_NONNEGATIVE),
    Op.ATANH: _monotone(np.atanh, "atanh(u)", _STEEPENING, domain=_UNIT),
    Op.LOG1P: _monotone(np.log1p, "log1p(u)", _CONCAVE, domain=(-1.0, math.inf)),
    Op.EXPM1: _monotone(np.expm1, "expm1(u)", _CONVEX, range=(-1.0, math.inf)),
    Op.ERFC: _monotone(_scipy("erfc"), "erfc(u)", _STEEPENING, ripple=5, slope=_FALLING, range=(0.0, 2.0)),
    Op.LGAMMA: _unary(
        _scipy("gammaln"), "loggamma(u)", partials=special.lgamma, cancellation=64, curvature=(0, CONVEX)
    ),
    Op.SIGMOID: _monotone(
        _scipy("expit"),
        "1/(1 + exp(-u))",
        _SATURATING,
        partials=special.sigmoid,
        ripple=0.25,
        range=(0.0, 1.0),
    ),
    Op.SOFTPLUS: _monotone(
        lambda u: np.logaddexp(0.0, u),
        "log1p(exp(u))",
        _CONVEX,
        partials=special.softplus,
        range=_NONNEGATIVE,
    ),
    Op.LOG_NORMCDF: _monotone(
        _scipy("log_ndtr"),
        "log(erfc(-u/sqrt(2))/2)",
        _CONCAVE,
        partials=special.log_normcdf,
        cancellation=1024,
        range=(-math.inf, 0.0),
    ),
    Op.EXPREL: _monotone(
        _scipy("exprel"), "expm1(u)/u", _CONVEX, partials=special.exprel, range=_NONNEGATIVE
    ),
    Op.SINC: _unary(
        lambda u: np.sinc(u / np.pi),
        "sin(u)/u",
        partials=special.sinc,
        ripple=1,
        cancellation=16,
        range=_UNIT,
    ),
    Op.TANHC: _unary(
        None,
        "tanh(u)/u",
        partials=special.tanhc,
        ripple=4,
        cancellation=2048,
        range=(0.0, 1.0),
        slope=(1, -1),
    ),
    Op.MULTIPLY: Operator(Kind.BINARY, np.multiply, "u*v"),
    Op.RAISE: Operator(Kind.BINARY, np.power, "u**v", special.power, domain=_NONNEGATIVE),
    Op.XLOGY: Operator(Kind.BINARY, _scipy("xlogy"), "u*log(v)", special.xlogy),
    Op.EXPDIFF: Operator(Kind.BINARY, None, "(exp(u) - exp(v))/(u - v)", special.expdiff, range=_NONNEGATIVE),
    Op.ATAN2: Operator(Kind.BINARY, np.atan2, "atan2(u, v)", range=(-math.pi, math.pi)),
    Op.ABS: Operator(
        Kind.SELECTION, np.abs, range=_NONNEGATIVE, slope=_VALLEY, curvature=_CONVEX, nonsmooth=True
    ),
    Op.MAX: Operator(Kind.SELECTION, np.maximum, slope=_RISING, curvature=_CONVEX, nonsmooth=True),
    Op.MIN: Operator(Kind.SELECTION, np.minimum, slope=_RISING, curvature=_CONCAVE, nonsmooth=True),
    Op.GATE: Operator(Kind.SELECTION),
    Op.FLOOR: Operator(Kind.STEP, np.floor, nonsmooth=True),
    Op.POSITIVE: Operator(Kind.STEP, lambda u: np.heaviside(u, 0.0), range=(0.0, 1.0), nonsmooth=True),
    Op.NONZERO: Operator(Kind.STEP, lambda u: np.sign(np.abs(u)), range=(0.0, 1.0), nonsmooth=True),
    Op.PEAK: Operator(Kind.STEP),
    Op.LINK: Operator(Kind.AUXILIARY),
    Op.EPIGRAPH: Operator(Kind.AUXILIARY),
    Op.SOLVE: Operator(Kind.MATRIX, matrix=matrices.Solve),
    Op.DET: Operator(Kind.MATRIX, matrix=matrices.Determinant),
    Op.LOGDET: Operator(Kind.MATRIX, matrix=matrices.LogDeterminant),
    Op.LOG_OF_DET: Operator(Kind.MATRIX, matrix=matrices.LogOfDeterminant),
    Op.CHOLESKY: Operator(Kind.MATRIX, matrix=matrices.Cholesky),
    Op.ENTRY: Operator(Kind.MATRIX),
}


def _column(name: str, dtype: type) -> NDArray[Any]:
    return np.array([getattr(OPERATORS[op], name) for op in Op], dtype)


KIND, SLOPE, CURVATURE = (_column(name, np.int8) for name in ("kind", "slope", "curvature"))
DOMAIN, RANGE, EXPONENT = (_column(name, float) for name in ("domain", "range", "exponent"))
RIPPLE, CANCELLATION = (_column(name, float) for name in ("ripple", "cancellation"))
POLE, NONSMOOTH = (_column(name, bool) for name in ("pole", "nonsmooth"))
SMOOTH = (KIND == Kind.UNARY) | (KIND == Kind.BINARY)
"""The nonlinear operators that have a `formula`."""
