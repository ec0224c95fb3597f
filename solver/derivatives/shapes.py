"""The sweep that evaluates a graph, and leaves each node's partial derivatives for the chain rule.

SymPy differentiates and lambdifies each operator's formula once, when Numba compiles `evaluate`.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np
from numba.extending import overload, register_jitable

from solver.arrays import Indices, Vector, unsigned
from solver.graph.nodes import Graph, Op
from solver.graph.operators import KIND, OPERATORS, SMOOTH, Kind
from solver.graph.special import Partials
from solver.jit import kernel

_HARMLESS = 100.0
"""An exponent whose exponential can be cubed."""


def partials(op: int | np.int64, u: float, v: float) -> Partials:
    """Of a smooth operator: f, ∂u, ∂v, ∂uu, ∂uv and ∂vv."""
    raise TypeError("only compiled code can call this")


@overload(partials, strict=False, jit_options={"error_model": "numpy"})  # type: ignore[untyped-decorator]
def _derive_partials(op: Any, u: Any, v: Any) -> Callable[..., Partials]:
    dispatch = _any_operator()
    return lambda op, u, v: dispatch(op, u, v)


@cache
def _any_operator() -> Any:
    """Numba asks again for each caller with other options, and would compile every formula again."""
    others = [code for code, operator in OPERATORS.items() if operator.formula and code != Op.MULTIPLY]
    return _either(int(Op.MULTIPLY), int(Op.MULTIPLY), _dispatch([Op.MULTIPLY]), _dispatch(sorted(others)))


def _dispatch(codes: list[Op]) -> Any:
    """A binary search for the operator's code."""
    if half := len(codes) // 2:
        return _either(0, int(codes[half - 1]), _dispatch(codes[:half]), _dispatch(codes[half:]))
    operator = OPERATORS[codes[0]]
    if operator.partials is None:
        return _inlined(_differentiated(operator.formula, operator.kind == Kind.BINARY))
    rule = register_jitable(error_model="numpy")(operator.partials)
    return _inlined(lambda op, u, v: rule(u, v))


def _either(first: int, last: int, within: Any, otherwise: Any) -> Any:
    return _inlined(lambda op, u, v: within(op, u, v) if first <= op <= last else otherwise(op, u, v))


def _inlined(function: Callable[..., Any]) -> Any:
    """The signature turns a formula's whole numbers into floats."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    signature = "UniTuple(float64, 6)(int64, float64, float64)"
    return numba.njit(signature, error_model="numpy", forceinline=True, **options)(function)


def _differentiated(formula: str, is_binary: bool) -> Any:
    import sympy  # slow to import, and not needed once the kernels are cached
    from sympy.codegen.cfunctions import expm1, log1p

    def slope(expression: Any, symbol: Any) -> Any:
        # Merging powers turns v·u^v/u, which is undefined at 0, into v·u^(v-1).
        return sympy.powsimp(expression.diff(symbol)) if is_binary or symbol == u else sympy.S.Zero

    u, v = sympy.symbols("u v")
    f = sympy.sympify(formula, {"expm1": expm1, "log1p": log1p})
    du, dv = slope(f, u), slope(f, v)
    second = slope(du, u), slope(du, v), slope(dv, v)
    return sympy.lambdify((sympy.Symbol("op"), u, v), (f, du, dv, *second), "math", cse=True)


@kernel
def _is_zero_times_log(op: Indices, first: Indices, child: Indices, value: Vector, product: int) -> bool:
    """Whether one factor is 0, and the other infinite only through a logarithm, which any power beats."""
    zero, k = child[first[product]], child[first[product] + 1]
    if value[zero] != 0:
        zero, k = k, zero
    if value[zero] != 0 or op[zero] == Op.RECIPROCAL:
        return False
    while math.isinf(value[k]) and (op[k] == Op.LINEAR or op[k] == Op.MULTIPLY or op[k] == Op.SQUARE):
        above = k
        for edge in range(first[above], first[above + 1]):
            k = child[edge] if math.isinf(value[child[edge]]) else k
        if k == above:
            return False
    return bool(math.isinf(value[k]) and (op[k] == Op.LOG or op[k] == Op.LOG10))


@kernel
def evaluate(
    op: Indices,
    constant: Vector,
    first: Indices,
    child: Indices,
    weight: Vector,
    second: Vector,
    value: Vector,
    x: Vector,
    settle_links: bool,
    settle_epigraphs: bool,
    resume: int,
) -> bool:
    """Fill `value`, unless it is already that of x; say whether it changed.

    A nonlinear node leaves its first and second partials by each child in `weight` and `second`, and
    the mixed one in `constant`. An added variable that is settled takes the value that it stands for.
    Unless `resume` is 0, the nodes before it are done. Matrix functions are left to the caller.
    """
    changed = settle_links or settle_epigraphs or resume > 0
    for k in range(0 if resume else len(x)):
        changed |= value[k] != x[k]
        value[k] = x[k]
    if not changed:
        return False
    for k in range(resume or len(x), len(op)):
        code, e = op[k], first[k]
        if code == Op.LINEAR:
            total = constant[k]
            for edge in range(e, first[k + 1]):
                total += weight[edge] * value[child[edge]]
            value[k] = total
            continue
        u = value[child[e]]
        if SMOOTH[code]:
            binary = KIND[code] == Kind.BINARY
            value[k], weight[e], dv, second[e], duv, dvv = partials(
                np.int64(code), u, value[child[e + 1]] if binary else constant[k]
            )
            if binary:
                weight[e + 1], constant[k], second[e + 1] = dv, duv, dvv
                if (
                    code == Op.MULTIPLY
                    and math.isnan(value[k])
                    and _is_zero_times_log(op, first, child, value, k)
                ):
                    value[k] = 0.0
        elif code == Op.ABS:
            # A slope of 0 at the kink would pass the maximum of -|u| as stationary.
            value[k], weight[e] = abs(u), 1.0 if u >= 0 else -1.0
        elif code == Op.FLOOR:
            value[k] = np.floor(u)
        elif code == Op.PEAK:
            value[k] = constant[k]
            for edge in range(e, first[k + 1]):
                value[k] = max(value[k], value[child[edge]])
            value[k] = value[k] if _HARMLESS < abs(value[k]) < math.inf else 0.0
        elif code == Op.POSITIVE or code == Op.NONZERO:
            holds = u > 0 if code == Op.POSITIVE else u != 0
            value[k] = u if math.isnan(u) else 1.0 if holds else 0.0
        elif code == Op.GATE:
            weight[e + 1] = u
            value[k] = 0.0 if u == 0 else u * value[child[e + 1]]
        elif code == Op.MAX or code == Op.MIN:
            chosen = e
            for edge in range(e, first[k + 1]):
                weight[edge], other = 0.0, value[child[edge]]
                if (other > u if code == Op.MAX else other < u) or math.isnan(other):
                    chosen, u = edge, other
            value[k], weight[chosen] = u, 1.0
        elif KIND[code] == Kind.AUXILIARY:
            if settle_links if code == Op.LINK else settle_epigraphs:
                value[child[e]] = value[child[e + 1]]
            value[k] = value[child[e]]
    return True


class Values:
    """A graph's values, without the patterns that its derivatives would need."""

    def __init__(self, graph: Graph) -> None:
        self._graph, self._value = graph, np.full(len(graph.op), math.nan)
        self._weight, first, child = graph.weight.copy(), unsigned(graph.first), unsigned(graph.child)
        self._nodes = (graph.op, graph.constant.copy(), first, child, self._weight, np.zeros(len(child)))

    def of_roots(self, x: Vector) -> Vector:
        evaluate(*self._nodes, self._value, x, False, False, 0)
        return self._value[self._graph.roots]

    def slopes(self) -> Vector:
        """Of each root by its first child, at the last x."""
        return self._weight[self._graph.first[self._graph.roots]]
