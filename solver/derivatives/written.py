"""The graph as the user wrote it, which is what a proof speaks of."""

from collections.abc import Iterator
from functools import cached_property

from solver.derivatives.enclosures import Encloser, IntervalEncloser
from solver.derivatives.sparsity import Sparsity
from solver.graph.nodes import Graph
from solver.graph.pruning import merge_common, prune


class Written:
    """Its variables and rows are the first of the rewritten model's. Solves share it."""

    def __init__(self, graph: Graph, budget: int, same: tuple[Graph, Sparsity] | None) -> None:
        """`same` is the methods' graph, if rewriting only dropped and merged nodes."""
        self._graph, self._budget, self._same = graph, budget, same

    @cached_property
    def _analysed(self) -> tuple[Graph, Sparsity]:
        if self._same:
            return self._same
        graph = merge_common(prune(self._graph))
        return graph, Sparsity(graph, len(graph.roots) - 1, self._budget)

    @property
    def sparsity(self) -> Sparsity:
        """Raises TooLarge."""
        return self._analysed[1]

    @cached_property
    def _in_doubles(self) -> IntervalEncloser:
        return IntervalEncloser(*self._analysed)

    def enclosers(self) -> Iterator[Encloser]:
        """The quick one, then one that is sharper, if it is affordable."""
        yield self._in_doubles
        if self.sparsity.is_small:
            from solver.derivatives.many_digits import ArbEncloser  # Arb is slow to import

            yield ArbEncloser(*self._analysed)
