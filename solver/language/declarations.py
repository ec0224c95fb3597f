"""The first half of an expansion: the variables with their bounds and starts, and the definitions."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from operator import eq

import numpy as np

from solver.arrays import Indices, Vector
from solver.errors import Fault, InvalidProblem
from solver.graph.expansion import round_bounds
from solver.graph.layout import Block, Layout
from solver.graph.nodes import GraphBuilder, TooLarge
from solver.language import affine, syntax
from solver.language.affine import Affine, Constant, Value
from solver.language.broadcasting import broadcast
from solver.language.checker import ParsedProblem, Setting, Variable
from solver.language.collocation import Collocation
from solver.language.data import arranged, shaped
from solver.language.evaluator import Evaluator, NeedsTime
from solver.language.families import as_defined
from solver.language.huge_ends import without_huge
from solver.language.numbers import MAX_DIMENSIONS
from solver.language.recurrence import recur
from solver.language.replay import Record, Steps
from solver.language.syntax import Expression
from solver.language.transcription import first_order
from solver.language.values import (
    Array,
    Item,
    Misuse,
    require_constant,
    require_numbers,
    shape_text,
)
from solver.limits import Limits

_SETTINGS = ("lower", "upper", "start", "scale")


class OverLimit(InvalidProblem):
    def __init__(self, field: str, limit: str, size: float, limits: Limits) -> None:
        self.field, self.limit, self.size = field, limit, size
        kind, most = limit.removeprefix("max_"), getattr(limits, limit)
        super().__init__(
            [Fault(field, f"the model expands to more than the limit of {most:,} {kind} ({limit})")]
        )

    def __reduce__(self) -> tuple[type[InvalidProblem], tuple[tuple[Fault, ...]]]:
        return InvalidProblem, (self.faults,)


class Declarations:
    def __init__(self, problem: ParsedProblem, limits: Limits, earlier: Record | None = None) -> None:
        self.problem, self.limits = first_order(problem) if problem.time else problem, limits
        self.graph = GraphBuilder(limits.max_terms, earlier.graph if earlier else None)
        self.steps = Steps(problem, self.graph, earlier)
        self.evaluator = Evaluator(self.graph, dict(problem.parameters), problem.tables)
        self.evaluator.functions.has_read_bounds = bool(earlier and earlier.reads_bounds)
        self.undefined_constant: str | None = None
        self.time = (
            Collocation(self.evaluator, problem.time, problem.mesh) if problem.time and problem.mesh else None
        )
        self.evaluator.time = self.time

    @contextmanager
    def reading(self, expression: Expression) -> Iterator[syntax.Node]:
        self.evaluator.begin(expression)
        try:
            yield expression.tree
        except Misuse as misuse:
            raise self.evaluator.refusal(misuse, expression.tree) from None
        except TooLarge as error:
            raise OverLimit(expression.field, "max_terms", error.terms, self.limits) from None

    def declarations(self) -> tuple[Layout, tuple[Vector, Vector, Vector, Vector]]:
        """As `variables`, after which all names are defined."""
        problem, declared = self.problem, self.variables()
        for name, expression in problem.definitions.items():
            if name not in problem.constant_definitions:
                self.define(name, expression)
        if self.time and problem.time:
            with self.reading(problem.time.ends[1]):
                _ = self.time.ends
        return declared

    def integers(self, layout: Layout) -> Indices | None:
        declared = zip(layout.blocks, self.problem.variables.values(), strict=False)
        parts = [np.arange(block.start, block.stop) for block, each in declared if each.type != "continuous"]
        return np.concatenate(parts) if any(map(len, parts)) else None

    def variables(self) -> tuple[Layout, tuple[Vector, Vector, Vector, Vector]]:
        problem = self.problem
        for name, expression in problem.definitions.items():
            if name in problem.constant_definitions:
                self.define(name, expression)
        variables = problem.variables.values()
        sizes = _expressions(size for each in variables for size in each.shape)
        layout = self.steps.run(sizes, self.layout, fits=eq)
        for block in layout.blocks:
            self.declare(block)
        settings = _expressions(getattr(each, key) for each in variables for key in _SETTINGS)
        functions = self.evaluator.functions
        vectors = self.steps.run(
            settings,
            partial(self.settings, layout),
            fits=lambda old, new: not functions.has_read_bounds or np.array_equal(old[:2], new[:2]),
        )
        functions.lower, functions.upper = vectors[:2]
        return layout, vectors

    def layout(self) -> Layout:
        blocks: list[Block] = []
        for name, variable in self.problem.variables.items():
            blocks.append(self.block(name, variable, blocks[-1].stop if blocks else 0))
        layout = Layout(blocks)
        if not layout.size:
            raise InvalidProblem.at("variables", "every variable is empty; give one a size of at least 1")
        self.graph.add_variables(layout.size)
        return layout

    def settings(self, layout: Layout) -> tuple[Vector, Vector, Vector, Vector]:
        """Those of `_SETTINGS`."""
        lower, upper, start, scale = vectors = [np.full(layout.size, math.nan) for _ in _SETTINGS]
        for block, variable in zip(layout.blocks, self.problem.variables.values(), strict=True):
            for key, vector in zip(_SETTINGS, vectors, strict=True):
                if (setting := getattr(variable, key)) is not None and not self.varies(setting):
                    vector[block.start : block.stop] = self.fill(setting, block, key)
        lower, upper = without_huge(np.fmax(lower, -math.inf), np.fmin(upper, math.inf))
        for block, variable in zip(layout.blocks, self.problem.variables.values(), strict=True):
            if variable.type != "continuous":
                entries = np.arange(block.start, block.stop)
                if variable.type == "binary":
                    lower[entries], upper[entries] = lower[entries].clip(min=0), upper[entries].clip(max=1)
                round_bounds(lower, upper, entries, f"variables.{block.name}", layout.label)
        if (k := first_crossed(lower, upper)) is not None:
            name = next(block.name for block in layout.blocks if k < block.stop)
            raise InvalidProblem.at(f"variables.{name}", crossing(layout.label(k), lower, upper, k))
        start[np.isnan(start)] = 0.0
        start = np.clip(start, lower, upper)
        for block in layout.blocks:
            if self.time and block.name in self.time.mesh.has_start:  # a value that nothing uses is fixed
                unused = block.places[~self.time.mesh.has_start[block.name], 0]
                lower[unused] = upper[unused] = start[unused]
        return lower, upper, start, scale

    def varies(self, setting: Setting) -> bool:
        """As the start of a function of time may. That waits until the other starts are known."""
        if not (self.time and isinstance(setting, Expression)):
            return False
        problem = self.problem
        changing = {problem.time and problem.time.name, *problem.variables, *problem.definitions}
        return any(use.name in changing - problem.constant_definitions for use in setting.references)

    def declare(self, block: Block, numbers: Vector | None = None) -> None:
        """As variables, or else with these values."""
        if not block.shape:
            self.evaluator.declare(
                block.name, affine.of_nodes(block.start) if numbers is None else numbers.item()
            )
            return
        entries = (
            affine.of_nodes(np.arange(block.start, block.stop, dtype=np.int32))
            if numbers is None
            else numbers
        )
        if self.time and block.is_timed:
            self.time.declare(block, entries)
        else:
            self.evaluator.declare(block.name, Array(entries, block.shape, block.labels))

    def block(self, name: str, variable: Variable, start: int) -> Block:
        field, labels = f"variables.{name}.shape", [self.problem.sets[each] for each in variable.over]
        shape = [len(axis) for axis in labels]
        for setting in variable.shape:
            size = self.size(setting) if isinstance(setting, Expression) else setting
            if not isinstance(size, float) or not size.is_integer() or size < 0:
                found = f"{size:.15g}" if isinstance(size, float) else "a list; sets go under `over`"
                raise InvalidProblem.at(field, f"a size is a whole number, 0 or more, not {found}")
            shape.append(int(size))
        shape += [len(self.time.mesh.grid)] if self.time and variable.is_timed else []
        if len(shape) > MAX_DIMENSIONS:
            raise InvalidProblem.at(field, f"an array has at most {MAX_DIMENSIONS} dimensions")
        if (count := start + math.prod(max(1, size) for size in shape)) > self.limits.max_variables:
            raise OverLimit(field, "max_variables", count, self.limits)
        axes = (*labels, *[None] * (len(shape) - len(labels))) if labels else ()
        return Block(name, start, tuple(shape), axes, variable.is_timed)

    def size(self, expression: Expression) -> Item:
        with self.reading(expression) as tree:
            require_constant(size := self.evaluator.value(tree, self.evaluator.outside), "a size")
            return size

    def fill(self, setting: Setting, block: Block, key: str) -> Constant:
        if block.is_timed:
            each = self.fill(setting, _at_one_time(block), key)
            return np.repeat(each, block.shape[-1]) if np.ndim(each) else each
        field, numbers = f"variables.{block.name}.{key}", setting
        if isinstance(setting, Expression):
            numbers = self.entries_for(setting, block)  # type: ignore[assignment]
            if np.isnan(numbers).any():  # type: ignore[arg-type]
                raise InvalidProblem(
                    [setting.fault("this has no real value; check its roots and logarithms")]
                )
        elif isinstance(setting, np.ndarray):
            if setting.shape != (block.stop - block.start,):
                with suppress(ValueError):
                    setting = np.broadcast_to(setting, block.shape)
            numbers = shaped(setting, block.shape, field).ravel()
        elif isinstance(setting, dict):
            numbers = arranged(setting, block.shape, block.labels, field, allow_null=True).ravel()
        assert isinstance(numbers, float | np.ndarray)
        if key == "start" and np.isinf(numbers).any():
            raise InvalidProblem.at(field, "a start must be finite")
        if key == "scale" and (np.isinf(numbers) | np.less_equal(numbers, 0)).any():
            raise InvalidProblem.at(field, "a scale must be a finite number above 0")
        return numbers

    def entries_for(self, expression: Expression, block: Block, *, stretch: bool = True) -> Value:
        """A value for each entry of a variable: by label, in row order, or else by broadcasting."""
        if block.is_timed:
            each = self.entries_for(expression, _at_one_time(block))
            return affine.take(each, np.arange(block.stop - block.start) // block.shape[-1], self.graph)
        with self.reading(expression) as tree:
            scope, size = self.evaluator.outside, block.stop - block.start
            array = scope.as_array(self.evaluator.value(tree, scope))
            require_numbers(array)
            if array.size != size and not stretch:
                message = f"this gives {array.size} of the {size} components that the variable needs"
                raise Misuse(message + "; write an array or a family with one for each entry")
            if not array.shape or (array.size == size and not array.labels):
                return array.entries  # type: ignore[no-any-return]
            (_, entries), frame = broadcast([Array(0.0, block.shape, block.labels), array], scope)
            if frame.shape != block.shape:
                wanted = f"shape {list(block.shape)}" if block.shape else "no `shape`, so it is one number"
                raise Misuse(f"this has shape {shape_text(array)}, but the variable has {wanted}")
            return entries

    def define(self, name: str, expression: Expression) -> None:
        item, is_real = self.steps.run([expression], partial(self.defined, name, expression), defines=name)
        if item is None:
            self.evaluator.deferred[name] = expression
        else:
            self.evaluator.names[name] = item
        if not is_real:
            self.undefined_constant = self.undefined_constant or expression.field

    def defined(self, name: str, expression: Expression) -> tuple[Item | None, bool]:
        """Its value, if it has just one, and whether all constants in that are finite."""
        evaluator, is_real = self.evaluator, True
        if expression.arguments is not None:
            return None, True
        with self.reading(expression) as tree:
            recurs = any(use.name == name for use in expression.references)
            try:
                item = (
                    recur(name, expression, evaluator) if recurs else evaluator.value(tree, evaluator.outside)
                )
            except NeedsTime:
                if recurs:
                    raise
                return None, True
            array = item if isinstance(item, Array) else Array(item, ())
            if not (array.has_words or array.is_sparse):
                value = array.entries
                is_real = bool(np.isfinite(value.constant if isinstance(value, Affine) else value).all())
                array = replace(array, entries=affine.shared(value, self.graph))
            return as_defined(array, tree) if isinstance(item, Array) else array.entries, is_real


def _at_one_time(block: Block) -> Block:
    return Block(block.name, 0, block.shape[:-1], block.labels[:-1])


def _expressions(settings: Iterable[Setting]) -> Iterator[Expression]:
    return (setting for setting in settings if isinstance(setting, Expression))


def first_crossed(lower: Vector, upper: Vector) -> int | None:
    crossed = (lower > upper) | (lower == math.inf) | (upper == -math.inf)
    return int(crossed.argmax()) if crossed.any() else None


def crossing(label: str, lower: Vector, upper: Vector, k: int) -> str:
    if lower[k] == upper[k]:
        return f"`{label}` would have to be infinite; check the sign of its bound"
    return (
        f"the lower bound {lower[k]:.15g} of `{label}` is above its upper bound {upper[k]:.15g}; "
        "swap or mend them"
    )
