"""The graph in Arb's ball arithmetic, for the small models on which doubles have too few digits.

It is plain Python, and about a hundred times slower than the kernels.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache, cached_property
from typing import Any

import numpy as np
from flint import arb, arb_mat, arb_series, ctx

from solver.arrays import EPSILON, TINY, Indices, Vector
from solver.derivatives.callbacks import Callbacks
from solver.derivatives.enclosures import Balls, Enclosure
from solver.derivatives.sparsity import Sparsity
from solver.graph.nodes import Graph, Op
from solver.graph.operators import OPERATORS, Kind
from solver.sparse import Pattern

_BITS = (256, 2560)
"""The second is used where the first leaves a value fewer digits than a double has."""
_NEGLIGIBLE = 1e-60
_NEWTON_STEPS = 12
_ZERO, _ONE, _NAN = arb(0), arb(1), arb.nan()
_Gradient = dict[int, arb]
_Local = tuple[arb, Sequence[Any], Sequence[tuple[int, int, Any]]]
"""A node's value, its slope by each child, and its second partials by pairs of children, in both orders.
A slope that is the integer 0 marks a branch that is not taken."""


def _series(u: Any) -> Any:
    return u if isinstance(u, arb_series) else arb_series([u], prec=3)


def _lgamma(u: Any) -> Any:
    if not u[0] < 0:
        return u.lgamma()
    return arb.pi().log() - (u.sin_pi() * u[0].sin_pi().sgn()).log() - (1 - u).lgamma()


def _atan2(u: Any, v: Any) -> Any:
    u0, v0 = u[0], v[0]
    is_clear = v0 > 0 or u0 > 0 or u0 < 0
    turn = ((u * v0 - v * u0) / (v * v0 + u * u0)).atan()
    return arb_series([arb.atan2(u0, v0), turn[1], turn[2]] if is_clear else [_NAN] * 3, prec=3)


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{
        name: getattr(arb_series, name)
        for name in ("exp", "sin", "cos", "tan", "asin", "acos", "atan", "erf", "erfc")
    },
    "sqrt": lambda u: _series(u).sqrt(),
    "log": lambda u, base=None: u.log() / arb(base).log() if base else u.log(),
    "log1p": lambda u: (1 + u).log(),
    "expm1": lambda u: u.exp() - 1,
    "sinh": lambda u: (u.exp() - (-u).exp()) / 2,
    "cosh": lambda u: (u.exp() + (-u).exp()) / 2,
    "tanh": lambda u: 1 - 2 / ((2 * u).exp() + 1),
    "asinh": lambda u: (u + (u * u + 1).sqrt()).log(),
    "acosh": lambda u: (u + (u - 1).sqrt() * (u + 1).sqrt()).log(),
    "atanh": lambda u: ((1 + u).log() - (1 - u).log()) / 2,
    "loggamma": _lgamma,
    "atan2": _atan2,
}


@cache
def _formula(op: int) -> Callable[[Any, Any], Any]:
    """The text is the operator table's own."""
    return eval(f"lambda u, v: {OPERATORS[Op(op)].formula}", dict(_FUNCTIONS))  # type: ignore[no-any-return]


def _taylor(op: int, u: Any, v: Any) -> tuple[arb, arb, arb]:
    """The value and two derivatives along the arguments, which are given with their slopes."""
    try:
        found = _formula(op)(*(arb_series(each, prec=4) for each in (u, v)))
    except (ValueError, ZeroDivisionError):
        return _NAN, _NAN, _NAN
    return found[0], found[1], 2 * found[2]


def _power(u: arb, exponent: float) -> _Local:
    def term(p: float | arb, whole: bool) -> arb:
        if whole and p >= 0 and u.contains(0):  # Arb's own power of such a ball is undefined
            return math.prod([u] * int(p), start=_ONE) if not u.is_zero() else arb(p == 0)
        return u**p

    whole = exponent.is_integer()
    p: Any = int(exponent) if whole else arb(exponent)
    return term(p, whole), [p * term(p - 1, whole)], [(0, 0, p * (p - 1) * term(p - 2, whole))]


def _smooth(op: int, inputs: list[arb], constant: float, is_datum: bool) -> _Local:
    u = inputs[0]
    if op == Op.MULTIPLY:
        return u * inputs[1], inputs[::-1], [(0, 1, _ONE), (1, 0, _ONE)]
    if op == Op.SQUARE:
        return u * u, [2 * u], [(0, 0, 2)]
    if op == Op.POWER:
        return _power(u, constant)
    if len(inputs) == 1:
        f, du, duu = _taylor(op, [u, 1], [])
        return f, [du], [(0, 0, duu)]
    v = inputs[1]
    if is_datum and u.is_zero() and ((op == Op.RAISE and v > 0) or (op == Op.XLOGY and v >= 0)):
        return _ZERO, [0, 0], []
    (f, du, duu), (_, dv, dvv) = _taylor(op, [u, 1], [v]), _taylor(op, [u], [v, 1])
    duv = (duu + dvv - _taylor(op, [u, 1], [v, -1])[2]) / 2
    return f, [du, dv], [(0, 0, duu), (1, 1, dvv), (0, 1, duv), (1, 0, duv)]


def _piecewise(op: int, inputs: list[arb]) -> tuple[arb, list[Any], bool]:
    """The value and slopes of the piece at the balls' midpoints, and whether it holds all around."""
    u, slopes = inputs[0], [0] * len(inputs)
    if op in (Op.MAX, Op.MIN):
        chosen = (max if op == Op.MAX else min)(range(len(inputs)), key=lambda k: inputs[k].mid())
        slopes[chosen], best = 1, inputs[chosen]
        is_clear = all(other != best for k, other in enumerate(inputs) if k != chosen)
        return best if all(other.is_finite() for other in inputs) else _NAN, slopes, is_clear
    if op == Op.GATE:
        return (_ZERO, slopes, True) if u.is_zero() else (u * inputs[1], [0, u], True)
    if op == Op.PEAK:
        return _ZERO, slopes, True
    if OPERATORS[Op(op)].kind == Kind.AUXILIARY:
        return u, [1, 0], True
    if not u.is_finite():
        return _NAN, slopes, False
    if op == Op.FLOOR:
        return u.mid().floor(), slopes, not u.contains_integer()
    if op == Op.ABS:
        return abs(u), [1 if u.mid() >= 0 else -1], u != 0
    return arb(u.mid() > 0 if op == Op.POSITIVE else u.mid() != 0), slopes, u != 0


class _Sweep:
    """The nodes at one point or box. Call it within a working precision."""

    def __init__(self, nodes: list[tuple[int, float, list[int], list[float]]], x: list[arb]) -> None:
        self.values, self.is_smooth, self._n = list(x), True, len(x)
        self._locals: list[tuple[list[int], Sequence[Any], Sequence[tuple[int, int, Any]]]] = []
        values, n = self.values, len(x)
        for op, constant, children, weights in nodes:
            inputs, second = [values[k] for k in children], ()
            if op == Op.LINEAR:
                value, slopes = sum(map(arb.__mul__, inputs, weights), arb(constant)), weights
            elif OPERATORS[op].formula:  # type: ignore[index]
                is_datum = children[0] >= n and not nodes[children[0] - n][2]
                value, slopes, second = _smooth(op, inputs, constant, is_datum)  # type: ignore[assignment]
            else:
                value, slopes, is_smooth = _piecewise(op, inputs)
                self.is_smooth &= is_smooth
            values.append(value)
            self._locals.append((children, slopes, second))

    @cached_property
    def gradients(self) -> list[_Gradient]:
        found: list[_Gradient] = [{j: _ONE} for j in range(self._n)]
        for children, slopes, _ in self._locals:
            own: _Gradient = {}
            for below, slope in zip(children, slopes, strict=True):
                for j, entry in () if type(slope) is int and not slope else found[below].items():
                    own[j] = own[j] + slope * entry if j in own else slope * entry
            found.append(own)
        return found

    def hessian(self, roots: list[int], weights: list[arb]) -> dict[tuple[int, int], arb]:
        """The lower triangle."""
        adjoints, gradients, out = [_ZERO] * len(self.values), self.gradients, dict[tuple[int, int], arb]()
        for root, weight in zip(roots, weights, strict=True):
            adjoints[root] += weight
        for k in range(len(adjoints) - 1, self._n - 1, -1):
            if (adjoint := adjoints[k]).is_zero():
                continue
            children, slopes, second = self._locals[k - self._n]
            for below, slope in zip(children, slopes, strict=True):
                adjoints[below] += adjoint * slope
            for a, b, partial in second:
                right, factor = gradients[children[b]].items(), adjoint * partial
                for i, entry in gradients[children[a]].items():
                    left = factor * entry
                    for j, other in right:
                        if j <= i:
                            out[i, j] = out.get((i, j), _ZERO) + left * other
        return out


def _listed(graph: Graph) -> list[tuple[int, float, list[int], list[float]]]:
    ops, constants, first, child, weight = (part.tolist() for part in graph.arrays)
    return [
        (ops[k], constants[k], child[first[k] : first[k + 1]], weight[first[k] : first[k + 1]])
        for k in range(graph.variables, len(ops))
    ]


def _dense(gradients: list[_Gradient], n: int) -> list[arb]:
    return [gradient.get(j, _ZERO) for gradient in gradients for j in range(n)]


def _in_pattern(entries: dict[tuple[int, int], arb], pattern: Pattern) -> list[arb]:
    return [
        entries.get(at, _ZERO) for at in zip(pattern.rows.tolist(), pattern.columns.tolist(), strict=True)
    ]


def _doubles(numbers: list[arb]) -> Vector:
    return np.array(
        [0.0 if each is _ZERO else float(each) if each.is_finite() else math.nan for each in numbers]
    )


def _balls(numbers: list[arb], *shape: int) -> Balls:
    mid, radius = _doubles(numbers), np.array([float(each.rad()) for each in numbers])
    return Balls(
        mid.reshape(shape or -1), (1.01 * radius + EPSILON * np.abs(mid) + TINY).reshape(shape or -1)
    )


class ArbEncloser:
    """As `IntervalEncloser`, but rounding adds next to nothing to the enclosures."""

    def __init__(self, graph: Graph, sparsity: Sparsity) -> None:
        self._nodes, self._roots, self._pattern = _listed(graph), graph.roots.tolist(), sparsity.hessian

    def over(self, x: Balls, y: Balls) -> Enclosure | None:
        roots, n = self._roots, len(x.mid)
        with ctx.workprec(_BITS[0]):
            sweep = _Sweep(self._nodes, list(map(arb, x.mid.tolist(), x.radius.tolist())))
            weights = [_ONE, *map(arb, y.mid.tolist(), y.radius.tolist())]
            found = Enclosure(
                _balls([sweep.values[k] for k in roots]),
                _balls(_dense([sweep.gradients[k] for k in roots], n), len(roots), n),
                _balls(_in_pattern(sweep.hessian(roots, weights), self._pattern)),
            )
        is_defined = all(each.is_finite() for each in sweep.values)
        return (
            found
            if sweep.is_smooth and is_defined and all(np.isfinite(part.radius).all() for part in found)
            else None
        )


class ArbCallbacks(Callbacks):
    """Values and derivatives that are right to the last digit of a double."""

    def __init__(self, graph: Graph, sparsity: Sparsity) -> None:
        super().__init__(graph, sparsity)
        self._listed, self._roots = _listed(graph), graph.roots.tolist()
        self._last: tuple[bytes, int, _Sweep] | None = None

    def _at(self, x: Vector) -> tuple[int, _Sweep]:
        """With its bits."""
        if self._last is None or self._last[0] != x.tobytes():
            self.counts["values"] += 1
            for bits in _BITS:
                with ctx.workprec(bits):
                    self._last = x.tobytes(), bits, _Sweep(self._listed, list(map(arb, x.tolist())))
                values = [self._last[2].values[k] for k in self._roots]
                if all(each.rad() <= EPSILON**2 * abs(each.mid()) + TINY for each in values):
                    break
        assert self._last
        return self._last[1:]

    def values(self, x: Vector) -> tuple[float, Vector]:
        sweep = self._at(x)[1]
        found = _doubles([sweep.values[k] for k in self._roots])
        return float(found[0]), found[1:]

    def node_values(self, x: Vector) -> Vector:
        return _doubles(self._at(x)[1].values)

    def dense_gradients(self, x: Vector, nodes: Indices) -> Vector:
        bits, sweep = self._at(x)
        with ctx.workprec(bits):
            gradients = [sweep.gradients[k] for k in nodes.tolist()]
        return _doubles(_dense(gradients, self.n)).reshape(len(nodes), self.n)

    def derivatives(self, x: Vector) -> tuple[Vector, Vector]:
        self.counts["gradients"] += 1
        dense, pattern = self.dense_gradients(x, self.graph.roots), self.jacobian_pattern
        return dense[0], dense[1 + pattern.rows, pattern.columns]

    def hessian(self, x: Vector, y: Vector, objective_weight: float = 1.0) -> Vector:
        self.counts["hessians"] += 1
        bits, sweep = self._at(x)
        with ctx.workprec(bits):
            entries = sweep.hessian(self._roots, list(map(arb, [objective_weight, *y.tolist()])))
        return _doubles(_in_pattern(entries, self.hessian_pattern))

    def term_sizes(self, x: Vector) -> tuple[float, Vector]:
        """Only x itself and the results are rounded."""
        slopes = np.nan_to_num(np.abs(self.dense_gradients(x, self.graph.roots)), posinf=0.0)
        sizes = np.nan_to_num(np.abs(np.append(*self.values(x))) + slopes @ np.abs(x), posinf=0.0)
        return float(sizes[0]), sizes[1:]

    def profile(self, x: Vector, lead: int, others: list[int], moves: Sequence[float]) -> Iterator[float]:
        """The objective, minimised over the `others` with the `lead` variable moved by each distance in turn.

        While Newton's steps settle, it yields the change from the last; 0 if even these digits see none.
        """
        points, values, held = [list(map(arb, x.tolist()))], list[arb](), [0.0, *moves]
        for k, move in enumerate(held):
            with ctx.workprec(_BITS[0]):
                guess = list(points[-1])
                if k > 1:  # along the secant
                    ratio = (arb(move) - held[k - 1]) / (arb(held[k - 1]) - held[k - 2])
                    guess = [(b + ratio * (b - a)).mid() for a, b in zip(*points[-2:], strict=True)]
                guess[lead] = (arb(move) + float(x[lead])).mid()
                if (value := self._minimise(guess, others)) is None:
                    return
                points.append(guess)
                values.append(value)
                change = float(value - values[k - 1])
            if k:
                yield change if abs(change) > math.sqrt(_NEGLIGIBLE) * (abs(float(value)) + 1e-15) else 0.0

    def _minimise(self, x: list[arb], unknown: list[int]) -> arb | None:
        """Moves x in place, and gives the objective there."""
        root, first = self._roots[0], math.nan
        for _ in range(_NEWTON_STEPS):
            sweep = _Sweep(self._listed, x)
            if not unknown:
                return sweep.values[root].mid()
            entries = sweep.hessian([root], [_ONE])
            hessian = arb_mat(
                [[entries.get((max(i, j), min(i, j)), _ZERO) for j in unknown] for i in unknown]
            )
            for k in range(len(unknown)):  # so that a singular one serves too
                hessian[k, k] += _NEGLIGIBLE * abs(hessian[k, k]) + TINY
            slopes = arb_mat([[sweep.gradients[root].get(j, _ZERO)] for j in unknown])
            step = hessian.mid().solve(slopes.mid(), nonstop=True, algorithm="approx")
            gain = abs(float((slopes.transpose() * step)[0, 0]))
            first = gain if math.isnan(first) else first
            if gain <= _NEGLIGIBLE * max(abs(float(sweep.values[root])), first):
                return sweep.values[root].mid()
            for k, j in enumerate(unknown):
                x[j] = (x[j] - step[k, 0]).mid()
        return None
