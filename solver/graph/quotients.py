"""Quotients that are 0/0 at a point where they have a limit, such as (u − v)/log(u/v) or (exp(k·t) − 1)/k.

Each factor that can vanish is written as a core times a cofactor: exp(u) − 1 is u·exprel(u). A core above the
line cancels one below if, as polynomials, it is a constant multiple of it, and if all that may be undefined
in them stays in some cofactor. So the domain gains the core's zeros and nothing else.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from solver.arrays import Indices, Mask, Vector
from solver.graph.nodes import Graph, Op
from solver.graph.polynomials import Mixed, Polynomial, Polynomials, Terms, ratio, same
from solver.graph.rewriting import Rewriter
from solver.jit import kernel
from solver.linalg.oversight import poll

_MOST_TERMS = 8
"""Of a sum that is taken apart even though its terms are too large to multiply out together."""
_MOST_FACTORS = 32
_EXPONENT_COST = 4
"""What looking into an exponent takes of those, so that nested exponentials end the search soon."""
_ODD = {Op.SIN: Op.SINC, Op.TANH: Op.TANHC, Op.EXPM1: Op.EXPREL}
"""Each is its argument times that function of it."""


def without_removable_poles(graph: Graph) -> Graph:
    found = np.flatnonzero(_find(graph.op, graph.constant, graph.first, graph.child, graph.weight))
    if not len(found):
        return graph
    canceller, groups = _Canceller(graph), [found]
    while groups:
        poll()
        products = groups.pop()
        try:
            canceller.cancel(products)
        except Mixed as mixed:
            groups += [products[mixed.alike], products[~mixed.alike]]
    return canceller.finish()


@dataclass(frozen=True, eq=False)
class _Factor:
    build: Callable[[], Indices]
    core: Callable[[], Polynomial] | None = None
    """None for a cofactor."""
    power: int = 1
    is_in_cofactor: bool = False
    """Whether some cofactor is undefined wherever this core is."""


class _Canceller(Rewriter):
    """The rules read as if for one product, but run on many of one form."""

    def __init__(self, graph: Graph) -> None:
        super().__init__(graph)
        self._polynomials = Polynomials(graph)
        self._coefficient: Vector
        self._budget = 0

    def cancel(self, products: Indices) -> None:
        self._coefficient, self._budget = np.ones(len(products)), _MOST_FACTORS
        self._polynomials.forget()
        factors = self._factors(products, 1)
        kept = [factor for factor in factors if factor.power > 0]
        for below in (factor for factor in factors if factor.power < 0):
            match = next((above for above in kept if self._cancels(above, below, factors)), None)
            kept = [*kept, below] if match is None else _without(kept, match)
        if 0 < len(kept) < len(factors):
            self.replace(products, self._product(self._coefficient, kept))

    def _product(self, coefficient: Vector, factors: list[_Factor]) -> Indices:
        nodes = [f.build() if f.power > 0 else self.apply(Op.RECIPROCAL, f.build()) for f in factors]
        while len(nodes) > 1:
            nodes = [*nodes[2:], self.apply(Op.MULTIPLY, *nodes[:2])]
        return self.linear(0.0, (coefficient, nodes[0])) if nodes else self._constant(coefficient)

    def _constant(self, values: Vector) -> Indices:
        none = np.empty(0, np.int32)
        return self.gather(Op.LINEAR, none, none, 0.0, values)

    def _cancels(self, above: _Factor, below: _Factor, factors: list[_Factor]) -> bool:
        """If so, their ratio goes into the coefficient."""
        if above.core is None or below.core is None or above.power < 0:
            return False
        if (multiple := ratio(above.core(), below.core(), len(self._coefficient))) is None:
            return False
        restrictions = self._polynomials.restrictions
        lost = restrictions(above.core()) | restrictions(below.core())
        if lost.difference(*(restrictions(f.core()) for f in factors if f.core and f.is_in_cofactor)):
            return False
        self._coefficient = self._coefficient * multiple
        return True

    def _factors(self, nodes: Indices, power: int) -> list[_Factor]:
        """Of the nodes to the power 1 or −1. Constant factors go into the coefficient."""
        op, self._budget = same(self.graph.op[nodes]), self._budget - 1
        if op == Op.VARIABLE or self._budget < 0:
            return [self._whole(nodes, power)]
        if op == Op.LINEAR:
            return self._of_sum(nodes, power) or [self._whole(nodes, power)]
        u = self.child(nodes)
        if op == Op.MULTIPLY:
            return self._factors(u, power) + self._factors(self.child(nodes, 1), power)
        if op == Op.RECIPROCAL:
            return self._factors(u, -power)
        if op == Op.SQUARE:
            return self._factors(u, power) + self._factors(u, power)
        if op in _ODD:
            return self._times(u, power, lambda: self.apply(_ODD[Op(op)], u))
        if op == Op.SINH:
            return self._times(u, power, lambda: self.apply(Op.EXPDIFF, u, self.linear(0.0, (-1.0, u))))
        if op == Op.LOG1P:
            return self._times(u, power, lambda: self.apply(Op.RECIPROCAL, self.apply(Op.EXPREL, nodes)))
        return self._of_logarithm(u, power) if op == Op.LOG else [self._whole(nodes, power)]

    def _times(self, u: Indices, power: int, cofactor: Callable[[], Indices]) -> list[_Factor]:
        """Of u times a function of u."""
        cores = [replace(factor, is_in_cofactor=True) for factor in self._factors(u, power)]
        return [*cores, _Factor(cofactor, None, power)]

    def _whole(self, nodes: Indices, power: int) -> _Factor:
        return _Factor(lambda: nodes, cache(partial(self._expanded, nodes)), power)

    def _expanded(self, nodes: Indices) -> Polynomial:
        terms = self._terms(nodes) if same(self.graph.op[nodes] == Op.LINEAR) else None
        if terms is None:
            return self._polynomials.of(nodes)
        return self._polynomials.of_sum(self.graph.constant[nodes], terms)

    def _terms(self, sums: Indices) -> Terms | None:
        """None for a long sum."""
        graph, first = self.graph, self.graph.first[sums]
        count = same(np.minimum(graph.first[sums + 1] - first, _MOST_TERMS + 1))
        if count > _MOST_TERMS:
            return None
        return [(graph.weight[first + k], graph.child[first + k]) for k in range(count)]

    def _core(self, power: int, constant: float, *terms: tuple[Vector | float, Indices]) -> _Factor:
        """A sum whose terms all stay in a cofactor."""
        polynomial = cache(partial(self._polynomials.of_sum, constant, [*terms]))
        return _Factor(partial(self.linear, constant, *terms), polynomial, power, is_in_cofactor=True)

    def _of_logarithm(self, w: Indices, power: int) -> list[_Factor]:
        """log(w) is (w − 1)/exprel(log w)."""
        mean = _Factor(lambda: self.apply(Op.EXPREL, self.apply(Op.LOG, w)), None, -power)
        return [*self._of_excess(w, power), mean]

    def _of_excess(self, w: Indices, power: int) -> list[_Factor]:
        """Of w − 1, beside a function of w. For w = a/b that is (a − b)/b."""
        if same(self.graph.op[w] == Op.MULTIPLY) and same(self.graph.op[self.child(w, 1)] == Op.RECIPROCAL):
            a, b = self.child(w), self.child(self.child(w, 1))
            return [self._core(power, 0.0, (1.0, a), (-1.0, b)), _Factor(lambda: b, None, -power)]
        return [self._core(power, -1.0, (1.0, w))]

    def _of_sum(self, nodes: Indices, power: int) -> list[_Factor] | None:
        graph, constant = self.graph, self.graph.constant[nodes]
        if not (terms := self._terms(nodes)):
            return None
        (weight, a), (other_weight, b) = terms[0], terms[-1]
        op, found = same(graph.op[a]), None
        if len(terms) == 1 and same(constant == 0):
            found = self._factors(a, power)
        elif len(terms) == 1 and op in (Op.EXP, Op.COS, Op.POWER, Op.RAISE) and same(constant == -weight):
            found = self._less_one(a, Op(op), power)
        elif (
            len(terms) == 2
            and op in (Op.EXP, Op.LOG)
            and same((constant == 0) & (other_weight == -weight) & (graph.op[b] == op))
        ):
            u, v = self.child(a), self.child(b)
            ends, side = ((u, v), power) if op == Op.EXP else ((a, b), -power)
            mean = _Factor(lambda: self.apply(Op.EXPDIFF, *ends), None, side)
            found = [self._core(power, 0.0, (1.0, u), (-1.0, v)), mean]
        if not found:
            return self._of_exponential_sum(constant, terms, power)
        self._coefficient = self._coefficient * weight**power
        return found

    def _less_one(self, nodes: Indices, op: Op, power: int) -> list[_Factor] | None:
        """Of exp(u) − 1, cos(u) − 1 or a power less 1."""
        graph, u, exponent = self.graph, self.child(nodes), self.graph.constant[nodes]
        if op == Op.EXP:
            return self._times(u, power, lambda: self.apply(Op.EXPREL, u))
        if op == Op.COS:
            self._coefficient = self._coefficient * (-0.5) ** power
            half = cache(lambda: self.apply(Op.SINC, self.linear(0.0, (0.5, u))))
            return self._times(u, power, half) + self._times(u, power, half)
        if op == Op.POWER and same(np.abs(exponent) < 2**53) and same(exponent % 1 == 0):
            # A whole power is defined below 0, and its logarithm is not.
            series = partial(self._geometric_series, u, exponent, is_falling=bool(same(exponent < 0)))
            return [*self._of_excess(u, power), _Factor(series, None, power)]
        if op == Op.POWER and same(exponent % 1 > 0):
            self._coefficient = self._coefficient * exponent**power
            rest = _Factor(
                lambda: self.apply(Op.EXPREL, self.linear(0.0, (exponent, self.apply(Op.LOG, u)))),
                None,
                power,
            )
            return [*self._of_logarithm(u, power), rest]
        is_number = (graph.op[u] == Op.LINEAR) & (graph.first[u + 1] == graph.first[u])
        if op == Op.POWER or same(is_number & (graph.constant[u] <= 0)):
            return None
        v = self.child(nodes, 1)
        return self._of_logarithm(u, power) + self._times(
            v, power, lambda: self.apply(Op.EXPREL, self.apply(Op.MULTIPLY, v, self.apply(Op.LOG, u)))
        )

    def _geometric_series(self, w: Indices, exponent: Vector, *, is_falling: bool) -> Indices:
        """(wⁿ − 1)/(w − 1) for a whole n, as 1 + w + … + wⁿ⁻¹, whose length doubles with each bit of n."""
        w = self.apply(Op.RECIPROCAL, w) if is_falling else w
        count = np.abs(exponent).astype(np.int64)
        series, last = self._constant(np.zeros(len(w))), self._constant(np.ones(len(w)))
        for bit in reversed(range(int(count.max()).bit_length())):
            series = self.apply(Op.MULTIPLY, series, self.linear(1.0, (1.0, last)))
            last, odd = self.apply(Op.SQUARE, last), (count >> bit) % 2 == 1
            series[odd] = self.linear(0.0, (1.0, series[odd]), (1.0, last[odd]))
            last[odd] = self.apply(Op.MULTIPLY, last[odd], w[odd])
        return self.linear(0.0, (-1.0, self.apply(Op.MULTIPLY, w, series))) if is_falling else series

    def _of_exponential_sum(self, constant: Vector, terms: Terms, power: int) -> list[_Factor] | None:
        """a + b·exp(u) has a core if a + b and u share it, since it is (a + b) + b·(exp(u) − 1)."""
        for k, (weight, term) in enumerate(terms):
            if not (split := self._split_exponential(term)):
                continue
            (u, factor), self._budget = split, self._budget - _EXPONENT_COST
            a = (constant, terms[:k] + terms[k + 1 :])
            b = (np.zeros(len(u)), [(weight, factor)]) if factor is not None else (np.asarray(weight), [])
            outer, self._coefficient = (self._coefficient, self._budget), np.ones(len(u))
            of_u = self._factors(u, 1)
            coefficient, (self._coefficient, self._budget) = self._coefficient, outer
            for core in of_u:
                if core.core is None or core.power < 0:
                    continue
                at_zero = self._polynomials.of_sum(a[0] + b[0], a[1] + b[1])
                if (multiple := ratio(at_zero, core.core(), len(u))) is not None:
                    rest = partial(self._product, coefficient, _without(of_u, core))
                    cofactor = partial(self._exponential_cofactor, a, b, u, multiple, rest)
                    return [replace(core, power=power, is_in_cofactor=True), _Factor(cofactor, None, power)]
        return None

    def _split_exponential(self, nodes: Indices) -> tuple[Indices, Indices | None] | None:
        """u and b, for b·exp(u) or just exp(u)."""
        op = same(self.graph.op[nodes])
        for rank in (0, 1) if op == Op.MULTIPLY else ():
            if same(self.graph.op[self.child(nodes, rank)] == Op.EXP):
                return self.child(self.child(nodes, rank)), self.child(nodes, 1 - rank)
        return (self.child(nodes), None) if op == Op.EXP else None

    def _exponential_cofactor(
        self,
        a: tuple[Vector, Terms],
        b: tuple[Vector, Terms],
        u: Indices,
        multiple: Vector,
        rest: Callable[[], Indices],
    ) -> Indices:
        """(a + b·exp(u))/core, where a + b is multiple·core and u is rest·core.

        The sum is both (a + b) + b·expm1(u), which cancels far below 0, and (a + b)·exp(u) − a·expm1(u),
        which does far above. Their mean with the weights σ(u) and σ(−u) does neither.
        """
        rising, falling = self.apply(Op.SIGMOID, u), self.apply(Op.SIGMOID, self.linear(0.0, (-1.0, u)))
        of_a, of_b = (
            self.apply(
                Op.MULTIPLY, share, self.linear(constant, *terms) if terms else self._constant(constant)
            )
            for share, (constant, terms) in ((falling, a), (rising, b))
        )
        growth = self.apply(Op.MULTIPLY, rest(), self.apply(Op.EXPREL, u))
        change = self.apply(Op.MULTIPLY, growth, self.linear(0.0, (1.0, of_b), (-1.0, of_a)))
        return self.linear(0.0, (2 * multiple, rising), (1.0, change))


def _without(factors: list[_Factor], one: _Factor) -> list[_Factor]:
    return [factor for factor in factors if factor is not one]


@kernel
def _find(op: Indices, constant: Vector, first: Indices, child: Indices, weight: Vector) -> Mask:
    """The outermost products that have both a division and a factor with a core."""
    divides, cored = np.zeros(len(op), np.bool_), np.zeros(len(op), np.bool_)
    for k in range(len(op)):
        code, e, count = op[k], first[k], first[k + 1] - first[k]
        if (
            code == Op.MULTIPLY
            or code == Op.RECIPROCAL
            or code == Op.SQUARE
            or (code == Op.LINEAR and count == 1 and constant[k] == 0)
        ):
            divides[k] = code == Op.RECIPROCAL or divides[child[e]] or divides[child[e + count - 1]]
            cored[k] = cored[child[e]] or cored[child[e + count - 1]]
        elif code == Op.LINEAR:
            opposed = (count == 1 and constant[k] == -weight[e]) or (
                count == 2 and weight[e + 1] == -weight[e]
            )
            cored[k] = opposed and op[child[e]] in (
                Op.EXP.value,
                Op.LOG.value,
                Op.COS.value,
                Op.POWER.value,
                Op.RAISE.value,
            )
        else:
            cored[k] = code in (
                Op.LOG.value,
                Op.LOG1P.value,
                Op.EXPM1.value,
                Op.SIN.value,
                Op.SINH.value,
                Op.TANH.value,
            )
    found = np.zeros(len(op), np.bool_)
    for k in range(len(op)):
        found[k] = op[k] == Op.MULTIPLY and divides[k] and cored[k]
        if found[k]:
            found[child[first[k]]] = found[child[first[k] + 1]] = False
    return found
