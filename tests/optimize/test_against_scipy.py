"""Calls as SciPy's users write them, made once to SciPy and once to us."""

import numpy as np
import pandas as pd
import pytest
import scipy.optimize
import scipy.sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.special import expit, gammaln

from auglag import BadArgument, Client, optimize

RANDOM = np.random.default_rng(0)
T = np.linspace(0, 4, 40)
SD = 0.03 + 0.02 * T
Y = 2.5 * np.exp(-1.3 * T) + 0.5 + SD * RANDOM.standard_normal(40)
SPOILT = Y + 1.5 * (np.arange(40) % 11 == 3)
COVARIANCE = 0.01 * 0.6 ** np.abs(np.subtract.outer(np.arange(40), np.arange(40)))
FEATURES = RANDOM.standard_normal((80, 3))
LABELS = RANDOM.random(80) < expit(FEATURES @ [1, -2, 0.5])
RISK = np.cov(FEATURES.T)


def rosenbrock(x, a=100.0):
    return sum(a * (x[1:] - x[:-1] ** 2.0) ** 2.0 + (1 - x[:-1]) ** 2.0)


def with_gradient(x):
    gradient = np.zeros_like(x)
    gradient[:] = 2 * (x - [1, 2]) + np.exp(x)
    return np.sum((x - [1, 2]) ** 2 + np.exp(x)), gradient


def log_loss(w, features, labels):
    p = expit(features @ w)
    return -np.sum(labels * np.log(p) + (1 - labels) * np.log(1 - p))


def gamma_likelihood(parameters):
    shape, scale = parameters
    return -np.sum((shape - 1) * np.log(Y) - Y / scale - gammaln(shape) - shape * np.log(scale))


def process_likelihood(theta):
    size, length, noise = np.exp(theta)
    kernel = size * np.exp(-0.5 * np.subtract.outer(T, T) ** 2 / length**2) + noise * np.eye(len(T))
    root = np.linalg.cholesky(kernel)
    return 0.5 * Y @ np.linalg.solve(kernel, Y) + np.log(np.diag(root)).sum()


def decay(t, a, k, c):
    return a * np.exp(-k * t) + c


def misfit(p, t, y=Y):
    return decay(t, *p) - y


def broyden(x):
    f = (3 - x) * x + 1
    f[1:] -= x[:-1]
    f[:-1] -= 2 * x[1:]
    return f


def peaks(t, *parameters):
    y = np.zeros_like(t)
    for height, centre in zip(parameters[::2], parameters[1::2], strict=True):
        y += height * np.exp(-((t - centre) ** 2))
    return y


TUTORIAL = (
    {"type": "ineq", "fun": lambda x: x[0] - 2 * x[1] + 2},
    {"type": "ineq", "fun": lambda x: -x[0] - 2 * x[1] + 6},
    {"type": "ineq", "fun": lambda x, k: -x[0] + 2 * x[1] + k, "args": (2,)},
)
MINIMIZE = {
    "plain": lambda o: o.minimize(rosenbrock, [1.3, 0.7, 0.8, 1.9, 1.2]),
    "SciPy's own rosen": lambda o: o.minimize(scipy.optimize.rosen, [1.3, 0.7], jac=scipy.optimize.rosen_der),
    "one argument": lambda o: o.minimize(rosenbrock, [0, 0], 10.0, "Nelder-Mead", options={"xatol": 1e-9}),
    "a scalar": lambda o: o.minimize(lambda x: (x - 2) ** 2 + np.sin(x), 0.0),
    "jac=True": lambda o: o.minimize(with_gradient, np.zeros(2), jac=True, method="L-BFGS-B", tol=1e-14),
    "args": lambda o: o.minimize(log_loss, np.zeros(3), args=(FEATURES, LABELS)),
    "pairs": lambda o: o.minimize(gamma_likelihood, [1, 1], bounds=[(1e-3, None), (1e-3, 10)], tol=1e-13),
    "matrices": lambda o: o.minimize(process_likelihood, [0, 0, -3]),
    "dicts": lambda o: o.minimize(
        lambda x: (x[0] - 1) ** 2 + (x[1] - 2.5) ** 2, (2, 0), bounds=((0, None),) * 2, constraints=TUTORIAL
    ),
    "an equality": lambda o: o.minimize(
        lambda w: np.sqrt(w.T @ RISK @ w),
        np.ones(3) / 3,
        bounds=Bounds(0, 1),
        constraints={"type": "eq", "fun": lambda w: np.sum(w) - 1},
        tol=1e-12,
    ),
    "objects": lambda o: o.minimize(
        rosenbrock,
        [0.5, 0],
        method="trust-constr",
        bounds=Bounds([0, -0.5], [1, 2]),
        constraints=[
            LinearConstraint([[1, 2], [2, 1]], [-np.inf, 1], [1, 1]),
            NonlinearConstraint(lambda x: [x[0] ** 2 + x[1], x[0] ** 2 - x[1]], -np.inf, 1),
        ],
        options={"gtol": 1e-12, "barrier_tol": 1e-12},
    ),
    "a sparse matrix": lambda o: o.minimize(
        lambda x: np.linalg.norm(x - 3) ** 2,
        np.zeros(4),
        method="trust-constr",
        constraints=LinearConstraint(scipy.sparse.eye_array(2, 4, format="csr"), 1, 1),
    ),
}
LEAST_SQUARES = {
    "an array of scalars": lambda o: o.least_squares(
        lambda x: np.array([10 * (x[1] - x[0] ** 2), 1 - x[0]]), [2, 2], bounds=([-np.inf, 1.5], np.inf)
    ),
    "args and kwargs": lambda o: o.least_squares(misfit, [1, 1, 0], args=(T,), kwargs={"y": SPOILT}),
    "pandas": lambda o: o.least_squares(lambda p: pd.Series(Y) - decay(T, *p), [1, 1, 0], method="lm"),
    "assignments": lambda o: o.least_squares(broyden, -np.ones(30)),
    **{
        loss: lambda o, loss=loss: o.least_squares(
            misfit, [2, 1, 0.4], loss=loss, f_scale=0.1, args=(T, SPOILT), ftol=1e-14, xtol=1e-14
        )
        for loss in ("soft_l1", "huber", "cauchy", "arctan")
    },
    "a loss of one's own": lambda o: o.least_squares(
        misfit, [2, 1, 0], args=(T,), loss=lambda z: np.array([z + z**2, 1 + 2 * z, 2 + 0 * z]), ftol=1e-14
    ),
}
CURVE_FIT = {
    "no start": lambda o: o.curve_fit(decay, T, Y),
    "sigma": lambda o: o.curve_fit(decay, list(T), list(Y), p0=(1, 1, 0), sigma=SD, maxfev=5000),
    "absolute_sigma": lambda o: o.curve_fit(decay, T, Y, sigma=SD, absolute_sigma=True),
    "one sigma": lambda o: o.curve_fit(decay, T, Y, sigma=0.1, absolute_sigma=True),
    "a covariance": lambda o: o.curve_fit(decay, T, Y, sigma=COVARIANCE),
    "bounds": lambda o: o.curve_fit(decay, T, Y, bounds=(0, [3, 1, 0.5])),
    "loss": lambda o: o.curve_fit(decay, T, SPOILT, method="trf", loss="soft_l1", ftol=1e-14),
    "two inputs": lambda o: o.curve_fit(lambda u, a, b: a * u[0] + np.log(b * u[1]), (T, 1 + T**2), Y),
    "gaps": lambda o: o.curve_fit(decay, T, np.where(T[5] == T, np.nan, Y), sigma=SD, nan_policy="omit"),
    "a sum in place": lambda o: o.curve_fit(peaks, T, peaks(T, 1, 1, 2, 3) + Y / 20, [1, 0.8, 1, 3.2]),
    "series": lambda o: o.curve_fit(decay, pd.Series(T), pd.Series(Y), full_output=True)[:2],
}


@pytest.mark.filterwarnings("ignore:delta_grad")
@pytest.mark.parametrize("call", MINIMIZE.values(), ids=MINIMIZE)
def test_minimize(call):
    ours, theirs = call(optimize), call(scipy.optimize)
    assert (ours.success, ours.status, ours.auglag.status) == (True, 0, "optimal")
    assert ours.x == pytest.approx(theirs.x, abs=2e-4)
    assert ours.fun == pytest.approx(theirs.fun, abs=1e-6)


@pytest.mark.parametrize("call", LEAST_SQUARES.values(), ids=LEAST_SQUARES)
def test_least_squares(call):
    ours, theirs = call(optimize), call(scipy.optimize)
    assert ours.success and ours.optimality < 1e-6
    for field in ("x", "cost", "fun", "jac", "grad", "active_mask"):
        assert ours[field] == pytest.approx(theirs[field], rel=1e-3, abs=1e-4), field


@pytest.mark.parametrize("call", CURVE_FIT.values(), ids=CURVE_FIT)
def test_curve_fit(call):
    for ours, theirs in zip(call(optimize), call(scipy.optimize), strict=True):
        assert ours == pytest.approx(theirs, rel=1e-3, abs=1e-8)


def test_the_gradient_and_the_inverse_hessian_are_exact():
    found = optimize.minimize(lambda x: x @ RISK @ x / 2 - x.sum(), np.zeros(3))
    assert found.hess_inv == pytest.approx(np.linalg.inv(RISK))
    assert MINIMIZE["dicts"](optimize).jac == pytest.approx([0.8, -1.6])


def test_the_same_call_runs_on_a_service(server_url):
    with Client(server_url) as client:
        found = optimize.minimize(rosenbrock, [0, 0], constraints=TUTORIAL, client=client)
        assert client.job(found.auglag.job_id).state == "finished"
        assert found.x == pytest.approx([1, 1])
        assert optimize.curve_fit(decay, T, Y, client=client)[1] == pytest.approx(
            CURVE_FIT["no start"](optimize)[1]
        )


def test_a_callback_sees_the_points_and_may_stop():
    points = []

    def stop(intermediate_result):
        if intermediate_result.fun < 0.5:
            raise StopIteration

    assert optimize.minimize(rosenbrock, [-1, 1], callback=points.append).x == pytest.approx(points[-1])
    stopped = optimize.minimize(rosenbrock, [-1, 1], callback=stop)
    assert (stopped.success, stopped.status) == (False, 99) and 0 < stopped.fun < 0.5


def test_failures_are_no_successes():
    clash = [{"type": "eq", "fun": lambda x: x @ x + 1}]
    assert optimize.minimize(rosenbrock, [0, 0], constraints=clash).maxcv == pytest.approx(1)
    assert optimize.minimize(rosenbrock, [-1, 1], options={"maxiter": 2}).status == 1
    assert not optimize.minimize(lambda x: x[0], [0.0]).success
    with pytest.raises(RuntimeError, match="Optimal parameters not found"):
        optimize.curve_fit(decay, T, Y, maxfev=1)
    with pytest.warns(optimize.OptimizeWarning):
        assert np.isinf(optimize.curve_fit(lambda t, a, b: a * b * t, T, Y)[1]).all()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: optimize.minimize(lambda x: x, [1, 2]), "scalar"),
        (lambda: optimize.minimize(rosenbrock, [[1, 2]]), "one dimension"),
        (lambda: optimize.minimize(rosenbrock, [1j, 2]), "complex"),
        (lambda: optimize.minimize(rosenbrock, [1, 2], bounds=[(0, 1)] * 3), "do not fit"),
        (lambda: optimize.minimize(rosenbrock, [1, 2], bounds=Bounds(2, [1, 3])), "above"),
        (lambda: optimize.minimize(rosenbrock, [1, 2], constraints={"type": "le", "fun": sum}), "ineq"),
        (lambda: optimize.least_squares(broyden, [1, 2], loss="l1"), "soft_l1"),
        (lambda: optimize.curve_fit(decay, T, Y * np.nan), "NaN"),
        (lambda: optimize.curve_fit(decay, T, Y * 1j), "complex"),
        (lambda: optimize.curve_fit(decay, T, Y, sigma=SD[1:]), "shape"),
        (lambda: optimize.curve_fit(peaks, T, Y), "p0"),
    ],
)
def test_bad_arguments_are_named(call, words):
    with pytest.raises(BadArgument, match=words):
        call()
