"""`least_squares` and `curve_fit`."""

import inspect
import warnings
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.linalg
import scipy.sparse
import scipy.special
from scipy.optimize import Bounds, OptimizeResult, OptimizeWarning

from auglag.errors import BadArgument
from auglag.optimize.model import Stopped, TracedModel, outcome, start_of
from auglag.optimize.tracing.function import Vector

if TYPE_CHECKING:
    from auglag.client import Client

_EPSILON = float(np.finfo(float).eps)
_Loss = tuple[Callable[[Any], Any], Callable[[Vector], tuple[Any, Any]]]
_LOSSES: dict[str, _Loss] = {
    "linear": (np.square, lambda z: (np.ones_like(z), 0.0)),
    "soft_l1": (lambda r: 2 * (np.sqrt(1 + r**2) - 1), lambda z: ((1 + z) ** -0.5, -0.5 * (1 + z) ** -1.5)),
    "huber": (
        lambda r: 2 * scipy.special.huber(1.0, r),
        lambda z: (np.maximum(z, 1) ** -0.5, -0.5 * np.maximum(z, 1) ** -1.5 * (z > 1)),
    ),
    "cauchy": (lambda r: np.log1p(r**2), lambda z: (1 / (1 + z), -((1 + z) ** -2))),
    "arctan": (lambda r: np.arctan(r**2), lambda z: (1 / (1 + z**2), -2 * z / (1 + z**2) ** 2)),
}
"""Each of a scaled residual, and its first two derivatives by that residual's square."""
_STATUSES = {"optimal": 1, "iteration_limit": 0, "time_limit": 0}
_OTHER_STATUS, _STOPPED = -1, -2
_ON_BOUND = 1e-7


def least_squares(
    fun: Callable[..., Any],
    x0: Any,
    jac: Any = "2-point",
    bounds: Any = (-np.inf, np.inf),
    method: str = "trf",
    ftol: float | None = 1e-8,
    xtol: float | None = 1e-8,
    gtol: float | None = 1e-8,
    x_scale: Any = None,
    loss: str | Callable[[Any], Any] = "linear",
    f_scale: float = 1.0,
    diff_step: Any = None,
    tr_solver: str | None = None,
    tr_options: Any = None,
    jac_sparsity: Any = None,
    max_nfev: int | None = None,
    verbose: int = 0,
    args: Any = (),
    kwargs: Mapping[str, Any] | None = None,
    callback: Callable[..., object] | None = None,
    workers: Any = None,
    *,
    client: "Client | None" = None,
) -> OptimizeResult:
    """As `scipy.optimize.least_squares`. What tunes SciPy's methods and differences goes unused.

    Raises Untraceable for a function that cannot be a model.
    """
    if not (callable(loss) or loss in _LOSSES):
        raise BadArgument(f"`loss` must be one of {', '.join(_LOSSES)}, or a function.")
    pair: _Loss = (lambda r: loss(r**2)[0], lambda z: loss(z)[1:]) if callable(loss) else _LOSSES[loss]
    penalty, slopes = pair
    model = TracedModel(start_of(x0), *_ends(bounds))
    residuals = model.rows(lambda x: fun(x, *args, **(kwargs or {})))

    def cost(values: Any) -> Any:
        return 0.5 * f_scale**2 * np.sum(penalty(values / f_scale if f_scale != 1 else values))

    fields = {
        "method": "auto" if method in ("trf", "dogbox", "lm") else method,
        "options": {"max_iterations": max_nfev} if max_nfev else {},
    }
    try:
        result = model.solve(cost(residuals.values), [], fields, callback, client)
        found = outcome(result, model.start)
        found.status = _STATUSES.get(result.status, _OTHER_STATUS)
    except Stopped as stopped:
        found = outcome(stopped, model.start)
        found.status = _STOPPED
    ((values, jacobian),) = model.evaluated([residuals], x := found.x)
    first, second = slopes(squares := (values / f_scale) ** 2)
    # So that JᵀJ is the Gauss-Newton Hessian of the cost (Triggs et al., 2000).
    scaled = scipy.sparse.diags_array(np.sqrt(np.maximum(first + 2 * second * squares, _EPSILON))) @ jacobian
    near = _ON_BOUND * np.maximum(np.abs(x), np.minimum(np.abs(model.start), 1.0)).clip(min=_ON_BOUND)
    sides = (model.upper - x <= near).astype(int) - (x - model.lower <= near)
    gradient = jacobian.T @ (first * values)
    found.update(
        cost=float(cost(values)),
        fun=values,
        jac=scaled if jac_sparsity is not None or tr_solver == "lsmr" else scaled.toarray(),
        grad=gradient,
        optimality=float(np.abs(gradient[sides * gradient >= 0]).max(initial=0.0)),
        active_mask=sides,
    )
    if verbose:
        print(found.message)
    return found


def curve_fit(
    f: Callable[..., Any],
    xdata: Any,
    ydata: Any,
    p0: Any = None,
    sigma: Any = None,
    absolute_sigma: bool = False,
    check_finite: bool | None = None,
    bounds: Any = (-np.inf, np.inf),
    method: str | None = None,
    jac: Any = None,
    *,
    full_output: bool = False,
    nan_policy: str | None = None,
    **kwargs: Any,
) -> tuple[Any, ...]:
    """As `scipy.optimize.curve_fit`. Further arguments, such as `loss` and `client`, go to `least_squares`.

    Raises RuntimeError if no optimum is found, and Untraceable for a function that cannot be a model.
    """
    xdata, ydata, sigma = _observations(xdata, ydata, sigma, nan_policy, check_finite)
    whitened = _whitening(sigma, ydata.size)
    settings = {
        key: each for key, each in kwargs.items() if key not in ("maxfev", "epsfcn", "factor", "diag")
    }
    settings.setdefault("max_nfev", kwargs.get("maxfev"))
    found = least_squares(
        lambda p: whitened(f(xdata, *p) - ydata),
        _first_guess(f, bounds) if p0 is None else p0,
        bounds=bounds,
        method=method or "trf",
        **settings,
    )
    if not found.success:
        if "auglag" not in found or found.auglag.status != "near_optimal":
            raise RuntimeError(f"Optimal parameters not found: {found.message}")
        warnings.warn(found.message, OptimizeWarning, stacklevel=2)
    freedom = len(found.fun) - len(found.x)
    variance = 1.0 if absolute_sigma else 2 * found.cost / freedom if freedom > 0 else np.nan
    covariance = variance * _inverse_gram(scipy.sparse.csr_array(found.jac).toarray())
    if not np.isfinite(covariance).all():
        warnings.warn("Covariance of the parameters could not be estimated", OptimizeWarning, stacklevel=2)
        covariance.fill(np.inf)
    details = ({"nfev": found.nfev, "fvec": found.fun}, found.message, found.status) if full_output else ()
    return found.x, covariance, *details


def _ends(bounds: Any) -> tuple[Any, Any]:
    if not (isinstance(bounds, Bounds) or len(bounds) == 2):
        raise BadArgument("`bounds` must contain 2 elements.")
    return (bounds.lb, bounds.ub) if isinstance(bounds, Bounds) else tuple(bounds)


def _observations(
    xdata: Any, ydata: Any, sigma: Any, nan_policy: str | None, check_finite: bool | None
) -> tuple[Any, Vector, Vector | None]:
    if nan_policy not in (None, "raise", "omit"):
        raise BadArgument("`nan_policy` is 'raise', 'omit' or None.")
    if np.iscomplexobj(ydata):
        raise BadArgument("`ydata`: complex numbers are not supported. Fit the real and imaginary parts.")
    is_numbers = isinstance(xdata, list | tuple | np.ndarray)  # anything else is the function's business
    xdata, ydata = np.asarray(xdata, float) if is_numbers else xdata, np.asarray(ydata, float)
    sigma = None if sigma is None else np.asarray(sigma, float)
    if nan_policy == "omit":
        kept = ~(np.isnan(ydata) | np.isnan(xdata).any(axis=tuple(range(np.ndim(xdata) - 1))))
        xdata, ydata = np.asarray(xdata)[..., kept], ydata[kept]
        sigma = sigma if sigma is None or sigma.size == 1 else sigma[np.ix_(*[kept] * sigma.ndim)]
    if not np.isfinite(ydata).all() or (
        is_numbers and check_finite is not False and not np.isfinite(xdata).all()
    ):
        raise BadArgument("The data must not contain infs or NaNs; `nan_policy='omit'` leaves NaNs out.")
    if not ydata.size:
        raise BadArgument("`ydata` must not be empty!")
    return xdata, ydata, sigma


def _whitening(sigma: Vector | None, count: int) -> Callable[[Any], Any]:
    if sigma is None:
        return lambda residuals: residuals
    if sigma.size == 1 or sigma.shape == (count,):
        if not sigma.all():
            raise BadArgument("`sigma` must not contain zeros.")
        return lambda residuals: residuals / sigma.ravel()
    if sigma.shape != (count, count):
        raise BadArgument("`sigma` has incorrect shape.")
    try:
        inverse = scipy.linalg.solve_triangular(np.linalg.cholesky(sigma), np.eye(count), lower=True)
    except np.linalg.LinAlgError:
        raise BadArgument("`sigma` must be positive definite.") from None
    return lambda residuals: inverse @ residuals


def _first_guess(f: Callable[..., Any], bounds: Any) -> Vector:
    """SciPy's: 1, or else midway between two bounds, or 1 inside a single one."""
    kinds = [each.kind for each in inspect.signature(f).parameters.values()]
    count = kinds.count(inspect.Parameter.POSITIONAL_OR_KEYWORD) + kinds.count(
        inspect.Parameter.POSITIONAL_ONLY
    )
    if count < 2:
        raise BadArgument("Unable to determine number of fit parameters; give `p0`.")
    box = TracedModel(np.ones(count - 1), *_ends(bounds))
    has_low, has_high = np.isfinite(box.lower), np.isfinite(box.upper)
    low, high = np.where(has_low, box.lower, 0.0), np.where(has_high, box.upper, 0.0)
    return np.where(has_low & has_high, (low + high) / 2, np.where(has_high, high - 1, low + 1))


def _inverse_gram(jacobian: Vector) -> Vector:
    """(JᵀJ)⁻¹, or NaN if the columns depend on each other."""
    lengths, unknown = np.linalg.norm(jacobian, axis=0), np.full((jacobian.shape[1],) * 2, np.nan)
    if not lengths.all():
        return unknown
    _, singular, axes = np.linalg.svd(jacobian / lengths, full_matrices=False)
    if len(singular) < len(lengths) or singular[-1] <= _EPSILON * max(jacobian.shape) * singular[0]:
        return unknown
    root = axes.T / singular / lengths[:, None]
    return np.asarray(root @ root.T)
