"""A convex model as an extended formulation, which also proves it convex.

Each rule returns a linear form that stands for a node. With `side` 1 the terms let the form fall to the
node's value and no further, with −1 they let it rise to it, and with 0 the form equals the node. Splitting
sums and compositions in this way needs far fewer cuts than whole rows do (Tawarmalani and Sahinidis, 2005;
for norms, Vielma, Dunning, Huchette and Lubin, 2017).

Under a `scale`, which is an affine node t ≥ 0, the form stands for t times the node. That is how a
perspective t·g(x/t) is taken apart.
"""

import math
from collections import Counter

import numpy as np

from solver.arrays import Mask, Vector
from solver.graph.convexity import shape_over
from solver.graph.expansion import Expansion
from solver.graph.nodes import Op
from solver.graph.operators import CONCAVE, CONVEX, DOMAIN, KIND, Interval, Kind
from solver.graph.traits import AFFINE, CONSTANT, QUADRATIC
from solver.relaxation.algebra import Algebra, NotConvex, Weighted, added, scaled
from solver.relaxation.extended import Extended, Form, Function
from solver.relaxation.squares import Product, as_squares

_DEEPEST = 100
"""Functions inside functions."""
_ROUNDING = 1e-12
"""Of exponents that should add up to 1."""
_REALS, _NONNEGATIVE = (-math.inf, math.inf), (0.0, math.inf)
_SQUARE, _LOG = Function(Op.SQUARE, 0.0, 1, _REALS), Function(Op.LOG, 0.0, -1, _NONNEGATIVE)


def decompose(written: Expansion, lower: Vector, upper: Vector, is_integer: Mask) -> Extended | None:
    """Within these bounds. None if the rules do not show that the model is convex there."""
    try:
        return _Decomposer(written, lower, upper, is_integer).model()
    except NotConvex:
        return None


class _Decomposer:
    def __init__(self, written: Expansion, lower: Vector, upper: Vector, is_integer: Mask) -> None:
        n = written.variables.size
        self._written, self._is_integer = written, is_integer
        self._box = np.append(lower[:n], 1.0), np.append(upper[:n], 1.0)
        self._nodes, self._out = Algebra(written.graph, lower[:n], upper[:n]), Extended(n)
        self._known: dict[tuple[int, int, int | None], Form] = {}
        self._known_squares: dict[frozenset[tuple[int, float]], Form] = {}
        self._depth = 0

    def model(self) -> Extended:
        nodes, out, written = self._nodes, self._out, self._written
        out.objective, defined = self._sum(nodes.roots[0], 1), list[int]()
        ends = zip(written.row_lower.tolist(), written.row_upper.tolist(), strict=True)
        for root, (lower, upper) in zip(nodes.roots[1:], ends, strict=True):
            side = (upper < math.inf) - (lower > -math.inf)
            if not side and nodes.degree[root] > AFFINE:
                variable, side = self._defined_by(root)
                lower, upper = (-math.inf, upper) if side > 0 else (lower, math.inf)
                defined.append(variable)
            out.row(self._sum(root, side), lower, upper)
        if defined:
            forms = (*out.rows, *(form for term in out.terms for form in (term.u, term.t)))
            uses = Counter(j for form in forms for j in form)
            if any(uses[j] > 1 for j in defined):
                raise NotConvex
        return out

    def _defined_by(self, root: int) -> tuple[int, int]:
        """In `minimize c` with `c == f(x)`, one side of the equality is enough, if c is used nowhere else."""
        written, cost = self._written, self._out.objective
        for j, weight in self._nodes.terms(root)[1].items():
            is_free = j < self._out.one and cost.get(j) and not self._is_integer[j]
            if is_free and math.isinf(written.lower[j] if cost[j] > 0 else written.upper[j]):
                return j, 1 if weight * cost[j] < 0 else -1
        raise NotConvex

    def _sum(self, node: int, side: int, scale: int | None = None) -> Form:
        nodes, out = self._nodes, self._out
        constant, leaves = nodes.terms(node)
        if not math.isfinite(constant + sum(leaves.values())):
            raise NotConvex
        form, quadratic = scaled(self._unit(scale), constant) if constant else {}, Weighted()
        for leaf, weight in leaves.items():
            if scale is None and leaf < out.one:
                form[leaf] = form.get(leaf, 0.0) + weight
            elif scale is None and nodes.degree[leaf] == QUADRATIC:
                quadratic[leaf] = weight
            else:
                added(form, self._leaf(leaf, side if weight > 0 else -side, scale), weight)
        if quadratic:
            if not side:
                raise NotConvex
            squares, rest = as_squares(self._products(scaled(quadratic, side)), out)
            for weight, u in squares:
                added(form, self._square(u), side * weight)
            added(form, rest, side)
        return form

    def _unit(self, scale: int | None) -> Form:
        return {self._out.one: 1.0} if scale is None else self._sum(scale, 0)

    def _leaf(self, node: int, side: int, scale: int | None) -> Form:
        if (key := (node, side, scale)) not in self._known:
            self._depth += 1
            if self._depth > _DEEPEST:
                raise NotConvex
            self._known[key] = self._function(node, side, scale)
            self._depth -= 1
        return self._known[key]

    def _function(self, node: int, side: int, scale: int | None) -> Form:
        nodes, op = self._nodes, Op(self._nodes.op[node])
        if op in (Op.VARIABLE, Op.MULTIPLY) or nodes.exponent(node):
            return self._product({node: 1.0}, side, scale)
        children = nodes.children(node)
        if op in (Op.ABS, Op.MAX, Op.MIN):
            return self._extreme(op, children, side, scale)
        if op == Op.XLOGY and scale is None:
            return self._times_logarithm(children[0], children[1], side)
        if op == Op.LOG and side > 0:
            return self._convex_logarithm(children[0], scale)
        if KIND[op] != Kind.UNARY:
            raise NotConvex
        function, inner = self._shape(op, 0.0, children[0], side)
        return self._term(function, self._sum(children[0], inner, scale), self._unit(scale))

    def _shape(self, op: Op, exponent: float, argument: int, side: int) -> tuple[Function, int]:
        """The function over its argument's range, and the side that it needs of the argument."""
        low, high = self._nodes.low[argument], self._nodes.high[argument]
        curvature, slope = shape_over(int(op), exponent, low, high)
        if not (side and curvature & (CONVEX if side > 0 else CONCAVE)):
            raise NotConvex
        least, most = _REALS if op == Op.POWER and not exponent % 1 else DOMAIN[op].tolist()
        return Function(op, exponent, side, (max(low, least), min(high, most))), side * slope

    def _term(self, function: Function, u: Form, t: Form) -> Form:
        """With a row that keeps u in the function's domain, unless the bounds do."""
        if function.span[0] in (0.0, DOMAIN[function.op, 0]) and function.span[0] > -math.inf:
            inside = added(dict(u), t, -function.span[0])
            if not self._range(inside)[0] >= 0:
                self._out.row(inside, 0.0, math.inf)
        return self._out.term(function, u, t)

    def _range(self, form: Form) -> Interval:
        if any(j > self._out.one for j in form):
            return _REALS
        (lower, upper), low, high = self._box, 0.0, 0.0
        for j, weight in form.items():
            if weight:
                ends = weight * lower.item(j), weight * upper.item(j)
                low, high = low + min(ends), high + max(ends)
        return low, high

    def _products(self, leaves: Weighted) -> list[Product]:
        """Of quadratic nodes, and of variables with 1."""
        products = []
        for leaf, weight in leaves.items():
            if self._nodes.degree[leaf] == CONSTANT:
                raise NotConvex
            factors = [*map(self._affine, self._nodes.children(leaf))] or [{leaf: 1.0}, self._unit(None)]
            products.append((weight, factors[0], factors[-1]))
        return products

    def _affine(self, node: int) -> Form:
        if (key := (node, 0, None)) not in self._known:
            self._known[key] = self._sum(node, 0)
        return self._known[key]

    def _square(self, u: Form) -> Form:
        if (key := frozenset(u.items())) not in self._known_squares:
            function = _SQUARE._replace(span=self._range(u))
            self._known_squares[key] = self._out.term(function, u, self._unit(None))
        return self._known_squares[key]

    def _extreme(self, op: Op, children: list[int], side: int, scale: int | None) -> Form:
        nodes, out = self._nodes, self._out
        if op == Op.ABS and (sign := (nodes.low[children[0]] >= 0) or -(nodes.high[children[0]] <= 0)):
            return scaled(self._sum(children[0], side * sign, scale), sign)
        if side != (-1 if op == Op.MIN else 1):
            raise NotConvex
        forms = [self._sum(child, 0 if op == Op.ABS else side, scale) for child in children]
        w = out.column(out.apply(op, *map(out.node, forms)))
        for form in [*forms, scaled(forms[0], -1.0)] if op == Op.ABS else forms:
            out.row(added(scaled(w, side), form, -side), 0.0, math.inf)
        return w

    def _times_logarithm(self, u: int, v: int, side: int) -> Form:
        nodes = self._nodes
        if nodes.degree[u] == CONSTANT and not (constant := nodes.terms(u))[1] and side * constant[0] <= 0:
            return scaled(self._term(_LOG, self._sum(v, -1), self._unit(None)), constant[0])
        if side <= 0 or nodes.degree[u] != AFFINE or nodes.low[u] < 0:
            raise NotConvex
        return self._convex_logarithm(v, u)

    def _convex_logarithm(self, argument: int, scale: int | None) -> Form:
        """Of a sum of exponentials; or minus that of a concave reciprocal, as in the entropy u·log(u/v)."""
        nodes, out, one = self._nodes, self._out, self._unit(scale)
        constant, leaves = nodes.terms(argument)
        if (
            scale is not None
            or constant < 0
            or any(nodes.op[k] != Op.EXP or a < 0 for k, a in leaves.items())
        ):
            return scaled(self._term(_LOG, self._product({argument: -1.0}, -1, scale), one), -1.0)
        exponents = [added(self._sum(nodes.children(k)[0], 1), one, math.log(a)) for k, a in leaves.items()]
        exponents += [scaled(one, math.log(constant))] if constant else []
        w = out.column(out.apply(Op.LOG, out.total([out.apply(Op.EXP, out.node(u)) for u in exponents])))
        shares, function = Form(), Function(Op.EXP, 0.0, 1, (-math.inf, 0.0))
        for u in exponents:
            added(shares, out.term(function, added(u, w, -1.0), one))
        out.row(shares, -math.inf, 1.0)
        return w

    def _product(self, powers: Weighted, side: int, scale: int | None) -> Form:
        coefficient, bases = self._nodes.factors(powers if scale is None else added(powers, {scale: 1.0}))
        return scaled(self._monomial(bases, side if coefficient > 0 else -side), coefficient)

    def _monomial(self, bases: Weighted, side: int) -> Form:
        """Maranas and Floudas (1995) give the exponents for which one is convex or concave."""
        nodes, exponents = self._nodes, sorted(bases.values())
        if len(bases) < 2:
            return self._power(*bases.popitem(), side, None) if bases else self._unit(None)
        if len(bases) == 2:
            t, other = sorted(bases, key=lambda base: (nodes.degree[base], -bases[base]))
            if bases[t] == 1 and nodes.degree[t] == AFFINE:
                if nodes.degree[other] > AFFINE and exponents[0] > 0 and nodes.low[t] >= 0:
                    return self._power(other, bases[other], side, t)
                if nodes.degree[other] > AFFINE and exponents[0] > 0 and nodes.high[t] <= 0:
                    return scaled(self._power(other, bases[other], -side, nodes.negated(t)), -1.0)
                if bases[other] == -1 and nodes.degree[other] == AFFINE:
                    return self._fraction(t, other, side)
        is_positive = {base: nodes.low[base] >= 0 or power % 1 != 0 for base, power in bases.items()}
        top = max(bases, key=bases.__getitem__)
        if side > 0 and exponents[-2] < 0 and exponents[-1] > 1 and sum(exponents) >= 1 - _ROUNDING:
            function, inner = self._shape(Op.POWER, power := bases.pop(top), top, 1)
            if all(is_positive[base] for base in bases):
                mean = self._monomial(scaled(bases, 1 / (1 - power)), -1)
                span = _NONNEGATIVE if function.span[0] >= 0 else (-math.inf, math.inf)
                self._out.row(mean, 0.0, math.inf)
                return self._term(function._replace(span=span), self._sum(top, inner), mean)
        elif all(is_positive.values()):
            if side > 0 and exponents[-1] < 0:
                return self._reciprocal_mean(bases)
            if side < 0 and exponents[0] > 0 and sum(exponents) <= 1 + _ROUNDING:
                return self._geometric_mean(bases)
        raise NotConvex

    def _power(self, base: int, exponent: float, side: int, scale: int | None) -> Form:
        if abs(exponent - 1) <= _ROUNDING:
            return self._sum(base, side, scale)
        if side > 0 and 0 < exponent < 1:
            return self._norm(base, 1 / exponent, scale)
        function, inner = self._shape(Op.POWER, exponent, base, side)
        return self._term(function, self._sum(base, inner, scale), self._unit(scale))

    def _fraction(self, above: int, below: int, side: int) -> Form:
        """(a·v + b)/v is a + b/v."""
        one, u, v = self._out.one, self._affine(above), self._affine(below)
        ratios = [u.get(j, 0.0) / v[j] if v.get(j) else math.inf for j in (u | v) if j != one]
        if not (ratios and math.isfinite(sum(ratios)) and min(ratios) == max(ratios)):
            raise NotConvex
        rest = u.get(one, 0.0) - ratios[0] * v.get(one, 0.0)
        reciprocal = self._power(below, -1.0, side if rest > 0 else -side, None) if rest else {}
        return added({one: ratios[0]}, reciprocal, rest)

    def _norm(self, base: int, order: float, scale: int | None) -> Form:
        """w ≥ ‖u‖ if Σ w·|uᵢ/w|^order ≤ w."""
        nodes, out = self._nodes, self._out
        constant, leaves = nodes.terms(base)
        if order == 2 and scale is None and all(nodes.degree[leaf] <= QUADRATIC for leaf in leaves):
            one = self._unit(None)
            entries, constant = (
                as_squares([*self._products(leaves), (constant, one, one)], out, whole=True)[0],
                0.0,
            )
        elif leaves and all(
            abs(nodes.exponent(leaf) - order) <= _ROUNDING and a > 0 for leaf, a in leaves.items()
        ):
            pairs = [(weight, nodes.children(leaf)[0]) for leaf, weight in leaves.items()]
            order = nodes.exponent(next(iter(leaves)))
            if order % 2 and any(nodes.low[u] < 0 for _, u in pairs):
                raise NotConvex
            entries = [(a, self._sum(u, self._shape(Op.POWER, order, u, 1)[1], scale)) for a, u in pairs]
        else:
            raise NotConvex
        if constant < 0:
            raise NotConvex
        entries += [(constant, self._unit(scale))] if constant else []
        forms = [scaled(u, weight ** (1 / order)) for weight, u in entries]
        powers = [out.apply(Op.POWER, out.node(u), exponent=order) for u in forms]
        w = out.column(out.apply(Op.POWER, out.total(powers), exponent=1 / order))
        spare, function = dict(w), Function(Op.POWER, order, 1, (0.0 if order % 2 else -1.0, 1.0))
        for u in forms:
            added(spare, out.term(function, u, w), -1.0)
        out.row(spare, 0.0, math.inf)
        return w

    def _reciprocal_mean(self, bases: Weighted) -> Form:
        """Π bᵉ with every e < 0 is exp(Σ e·log b)."""
        logarithm, one = Form(), self._unit(None)
        for base, power in bases.items():
            span = max(self._nodes.low[base], 0.0), self._nodes.high[base]
            added(logarithm, self._term(_LOG._replace(span=span), self._sum(base, -1), one), power)
        return self._term(Function(Op.EXP, 0.0, 1, _REALS), logarithm, one)

    def _geometric_mean(self, bases: Weighted) -> Form:
        """w ≤ Π bᵉ with Σe = 1 if Σ e·w·log(b/w) ≥ 0. A base of 1 takes what is left of the exponents."""
        out, parts = self._out, [(self._sum(base, -1), power) for base, power in bases.items()]
        if (left := 1 - sum(bases.values())) > _ROUNDING:
            parts.append((self._unit(None), left))
        if len(parts) == 2:
            (u, power), (t, _) = parts
            out.row(t, 0.0, math.inf)
            return self._term(Function(Op.POWER, power, -1, _NONNEGATIVE), u, t)
        value, *others = [out.apply(Op.POWER, out.node(u), exponent=power) for u, power in parts]
        for other in others:
            value = out.apply(Op.MULTIPLY, value, other)
        w, total = out.column(value), Form()
        for u, power in parts:
            added(total, self._term(_LOG, u, w), power)
        out.row(total, 0.0, math.inf)
        out.row(w, 0.0, math.inf)
        return w
