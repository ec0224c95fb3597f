"""Comparisons, logic and branches. A truth is 1 or 0."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from solver.graph.nodes import Op
from solver.language import affine, operations, syntax
from solver.language.affine import Affine, Value
from solver.language.joining import interleave
from solver.language.sources import Evaluate
from solver.language.spellings import is_condition
from solver.language.syntax import Node
from solver.language.values import Array, Item, Kind, Misuse, Scope, varies

Branch = Callable[[Scope], Item]


@dataclass(frozen=True)
class Conditions:
    value: Evaluate
    each: Callable[..., Item]
    """The evaluator's way to apply a function entry by entry."""

    def truth(self, node: Node, scope: Scope) -> Item:
        item = self.value(node, scope)
        if is_condition(node):
            return item
        return as_truths(self.each(partial(operations.function, scope.graph, Op.NONZERO), [item], scope))

    def negation(self, node: syntax.Not, scope: Scope) -> Item:
        return as_truths(self.each(affine.subtract, [1.0, self.truth(node.operand, scope)], scope))

    def comparison(self, operators: list[str], items: list[Item], scope: Scope) -> Item:
        def holds(*values: Value) -> Value:
            links = zip(operators, values, values[1:], strict=False)
            return operations.product(scope.graph, [operations.compare(scope.graph, *link) for link in links])

        try:
            return as_truths(self.each(holds, items, scope, words=not any(map(varies, items))))
        except TypeError:
            raise Misuse("a word and a number have no order") from None

    def logic(self, node: syntax.Logic, scope: Scope) -> Item:
        result = self.truth(node.operands[0], scope)
        for operand in node.operands[1:]:
            if node.operator == "and":
                result = self._choose(result, partial(self.truth, operand), lambda _: 0.0, scope)
            else:
                result = self._choose(result, lambda _: 1.0, partial(self.truth, operand), scope)
        return as_truths(result)

    def where(self, condition: Node, then: Node, otherwise: Node, scope: Scope) -> Item:
        branches = partial(self.value, then), partial(self.value, otherwise)
        return self._choose(self.truth(condition, scope), *branches, scope)

    def _choose(self, condition: Item, then: Branch, otherwise: Branch, scope: Scope) -> Item:
        """Each branch sees only the members that take it, so `x[i-1] if i > 0 else 0` is no error."""
        if isinstance(condition, Affine | Array):
            choose = partial(operations.choose, scope.graph)
            return self.each(choose, [condition, then(scope), otherwise(scope)], scope)
        taken = np.not_equal(condition, 0)
        if taken.all() or not taken.any():
            return then(scope) if taken.all() else otherwise(scope)
        branches = []
        for branch, members in ((then, np.flatnonzero(taken)), (otherwise, np.flatnonzero(~taken))):
            inner = scope.take(members)
            branches.append((branch(inner), inner, members))
        return interleave(branches, scope)


def as_truths(item: Item) -> Item:
    return (
        replace(item, kind=Kind.TRUTHS) if isinstance(item, Array) and item.kind is not Kind.JAGGED else item
    )
