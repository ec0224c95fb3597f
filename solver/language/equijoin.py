"""A `for` with a filter such as `j == k`, without pairing every outer member with every row.

The filter's conjuncts are taken in order. One that concerns only the rows, or only the members, drops some.
An equality between the two sides splits them into groups, and only the pairs within a group are formed.

This only proposes pairs: the whole filter is still applied to them. So that it refuses what it would refuse
on all pairs, they include a sample in which each row and each member meets each conjunct that it can reach.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from solver.arrays import Indices
from solver.errors import InvalidProblem
from solver.graph.labels import Column, numerals_as_numbers
from solver.language import syntax
from solver.language.sources import Evaluate
from solver.language.syntax import Node
from solver.language.values import Item, Misuse, Scope, is_array, varies

_FEW = 4
"""With no more members or rows than this, all pairs are hardly more than the sample."""
_MEMBER, _ROW, _LATER = "member", "row", "later"
"""What an index varies with: the scope around the loop, the loop's rows, or a loop after it."""
_TOTAL = (
    *(syntax.Number, syntax.Word, syntax.Name, syntax.Negate, syntax.Sum),
    *(syntax.Compare, syntax.Logic, syntax.Not),
)
"""Nodes that can fail for a value's type only, which the sample shows."""


class _Conjunct(NamedTuple):
    node: Node
    keys: tuple[Node, Node] | None
    """Of an equality between the sides: the members' operand, then the rows'."""
    side: str
    """Otherwise, the one that it concerns."""
    is_reached: bool
    """Whether the filter itself evaluates it on all the pairs that the conjuncts before it leave."""


class _Side(NamedTuple):
    """The members, or the rows, that are left."""

    places: Indices
    groups: Indices

    def where(self, kept: Any) -> "_Side":
        return _Side(self.places[kept], self.groups[kept])

    def first_of_groups(self) -> Indices:
        return self.places[np.unique(self.groups, return_index=True)[1]]


@dataclass(frozen=True)
class Join:
    """A pair is numbered as `member * length + row`, which is the order of the nested loops."""

    scope: Scope
    length: int
    """Of the loop's source."""
    bind: Callable[[Indices, Indices], Scope]
    """The scope inside the loop, for these members and rows."""
    evaluate: Evaluate
    holds: Evaluate

    def pairs(self, loops: list[syntax.Loop]) -> tuple[Indices, Indices] | None:
        """The members and rows to try in the first of these loops, in order. None stands for all."""
        size = self.scope.size or 1
        conjuncts = list(_plan(loops, self.scope)) if min(size, self.length) > _FEW else []
        while conjuncts and not conjuncts[-1].keys:
            conjuncts.pop()
        if not conjuncts:
            return None
        members, rows = (_Side(np.arange(count), np.zeros(count, np.int64)) for count in (size, self.length))
        samples = []
        for conjunct in conjuncts:
            samples.append(sample := self._sample(members, rows))
            if not (narrowed := self._narrowed(members, rows, conjunct, sample)):
                break
            members, rows = _matched(*narrowed)
            if not len(members.places):
                break
        pairs = np.sort(np.concatenate([self._within_groups(members, rows), *samples]))
        return np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], self.length)

    def _sample(self, members: _Side, rows: _Side) -> Indices:
        """Each member with its group's first row, then each row with its group's first member."""
        return np.append(
            members.places * self.length + rows.first_of_groups()[members.groups],
            members.first_of_groups()[rows.groups] * self.length + rows.places,
        )

    def _narrowed(
        self, members: _Side, rows: _Side, conjunct: _Conjunct, sample: Indices
    ) -> tuple[_Side, _Side] | None:
        """None if the conjunct gives no single constant for each pair, which is left to the filter."""
        ordered, back = np.unique(sample, return_inverse=True)
        scope, count = self.bind(*np.divmod(ordered, self.length)), len(members.places)
        keys = conjunct.keys
        try:
            if keys:
                items = [self.evaluate(operand, scope) for operand in keys]
            else:
                items = [self.holds(conjunct.node, scope)]
        except InvalidProblem:
            if conjunct.is_reached:
                raise
            return None
        except Misuse:  # only the filter knows where in the text to put the blame
            return None
        if any(varies(item) or is_array(item) for item in items):
            return None
        columns = [_column(item, scope)[back] for item in items]
        of_members, of_rows = columns[0][:count], columns[-1][count:]
        if keys:
            sides = numerals_as_numbers(of_members, of_rows), numerals_as_numbers(of_rows, of_members)
            codes = _codes(np.append(*sides))
            groups = np.append(members.groups, rows.groups) * len(codes) + codes
            return _Side(members.places, groups[:count]), _Side(rows.places, groups[count:])
        if conjunct.side == _ROW:
            return members, rows.where(of_rows != 0)
        return members.where(of_members != 0), rows

    def _within_groups(self, members: _Side, rows: _Side) -> Indices:
        sizes = np.bincount(rows.groups)
        member, rank = self.scope.spread(sizes[members.groups])
        first = (np.cumsum(sizes) - sizes)[members.groups[member]]
        return members.places[member] * self.length + rows.places[np.argsort(rows.groups)[first + rank]]


def _matched(members: _Side, rows: _Side) -> tuple[_Side, _Side]:
    """The groups that both sides have, numbered from 0."""
    common = np.intersect1d(members.groups, rows.groups)
    members, rows = (side.where(np.isin(side.groups, common)) for side in (members, rows))
    return (
        _Side(members.places, common.searchsorted(members.groups)),
        _Side(rows.places, common.searchsorted(rows.groups)),
    )


def _column(item: Item, scope: Scope) -> Column:
    return np.broadcast_to(scope.as_array(item).entries, scope.size or 1)


def _codes(values: Column) -> Indices:
    """Equal where the values are, and below their number."""
    if values.dtype != object:
        return np.unique(values, return_inverse=True, equal_nan=False)[1]
    known: dict[object, int] = {}
    return np.array([known.setdefault(value, len(known)) for value in values.tolist()])


# Which conjuncts a join can use


def _plan(loops: list[syntax.Loop], scope: Scope) -> Iterator[_Conjunct]:
    """Those of later loops serve too. It ends at what could fail on a pair that the join would leave out."""
    sides = dict.fromkeys(scope.indices, _MEMBER)
    if _sides_of(loops[0].source, sides):  # each member has rows of its own
        return
    is_reached = True
    for loop in loops:
        if loop is not loops[0]:
            is_reached = False
            if len(used := _sides_of(loop.source, sides)) > 1 or _LATER in used:
                return
        sides |= dict.fromkeys(syntax.names_in(loop.index), _ROW if loop is loops[0] else _LATER)
        for node in _conjuncts(loop.conditions):
            used, keys = _sides_of(node, sides), _keys(node, sides)
            if keys or (len(used) < 2 and _LATER not in used):
                yield _Conjunct(node, keys, _ROW if _ROW in used else _MEMBER, is_reached)
            elif all(isinstance(part, _TOTAL) for part in _parts(node)):
                is_reached = False
            else:
                return


def _conjuncts(nodes: list[Node]) -> Iterator[Node]:
    for node in nodes:
        if isinstance(node, syntax.Logic) and node.operator == "and":
            yield from _conjuncts(node.operands)
        else:
            yield node


def _keys(node: Node, sides: dict[str, str]) -> tuple[Node, Node] | None:
    if isinstance(node, syntax.Compare) and node.operators == ["=="]:
        for first, second in (node.operands, node.operands[::-1]):
            if _sides_of(first, sides) <= {_MEMBER} and _sides_of(second, sides) == {_ROW}:
                return first, second
    return None


def _sides_of(node: Node, sides: dict[str, str]) -> set[str]:
    names: set[str] = set()
    for part in _parts(node):
        if isinstance(part, syntax.Family):
            names |= part.outer_names
        elif isinstance(part, syntax.Name | syntax.Index):
            names.add(part.name)
    return {sides[name] for name in names & sides.keys()}


def _parts(value: Any) -> Iterator[Node]:
    """A node and all below it, but nothing inside a family."""
    if isinstance(value, list | dict):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _parts(each)
    elif isinstance(value, Node):
        yield value
        if not isinstance(value, syntax.Family):
            yield from _parts([getattr(value, field.name) for field in fields(value)])  # type: ignore[arg-type]
