"""A traced model: its solve, the check that it is the user's function, and its derivatives."""

import inspect
from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult

from auglag import local
from auglag.encoding import encode
from auglag.errors import BadArgument, Untraceable, refusing
from auglag.optimize.tracing.arrays import Traced
from auglag.optimize.tracing.function import Function, Tracer, Vector, value_of
from auglag.optimize.tracing.refusals import COMPLEX
from auglag.records import Iteration, Result

if TYPE_CHECKING:
    from auglag.client import Client

_AGREEMENT = 1e-8
"""Between a function and its trace, relative to the values and to what the variables contribute."""


class Rows(NamedTuple):
    function: Function
    values: Traced
    lower: Any = -np.inf
    upper: Any = np.inf


class Evaluated(NamedTuple):
    values: Vector
    jacobian: Any
    """Sparse."""


class Stopped(KeyboardInterrupt):
    """By the callback, at this point. As after Ctrl-C, a client then cancels its job."""

    def __init__(self, x: Vector, iterations: int) -> None:
        self.x, self.iterations = x, iterations


def start_of(x0: Any) -> Vector:
    start = np.atleast_1d(np.asarray(x0))
    if start.dtype.kind == "c":
        raise BadArgument(f"`x0`: {COMPLEX}.")
    if start.ndim != 1:
        raise BadArgument("`x0` must only have one dimension.")
    return start.astype(float)


class TracedModel:
    def __init__(self, start: Vector, lower: Any, upper: Any) -> None:
        try:
            self.lower, self.upper = (
                np.broadcast_to(end, start.shape).astype(float) for end in (lower, upper)
            )
        except ValueError:
            raise BadArgument(f"`bounds` do not fit the {len(start)} entries of `x0`.") from None
        if not (self.lower <= self.upper).all():
            raise BadArgument("`bounds`: a lower bound is above its upper bound.")
        self.start = start.clip(self.lower, self.upper)
        self._tracer = Tracer(self.start)

    def rows(self, function: Function, lower: Any = -np.inf, upper: Any = np.inf) -> Rows:
        return Rows(function, self._tracer.trace(function), lower, upper)

    def solve(
        self,
        objective: Traced,
        constraints: list[Rows],
        fields: Mapping[str, Any],
        callback: Callable[..., object] | None,
        client: "Client | None",
    ) -> Result:
        """Raises Stopped."""
        constraints = [each for each in constraints if each.values.size]
        request, texts = self._tracer.request(objective, [each.values for each in constraints])
        request["variables"] = {
            "x": {"shape": len(self.start), "lower": self.lower, "upper": self.upper, "start": self.start}
        }
        request["constraints"] = [f"lower{k} <= {text} <= upper{k}" for k, text in enumerate(texts)]
        for k, each in enumerate(constraints):
            for name, end in ((f"lower{k}", each.lower), (f"upper{k}", each.upper)):
                request["parameters"][name] = np.broadcast_to(np.ravel(end), each.values.shape).astype(float)
        watch = _watcher(callback) if callback else None
        options = {**fields.get("options", {}), **({"trace_points": True} if callback else {})}
        return (client or local).solve({**request, **fields, "options": options}, on_iteration=watch)

    def evaluated(self, parts: list[Rows], x: Vector) -> list[Evaluated]:
        """Raises Untraceable unless the traces have the values of their functions."""
        from solver.derivatives.slopes import Slopes  # late, since the solver is slow to import
        from solver.formats import read_json
        from solver.language.expansion import expand
        from solver.limits import Limits
        from solver.request import parse_request

        request, texts = self._tracer.request(None, [each.values for each in parts])
        request |= {"variables": {"x": {"shape": len(x)}}, "constraints": [f"{text} <= 0" for text in texts]}
        with refusing(), np.errstate(all="ignore"):
            graph = expand(parse_request(read_json(encode(request))).parsed, Limits()).graph  # type: ignore[arg-type]
            slopes = Slopes(graph, graph.roots[1:], x, Limits())
            found = Evaluated(np.concatenate([value_of(each.function, x) for each in parts]), slopes.jacobian)
            if found.values.shape == slopes.values.shape:
                sizes = np.abs(found.values) + abs(found.jacobian) @ np.maximum(np.abs(x), np.abs(self.start))
                differs = np.abs(found.values - slopes.values) > _AGREEMENT * (1 + sizes)
        if found.values.shape != slopes.values.shape or differs.any():
            raise Untraceable(
                f"at x = {np.array2string(x, threshold=8)} a function's values are not those of its trace. "
                "It must depend on its arguments alone: not on chance, earlier calls, or their types."
            )
        # A model has a value at a removable 0/0, and where NumPy overflows on the way.
        found = found._replace(values=np.where(np.isfinite(found.values), found.values, slopes.values))
        ends = np.cumsum([0, *(each.values.size for each in parts)])
        return [Evaluated(found.values[a:b], found.jacobian[a:b]) for a, b in pairwise(ends)]


def outcome(result: Result | Stopped, start: Vector) -> OptimizeResult:
    """The fields that all of SciPy's results share, but for `status`."""
    if isinstance(result, Stopped):
        message = "`callback` raised `StopIteration`."
        return OptimizeResult(
            x=result.x, success=False, message=message, nit=result.iterations, nfev=0, njev=0
        )
    counts = result.raw.get("evaluations") or {}
    found = OptimizeResult(
        x=result.variables.get("x", start),
        success=result.status == "optimal",
        message=result.message,
        nit=result.iterations,
        nfev=counts.get("values", 0),
        njev=counts.get("gradients", 0),
    )
    found.auglag = result
    return found


def _watcher(callback: Callable[..., object]) -> Callable[[Iteration], None]:
    try:
        takes_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:  # a builtin
        takes_result = False

    def watch(row: Iteration) -> None:
        if "x" not in row.raw or not row.iteration:
            return
        x = np.array(row.raw["x"], float)
        try:
            if takes_result:
                callback(intermediate_result=OptimizeResult(x=x, fun=row.objective, nit=row.iteration))
            else:
                callback(x)
        except StopIteration:
            raise Stopped(x, row.iteration) from None

    return watch
