"""From a request to its compiled model. Each stage keeps its last result, and redoes only what changed."""

from dataclasses import dataclass

import numpy as np

from solver.formats.flat import FlatModel
from solver.formats.opening import expansion_of
from solver.graph.expansion import Expansion
from solver.language.expansion import expand_again
from solver.language.replay import Record
from solver.limits import Limits
from solver.problem.compile import Compiled, compile_expansion
from solver.request import Request, parse_request

_DEFAULT_LIMITS = Limits()


@dataclass(frozen=True)
class _Stages:
    request: Request
    record: Record | None
    compiled: Compiled


class Compiler:
    """The outcome never depends on what it compiled before. It keeps parts of each document, which the
    caller must then leave unchanged. Threads may share it."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self._last: _Stages | None = None

    @property
    def estimated_bytes(self) -> int:
        """Of the graphs, patterns and symbolic factorisations that it keeps."""
        if self._last is None:
            return 0
        compiled = self._last.compiled
        graph, sparsity = compiled.expansion.graph, compiled.structure.sparsities[-1]
        entries = len(sparsity.jacobian[1]) + len(sparsity.hessian.columns)
        return 50 * (len(graph.op) + len(graph.child)) + 8 * len(sparsity.columns) + 200 * entries

    def compile(self, document: object) -> tuple[Request, Compiled]:
        """Raises InvalidProblem."""
        last = self._last
        with np.errstate(all="ignore"):
            request = parse_request(document, self.limits, last.request if last else None)
            if last and request.parsed is last.request.parsed:
                record, compiled = last.record, last.compiled
            else:
                expansion, record = expanded(request, self.limits, last.record if last else None)
                compiled = compile_expansion(expansion, self.limits, last.compiled if last else None)
        self._last = None if compiled.is_huge else _Stages(request, record, compiled)
        return request, compiled


def expanded(
    request: Request, limits: Limits, earlier: Record | None = None
) -> tuple[Expansion, Record | None]:
    if isinstance(request.parsed, FlatModel):
        return expansion_of(request.parsed), None
    return expand_again(request.parsed, limits, earlier)


def compile_once(document: object, limits: Limits = _DEFAULT_LIMITS) -> Compiled:
    """Raises InvalidProblem."""
    return Compiler(limits).compile(document)[1]
