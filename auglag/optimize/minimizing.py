"""`minimize`."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeResult

from auglag.errors import BadArgument
from auglag.optimize.model import Rows, Stopped, TracedModel, outcome, start_of
from auglag.records import Result

if TYPE_CHECKING:
    from auglag.client import Client

_SCIPY_METHODS = (
    *("nelder-mead", "powell", "cg", "bfgs", "newton-cg", "l-bfgs-b", "tnc", "cobyla", "cobyqa", "slsqp"),
    *("trust-constr", "dogleg", "trust-ncg", "trust-exact", "trust-krylov"),
)
_OPTIONS = {"maxiter": "max_iterations"} | {
    name: name for name in ("max_iterations", "time_limit", "tolerance", "scope", "gap", "max_nodes")
}
"""The rest tune SciPy's own methods."""
_STATUSES = {"optimal": 0, "iteration_limit": 1, "time_limit": 1, "evaluation_error": 3, "infeasible": 4}
_OTHER_STATUS, _STOPPED = 2, 99
_TOLERANCES = 1e-10, 1e-4
"""SciPy's users ask for 1e-20 to mean "accurate", and none of them means an answer that is percents off."""
_MOST_INVERTED = 200


def minimize(
    fun: Callable[..., Any],
    x0: Any,
    args: Any = (),
    method: str | None = None,
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callable[..., object] | None = None,
    options: Mapping[str, Any] | None = None,
    *,
    client: "Client | None" = None,
) -> OptimizeResult:
    """As `scipy.optimize.minimize`. Derivatives are exact, so those that are given go unused.

    Raises Untraceable for a function that cannot be a model.
    """
    args, options = args if isinstance(args, tuple) else (args,), options or {}
    model = TracedModel(start_of(x0), *_ends(bounds))
    objective = model.rows(lambda x: fun(x, *args)[0] if jac is True else fun(x, *args))
    if objective.values.size != 1:
        raise BadArgument("The objective function must return a scalar value.")
    is_one = isinstance(constraints, Mapping | LinearConstraint | NonlinearConstraint)
    rows = [_rows(model, each) for each in ([constraints] if is_one else constraints or ())]

    settings = {} if tol is None else {"tolerance": float(np.clip(tol, *_TOLERANCES))}
    settings |= {ours: options[name] for name, ours in _OPTIONS.items() if options.get(name) is not None}
    fields = {
        "method": "auto" if method is None or str(method).lower() in _SCIPY_METHODS else method,
        "options": settings,
        "report": {"standard_errors": not rows and len(model.start) <= _MOST_INVERTED and "likelihood"},
    }
    try:
        result = model.solve(objective.values, rows, fields, callback, client)
        found = outcome(result, model.start)
        found.update(status=_STATUSES.get(result.status, _OTHER_STATUS), **_inverse_hessian(result))
    except Stopped as stopped:
        found = outcome(stopped, model.start)
        found.status = _STOPPED
    own, *others = model.evaluated([objective, *rows], found.x)
    found.update(fun=own.values.item(), jac=own.jacobian.toarray().ravel())
    if rows:
        excesses = (
            np.maximum(np.ravel(each.lower) - at.values, at.values - np.ravel(each.upper)).max(initial=0.0)
            for each, at in zip(rows, others, strict=True)
        )
        found.maxcv = float(max(excesses))
    if options.get("disp"):
        print(found.message)
    return found


def _ends(bounds: Any) -> tuple[Any, Any]:
    if isinstance(bounds, Bounds):
        return bounds.lb, bounds.ub
    pairs = [(None, None)] if bounds is None else list(bounds)
    return (
        [-np.inf if low is None else low for low, _ in pairs],
        [np.inf if high is None else high for _, high in pairs],
    )


def _rows(model: TracedModel, given: Any) -> Rows:
    if isinstance(given, LinearConstraint):
        return model.rows(lambda x: x @ given.A.T, given.lb, given.ub)
    if isinstance(given, NonlinearConstraint):
        return model.rows(given.fun, given.lb, given.ub)
    if not (
        isinstance(given, Mapping) and str(given.get("type")).lower() in ("eq", "ineq") and "fun" in given
    ):
        raise BadArgument(
            "A constraint is a `LinearConstraint`, a `NonlinearConstraint`, "
            "or a dict with a `fun` and the `type` 'eq' or 'ineq'."
        )
    upper = 0.0 if given["type"].lower() == "eq" else np.inf
    return model.rows(lambda x: given["fun"](x, *given.get("args", ())), 0.0, upper)


def _inverse_hessian(result: Result) -> dict[str, Any]:
    """NaN for a variable on a bound, and for one in which the objective is flat."""
    if not (result.fit and result.fit.get("correlations")):
        return {}
    errors = result.fit["standard_errors"]["x"]
    return {"hess_inv": result.fit["correlations"]["x"]["x"] * np.outer(errors, errors)}
