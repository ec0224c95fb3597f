"""Expanding a model again with new data, by running only the steps that read what changed.

Parameters fold into constants and decide sizes, filters and sparsity, so they cannot be leaves of the graph.
A step whose data are the same objects as before is repeated from the record instead. The graph is the very
one that a fresh expansion gives.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from solver.graph.nodes import Graph, GraphBuilder, Mark
from solver.language.checker import ParsedProblem
from solver.language.syntax import Expression

_Result = TypeVar("_Result")


class Diverged(Exception):
    """The new data change sizes, so the later steps' records no longer fit."""


class Step(NamedTuple):
    reads: frozenset[str]
    """The names that rest on data."""
    end: Mark
    result: Any


@dataclass(frozen=True)
class Record:
    problem: ParsedProblem
    graph: Graph
    steps: list[Step]
    reads_bounds: bool
    """Whether some function took its form from the variables' bounds."""


class Steps:
    def __init__(self, problem: ParsedProblem, builder: GraphBuilder, earlier: Record | None) -> None:
        self.taken: list[Step] = []
        self._builder, self._earlier, self._data = builder, earlier, set(problem.parameters)
        before = earlier.problem.parameters if earlier else problem.parameters
        self._changed = {name for name, item in problem.parameters.items() if item is not before[name]}

    def run(
        self,
        expressions: Iterable[Expression],
        evaluate: Callable[[], _Result],
        *,
        defines: str | None = None,
        fits: Callable[[_Result, _Result], bool] = lambda old, new: True,
    ) -> _Result:
        """`fits` says whether the later steps' records hold for the new result, if they read no new data."""
        old = self._earlier.steps[len(self.taken)] if self._earlier else None
        if old and self._changed.isdisjoint(old.reads):
            self._builder.repeat(old.end)
            step = old
        else:
            names = (use.name for expression in expressions for use in expression.references)
            reads = old.reads if old else frozenset(self._data.intersection(names) if self._data else ())
            # What rests on data shares no nodes with other steps, so that it can be run on its own.
            self._builder.share(privately=bool(reads))
            result = evaluate()
            step = Step(reads, self._builder.mark(), result)
            if old and (step.end != old.end or not fits(old.result, result)):
                raise Diverged
            if defines:
                self._changed.add(defines)
        if defines and step.reads:
            self._data.add(defines)
        self.taken.append(step)
        return step.result  # type: ignore[no-any-return]
