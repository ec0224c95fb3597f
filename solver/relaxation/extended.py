"""An extended formulation: linear rows over the variables and added columns, and terms of one kind.

A term says w ≥ t·φ(u/t) for a convex operator φ, or ≤ for a concave one, with u and t ≥ 0 linear in the
columns. Most have t = 1. A tangent of φ at any point then gives a valid cut with few entries.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from solver.arrays import Vector
from solver.derivatives.shapes import Values
from solver.graph.nodes import GraphBuilder, Op
from solver.graph.operators import Interval
from solver.relaxation.algebra import Weighted, added

Form = Weighted
"""A linear function of the columns. Its constant is the coefficient of the column `one`."""


class Function(NamedTuple):
    op: Op
    exponent: float
    side: int
    """1 where it is convex, and −1 where concave."""
    span: Interval
    """Holds every argument that matters, and the curvature holds over it."""


class Term(NamedTuple):
    function: Function
    w: int
    u: Form
    t: Form
    argument: Form
    """Equals u, which is a column of its own if this is long."""


class Extended:
    """Each added column has a value at every x, with which all rows and terms hold if x is feasible."""

    def __init__(self, variables: int) -> None:
        self.one = variables
        """The first added column, which is fixed at 1."""
        self.objective: Form = {}
        self.rows: list[Form] = []
        self.row_ends: list[Interval] = []
        self.terms: list[Term] = []
        self._graph = GraphBuilder(np.iinfo(np.int32).max)
        self._nodes: list[int] = self._graph.add_variables(variables).tolist()
        self._nodes.append(self._graph.node(Op.LINEAR, [], [], 1.0))

    @property
    def size(self) -> int:
        return len(self._nodes)

    def node(self, form: Form) -> int:
        """Its value, in the graph that gives the columns theirs."""
        return self._graph.node(Op.LINEAR, [self._nodes[j] for j in form], list(form.values()))

    def apply(self, op: Op, *nodes: int, exponent: float = 0.0) -> int:
        return self._graph.node(op, nodes, [0.0] * len(nodes), exponent)

    def total(self, nodes: list[int]) -> int:
        return self._graph.node(Op.LINEAR, nodes, [1.0] * len(nodes))

    def column(self, value: int) -> Form:
        self._nodes.append(value)
        return {self.size - 1: 1.0}

    def row(self, form: Form, lower: float, upper: float) -> None:
        self.rows.append(form)
        self.row_ends.append((lower, upper))

    def term(self, function: Function, u: Form, t: Form) -> Form:
        """Gives w."""
        argument, ratio, has_scale = u, self.node(u), t != {self.one: 1.0}
        if len(u) - (self.one in u) > 1:
            u = self.column(ratio)
            self.row(added(dict(argument), u, -1.0), 0.0, 0.0)
        if has_scale:
            ratio = self.apply(Op.MULTIPLY, ratio, self.apply(Op.RECIPROCAL, self.node(t)))
        value = self.apply(function.op, ratio, exponent=function.exponent)
        w = self.column(self.apply(Op.GATE, self.node(t), value) if has_scale else value)
        self.terms.append(Term(function, self.size - 1, u, t, argument))
        return w

    def matrix(self, forms: Sequence[Form]) -> csr_array:
        pointers = np.cumsum([0, *map(len, forms)])
        columns = np.fromiter(chain.from_iterable(forms), np.int64, pointers[-1])
        entries = np.fromiter(chain.from_iterable(form.values() for form in forms), float, pointers[-1])
        matrix = csr_array((entries, columns, pointers), (len(forms), self.size))
        matrix.eliminate_zeros()
        return matrix

    def at(self, x: Vector) -> Vector:
        """All columns. Afterwards none may be added."""
        return self._values.of_roots(x[: self.one])

    @cached_property
    def _values(self) -> Values:
        return Values(self._graph.finish(self.one, np.array(self._nodes)))
