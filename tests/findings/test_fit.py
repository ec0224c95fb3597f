"""Standard errors, against SciPy's and the textbook's."""

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import curve_fit

from solver.solve import solve

T = np.array([0, 0.5, 1, 2, 3, 4.5, 6])
Y = np.array([8.1, 6.3, 5.2, 3.1, 2.2, 0.9, 0.6])
SIGMA = 0.1 + T / 20


def fit(objective, sense="minimize", **fields):
    problem = {
        "parameters": {"t": T.tolist(), "sigma": SIGMA.tolist(), "y": Y.tolist()},
        "variables": {"a": {"start": 5}, "k": {"start": 1}},
        "definitions": {"r": "a*exp(-k*t) - y"},
        "report": {"standard_errors": True},
    }
    return solve(problem | {sense: objective} | fields).fit


@pytest.mark.parametrize(
    ("objective", "sigma"),
    [
        *(
            (text, None)
            for text in ("sum(r^2)", "mean(r*r)/2", "r @ r", "3*norm(r)", "norm(y - a*exp(-k*t))^2")
        ),
        ("sum((v - a*exp(-k*u))^2 for u, v in zip(t, y))", None),
        ("(y - a*exp(-k*t)) @ (y - a*exp(-k*t))", None),
        (" + ".join(f"(a*exp(-k*t[{i}]) - y[{i}])^2" for i in range(7)), None),
        ("sum((r/sigma)^2)", SIGMA),
        ("sum(r^2/sigma^2)", SIGMA),
    ],
)
def test_least_squares_however_it_is_written(objective, sigma):
    (a, k), covariance = curve_fit(lambda t, a, k: a * np.exp(-k * t), T, Y, sigma=sigma)
    found, errors = fit(objective), np.sqrt(np.diag(covariance))
    assert list(found.standard_errors.values()) == pytest.approx(errors, rel=1e-4)
    assert found.correlations["a"]["k"] == pytest.approx(covariance[0, 1] / errors.prod(), rel=1e-4)
    assert (found.degrees_of_freedom, found.data.x_name, found.data.y_name) == (5, "t", "y")
    assert found.residuals == pytest.approx(Y - a * np.exp(-k * T), abs=1e-4)
    assert found.data.curve.y == pytest.approx(a * np.exp(-k * np.array(found.data.curve.x)), abs=1e-4)


def test_binding_constraints_are_respected():
    tied = fit("sum(r^2)", constraints=["a == 18*k"])
    _, covariance = curve_fit(lambda t, k: 18 * k * np.exp(-k * t), T, Y, [0.4])
    assert tied.standard_errors == pytest.approx(
        {"a": 18 * covariance.item() ** 0.5, "k": covariance.item() ** 0.5}, rel=1e-4
    )
    held = fit("sum(r^2)", variables={"a": {"upper": 7}, "k": {}})
    assert (held.at_bounds, held.degrees_of_freedom, tied.degrees_of_freedom) == (["a"], 6, 6)
    assert np.isnan([held.standard_errors["a"], held.intervals["a"].lower]).all()


def test_what_the_data_cannot_separate_is_named_and_the_rest_keep_their_errors():
    variables = {"b": {"shape": 2, "start": 2}, "k": {"start": 1}}
    found = fit("sum((b[0]*b[1]*exp(-k*t) - y)^2)", variables=variables, definitions={})
    assert found.unidentifiable == ["b[0]", "b[1]"] and np.isnan(found.standard_errors["b"]).all()
    assert found.standard_errors["k"] == pytest.approx(fit("sum(r^2)").standard_errors["k"])


def test_a_likelihood_under_a_constraint():
    counts = np.array([20, 30, 50])
    fields = {"variables": {"p": {"shape": 3, "lower": 0}}, "definitions": {}, "constraints": ["sum(p) == 1"]}
    found = fit(f"{counts.tolist()} @ log(p)", "maximize", **fields)
    assert found.standard_errors["p"] == pytest.approx(np.sqrt(counts * (100 - counts) / 100**3))
    assert found.degrees_of_freedom is None


@pytest.mark.parametrize(("objective", "reason"), [("norm(r, 1)", "no curvature"), ("-a", "there is none")])
def test_where_there_are_no_errors_the_message_says_why(objective, reason):
    found = fit(objective)
    assert found.standard_errors is None and reason in found.message


def decay(t, a, k):
    return a * np.exp(-k * t)


def errors_of(found):
    return [found.standard_errors["a"], found.standard_errors["k"]]


@pytest.mark.parametrize(
    "objective", ["log(sum(r^2))", "sqrt(mean(r^2))", "3.5*log(r @ r/7) + 2", "sum(r^2) + 5"]
)
def test_a_monotone_wrapper_changes_no_error(objective):
    found = fit(objective, report={"standard_errors": "least_squares"})
    assert errors_of(found) == pytest.approx(errors_of(fit("sum(r^2)")), rel=1e-5)


@pytest.mark.parametrize(
    "objective", ["sum((r/sigma)^2)", "sum(r^2/sigma^2)/2", "r @ solve(diag(sigma^2), r)"]
)
def test_known_errors(objective):
    _, covariance = curve_fit(decay, T, Y, sigma=SIGMA, absolute_sigma=True)
    found = fit(objective, report={"standard_errors": "absolute"})
    assert found.kind == "absolute" and errors_of(found) == pytest.approx(
        np.diag(covariance) ** 0.5, rel=1e-4
    )


@pytest.mark.parametrize("objective", ["sum(huber(0.1, r))", "mean(huber(0.1, r))"])
def test_the_sandwich_of_a_robust_loss(objective):
    fields = {"definitions": {"r": "a + k*t - y"}, "report": {"standard_errors": "sandwich"}}
    found, design = fit(objective.replace("0.1", "0.9"), **fields), np.column_stack([np.ones(7), T])
    centre = [(each.lower + each.upper) / 2 for each in found.intervals.values()]
    residuals = design @ centre - Y
    bread = np.linalg.inv(design.T @ (design * (abs(residuals) < 0.9)[:, None]))
    scores = design * residuals.clip(-0.9, 0.9)[:, None]
    assert (abs(residuals) > 0.9).any()
    assert errors_of(found) == pytest.approx(np.diag(bread @ scores.T @ scores @ bread) ** 0.5, rel=1e-5)


@pytest.mark.parametrize(("kind", "law"), [("least_squares", stats.t(5)), ("absolute", stats.norm)])
def test_intervals_and_derived_values(kind, law):
    definitions = {"r": "a*exp(-k*t) - y", "half": "log(2)/k"}
    found = fit(
        "sum(r^2)",
        definitions=definitions,
        report={"standard_errors": kind, "confidence": 0.8, "values": ["half"]},
    )
    (_, k), error = curve_fit(decay, T, Y)[0], found.standard_errors["k"]
    assert found.standard_errors["half"] == pytest.approx(np.log(2) / k**2 * error, rel=1e-5)
    ends = found.intervals["k"].lower, found.intervals["k"].upper
    assert ends == pytest.approx(k + error * np.array(law.interval(0.8)), rel=1e-5)


@pytest.mark.parametrize("kind", ["least_squares", "absolute", "likelihood", "sandwich"])
def test_a_value_can_be_determined_where_its_parts_are_not(kind):
    variables = {"b": {"start": 2e-4}, "c": {"start": 3e4}, "k": {"start": 1}}
    definitions, report = {"a": "b*c", "ratio": "b/c", "r": "a*exp(-k*t) - y"}, {"standard_errors": kind}
    found = fit(
        "sum(r^2)", variables=variables, definitions=definitions, report=report | {"values": ["a", "ratio"]}
    )
    assert found.unidentifiable == ["b", "c"] and np.isnan(found.standard_errors["ratio"])
    assert errors_of(found) == pytest.approx(errors_of(fit("sum(r^2)", report=report)), rel=1e-4)


def test_many_variables_with_few_free():
    """The fitted values are variables too, each tied to the two parameters by a row."""
    t = np.linspace(0, 6, 20_000)
    y = decay(t, 8, 0.4) + np.random.default_rng(0).normal(0, 0.1, len(t))
    found = fit(
        "sum((v - y)^2)",
        parameters={"t": t.tolist(), "y": y.tolist()},
        variables={"a": {"start": 5}, "k": {"start": 1}, "v": {"shape": len(t)}},
        constraints=["v == a*exp(-k*t)"],
    )
    assert errors_of(found) == pytest.approx(np.diag(curve_fit(decay, t, y)[1]) ** 0.5, rel=1e-4)
