"""The graph's operators as SymPy expressions, and their evaluation by `lambdify`.

Every symbol stands for a slot of one array, and is named after its number. So no text of a user's reaches
SymPy or the code that it generates.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial, reduce
from operator import add
from typing import Any

import numpy as np
import sympy

from solver.arrays import Vector
from solver.graph.nodes import Op
from solver.graph.operators import OPERATORS

Expression = Any
_NUMERIC: dict[str, Callable[..., Any]] = {}
"""What generated code calls for each function that is defined here."""
_DIGITS = 20
"""A double that is printed with so many reads back as itself."""


def slot(number: int) -> Expression:
    return sympy.Symbol(f"s{number}")


def number_of(symbol: Expression) -> int:
    return int(symbol.name[1:])


def _function(name: str, numeric: Any, derivative: Callable[..., Expression] | None = None) -> Any:
    """`derivative` takes a symbol and then the arguments. With none, the function is a step."""

    def differentiate(call: Expression, symbol: Expression) -> Expression:
        return derivative(symbol, *call.args) if derivative else sympy.S.Zero

    _NUMERIC[name] = numeric
    return type(name, (sympy.Function,), {"_eval_derivative": differentiate})


def _of_table(op: Op, slope: Callable[[Expression], Expression] | None = None) -> Any:
    """For an operator that SymPy lacks, or has only in a form that overflows."""
    chained = (lambda symbol, u: slope(u) * u.diff(symbol)) if slope else None
    return _function(op.name.lower() + "_", OPERATORS[op].value, chained)


def _pick(index: Expression, *branches: Expression) -> Expression:
    """The branch of this number. Unlike `Piecewise`, it nests without growing, and passes on an undefined
    condition."""
    return _picked(index, *branches) if any(branch != 0 for branch in branches) else sympy.S.Zero


_picked = _function(
    "pick",
    lambda index, *branches: np.float64(math.nan if math.isnan(index) else branches[int(index)]),
    lambda symbol, index, *branches: _pick(index, *(branch.diff(symbol) for branch in branches)),
)
_argmax = _function("argmax", lambda *values: np.argmax(values))
_argmin = _function("argmin", lambda *values: np.argmin(values))
_nonzero = _of_table(Op.NONZERO)
_sigmoid: Any = _of_table(Op.SIGMOID, lambda u: _sigmoid(u) * _sigmoid(-u))
_log_normcdf: Any = _of_table(
    Op.LOG_NORMCDF, lambda u: sympy.exp(-(u**2) / 2 - _log_normcdf(u)) / sympy.sqrt(2 * sympy.pi)
)
# SymPy's own splits (c·u)^p into powers that may overflow, and its slope is 0/0 at u = 0.
_power: Any = _function("power_", np.power, lambda symbol, u, p: p * _power(u, p - 1) * u.diff(symbol))
in_order = _function("in_order", lambda *terms: reduce(add, terms))
"""A sum for values only, whose terms SymPy neither reorders nor cancels."""

_FORMULAS: dict[Op, Callable[..., Expression]] = {
    Op.SQUARE: lambda u: u**2,
    Op.CUBE: lambda u: u**3,
    Op.RECIPROCAL: lambda u: 1 / u,
    Op.MULTIPLY: lambda u, v: u * v,
    Op.LOG10: lambda u: sympy.log(u, 10),
    Op.LOG1P: _of_table(Op.LOG1P, lambda u: 1 / (1 + u)),
    Op.EXPM1: _of_table(Op.EXPM1, sympy.exp),
    Op.LGAMMA: _of_table(Op.LGAMMA, partial(sympy.polygamma, 0)),
    Op.SIGMOID: _sigmoid,
    Op.SOFTPLUS: _of_table(Op.SOFTPLUS, _sigmoid),
    Op.LOG_NORMCDF: _log_normcdf,
    Op.RAISE: sympy.Pow,
    Op.XLOGY: _function(
        "xlogy_",
        lambda u, v: OPERATORS[Op.XLOGY].value(u, v) if v >= 0 else np.float64(math.nan),  # type: ignore[misc]
        lambda symbol, u, v: (u * sympy.log(v)).diff(symbol),
    ),
    # At a kink the first of the equal branches gives the slope, as in the sweeps.
    Op.ABS: lambda u: _pick(_argmax(u, -u), u, -u),
    Op.MAX: lambda *branches: _pick(_argmax(*branches), *branches),
    Op.MIN: lambda *branches: _pick(_argmin(*branches), *branches),
    Op.GATE: lambda condition, u: _pick(_nonzero(condition), 0, condition * u),
    Op.FLOOR: _of_table(Op.FLOOR),
    Op.POSITIVE: _of_table(Op.POSITIVE),
    Op.NONZERO: _nonzero,
}


def formula(op: Op, constant: float, arguments: Sequence[Expression]) -> Expression:
    """Of a nonlinear node of a graph as written. The operators not listed above have SymPy's own names."""
    if op == Op.POWER:
        return _power(arguments[0], sympy.Float(constant, _DIGITS))
    return (_FORMULAS.get(op) or getattr(sympy, op.name.lower()))(*arguments)


def lambdified(
    outputs: list[Expression], steps: list[tuple[Expression, Expression]] | None = None
) -> Callable[[Vector], list[float]]:
    """A function of the slots. `steps` are assignments that come first; else SymPy finds its own."""
    read = set().union(*(each.free_symbols for each in [*outputs, *(value for _, value in steps or ())]))
    symbols = sorted(read.difference(symbol for symbol, _ in steps or ()), key=number_of)
    common = (lambda _: (steps, outputs)) if steps else partial(sympy.cse, order="none", list=False)
    function = sympy.lambdify(symbols, outputs, [_NUMERIC, "scipy", "numpy"], cse=common, docstring_limit=0)
    numbers = np.array([number_of(symbol) for symbol in symbols], int)
    # NumPy's scalars give NaN and ∞ where Python's would raise.
    return lambda slots: function(*slots[numbers])
