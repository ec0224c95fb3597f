"""Nodes multiplied out into polynomials, so that identities between them are proved and not sampled.

The indeterminates, or atoms, are the variables and every node that is no sum or product. Each array holds one
entry for each of many expressions of one form, which are expanded together.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from solver.arrays import Indices, Mask, Vector
from solver.graph.nodes import Graph, Op
from solver.graph.pruning import value_numbers
from solver.jit import kernel

_ROUNDING = 4 * np.finfo(float).eps
"""What folding constants may cost a coefficient, relative to the terms that were added up in it."""
_MOST_TERMS, _MOST_LEVELS = 100, 6
"""A sum or product that would multiply out to more is an atom, so that a recurrence has few forms."""
_COMPARISONS = 6
"""So many pairs of functions are compared by their arguments' polynomials; the rest are equal only if they
are written alike."""


class Mixed(Exception):
    """Expressions that were taken to be of one form turned out to differ."""

    def __init__(self, alike: Mask) -> None:
        self.alike = alike


def same(values: Mask | Indices) -> int:
    """The value that all the expressions share. Raises Mixed if there is none."""
    if not (alike := values == values[0]).all():
        raise Mixed(alike)
    return int(values[0])


class Coefficient(NamedTuple):
    value: Vector
    magnitude: Vector
    """The sum of the absolute values of what was added up in it, which bounds its rounding error."""


Monomial = tuple[int, ...]
"""The numbers of its atoms, sorted."""
Polynomial = dict[Monomial, Coefficient]
Terms = list[tuple[Vector | float, Indices]]
"""Weights and nodes."""


class Polynomials:
    """Polynomials can be compared if no `forget` came between their expansions."""

    def __init__(self, graph: Graph) -> None:
        self._graph, self._numbers = graph, value_numbers(graph)
        self._is_atom = _find_atoms(graph.op, graph.first, graph.child)
        self._atoms: list[Indices] = []
        self._comparisons = _COMPARISONS

    def forget(self) -> None:
        self._atoms, self._comparisons = [], _COMPARISONS

    def of_sum(self, constant: Vector | float, terms: Terms) -> Polynomial:
        """Atoms whose coefficients cancel stay in it."""
        constant = np.asarray(constant, float)
        total: Polynomial = {(): Coefficient(constant, np.abs(constant))}
        for weight, nodes in terms:
            for monomial, (value, magnitude) in self.of(nodes).items():
                _add(total, monomial, weight * value, np.abs(weight) * magnitude)
        return total

    def of(self, nodes: Indices) -> Polynomial:
        graph, first = self._graph, self._graph.first[nodes]
        if same(self._is_atom[nodes]):
            return {(self._atom(nodes),): Coefficient(np.ones(()), np.ones(()))}
        count = same(graph.first[nodes + 1] - first)
        if same(graph.op[nodes] == Op.LINEAR):
            terms: Terms = [(graph.weight[first + k], graph.child[first + k]) for k in range(count)]
            return self.of_sum(graph.constant[nodes], terms)
        factors = [self.of(graph.child[first + k]) for k in range(count)]
        return multiplied(factors[0], factors[-1])

    def restrictions(self, polynomial: Polynomial) -> set[int]:
        """Those of its atoms that may be undefined somewhere: all but the variables."""
        atoms = {atom for monomial in polynomial for atom in monomial}
        return {atom for atom in atoms if not same(self._atoms[atom] < self._graph.variables)}

    def _atom(self, nodes: Indices) -> int:
        nodes = self._numbers[nodes]
        for number, known in enumerate(self._atoms):
            if same(nodes == known):
                return number
        for number, known in enumerate(self._atoms.copy()):
            if self._comparisons and self._are_equal_functions(nodes, known):
                return number
        self._atoms.append(nodes)
        return len(self._atoms) - 1

    def _are_equal_functions(self, one: Indices, other: Indices) -> bool:
        graph = self._graph
        is_alike = (graph.op[one] == graph.op[other]) & (graph.constant[one] == graph.constant[other])
        is_unary = (graph.first[one + 1] - graph.first[one] == 1) & (graph.op[one] != Op.LINEAR)
        if not same(is_alike & is_unary & (graph.first[other + 1] - graph.first[other] == 1)):
            return False
        self._comparisons -= 1
        u, v = (self.of(graph.child[graph.first[each]]) for each in (one, other))
        return self.restrictions(u) == self.restrictions(v) and _is_multiple(u, v, np.ones(len(one)))


def multiplied(one: Polynomial, other: Polynomial) -> Polynomial:
    total: Polynomial = {}
    for (left, a), (right, b) in product(one.items(), other.items()):
        _add(total, tuple(sorted(left + right)), a.value * b.value, a.magnitude * b.magnitude)
    return total


def ratio(above: Polynomial, below: Polynomial, count: int) -> Vector | None:
    """The constant that one is times the other, for each of so many expressions; None if there is none."""
    found, best = np.full(count, np.nan), np.zeros(count)
    for monomial, (value, magnitude) in below.items():
        numerator = above.get(monomial, _ZERO)
        accuracy = np.abs(value) / magnitude * _accuracy(numerator)
        found, best = np.where(accuracy > best, numerator.value / value, found), np.fmax(accuracy, best)
    return found if _is_multiple(above, below, found) else None


_ZERO = Coefficient(np.zeros(()), np.zeros(()))


def _accuracy(coefficient: Coefficient) -> Vector:
    """1 if nothing cancelled in it, and near 0 if all did."""
    return np.fmax(np.fmin(np.abs(coefficient.value) / coefficient.magnitude, 1.0), _ROUNDING)


def _is_multiple(above: Polynomial, below: Polynomial, factor: Vector) -> bool:
    holds = np.isfinite(factor)
    for monomial in above.keys() | below.keys():
        a, b = above.get(monomial, _ZERO), below.get(monomial, _ZERO)
        slack = _ROUNDING * (a.magnitude + np.abs(factor) * b.magnitude)
        holds &= (np.abs(a.value - factor * b.value) <= slack) & (slack < np.inf)
    return bool(same(holds))


def _add(total: Polynomial, monomial: Monomial, value: Vector, magnitude: Vector) -> None:
    if known := total.get(monomial):
        value, magnitude = known.value + value, known.magnitude + magnitude
    total[monomial] = Coefficient(value, magnitude)


@kernel
def _find_atoms(op: Indices, first: Indices, child: Indices) -> Mask:
    terms, levels = np.ones(len(op), np.int32), np.zeros(len(op), np.int8)
    for k in range(len(op)):
        if op[k] == Op.LINEAR or op[k] == Op.MULTIPLY or op[k] == Op.SQUARE:
            count, level = 1, 1
            for edge in range(first[k], first[k + 1]):
                count, level = count + terms[child[edge]], max(level, levels[child[edge]] + 1)
            if op[k] != Op.LINEAR:
                count = terms[child[first[k]]] * terms[child[first[k + 1] - 1]]
            if count <= _MOST_TERMS and level <= _MOST_LEVELS:
                terms[k], levels[k] = count, level
    return np.asarray(levels == 0)
