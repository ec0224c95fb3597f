"""Builds a factorable form, in which equal expressions share a column."""

import math
from collections.abc import Mapping
from fractions import Fraction
from itertools import chain
from typing import NamedTuple, TypeVar

import numpy as np

from solver.arrays import EPSILON, Indices, Vector
from solver.factorable.form import UNARY, Factorable, Rows, Terms
from solver.factorable.rounding import HUGE
from solver.graph.nodes import Op
from solver.graph.operators import EXPONENT, KIND, RANGE, Kind
from solver.linalg.oversight import poll

Number = Fraction | int
Monomial = tuple[tuple[int, float], ...]
"""Columns in rising order, with their exponents."""
Polynomial = dict[Monomial, Number]
"""Nobody changes one that is made."""
Linear = dict[int, Number]
Key = TypeVar("Key", Monomial, int)

ONE: Polynomial = {(): 1}
_NAMED_POWERS = {exponent: Op(code) for code, exponent in enumerate(EXPONENT.tolist()) if exponent}
_TAKEN_OUT = 4
"""The largest exponent under which a coefficient is taken out of a power."""


class Row(NamedTuple):
    entries: Linear
    lower: float
    upper: float
    defines: int = -1
    is_implied: bool = False


class Term(NamedTuple):
    op: int
    exponent: float
    u: int
    v: int = UNARY


def exact(number: float | Number) -> Number:
    """Whole numbers are far quicker than fractions."""
    return (int(number) if number.is_integer() else Fraction(number)) if isinstance(number, float) else number


def summed(*parts: tuple[float | Number, Mapping[Key, Number]]) -> dict[Key, Number]:
    total: dict[Key, Number] = {}
    for weight, part in parts:
        poll()
        factor = exact(weight)
        for monomial, coefficient in part.items():
            term = factor if coefficient == 1 else factor * coefficient
            total[monomial] = total[monomial] + term if monomial in total else term
    return {monomial: coefficient for monomial, coefficient in total.items() if coefficient}


def constant_of(polynomial: Polynomial) -> Number | None:
    return None if any(polynomial) else polynomial.get((), 0)


class Columns:
    def __init__(self, lower: Vector, upper: Vector, integers: Indices | None) -> None:
        self.one = len(lower)
        """The first added column, which is fixed at 1."""
        self.lower: list[float] = [*lower.tolist(), 1.0]
        self.upper: list[float] = [*upper.tolist(), 1.0]
        self.is_integer = [False] * self.one + [True]
        for j in () if integers is None else integers.tolist():
            self.is_integer[j] = True
        self.rows = [Row({}, -math.inf, math.inf)]
        self.terms: dict[Term, int] = {}
        """With their columns."""
        self.convex: set[int] = set()
        self._entries: dict[int, Linear] = {}
        self._sums: dict[frozenset[tuple[int, Number]], int] = {}

    def of(self, column: int) -> Polynomial:
        return ONE if column == self.one else {((column, 1.0),): 1}

    def entries(self, column: int) -> Linear:
        """Of the sum that it is."""
        return self._entries.get(column) or {column: 1}

    def set_objective(self, objective: Polynomial) -> None:
        self.rows[0] = Row(self._linear(objective), -math.inf, math.inf)

    def row(self, body: Polynomial, lower: float, upper: float, *, is_implied: bool = False) -> None:
        self.rows.append(Row(self._linear(body), lower, upper, is_implied=is_implied))

    def column(self, polynomial: Polynomial) -> int:
        return self.sum(self._linear(polynomial))

    def sum(self, entries: Linear) -> int:
        if [*entries.values()] == [1]:
            return next(iter(entries))
        if (key := frozenset(entries.items())) not in self._sums:
            is_whole = all(self.is_integer[j] and a.denominator == 1 for j, a in entries.items())
            self._sums[key] = w = self._new(
                is_whole, all(a > 0 and self.lower[j] >= 0 for j, a in entries.items())
            )
            self._entries[w] = entries
            self.rows.append(Row(entries | {w: -1}, 0.0, 0.0, w))
        return self._sums[key]

    def term(self, term: Term) -> int:
        if term not in self.terms:
            keeps_whole = term.op in (Op.MULTIPLY, Op.ABS) or (term.exponent > 0 and term.exponent % 1 == 0)
            is_whole = keeps_whole and self.is_integer[term.u] and self.is_integer[max(term.u, term.v)]
            keeps_sign = term.op == Op.MULTIPLY or term.exponent != 0
            is_positive = keeps_sign and min(self.lower[term.u], self.lower[max(term.u, term.v)]) >= 0
            is_positive |= RANGE[term.op, 0] >= 0
            self.terms[term] = w = self._new(is_whole or KIND[term.op] == Kind.STEP, is_positive)
            self.upper[w] = 1.0 if term.op in (Op.POSITIVE, Op.NONZERO) else math.inf
        return self.terms[term]

    def function(self, op: Op, *arguments: Polynomial) -> Polynomial:
        if op == Op.ABS:
            arguments = (summed((_sign(arguments[0]), arguments[0])),)
        return self.of(self.term(Term(op, 0.0, *map(self.column, arguments))))

    def power(self, base: Polynomial, exponent: float) -> Polynomial:
        if exponent in (0, 1):
            return base if exponent else ONE
        is_taken_out = exponent % 1 == 0 and abs(exponent) <= _TAKEN_OUT and any(base)
        coefficient = (next(iter(base.values())) if len(base) == 1 else _sign(base)) if is_taken_out else 1
        u = self.column(summed((1 / Fraction(coefficient), base)))
        if exponent % 1 and self.lower[u] < 0:  # the domain must outlast a merging with other powers
            self.row(self.of(u), 0.0, math.inf)
        return {self._merged(((u, exponent),), ()): Fraction(coefficient) ** int(exponent)}

    def logarithm(self, u: Polynomial) -> Polynomial:
        """That of a product is a sum, which shows the entropy in x·log(x/y)."""
        (monomial, coefficient), *others = [*u.items()] or [((), 0)]
        if others or coefficient <= 0 or any(self.lower[j] < 0 for j, _ in monomial):
            return self.function(Op.LOG, u)
        parts = [(exponent, self.function(Op.LOG, self.of(j))) for j, exponent in monomial]
        return summed(*parts, (1, self.function(Op.LOG, {(): coefficient}) if coefficient != 1 else {}))

    def product(self, a: Polynomial, b: Polynomial) -> Polynomial:
        """A sum is a factor as it stands, unless multiplying it out shows an entropy or a square."""
        a, b = sorted((a, b), key=len)
        if len(a) > 1 or (any(a) and len(b) > 1 and not self._is_opened(next(iter(a)), b)):
            a, b = self._factor(a), self._factor(b)
        return summed(*((p * q, {self._merged(m, n): 1}) for m, p in a.items() for n, q in b.items()))

    def drop_unused_sums(self) -> None:
        """They become 0. Call when no more expressions are to come."""
        used = {j for term in self.terms for j in (term.u, term.v)} | self.convex
        used.update(j for row in self.rows if row.defines < 0 for j in row.entries)
        for i, row in reversed(list(enumerate(self.rows))):
            if row.defines >= 0 and row.defines in used:
                used.update(row.entries)
            elif row.defines >= 0:
                self.rows[i] = row._replace(entries={row.defines: -1})

    def finish(self) -> Factorable:
        """Raises OverflowError."""
        pointers = np.cumsum([0, *(len(row.entries) for row in self.rows)])
        columns = np.fromiter(chain.from_iterable(row.entries for row in self.rows), np.int64)
        entries = np.array([float(a) for row in self.rows for a in row.entries.values()])
        if not ((np.abs(entries) > HUGE**-2) & (np.abs(entries) < HUGE**2)).all():
            raise OverflowError
        doubt = [2 * EPSILON * any(float(a) != a for a in row.entries.values()) for row in self.rows]
        lower, upper, defines = (np.array([row[k] for row in self.rows]) for k in (1, 2, 3))
        op, u, v = (np.array([term[k] for term in self.terms], np.int64) for k in (0, 2, 3))
        exponent, w = np.array([term.exponent for term in self.terms], float), [*self.terms.values()]
        definition, sums = np.full(len(self.lower), -1), np.flatnonzero(defines >= 0)
        definition[defines[sums]], definition[w] = sums, len(self.rows) + np.arange(len(w))
        return Factorable(
            self.one,
            (np.array(self.lower), np.array(self.upper)),
            np.array(self.is_integer),
            Rows(pointers, columns, entries, lower, upper, np.array(doubt)),
            Terms(op, exponent, np.array(w, np.int64), u, v),
            definition,
            np.array([row.defines < 0 and not row.is_implied for row in self.rows]),
            np.array(sorted(self.convex), np.int64),
        )

    def _new(self, is_integer: bool, is_positive: bool) -> int:
        self.lower.append(0.0 if is_positive else -math.inf)
        self.upper.append(math.inf)
        self.is_integer.append(is_integer)
        return len(self.lower) - 1

    def _factor(self, a: Polynomial) -> Polynomial:
        sign = _sign(a)
        return a if len(a) < 2 else summed((sign, self.of(self.column(summed((sign, a))))))

    def _is_opened(self, monomial: Monomial, other: Polynomial) -> bool:
        j, inside = monomial[0][0], {j for each in other for j, _ in each}
        return len(monomial) == 1 and (inside == {j} or self._logarithm_of(j) in inside)

    def _logarithm_of(self, column: int) -> int | None:
        return self.terms.get(Term(Op.LOG, 0.0, column))

    def _merged(self, a: Monomial, b: Monomial) -> Monomial:
        exponents = dict(a)
        for j, exponent in b:
            while j in exponents and exponents[j] + exponent != exact(exponents[j]) + exact(exponent):
                j, exponent = self.term(_power_term(j, exponent)), 1.0  # the sum would be rounded
            exponents[j] = exponents.get(j, 0.0) + exponent
        for j in [j for j, exponent in exponents.items() if exponent == 1]:
            if (logarithm := self._logarithm_of(j)) is not None and exponents.get(logarithm) == 1:
                entropy = self.term(Term(Op.XLOGY, 0.0, j))
                exponents |= {j: 0.0, logarithm: 0.0, entropy: exponents.get(entropy, 0.0) + 1}
        return tuple(
            sorted((j, 1.0 if e > 0 and self.is_binary(j) else e) for j, e in exponents.items() if e)
        )

    def is_binary(self, j: int) -> bool:
        return self.is_integer[j] and self.lower[j] >= 0 and self.upper[j] <= 1

    def _power(self, j: int, exponent: float) -> int:
        return j if exponent == 1 else self.term(_power_term(j, exponent))

    def _linear(self, polynomial: Polynomial) -> Linear:
        entries: Linear = {}
        for monomial, coefficient in polynomial.items():
            poll()
            w, *factors = [self._power(*factor) for factor in monomial] or [self.one]
            for factor in factors:
                w = self.times(w, factor)
            entries[w] = entries[w] + coefficient if w in entries else coefficient
        return {j: a for j, a in entries.items() if a}

    def times(self, u: int, v: int) -> int:
        return self._power(u, 2.0) if u == v else self.term(Term(Op.MULTIPLY, 0.0, min(u, v), max(u, v)))


def _power_term(column: int, exponent: float) -> Term:
    return Term(_NAMED_POWERS.get(exponent, Op.POWER), exponent, column)


def _sign(polynomial: Polynomial) -> int:
    """Of the leading coefficient, so that u − v and v − u share a column."""
    return -1 if polynomial and polynomial[max(polynomial)] < 0 else 1
