"""Matrix and array functions: values against NumPy, and both derivatives against differences."""

import numpy as np
import pytest
import scipy.special

from solver.errors import InvalidProblem
from solver.graph.nodes import Op
from solver.solve import solve
from tests.solver.problems import compiled

OF_MATRICES = {Op.SOLVE, Op.DET, Op.LOGDET, Op.LOG_OF_DET, Op.CHOLESKY, Op.ENTRY}
"""They have no form in intervals or in SymPy, and so are tested here."""
NAMES = {"np": np, "softmax": scipy.special.softmax, "huber": scipy.special.huber}
NAMES["logdet"] = lambda matrix: np.linalg.slogdet(matrix).logabsdet
SQUARE, DEFINITE = "(3*np.eye(n) + np.sin(X)/n)", "(np.eye(n) + X @ X.T)"
TEXTS = [
    f"np.linalg.solve({SQUARE}, v**2)",
    f"np.linalg.solve({DEFINITE}, X[:, :2]*v[0])",
    f"np.linalg.solve({SQUARE}, np.ones(n))",
    "np.linalg.solve(np.eye(n) + 1, np.sin(v))",
    f"np.linalg.inv({SQUARE})",
    f"np.linalg.cholesky({DEFINITE})",
    f"np.linalg.cholesky({SQUARE})",
    "np.linalg.det(X)",
    "np.linalg.det(np.outer(v, v) + X - X[0])*v",
    f"logdet({DEFINITE}) + logdet({SQUARE})**2",
    f"np.log(np.linalg.det({SQUARE}))",
    f"logdet(np.linalg.inv({DEFINITE}) + np.diag(np.linalg.solve({SQUARE}, v)**2))",
    f"[np.linalg.solve({SQUARE} + k*v[0]**2*np.eye(n), X[0]) for k in range(3)]",
    "softmax(X, axis=1) + np.logaddexp(X, v) + np.logaddexp(v, 2) + huber(0.5, X)",
    "np.cumprod(X, axis=0) + np.polyval(v, X) + np.std(np.hstack([v, 1])) + np.trapezoid(X, v)",
]


def dense(pattern, values, shape):
    matrix = np.zeros(shape)
    np.add.at(matrix, (pattern.rows, pattern.columns), values)
    return matrix


@pytest.mark.parametrize("n", [1, 2, 3, 6])
@pytest.mark.parametrize("text", TEXTS)
def test_values_slopes_and_curvatures(text, n):
    variables = {"X": {"shape": [n, n]}, "v": {"shape": n}}
    model = compiled({"parameters": {"n": n}, "variables": variables, "constraints": [f"({text}) == 0"]})
    callbacks, random = model.callbacks, np.random.default_rng(n)
    assert callbacks.n == n * n + n

    def jacobian(x):
        return dense(callbacks.jacobian_pattern, callbacks.derivatives(x)[1], (len(model.row_lower), len(x)))

    def exact(x):
        return np.ravel(eval(text, NAMES | {"n": n, "X": x[:-n].reshape(n, n), "v": x[-n:]}))

    for _ in range(5):
        (x, way), weights = random.normal(size=(2, callbacks.n)), random.normal(size=len(model.row_lower))
        ahead, behind = x + 1e-6 * way, x - 1e-6 * way
        assert callbacks.values(x)[1] == pytest.approx(exact(x), rel=1e-10, abs=1e-12)
        assert jacobian(x) @ way == pytest.approx((exact(ahead) - exact(behind)) / 2e-6, rel=1e-6, abs=1e-6)
        half = dense(callbacks.hessian_pattern, callbacks.hessian(x, weights), (len(x), len(x)))
        bend = weights @ (jacobian(ahead) - jacobian(behind)) / 2e-6
        assert (half + half.T - np.diag(half.diagonal())) @ way == pytest.approx(bend, rel=1e-5, abs=1e-5)


def test_a_determinant_has_a_slope_where_it_is_zero():
    problem = {"variables": {"X": {"shape": [2, 2], "start": 1}}, "minimize": "(det(X) - 4)^2 + sum(X^2)/1e3"}
    result = solve(problem)
    assert result.status == "optimal" and np.linalg.det(result.variables["X"]) == pytest.approx(3.999)


def test_no_step_leaves_the_positive_definite_matrices():
    result = solve({"variables": {"a": {"start": 9}}, "minimize": "20*a - logdet(a*eye(2))"})
    assert result.variables["a"] == pytest.approx(0.1)
    assert result.certificate.kind == "numerical" and "matrix functions" in result.certificate.reason


@pytest.mark.parametrize(
    ("size", "objective", "words"),
    [
        (3, "logdet(x[0]*eye(1001))", "at most 1,000 rows"),
        (200 * 200, "logdet(x.reshape(200, 200))", "30,000,000 at most"),
        (6, "det(x.reshape(2, 3))", "square matrix"),
        (4, "sum(solve(x.reshape(2, 2), x))", "as many rows"),
        (4, "sum(x.reshape(3, -1))", "shape"),
        (1, "sum(eye(10^6))*x[0]", "max_terms"),
        (1, "sum(linspace(0, x[0], 10^12))", "max_terms"),
        (1, "abs(x[0] + 2j)", "complex numbers"),
        (1, "np.real(x[0])", "complex numbers"),
    ],
)
def test_refusals(size, objective, words):
    with pytest.raises(InvalidProblem, match=words):
        solve({"variables": {"x": {"shape": size, "start": 1}}, "minimize": objective})


def test_a_global_search_claims_no_bound_and_sympy_refuses():
    problem = {
        "variables": {"a": {"lower": -2, "upper": 3}},
        "minimize": "det([[a, 1], [a^3, a^2]] + eye(2))*sin(5*a)",
    }
    assert solve(problem | {"options": {"scope": "global", "time_limit": 1}}).status == "feasible"
    with pytest.raises(InvalidProblem, match="matrix"):
        solve(problem | {"options": {"callbacks": "sympy"}})
