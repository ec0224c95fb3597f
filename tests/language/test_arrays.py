"""Arrays mean what they mean in NumPy."""

import random

import numpy as np
import pytest
import scipy.sparse
import scipy.special

from solver.errors import InvalidProblem
from solver.solve import solve
from tests.solver.problems import compiled

RANDOM = np.random.default_rng(0)
SHAPES = {"s": (), "u": (3,), "v": (4,), "X": (3, 4), "Z": (2, 3, 4)}
POINT = {name: RANDOM.uniform(0.3, 1.7, shape) for name, shape in SHAPES.items()}
DATA = {
    "a": RANDOM.normal(size=3),
    "b": RANDOM.normal(size=4),
    "A": RANDOM.normal(size=(3, 4)),
    "B": np.array([[0, 2.0, 0], [0, 0, 0], [-1, 0, 3], [0, 0, 0.5]]),
    "picks": np.array([2, 0, 2]),
    "knots": np.array([-1, 0.5, 0.9, 3]),
    "arcs": np.array([[0, 1], [2, 3], [1, 1]]),
}
NUMPY = {
    **{name: getattr(np, name) for name in ("exp", "sin", "tanh", "sign", "floor", "ceil", "round", "log1p")},
    **{name: getattr(np, name) for name in ("expm1", "log2", "cbrt", "hypot", "maximum", "minimum", "where")},
    **{name: getattr(np, name) for name in ("dot", "mean", "cumsum", "diff", "interp", "prod", "log", "inf")},
    **{name: getattr(scipy.special, name) for name in ("xlogy", "erfc", "gamma", "logsumexp")},
    **{name: getattr(scipy.special, name) for name in ("softmax", "huber")},
    "logdet": lambda matrix: np.linalg.slogdet(matrix).logabsdet,
    "sigmoid": scipy.special.expit,
    "softplus": lambda u: np.logaddexp(0, u),
    "normcdf": scipy.special.ndtr,
    "lgamma": scipy.special.gammaln,
    "norm": np.linalg.norm,
    "np": np,
}


def sparse(matrix):
    stored = scipy.sparse.coo_array(matrix)
    parts = {"rows": stored.row.tolist(), "columns": stored.col.tolist(), "values": stored.data.tolist()}
    return {"$sparse": {"shape": stored.shape, **parts}}


DECLARATIONS = {
    "parameters": {name: data.tolist() for name, data in DATA.items()} | {"B": sparse(DATA["B"])},
    "variables": {name: {"shape": list(SHAPES[name]), "start": POINT[name].tolist()} for name in SHAPES},
}


def in_numpy(text, x=None):
    x = np.concatenate([np.ravel(value) for value in POINT.values()]) if x is None else x
    parts = np.split(x, np.cumsum([value.size for value in POINT.values()]))
    values = {name: part.reshape(shape) for (name, shape), part in zip(SHAPES.items(), parts, strict=False)}
    with np.errstate(all="ignore"):
        return np.asarray(eval(text, NUMPY | DATA | values), float)


def assert_as_in_numpy(text):
    """An equality is rewritten only for its width, so its rows are the expression's entries."""
    model, expected = compiled(DECLARATIONS | {"constraints": [f"({text}) == 0"]}), in_numpy(text)
    callbacks, x = model.callbacks, model.at(model.start).x
    assert model.constraints.blocks[0].shape == expected.shape
    assert callbacks.values(x)[1] == pytest.approx(expected.ravel(), rel=1e-11, abs=1e-11)
    step = 1e-6 * np.cos(np.arange(len(x)) ** 2)
    slope = (in_numpy(text, x + step) - in_numpy(text, x - step)).ravel() / 2
    noise = 1e-11 * (1 + np.abs(expected).max(initial=0))
    assert callbacks.jacobian_pattern.times(callbacks.derivatives(x)[1], step) == pytest.approx(
        slope, 1e-4, noise
    )


FORMS = [
    *(f"({{}} {operator} {{}})" for operator in "+-*@@"),
    *(f"{name}({{}})" for name in ("sin", "tanh", "sigmoid", "softplus", "erfc", "normcdf", "-")),
    *(f"{name}(1.5 + sin({{}}))" for name in ("log1p", "expm1", "log2", "cbrt", "lgamma", "gamma")),
    *(f"{name}({{}}, {{}})" for name in ("maximum", "minimum", "hypot", "dot")),
    *(
        f"{name}({{}}{axis})"
        for name in ("np.sum", "prod", "mean", "np.max", "np.min", "logsumexp", "norm", "cumsum", "diff")
        for axis in ("", ", axis=0", ", axis=-1")
    ),
    *(f"np.{name}({{}}, axis=-1)" for name in ("var", "cumprod", "trapezoid")),
    *(f"np.{name}([{{}}, {{}}])" for name in ("stack", "vstack", "hstack", "column_stack")),
    *(f"np.{name}({{}}, {{}})" for name in ("logaddexp", "outer")),
    *("softmax({})", "softmax({}, axis=0)", "huber(0.7, {})", "np.roll({}, 2)", "np.diag({})", "({})[-1]"),
    *("({}).reshape(-1, 2)", "np.polyval(u, {})", "np.radians({})"),
    *(f"({{}})[{index}]" for index in ("1", "1:", ":-1", "::2", "::-1", "-2:", "picks", "a > 0", "None")),
    *(f"({{}})[{index}]" for index in (":, 1", ":, None", "picks, picks", "1:, picks", "0, :, picks")),
    *("({})**2", "({}).T", "({} / (2 + sin({})))", "xlogy({}, 2 + sin({}))", "where({} > 0.4321, {}, {})"),
    *("norm({}, 1)", "norm({}, inf)", "interp({}, knots, b)", "interp({}, knots, v)", "np.array([{}, {}])"),
    *("np.array([{} * i for i in range(2)])", "np.array([({})[i] for i in range(1, 3)])"),
    *("np.array([np.sum(cumsum({})[:i]**2) for i in range(3)])", "sum(2*({})[i] for i in range(2))"),
    *("np.array([{} if i else {} for i in range(2)])", "np.array([np.sum(e) for e in {}])"),
]


def random_text(choose, depth):
    """One that NumPy accepts, and that reduces only arrays."""
    while depth:
        form = choose(FORMS)
        parts = [random_text(choose, choose(range(depth))) for _ in range(form.count("{}"))]
        parts = [f"({part})" for part in parts]
        text, ranks = form.format(*parts), [in_numpy(part).ndim for part in parts]
        try:
            value = in_numpy(text)
        except (ValueError, IndexError, TypeError, SyntaxError):
            continue
        is_product = "@" in form or "dot" in form
        if value.size and np.abs(value).max() < 1e4 and ranks[0] and not (is_product and {*ranks} - {1, 2}):
            return text
    return choose([*SHAPES, "a", "b", "A", "B"])


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("seed", range(8))
def test_random_expressions_and_their_slopes(seed):
    choose = random.Random(seed).choice
    for _ in range(60):
        text = random_text(choose, 3)
        try:
            assert_as_in_numpy(text)
        except Exception as error:
            error.add_note(text)
            raise


@pytest.mark.parametrize(
    "text",
    [
        "sign(A - s) + floor(3*X) + ceil(3*X) + round(3*X) + round(X, 1) + round(2.5) + round(3.5)",
        "gamma(A - 2*s) + cbrt(A*s) + log(normcdf(A*s)) + log(1 - sigmoid(A*s))",
        "np.linalg.norm(X, axis=1, keepdims=True) * X.sum(axis=0) + X.T.dot(u) + X.shape[1] + X.size*np.pi",
        "norm(v, 3) + norm(X) + norm(X, 1) + np.sum(X, 0) + np.max(X, 0) + diff(v, 2)[1]",
        "np.concatenate([u, [s], 2*v[1:]]) + np.ones(7) + np.arange(7) + np.clip(s, 0, 1) + np.square(s)",
        "sum(k*(u[i] - v[j])**2 for k, (i, j) in enumerate(arcs, 1))",
        "sum(p*q for p, q in zip(v, v[1:])) + sum(row[0]*w for row, w in zip(X, a))",
        "[sum(row[0]*j for j in range(2)) + row[0] for row in X]",
        "[A[i, :i] @ v[:i] + cumsum(v[i:])[1] + mean(v[i:i+2]) + len(v[i:]) for i in range(3)]",
        "[np.sum(v[:i] if i % 2 else v[i:]) for i in range(4)]",
        "[X[i, j] for i in range(3) for j in range(4) if j in picks and j not in [i, 0]]",
        "[np.sum(v[A[i] > 0]) + interp(u[i], knots, A[i]) for i in range(3)]",
        "(B.T @ B - 2*B.T @ A.T/3) @ u + np.sum(B*B, axis=0) + B[2] + B[2, 2] + v @ B",
        "norm(X - X, axis=1)**2 + norm(u, 2)**2 + norm(X, 'fro') + norm(X, 1)**2 + norm(s) + X.ravel()[:3]",
        "where(A > 0, log(A*X), 0)",
        "np.cross(u, a) + np.cross(X.T, u) + np.trace(X, 1) + np.diag(X, -1)[0] + np.eye(4, 3, 1)",
        "np.std(X, axis=0, ddof=1) + np.linspace(s, 2, 4) + np.trapezoid(v, b)",
        "np.degrees(s) + v[[0, -1, 1, 1]] + X[-1, -2]",
        "[np.roll(X[i], 1) @ softmax(v*i) + np.var(X[i]) + huber(s, u[i]) for i in range(3)]",
    ],
)
def test_spellings(text):
    assert_as_in_numpy(text)


def refusal(fields, **limits):
    with pytest.raises(InvalidProblem) as caught:
        compiled(DECLARATIONS | fields, **limits)
    return caught.value.faults[0]


@pytest.mark.parametrize(
    ("text", "column", "advice"),
    [
        ("sum(u + a - v)", 11, "[3] and [4]"),
        ("sum(A @ u)", 7, "[3, 4] and [3]"),
        ("sum(v[:i]*u for i in range(3))", 10, "[0] and [3] at i = 0"),
        ("(u - a)^2", 8, "`sum(...)`"),
        ("sum(X, axis=2)", 1, "no axis 2"),
        ("sum(X, axes=0)", 1, "`axis=`"),
        ("sum(u[picks - 1])", 5, "index -1"),
        ("sum(v[a > 0])", 5, "mask"),
        ("sum(max(u - a, 0))", 5, "`maximum(a, b)`"),
        ("sum((a - max(u, 0))^2)", 10, "`maximum(a, b)`"),
        ("sum(b*sum(X[i] for i in range(3)))", 7, "axis=0"),
        ("sum(p*q for p, q in zip(u, v))", 13, "3 and 4"),
        ("sum(i for i, j, k in arcs)", 11, "unpacks 3"),
        ("interp(s, b, b)", 1, "must increase"),
        ("u' @ u", 2, "`A.T`"),
    ],
)
def test_refusals_name_the_place_and_the_cause(text, column, advice):
    fault = refusal({"minimize": text})
    assert advice in fault.message
    assert fault.column == column


@pytest.mark.parametrize(
    "text",
    [
        "sum(w[:, None]*w)",
        "sum(S + 1)",
        "sum(S[1:])",
        "sum(ones((10^5, 10^5)))",
        "sum(diff(w, 9999))",
        "d[0]",
    ],
)
def test_the_limit_on_terms_covers_arrays(text):
    document = {
        "parameters": {"S": sparse(scipy.sparse.eye_array(10**4))},
        "variables": {"w": {"shape": 10**4}},
        "definitions": {"d": "d[k-1] if k else w[0] for k in range(10^5)"} if text == "d[0]" else {},
    }
    assert "max_terms" in refusal(document | {"minimize": text}, max_terms=10**6).message


def test_a_sparse_product_stays_sparse():
    n = 100_000
    matrix = scipy.sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n))
    document = {"parameters": {"L": sparse(matrix)}, "variables": {"x": {"shape": n}}}
    model = compiled(document | {"constraints": ["-2*L.T @ x <= 1"]}, max_terms=50 * n)
    assert len(model.callbacks.jacobian_pattern.columns) == matrix.nnz


def test_a_comparison_of_arrays_answers_in_their_shape():
    result = solve(
        {
            "parameters": {"floor": [[1, 2, 3], [4, 5, 6]]},
            "variables": {"X": {"shape": [2, 3], "upper": "10*floor[0]"}},
            "minimize": "sum(X^2)",
            "constraints": ["X >= floor", "0 <= X[i, 1:] <= 9 for i in range(2)", "X[:0] <= 0"],
        }
    )
    assert np.array(result.multipliers[0]) == pytest.approx(np.array([[2, 4, 6], [8, 10, 12]]))
    assert np.array(result.constraints[1]["slack"]) == pytest.approx(np.array([[2, 3], [4, 3]]))
    assert result.multipliers[2] == []


def test_bounds_remove_the_kinks_and_jumps_that_they_rule_out():
    variables = {"p": {"lower": 0, "upper": 2}}
    model = compiled({"variables": variables, "minimize": "interp(p, [0, 1, 2], [1, 0, 3]) + gamma(p + 1)"})
    assert not model.kinked


@pytest.mark.parametrize(
    ("recurrence", "expected"),
    [
        ("1 if k < 2 else d[k-1] + d[k-2] for k in range(6)", "[1, 1, 2, 3, 5, 8]"),
        ("1 + s*sum(d[:k]) if k else 1 for k in range(3)", "[1, 1 + s, 1 + s*(2 + s)]"),
        ("A @ X.T @ d[k-1] if k else a for k in range(2)", "[a, A @ X.T @ a]"),
        ("[d[k-1][1], s*d[k-1, 0]] if k else [1, 2] for k in range(3)", "[[1, 2], [2, s], [s, 2*s]]"),
        ("d[t-1, i]*u[i] if t else a[i] for t in range(2) for i in range(3)", "[a, a*u]"),
    ],
)
def test_recurrences(recurrence, expected):
    model = compiled(DECLARATIONS | {"definitions": {"d": recurrence}, "constraints": ["d == 0"]})
    assert model.callbacks.values(model.start)[1] == pytest.approx(in_numpy(expected).ravel())


@pytest.mark.parametrize("item", ["d[k]", "d[k+1] if k else 0", "sum(d) if k else 0"])
def test_a_recurrence_cannot_look_ahead(item):
    assert "earlier entries" in refusal({"definitions": {"d": f"{item} for k in range(4)"}}).message
