"""A parsed problem to its graph, bounds and start."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from solver.arrays import Indices, Vector
from solver.errors import InvalidProblem
from solver.graph.expansion import Expansion
from solver.graph.layout import Block, Layout
from solver.graph.mesh import Mesh
from solver.graph.pairs import Pairs
from solver.language import affine, complements, syntax
from solver.language.affine import Affine, Constant, Value
from solver.language.broadcasting import broadcast
from solver.language.checker import ParsedProblem
from solver.language.collocation import Collocation
from solver.language.complements import Rows
from solver.language.declarations import Declarations, OverLimit, crossing, first_crossed
from solver.language.evaluator import NeedsTime
from solver.language.huge_ends import without_huge, without_unreachable
from solver.language.replay import Diverged, Record
from solver.language.sources import Evaluate
from solver.language.syntax import Expression
from solver.language.transcription import TRIAL, first_mesh
from solver.language.values import (
    Array,
    Item,
    Misuse,
    Scope,
    require_numbers,
    shape_text,
    single_constant,
)
from solver.limits import Limits

_BRIEF = 100_000
_ONE_ROW = Array(0.0, ())


def expand(problem: ParsedProblem, limits: Limits) -> Expansion:
    """Raises InvalidProblem for the faults that only expansion shows."""
    with np.errstate(all="ignore"):
        return Expander(_meshed(problem, limits), limits).expansion()


def expand_again(problem: ParsedProblem, limits: Limits, earlier: Record | None) -> tuple[Expansion, Record]:
    """As `expand`, but quicker if the earlier problem differs only in its parameters and tables."""
    problem = _meshed(problem, limits)
    is_alike = earlier and problem.variables is earlier.problem.variables and not problem.time
    try:
        expansion = (expander := Expander(problem, limits, earlier if is_alike else None)).expansion()
    except Diverged:
        return expand_again(problem, limits, None)
    reads_bounds = expander.evaluator.functions.has_read_bounds
    return expansion, Record(problem, expansion.graph, expander.steps.taken, reads_bounds)


def _meshed(problem: ParsedProblem, limits: Limits) -> ParsedProblem:
    def on(mesh: Mesh) -> tuple[Expansion, Collocation]:
        expander = Expander(replace(problem, mesh=mesh), limits)
        assert expander.time
        return expander.expansion(), expander.time

    return problem if problem.mesh or not problem.time else replace(problem, mesh=first_mesh(problem, on))


def check_variables(problem: ParsedProblem, limits: Limits) -> Layout | int:
    """Raises InvalidProblem for wrong sizes, bounds and starts, as far as a moment's work shows them.

    Returns the variables or, if that work was too little, roughly how many there are.
    """
    brief = replace(
        limits, max_terms=min(limits.max_terms, _BRIEF), max_variables=min(limits.max_variables, _BRIEF)
    )
    try:
        with np.errstate(all="ignore"):
            return Expander(on_trial(problem), brief).variables()[0]
    except OverLimit as error:
        if error.size > getattr(limits, error.limit):
            raise OverLimit(error.field, error.limit, error.size, limits) from None
        return int(error.size) if error.limit == "max_variables" else _BRIEF


def on_trial(problem: ParsedProblem) -> ParsedProblem:
    """On a single interval, if it has time."""
    return replace(problem, mesh=TRIAL) if problem.time else problem


class Expander(Declarations):
    def expansion(self) -> Expansion:
        problem = self.problem
        variables, (lower, upper, start, scale) = self.declarations()
        roots = [self.steps.run(filter(None, [problem.objective]), self.objective)]
        blocks: list[Block] = []
        pairs: list[Pairs] = []
        row_lower: list[Vector] = [np.empty(0)]
        row_upper = row_lower.copy()
        for k, expression in enumerate(problem.constraints):
            first_row = blocks[-1].stop if blocks else 0
            frame, (nodes, low, high), paired, is_timed = self.steps.run(
                [expression],
                partial(self.constraint, expression, first_row),
                fits=lambda old, new: old[0].shape == new[0].shape,
            )
            name = problem.constraint_names[k] if problem.constraint_names else expression.field
            blocks.append(Block(name, first_row, frame.shape, frame.labels, is_timed))
            roots.append(nodes)
            row_lower.append(low)
            row_upper.append(high)
            pairs += paired
        for block in variables.blocks if problem.operator else ():
            expression = (problem.operator or {})[block.name]
            roots.append(self.steps.run([expression], partial(self.component, expression, block)))
        constraints = Layout(blocks, named=problem.constraint_names is not None)
        graph = self.graph.finish(variables.size, np.concatenate(roots))
        row_bounds = without_unreachable(graph, np.concatenate(row_lower), np.concatenate(row_upper))
        if (row := first_crossed(*row_bounds)) is not None:
            field = next(e.field for e, b in zip(problem.constraints, blocks, strict=True) if row < b.stop)
            raise InvalidProblem.at(field, crossing(constraints.label(row), *row_bounds, row))
        return Expansion(
            graph,
            0.0 if problem.objective is None else -1.0 if problem.maximize else 1.0,
            lower,
            upper,
            start,
            None if np.isnan(scale).all() else scale,
            *row_bounds,
            variables,
            constraints,
            self.undefined_constant,
            pairs=Pairs.joined(pairs),
            integers=self.integers(variables),
            mesh=problem.mesh,
        )

    def objective(self) -> Indices:
        if self.problem.objective is None:
            return affine.node_array(0.0, 1, self.graph)
        with self.reading(self.problem.objective) as tree:
            value = self.evaluator.value(tree, self.evaluator.outside)
            require_numbers(value)
            if isinstance(value, Array):
                raise Misuse(
                    f"an objective is one number, but this has shape {shape_text(value)}; write `sum(...)`"
                )
            return affine.node_array(
                affine.scale(value, -1.0) if self.problem.maximize else value, 1, self.graph
            )

    def constraint(self, expression: Expression, first_row: int) -> tuple[Array, Rows, list[Pairs], bool]:
        """As `rows`, and whether they hold at all times."""
        try:
            return *self.rows(expression, first_row, self.evaluator.value), False
        except NeedsTime:
            assert self.time
        frame, rows, pairs = self.rows(expression, first_row, self.time.over_time)
        if pairs:
            raise InvalidProblem(
                [expression.fault("`complements` cannot hold at all times; state it at single ones")]
            )
        if (holds := self.time.mesh.holds_at_start.get(expression.field)) is not None:
            rows = Rows(rows.nodes.copy(), rows.lower.copy(), rows.upper.copy())
            free = np.flatnonzero(~holds) * frame.shape[-1]
            rows.nodes[free], rows.lower[free], rows.upper[free] = (
                affine.to_nodes(0.0, self.graph),
                -math.inf,
                math.inf,
            )
        return frame, rows, pairs, True

    def rows(
        self, expression: Expression, first_row: int, value: Evaluate
    ) -> tuple[Array, Rows, list[Pairs]]:
        """Their shape and labels, the rows, and any pairs, whose sides make a first axis."""
        with self.reading(expression) as tree:
            evaluator, scope, members = self.evaluator, self.evaluator.outside, None
            if isinstance(tree, syntax.Family):
                members = evaluator.members(tree, scope)
                scope, tree = members.scope, tree.item
                if not scope.size:
                    return members.collect(0.0), Rows(np.empty(0, np.int32), np.empty(0), np.empty(0)), []
            comparisons, parts = complements.as_comparisons(tree), []
            try:
                items = [value(side, scope) for each in comparisons for side in each.operands]
                sides, frame = self.sides(items, scope)
                if members:
                    frame = members.collect(frame, flat=True)
                for each in comparisons:
                    own, sides = sides[: len(each.operands)], sides[len(each.operands) :]
                    body, *ends = self.relation(each.operators[0], own, size := frame.size)
                    low, high = (affine.constant_array(end, size) for end in ends)
                    parts.append(Rows(affine.node_array(body, size, self.graph), low, high))
                if not complements.is_pair(tree):
                    return frame, parts[0], []
                parts = [Rows(part.nodes, *without_huge(part.lower, part.upper)) for part in parts]
                pairs = complements.paired(tree, parts, first_row)
            except Misuse as misuse:
                raise evaluator.refusal(misuse, tree) from None
            both = Array(0.0, (2, *frame.shape), (None, *frame.labels) if frame.labels else ())
            return both, Rows(*map(np.concatenate, zip(*parts, strict=True))), [pairs]

    def sides(self, items: list[Item], scope: Scope) -> tuple[list[Value], Array]:
        if Array not in map(type, items):
            return items, _ONE_ROW  # type: ignore[return-value]
        self.evaluator.require_one_reading(items)
        for item in items:
            require_numbers(item)
        sides, frame = broadcast([*items, np.zeros(scope.size) if scope.size else 0.0], scope)
        return sides[:-1] if frame.size else [0.0] * len(items), frame

    def relation(self, operator: str, sides: list[Value], size: int) -> tuple[Value, Constant, Constant]:
        """The body and the ends of so many rows."""
        if len(sides) == 3:
            low, high = (single_constant(end, "the ends of a chain") for end in sides[::2])
            body, low, high = (sides[1], low, high) if operator == "<=" else (sides[1], high, low)
        else:
            body, right = sides
            if isinstance(right, Affine):
                body, right = affine.subtract(body, right), 0.0
            low, high = -math.inf if operator == "<=" else right, math.inf if operator == ">=" else right
        undefined = (low != low) | (high != high)
        if undefined is not False and np.any(
            undefined
        ):  # reported like any other undefined value, when the body is evaluated
            poison = np.where(undefined, math.nan, 0.0)
            low, high = np.where(undefined, 0.0, low), np.where(undefined, 0.0, high)
            if not np.ndim(undefined):
                return affine.add(body, math.nan), 0.0, 0.0
            body = affine.add(body, poison)
        return body, low, high

    def component(self, expression: Expression, block: Block) -> Indices:
        value = self.entries_for(expression, block, stretch=False)
        with self.reading(expression):
            return affine.node_array(value, block.stop - block.start, self.graph)
