"""Small problems that between them reach every compiled kernel."""

from collections.abc import Callable
from contextlib import nullcontext
from importlib import import_module
from typing import Any

from solver.formats import read_problem
from solver.graph import pieces
from solver.graph.nodes import GraphBuilder
from solver.jit import cache
from solver.registry import METHODS

_SMALL: dict[str, Any] = {
    "variables": {"x": {"shape": 2, "lower": 0, "start": 1}},
    "minimize": "(x[0] - 2)^2 + exp(x[1]) + abs(x[0] - x[1])",
    "constraints": ["x[0]*x[1] >= 0.5", "x[0] + x[1] == 2"],
}
_SPARSE: dict[str, Any] = {
    "variables": {"x": {"shape": 120}},
    "minimize": "sum(x)^2 + sum((x[i] - 1)^2 for i in range(120))",
}
_FIT: dict[str, Any] = {
    "variables": {"a": {"start": 1}, "k": {"start": 1}},
    "minimize": "sum((a*(1 - exp(-k*t))/k - log(1 + exp(t*k)))^2 for t in range(4))",
}
_ILL_CONDITIONED: dict[str, Any] = {
    "variables": ["a", "b"],
    "minimize": "sum((a + b*(1e6 + t) - t^2)^2 for t in range(4))",
}
_KINK: dict[str, Any] = {"variables": {"x": {"start": 3}}, "minimize": "x if x > 0 else -2*x"}
_QUADRATIC: dict[str, Any] = {"variables": ["x", "y"], "minimize": "x^2 + x*y + y^2"}
_SADDLE: dict[str, Any] = {"variables": ["x", "y"], "minimize": "x^4 - x^2 + y^2"}
_ALIASED: dict[str, Any] = _QUADRATIC | {"constraints": ["x == y"]}
_OPERATOR: dict[str, Any] = {"variables": {"x": {"lower": 0}}, "operator": {"x": "x^3 - 1"}}
_INTEGER: dict[str, Any] = {"variables": {"n": {"type": "integer"}}, "minimize": "exp(n) - 2*n"}
_GLOBAL: dict[str, Any] = {
    "variables": {"x": {"shape": 2, "lower": -2, "upper": 2}},
    "minimize": "x[0]*sin(4*x[1]) + sqrt(1 + sum(x^2))",
    "options": {"scope": "global"},
}
_MATRIX: dict[str, Any] = {"variables": {"a": {"start": 3}}, "minimize": "a - logdet([[a, 1], [1, a]])"}
_TIMED: dict[str, Any] = {
    "time": {"t": [0, 1]},
    "variables": {"k": {}, "x": {"of": "t"}},
    "minimize": "sum((x([0.5, 1]) - [0.6, 0.4])^2)",
    "constraints": ["der(x) == -k*x", "x(0) == 1"],
    "report": {"standard_errors": "sandwich"},
}
_FILE = read_problem(b"ROWS\n N f\nCOLUMNS\n x f 1\nENDATA\n", "a.mps")
_PROBLEMS = _SPARSE, _FIT, _ILL_CONDITIONED, _KINK, _QUADRATIC, _SADDLE, _ALIASED, _OPERATOR, _INTEGER, _FILE


def warm_up_with(solve: Callable[[object], object]) -> None:
    from filelock import FileLock

    import_module("scipy.optimize")  # which a single solve loads only if it needs it
    # Processes that start together take turns, so that one compiles and the others load.
    with nullcontext() if is_warm() else FileLock(cache.folder().with_suffix(".lock")):
        for method in METHODS:
            solve(_SMALL | {"method": method})
        for problem in (*_PROBLEMS, _GLOBAL, _MATRIX, _TIMED):
            solve(problem)
        _cut_a_graph()
        if not is_warm():
            cache.mark_complete()


def _cut_a_graph() -> None:
    """A solve does so only with a huge one."""
    builder = GraphBuilder(1)
    list(pieces.cut(builder.finish(1, builder.add_variables(1)), 1))


def is_warm() -> bool:
    """Whether the kernels are cached on disk, so that warming up takes a second and not a minute."""
    return cache.is_complete()
