"""A solved problem evaluated again: at its answer, term by term, or with some parameters as variables."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from solver.arrays import Indices, Vector
from solver.errors import InvalidProblem
from solver.graph.expansion import Expansion
from solver.graph.layout import Block, Layout, nested
from solver.graph.nodes import Graph, Sum, TooLarge
from solver.language import affine, operations, syntax
from solver.language.affine import Affine, Constant, Value
from solver.language.broadcasting import broadcast
from solver.language.checker import ParsedProblem, Variable
from solver.language.declarations import OverLimit
from solver.language.evaluator import NeedsTime
from solver.language.expansion import Expander
from solver.language.syntax import Expression
from solver.language.values import Array, Misuse, varies
from solver.limits import Limits


class ActiveSides(NamedTuple):
    """For each constraint's row and each variable: 1 at its upper bound, −1 at its lower, and else 0."""

    rows: Vector
    variables: Vector


class AtPoint(Expander):
    """With numbers for the variables, expressions fold to numbers."""

    def __init__(self, problem: ParsedProblem, limits: Limits, variables: Layout, x: Vector) -> None:
        super().__init__(problem, limits)
        self._blocks, self._defined = {block.name: block for block in variables.blocks}, set[str]()
        for block in variables.blocks:
            self.declare(block, x[block.start : block.stop])

    @property
    def ends(self) -> tuple[float, float]:
        """The first time and the duration, which at a poor point may not be positive."""
        assert self.problem.time
        first, last = (self.of(end).entries for end in self.problem.time.ends)
        return first, last - first

    def of(self, expression: Expression) -> Array:
        self._define_for(expression)
        return _array(self, expression)

    def start_over_time(self, name: str) -> Vector | None:
        """None for a start that is no expression in time or in other variables."""
        start, block = self.problem.variables[name].start, self._blocks[name]
        if not (self.time and isinstance(start, Expression) and self.varies(start)):
            return None
        self._define_for(start)
        with self.reading(start) as tree:
            given = self.time.over_time(tree, self.evaluator.outside)
            (_, values), frame = broadcast(
                [Array(0.0, block.shape, block.labels), given], self.evaluator.outside
            )
            if frame.shape != block.shape or not np.isfinite(values).all():  # type: ignore[arg-type]
                raise Misuse(
                    f"a start must be finite at all times, and fit the shape {list(block.shape[:-1])}"
                )
            return np.resize(values, block.places.shape)  # type: ignore[arg-type]

    def _define_for(self, expression: Expression) -> None:
        ends, definitions = self.problem.time.ends if self.problem.time else (), self.problem.definitions
        needed = {use.name for each in (expression, *ends) for use in each.references}
        for name, definition in reversed(definitions.items()):
            if name in needed and name not in self._defined:
                needed.update(use.name for use in definition.references)
        for name, definition in definitions.items():
            if name in needed and name not in self._defined:
                self.define(name, definition)
                self._defined.add(name)


def _array(expander: Expander, expression: Expression) -> Array:
    """A function of time gets the grid as its last axis."""
    outside = expander.evaluator.outside
    with expander.reading(expression) as tree:
        try:
            return outside.as_array(expander.evaluator.value(tree, outside))
        except NeedsTime:
            assert expander.time
            return outside.as_array(expander.time.over_time(tree, outside))


def _by_name(problem: ParsedProblem, name: str) -> Expression:
    """A definition's name as an expression."""
    use = syntax.Name(name, 0)
    return replace(problem.definitions[name], tree=use, references=[use])


def definitions_at(
    problem: ParsedProblem, limits: Limits, variables: Layout, x: Vector
) -> Iterator[tuple[str, Any]]:
    """Those that the report asks for, as far as they have values."""
    at_point, wanted = AtPoint(problem, limits, variables, x), set(problem.report.values)
    with suppress(InvalidProblem):  # such as an overflow here, which must not cost the whole result
        for name in filter(wanted.__contains__, problem.definitions):
            array = at_point.of(_by_name(problem, name))
            yield name, nested(np.resize(array.entries, array.shape), array.labels)


class Itemised(NamedTuple):
    graph: Graph
    """Its roots are the objective and the entries of the values."""
    sums: list[Sum]
    values: Layout


def itemised(problem: ParsedProblem, limits: Limits) -> Itemised:
    """The objective with its sums, and the numbers among the report's values. Raises TooLarge."""
    expander = Expander(replace(problem, constraints=[], constraint_names=None), limits)
    graph, sums = expander.graph, list[Sum]()
    graph.sums = sums
    try:
        size, blocks, roots = expander.declarations()[0].size, list[Block](), [expander.objective()]
        for name in dict.fromkeys(problem.report.values):
            array = _array(expander, _by_name(problem, name))
            if not array.has_words:
                blocks.append(Block(name, blocks[-1].stop if blocks else 0, array.shape, array.labels))
                roots.append(affine.node_array(array.entries, array.size, graph))
    except OverLimit:
        raise TooLarge from None
    return Itemised(graph.finish(size, np.concatenate(roots)), sums, Layout(blocks))


class Varied(Expander):
    """Some parameters follow the variables, fixed at their values, so that the graph has slopes by them.

    No end of a range may vary, so its rows are measured from the end that binds. Each variable that is
    held at a bound gets a row for its distance from it, after the constraints.
    """

    def __init__(self, problem: ParsedProblem, limits: Limits, names: list[str], active: ActiveSides) -> None:
        super().__init__(problem, limits)
        self.names, self.active, self.rows_done = names, active, 0

    def expansion(self) -> Expansion:
        expansion = super().expansion()
        count, graph = len(self.distances), expansion.graph
        return replace(
            expansion,
            graph=replace(graph, roots=np.append(graph.roots, self.distances).astype(np.int32)),
            row_lower=np.append(expansion.row_lower, np.full(count, -math.inf)),
            row_upper=np.append(expansion.row_upper, np.full(count, math.inf)),
        )

    def variables(self) -> tuple[Layout, tuple[Vector, Vector, Vector, Vector]]:
        layout, vectors = super().variables()
        problem, blocks, values = self.problem, list(layout.blocks), []
        for name in self.names:
            item = problem.parameters[name]
            if isinstance(item, Array) and item.size > self.limits.max_variables:
                raise TooLarge
            array = self.evaluator.outside.as_array(item)
            blocks.append(Block(name, blocks[-1].stop, array.shape, array.labels))
            values.append(np.resize(array.entries, array.size))
            self.graph.add_variables(array.size)
            self.declare(blocks[-1])
        for name, expression in problem.definitions.items():
            if name in problem.constant_definitions:
                self.define(name, expression)
        parts = [self.held(*each) for each in zip(layout.blocks, problem.variables.values(), strict=True)]
        self.distances = np.concatenate(parts)
        lower, upper, start, scale = (np.concatenate([vector, *values]) for vector in vectors)
        return Layout(blocks), (lower, upper, start, scale)

    def held(self, block: Block, variable: Variable) -> Indices:
        self.block(block.name, variable, block.start)  # refuses a size that varies
        sides = self.active.variables[block.start : block.stop]
        entries = np.flatnonzero(sides)
        if not len(entries):
            return entries
        low, high = (
            affine.take(self.entries_for(end, block), entries, self.graph)
            if isinstance(end, Expression) and variable.type == "continuous"  # an integer stays where it is
            else 0.0
            for end in (variable.lower, variable.upper)
        )
        end = operations.choose(self.graph, 1.0 * (sides[entries] > 0), high, low)
        return affine.node_array(
            affine.subtract(affine.of_nodes(block.start + entries), _slopes(end)), len(entries), self.graph
        )

    def relation(self, operator: str, sides: list[Value], size: int) -> tuple[Value, Constant, Constant]:
        self.rows_done += size
        if len(sides) < 3 or not (varies(sides[0]) or varies(sides[2])):
            return super().relation(operator, sides, size)
        low, body, high = sides if operator == "<=" else sides[::-1]
        is_upper = self.active.rows[self.rows_done - size : self.rows_done] > 0
        at_upper = 1.0 * is_upper if size > 1 else float(is_upper[0])
        return affine.subtract(body, _slopes(operations.choose(self.graph, at_upper, high, low))), 0.0, 0.0


def _slopes(end: Value) -> Value:
    """Without its constant, which may be infinite."""
    return replace(end, constant=0.0) if isinstance(end, Affine) else 0.0
