"""Syntax trees to values. A family's item is visited once, with its indices as arrays."""

import math
from collections.abc import Callable, Container
from dataclasses import replace
from functools import partial
from typing import Any, Protocol

import numpy as np

from solver.errors import InvalidProblem, shorten
from solver.graph.nodes import GraphBuilder, Op
from solver.language import affine, calls, operations, reductions, shapes, syntax
from solver.language.affine import Affine, Constant, Value
from solver.language.broadcasting import entrywise
from solver.language.conditions import Conditions, as_truths
from solver.language.families import Members, as_defined, members_of
from solver.language.functions import Functions
from solver.language.indexing import Pick, Slice, contains, select
from solver.language.joining import as_tuple, stack
from solver.language.products import matmul
from solver.language.spellings import (
    counts_from_the_end,
    is_condition,
    is_listing,
    squared_norm,
    stable_logarithm,
)
from solver.language.syntax import Expression, Node
from solver.language.values import (
    HIDDEN,
    PLACE,
    Array,
    Item,
    Kind,
    Misuse,
    Scope,
    is_array,
    require_numbers,
    shared,
    single_constant,
    word,
)
from solver.language.vocabulary import ALONG_AXES, CONSTANTS, ENTRYWISE, OF_ARRAYS, OF_LISTS, OF_TIME
from solver.linalg.oversight import poll

_VISITS_A_POLL = 200
"""Of syntax nodes, counted once for each member of a family."""
_TERMS_A_CHARACTER = 20
"""What evaluating a text once costs in time. It bounds definitions that call each other over and over."""
_TWO_READINGS = {
    "sum": "this `sum` of whole rows adds up all their entries, which is easily misread beside other arrays; "
    "write `sum(..., axis=0)` to add the rows, or `np.sum(...)` for the total",
    **{
        name: f"`{name}` of an array and more is one number, which is easily misread beside other arrays; "
        f"write `{name}imum(a, b)` for one in each entry, or `{name}({name}(a), b)`"
        for name in ("min", "max")
    },
}


class NeedsTime(InvalidProblem):
    """A function of time stands where there is no time. A definition or a constraint is then one too."""


class TimeAxis(Protocol):
    """What a model with `time` adds to the language."""

    def named(self, name: str, scope: Scope) -> Item | None:
        """None if the name is no function of time."""

    def at_times(self, node: syntax.Apply, scope: Scope) -> Item: ...

    def rate(self, node: Node, scope: Scope) -> Item: ...

    def integral(self, node: Node, scope: Scope) -> Item: ...

    def is_time(self, node: Node, scope: Scope) -> bool: ...

    def note_corners(self, items: list[Item], scope: Scope) -> None:
        """Times at which the model may have a kink or a jump."""


class Evaluator:
    def __init__(self, graph: GraphBuilder, names: dict[str, Item], tables: Container[str]) -> None:
        self.graph, self.names, self.tables = graph, names, tables
        self.outside = Scope(graph)
        self.functions = Functions(graph, np.empty(0), np.empty(0))
        self.conditions = conditions = Conditions(self.value, self._each)
        self.unfinished: dict[str, Callable[[list[Pick], Scope], Item]] = {}
        """How to index the recurrence that is being evaluated."""
        self.deferred: dict[str, Expression] = {}
        """The definitions that are evaluated at each use: those with arguments, and those over time."""
        self.time: TimeAxis | None = None
        self._elements: dict[tuple[str, float], Item] = {}
        self._until_poll = _VISITS_A_POLL
        self._expression: Expression
        self._doubtful: syntax.Call | None = None
        self._visitors: dict[type, Callable[[Any, Scope], Item]] = {
            syntax.Word: lambda node, _: word(node.text),
            syntax.Name: self._name,
            syntax.Index: self._element,
            syntax.Subscript: lambda node, scope: self._select(*self._picks(node, scope), scope),
            syntax.Attribute: self._attribute,
            syntax.Negate: self._negate,
            syntax.Sum: self._sum,
            syntax.Product: self._product,
            syntax.Power: self._power,
            syntax.Binary: self._binary,
            syntax.Call: self._call,
            syntax.Apply: self._apply,
            syntax.Compare: self._comparison,
            syntax.Logic: conditions.logic,
            syntax.Not: conditions.negation,
            syntax.Conditional: lambda node, scope: self.conditions.where(
                node.condition, node.then, node.otherwise, scope
            ),
            syntax.Items: self._items,
            syntax.Family: self._family,
        }

    def begin(self, expression: Expression) -> None:
        self._expression, self._doubtful = expression, None

    def declare(self, name: str, item: Item) -> None:
        """The name may have stood for something else, so the elements seen so far are forgotten."""
        self.names[name] = item
        self._elements.clear()

    def value(self, node: Node, scope: Scope) -> Item:
        if type(node) is syntax.Number:
            return node.value
        self._until_poll -= scope.size or 1
        if self._until_poll < 0:
            self._until_poll = _VISITS_A_POLL
            poll()
        try:
            return self._visitors[type(node)](node, scope)
        except Misuse as misuse:
            raise self.refusal(misuse, node) from None

    def refusal(self, misuse: Misuse, node: Node) -> InvalidProblem:
        at = syntax.place_of(node, misuse.operand) if misuse.at is None else misuse.at
        return InvalidProblem([self._expression.fault(misuse.message, at)])

    def needs_time(self, message: str) -> NeedsTime:
        return NeedsTime([self._expression.fault(message)])

    def require_one_reading(self, items: list[Item]) -> None:
        """Two spellings reduce whole arrays to a number where NumPy would not, so they may not meet any."""
        if self._doubtful and any(map(is_array, items)):
            raise Misuse(_TWO_READINGS[self._doubtful.function], at=self._doubtful.at)

    def _each(
        self, function: Callable[..., Value], items: list[Any], scope: Scope, words: bool = False
    ) -> Item:
        if Array not in map(type, items):
            return function(*items)
        self.require_one_reading(items)
        poll()
        return entrywise(function, items, scope, words=words)

    # Names and their parts

    def _name(self, node: syntax.Name | syntax.Index, scope: Scope) -> Item:
        name = node.name
        if name in scope.indices:
            return scope.indices[name]
        if name in self.names:
            return self.names[name]
        if (item := self._unsettled(name, scope)) is not None:
            return item
        if name in self.unfinished:
            raise Misuse(
                f"`{shorten(name)}` can use only its own earlier entries, as in `{shorten(name)}[k-1]`"
            )
        if name == "None":
            raise Misuse("`None` is no number; it only makes a new axis, as in `x[:, None]`")
        return CONSTANTS[name]

    def _unsettled(self, name: str, scope: Scope) -> Item | None:
        """A name that has no one value."""
        if (definition := self.deferred.get(name)) and definition.arguments is not None:
            usage = shorten(f"{name}({', '.join(definition.arguments)})")
            raise Misuse(f"`{shorten(name)}` takes arguments; write `{usage}`")
        return self.time.named(name, scope) if self.time else None

    def inlined(self, definition: Expression, arguments: dict[str, Item], scope: Scope) -> Item:
        """It sees its arguments and the time, and none of the indices around its use."""
        self.graph.reserve(_TERMS_A_CHARACTER * len(definition.text))
        inner = Scope(
            self.graph, scope.size, {k: v for k, v in scope.indices.items() if k in HIDDEN} | arguments
        )
        around = self._expression, self._doubtful
        self.begin(definition)
        item = self.value(definition.tree, inner)
        self._expression, self._doubtful = around
        return as_defined(item, definition.tree) if isinstance(item, Array) else item

    def _apply(self, node: syntax.Apply, scope: Scope) -> Item:
        name = node.base.name if isinstance(node.base, syntax.Name) else ""
        if name in scope.indices:
            raise Misuse(f"`{shorten(name)}` is an index or an argument here, and cannot be called")
        if (definition := self.deferred.get(name)) is None or definition.arguments is None:
            if self.time is None:
                raise Misuse("only a definition with arguments can be called")
            return self.time.at_times(node, scope)
        if (count := len(definition.arguments)) != len(node.arguments):
            raise Misuse(
                f"`{shorten(name)}` takes {count} argument{'s' * (count != 1)}, not {len(node.arguments)}"
            )
        items = (shared(self.value(argument, scope), self.graph) for argument in node.arguments)
        return self.inlined(definition, dict(zip(definition.arguments, items, strict=True)), scope)

    def _element(self, node: syntax.Index, scope: Scope) -> Item:
        first = node.indices[0]
        if (
            type(first) is not syntax.Number
            or first.value < 0
            or len(node.indices) > 1
            or scope.indices
            or self.unfinished
        ):
            return self._select(*self._picks(node, scope), scope)
        # Models written out term by term consist of little else.
        if (key := (node.name, first.value)) not in self._elements:
            self._elements[key] = self._select(node, [first.value], scope)
        return self._elements[key]

    def _picks(self, node: syntax.Index | syntax.Subscript, scope: Scope) -> tuple[Node | Item, list[Pick]]:
        """What is indexed, and how. `Q[i][j]` is `Q[i, j]`, so that no row is built."""
        picks = [self._pick(index, scope) for index in node.indices]
        if isinstance(node, syntax.Index):
            if isinstance(first := node.indices[0], syntax.Word) and self._is_table(node, scope):
                return self.names[f"{node.name}.{first.text}"], picks[1:]
            return node, picks
        if not isinstance(node.base, syntax.Index | syntax.Subscript):
            return self.value(node.base, scope), picks
        base, earlier = self._picks(node.base, scope)
        if any(pick is None or isinstance(pick, Slice) or is_array(pick) for pick in earlier):
            return self._select(base, earlier, scope), picks
        return base, earlier + picks

    def _pick(self, node: Node, scope: Scope) -> Pick:
        if isinstance(node, syntax.Slice):
            ends = (node.start, node.stop, node.step)
            return Slice(
                *[single_constant(self.value(end, scope), "a slice") if end else None for end in ends]
            )
        if isinstance(node, syntax.Name) and node.name == "None" and "None" not in scope.indices:
            return self.names.get("None")
        if type(node) is not syntax.Name and counts_from_the_end(node):
            return replace(scope.as_array(self.value(node, scope)), kind=Kind.WRITTEN)
        return self.value(node, scope)

    def _select(self, base: Node | Item, picks: list[Pick], scope: Scope) -> Item:
        name = "this"
        if isinstance(base, syntax.Index):
            if base.name in self.unfinished and base.name not in scope.indices:
                return self.unfinished[base.name](picks, scope)
            name, base = f"`{shorten(base.name)}`", self._name(base, scope)
        if not (isinstance(base, Array) and base.shape):
            raise Misuse(f"{name} is a single number and takes no index")
        return select(base, picks, scope, name) if picks else base

    def _is_table(self, node: Node, scope: Scope) -> bool:
        return (
            isinstance(node, syntax.Name | syntax.Index)
            and node.name in self.tables
            and node.name not in scope.indices
        )

    def _attribute(self, node: syntax.Attribute, scope: Scope) -> Item:
        if isinstance(node.base, syntax.Name) and self._is_table(node.base, scope):
            return self.names[f"{node.base.name}.{node.name}"]
        return calls.attribute(self.value(node.base, scope), node.name, scope)

    # Arithmetic

    def _negate(self, node: syntax.Negate, scope: Scope) -> Item:
        return self._each(_negated, [self.value(node.operand, scope)], scope)

    def _sum(self, node: syntax.Sum, scope: Scope) -> Item:
        return self._each(partial(self._added, node), [self.value(term, scope) for term in node.terms], scope)

    def _added(self, node: syntax.Sum, *values: Value) -> Value:
        if len(values) > 3:
            self.graph.require(len(values) * (affine.size_of(values[-1]) or 1))
        if True not in node.subtracted:
            return affine.add(*values)
        signed = zip(values, node.subtracted, strict=True)
        return affine.add(*[affine.scale(value, -1.0) if minus else value for value, minus in signed])

    def _product(self, node: syntax.Product, scope: Scope) -> Item:
        factors = [self.value(factor, scope) for factor in node.factors]
        if len(factors) == 2 and not node.divided[1]:  # most of a model that is written out term by term
            left, right = factors
            if type(right) is Affine and (type(left) is float or type(left) is Affine):
                return operations.multiply(self.graph, left, right)
        return self._each(partial(self._multiplied, node), factors, scope)

    def _multiplied(self, node: syntax.Product, *values: Value) -> Value:
        coefficient: Constant = 1.0
        factors: list[Value] = []
        for value, divided in zip(values, node.divided, strict=True):
            if isinstance(value, Affine):
                factors.append(operations.function(self.graph, Op.RECIPROCAL, value) if divided else value)
            elif divided:
                coefficient = operations.quotient(coefficient, value)
            else:
                coefficient = coefficient * value
        return affine.scale(operations.product(self.graph, factors), coefficient)

    def _power(self, node: syntax.Power, scope: Scope) -> Item:
        if type(node.base) is syntax.Call and (call := squared_norm(node)):
            return self._along_axes(call, scope)
        base, exponent = self.value(node.base, scope), self.value(node.exponent, scope)
        result = self._each(self.functions.power, [base, exponent], scope)
        if isinstance(result, float) and math.isinf(result) and base != 0:
            raise Misuse("this power is too large for floating point (over 1.8e308)")
        return result

    def _binary(self, node: syntax.Binary, scope: Scope) -> Item:
        left, right = self.value(node.left, scope), self.value(node.right, scope)
        if node.operator == "@":
            self.require_one_reading([left, right])
            poll()
            return matmul(left, right, scope)
        if node.operator == "in":
            return as_truths(contains(calls.array_for("in", right), left, scope))
        divide = partial(operations.floor_divide, self.graph, remainder=node.operator == "%")
        return self._each(divide, [left, right], scope)

    def _comparison(self, node: syntax.Compare, scope: Scope) -> Item:
        items = [self.value(operand, scope) for operand in node.operands]
        if self.time:
            limits = [
                item
                for item, each in zip(items, node.operands, strict=True)
                if not self.time.is_time(each, scope)
            ]
            if len(limits) < len(items):
                self.time.note_corners(limits, scope)
        return self.conditions.comparison(node.operators, items, scope)

    # Calls

    def _call(self, node: syntax.Call, scope: Scope) -> Item:
        function, written = node.function, node.arguments
        if function in ENTRYWISE:
            function, written = stable_logarithm(node) or (function, written)
            if function != "log_of_det":
                return self._each(
                    self.functions.named(function), [self.value(a, scope) for a in written], scope
                )
        if function in OF_ARRAYS or function in OF_LISTS or function == "log_of_det":
            return self._of_arrays(function, written, node.options, scope)
        if function in OF_TIME:
            if self.time is None:
                raise Misuse(
                    f'`{function}` needs an axis of time; declare one, as in "time": {{"t": [0, 1]}}'
                )
            return (self.time.rate if function == "der" else self.time.integral)(written[0], scope)
        if function in ALONG_AXES:
            return self._along_axes(node, scope)
        if function == "complements":
            raise Misuse("`complements` is a whole constraint, and cannot stand inside an expression")
        if function == "where":
            return self.conditions.where(written[0], written[1], written[2], scope)
        if function == "concatenate" and isinstance(written[0], syntax.Items) and written[0].items:
            written = written[0].items
        arguments = [self.value(argument, scope) for argument in written]
        if function == "len":
            return calls.length(calls.array_for("len", arguments[0]), written[0])
        if function == "interp":
            xs, ys = (calls.array_for("interp", argument) for argument in arguments[1:])
            if self.time and self.time.is_time(written[0], scope):
                self.time.note_corners([xs], scope)
            return self.functions.interp(arguments[0], xs, ys, scope)
        return calls.on_arrays(function, arguments, scope)

    def _of_arrays(self, function: str, written: list[Node], options: dict[str, Node], scope: Scope) -> Item:
        is_listed = function in OF_LISTS and isinstance(written[0], syntax.Items)
        arguments = [self.value(each, scope) for each in (written[0].items if is_listed else written)]  # type: ignore[attr-defined]
        if function in OF_LISTS and not is_listed:
            arguments = shapes.rows(arguments[0], scope)
        poll()
        return calls.of_arrays(
            function, arguments, {k: self.value(v, scope) for k, v in options.items()}, scope
        )

    def _along_axes(self, node: syntax.Call, scope: Scope) -> Item:
        function, first = node.function, node.arguments[0]
        options = {name: self.value(option, scope) for name, option in node.options.items()}
        if len(node.arguments) > 1:
            items = [self.value(argument, scope) for argument in node.arguments]
            if any(map(is_array, items)) and not options:
                self._doubtful = node
                self.require_one_reading(
                    [i for i, a in zip(items, node.arguments, strict=True) if not is_listing(a)]
                )
            array = stack(items, scope)
        elif function == "sum" and isinstance(first, syntax.Family) and not (options or node.from_numpy):
            members, item = self._items_of(first, scope)
            if isinstance(item, Array) and item.shape and not item.is_ragged:
                require_numbers(item)
                if not is_listing(first.item):
                    return members.added(item)
                self._doubtful = node
            array = members.collect(item)
        else:
            item = self.value(first, scope)
            if (node.from_numpy or function.endswith("norm")) and not is_array(item):
                item = reductions.with_axis(item, 0, scope)
            array = calls.array_for(function, item, first)
        poll()
        return calls.along_axes(function, array, options, scope)

    # Lists and families

    def members(self, node: syntax.Family, scope: Scope) -> Members:
        return members_of(node.loops, scope, self.value, self.conditions.truth)

    def listed(self, node: Node, scope: Scope) -> Item:
        """As an item of a list or family, where a definition with several loops is one row."""
        item = self.value(node, scope)
        return item.flattened() if isinstance(item, Array) and item.kind is Kind.LOOPS else item

    def _items_of(self, node: syntax.Family, scope: Scope) -> tuple[Members, Item]:
        if node.outer_names.isdisjoint(scope.indices) and PLACE not in scope.indices:
            scope = self.outside  # the same for every member, so evaluated once
        members = self.members(node, scope)
        return members, self.listed(node.item, members.scope) if members.scope.size else 0.0

    def _family(self, node: syntax.Family, scope: Scope) -> Item:
        members, item = self._items_of(node, scope)
        array = members.collect(item, jagged=not is_array(item) or is_listing(node.item))
        return as_truths(array) if is_condition(node.item) else array

    def _items(self, node: syntax.Items, scope: Scope) -> Item:
        array = (as_tuple if node.is_tuple else stack)(
            [self.listed(item, scope) for item in node.items], scope
        )
        return as_truths(array) if node.items and all(map(is_condition, node.items)) else array


def _negated(value: Value) -> Value:
    return affine.scale(value, -1.0)
