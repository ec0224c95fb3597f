"""A trace has its function's values and slopes, or is refused at the user's line."""

import contextlib
import math

import numpy as np
import pytest
import scipy.linalg
import scipy.special

from auglag import optimize
from auglag.optimize.model import TracedModel
from auglag.optimize.tracing import rules

X = np.random.default_rng(1).uniform(0.2, 0.9, 6)
A = np.random.default_rng(2).standard_normal((3, 6))


def check(function):
    """Traced at one point and evaluated at another, where the model compares the values."""
    model = TracedModel(X[::-1].copy(), -np.inf, np.inf)
    (found,) = model.evaluated([rows := model.rows(function)], X)
    steps = 1e-6 * np.eye(len(X))
    slopes = [(np.ravel(function(X + h)) * 1.0 - np.ravel(function(X - h))) / 2e-6 for h in steps]
    assert found.values.size == rows.values.size and np.isfinite(found.values).all()
    assert found.jacobian.toarray() == pytest.approx(np.transpose(slopes), rel=1e-5, abs=1e-7)


@pytest.mark.parametrize("name", [name for name in rules._ENTRYWISE if not name.startswith(("bit", "inv"))])
def test_every_entrywise_function(name):
    function = getattr(np, name, None) or getattr(scipy.special, name)
    check(lambda x: function(*[x + (name == "arccosh"), x[::-1, None] * 0.7][: getattr(function, "nin", 1)]))


def square(x):
    return np.outer(x[:3], x[3:]) + np.diag(x[:3] + 1)


def views(x):
    grid = np.zeros((2, 4), like=x)
    row = grid[1]
    row[1:] = x[:3] ** 2
    grid.T[0] += x[4]
    total = saved = x[0]
    total *= 2
    x[5] = total + saved
    return np.append(grid, x)


def loop(x):
    state, seen = 1.0, []
    for step in range(300):
        state += 0.01 * (x[step % 6] - state**2)
        seen.append(state)
    return seen[::50]


@pytest.mark.parametrize(
    "function",
    [
        views,
        loop,
        lambda x: A @ x + x @ A.T + np.dot(A, x) + A.dot(x),
        lambda x: x.reshape(2, 3, order="F").T @ x[:2] * np.dot(2, x[0]),
        lambda x: [np.sum(square(x), 0), square(x).mean(axis=-1), np.prod(square(x), axis=1)],
        lambda x: (A * x).reshape(3, 2, 3).sum(axis=(0, 2), keepdims=True),
        lambda x: [x.max(), np.min(x), np.std(x, ddof=1), x.var(), np.sum(x[0]), np.sum(x[:0])],
        lambda x: [
            np.linalg.norm(x),
            np.linalg.norm(x, 1),
            np.linalg.norm(x, np.inf),
            np.linalg.norm(square(x)),
        ],
        lambda x: np.linalg.norm(square(x), axis=1) + np.cumsum(x)[::2] + square(x).cumprod(axis=1),
        lambda x: np.concatenate([np.diff(x, 2), np.diff(x, prepend=0), np.diff(square(x), axis=0).ravel()]),
        lambda x: np.linalg.solve(square(x), x[:3]) + np.linalg.inv(square(x)) + np.linalg.det(square(x)),
        lambda x: [*np.linalg.slogdet(square(x)), np.trace(np.linalg.cholesky(square(x) @ square(x).T))],
        lambda x: np.where((x > 0.4) & ~(x > 0.8) | (x < 0.3), x**2, np.where(A[0] > 0, x, 3)),
        lambda x: np.clip(x, 0.4, None) + x.clip(0.3, 0.7) + abs(x - 0.5) + (-2) ** 2 * (x > 0.5),
        lambda x: np.polyval(x, A[0]) + np.polyval([1, 2], x) + np.interp(x, [0, 0.5, 1], [1, 3, 2]),
        lambda x: np.vstack([np.roll(x, 1), np.tile(x[:2], 3), np.hstack([1, x[[0, 0, 2]], [x[1], 2]])]),
        lambda x: np.subtract.outer(x, x[:2]) ** 2 + np.column_stack(np.split(np.r_[x, x], 2)),
        lambda x: np.triu(square(x)) + np.ones_like(x)[:3] + np.full(3, x[0], like=x) + x.astype(float)[3:],
        lambda x: np.exp(np.asarray(x)) + np.array([x[0], 2, x[1]] * 2) * np.sin(x[2]),
        lambda x: np.einsum("ij,j->i", A, x) + np.cross(x[:3], x[3:]) + np.trapezoid(x**2, A[0]),
        lambda x: np.kron(x[:2], x[3:]) + np.convolve(x, [1, 2])[1:] + np.average(x, weights=A[0] ** 2),
        lambda x: np.inner(x, x) + np.linspace(x[0], x[1], 4) + np.vdot(x, A[0]),
        lambda x: sum(value * k for k, value in enumerate(x)) / len(x) + x[A[0] > 0].sum() + np.size(x),
        lambda x: [A.dot(x).sum(), A.dot(x).mean(), np.exp(A.dot(x)) @ x[:3]],
        lambda x: 3.0,
    ],
)
def test_arrays(function):
    check(function)


def branch(x):
    if x[0] > 1:
        return x[0]
    return x @ x


def filled(x):
    out = np.zeros(2)
    out[0] = x[0] ** 2
    return out.sum()


def swallowed(x):
    with contextlib.suppress(Exception):
        return math.exp(x[0])
    return 1e10


@pytest.mark.parametrize(
    ("function", "line", "advice"),
    [
        (branch, "if x[0] > 1:", "np.where"),
        (filled, "out[0] = x[0] ** 2", "like=x"),
        (swallowed, "return math.exp(x[0])", "np.exp"),
        (lambda x: max(x[0], 0) ** 2, "max(x[0], 0)", "np.maximum"),
        (lambda x: float(x @ x), "float(x @ x)", "float"),
        (lambda x: np.asarray(x, dtype=float).sum(), "asarray", "dtype=float"),
        (lambda x: x[x > 0].sum(), "x[x > 0]", "index"),
        (lambda x: np.median(x), "median", "branches"),
        (lambda x: abs(x[0] + 1j), "1j", "complex"),
        (lambda x: scipy.special.j0(x).sum(), "j0", "`j0`"),
        (lambda x: scipy.special.expit(np.eye(2).dot(x)).sum(), "dot", "A @ x"),
        (lambda x: scipy.linalg.expm(np.diag(x)).sum(), "expm", "NumPy"),
    ],
)
def test_what_cannot_be_traced_is_refused_at_its_line(function, line, advice):
    with pytest.raises(optimize.Untraceable) as caught:
        optimize.minimize(function, [0.5, 0.5])
    place, code = str(caught.value).split("\n")
    assert place.startswith(__file__) and advice in place and line in code


def test_a_function_that_is_not_its_trace_gives_no_answer():
    generator = np.random.default_rng(0)
    with pytest.raises(optimize.Untraceable, match="chance"):
        optimize.minimize(lambda x: (x[0] - generator.random()) ** 2, [0.0])
    with pytest.raises(optimize.Untraceable, match="types"):
        optimize.minimize(lambda x: (x[0] - isinstance(x, np.ndarray)) ** 2, [0.5])


def test_a_sum_in_a_loop_is_one_definition():
    model = TracedModel(np.zeros(500), -np.inf, np.inf)
    request, _ = model._tracer.request(model.rows(lambda x: sum(2 * each - 1 for each in x)).values, [])
    assert len(request["definitions"]) == 1


def test_a_fault_of_the_functions_own_is_raised_as_it_is():
    with pytest.raises(IndexError):
        optimize.minimize(lambda x: x[3], [0.0])
