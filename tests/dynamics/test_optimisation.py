"""Control and fits over time, and the rest of the product on them."""

import numpy as np
import pytest
from scipy.optimize import curve_fit

import auglag
from auglag import Client, Refused, solve

OF_T = {"of": "t"}
CART = {
    "time": {"t": [0, "T"]},
    "parameters": {"far": 1.0, "push": 1.0},
    "variables": {"T": {"start": 5}, "x": OF_T, "u": OF_T | {"lower": -2, "upper": "push"}},
    "minimize": "T",
    "constraints": ["der(der(x)) == u", "x([0, T]) == [0, far]", "der(x)([0, T]) == 0"],
}
REGULATOR = {
    "time": {"t": [0, 1]},
    "parameters": {"first": 1.0},
    "variables": {"x": OF_T, "u": OF_T},
    "definitions": {"effort": "u^2"},
    "minimize": "integral(x^2 + effort)",
    "constraints": {"motion": "der(x) == u", "start": "x(0) == first"},
}
TIMES = np.linspace(0.5, 8, 16)


def middle(t, k1, k2):
    return k1 / (k2 - k1) * (np.exp(-k1 * t) - np.exp(-k2 * t))


SEEN = middle(TIMES, 1.0, 0.3) + 0.01 * np.random.default_rng(0).standard_normal(16)
CHAIN = {
    "time": {"t": [0, 8]},
    "parameters": {"times": TIMES, "seen": SEEN},
    "variables": {"k1": {"start": 2}, "k2": {"start": 0.1}, "a": OF_T, "b": OF_T},
    "minimize": "sum((b(times) - seen)^2)",
    "constraints": ["der(a) == -k1*a", "der(b) == k1*a - k2*b", "a(0) == 1", "b(0) == 0"],
    "report": {"standard_errors": True},
}


def test_a_control_that_jumps_off_the_first_mesh():
    result = solve(CART)
    assert result.status == "optimal" and result.objective == pytest.approx(np.sqrt(3), rel=1e-6)
    assert result.variables.keys() == {"T", "x", "u"} and len(result.multipliers) == 3
    assert result.variables["u"][[0, -1]] == pytest.approx([1, -2], abs=1e-5)


def test_controls_costates_and_values_are_tables_over_time():
    result = solve(REGULATOR, report={"values": ["effort"], "sensitivities": ["first"]})
    control = -np.sinh(1 - result.time["t"]) / np.cosh(1)
    assert result.objective == pytest.approx(np.tanh(1))
    assert result.variables["u"] == pytest.approx(control, abs=1e-4)
    assert result.values["effort"] == pytest.approx(control**2, abs=1e-4)
    assert result.multipliers["motion"] == pytest.approx(-2 * control, abs=1e-4)
    slopes = result.sensitivities["first"]
    assert slopes["objective"] == pytest.approx(2 * np.tanh(1))
    assert slopes["variables"]["u"] == pytest.approx(control, abs=1e-4)


def test_sensitivities_name_only_the_users_variables():
    slopes = solve(CART, report={"sensitivities": ["far"]}).sensitivities["far"]
    assert slopes["objective"] == pytest.approx(np.sqrt(3) / 2, rel=1e-4)
    smooth = REGULATOR | {"constraints": ["der(der(x)) == u", "x(0) == first"]}
    assert solve(smooth, report={"sensitivities": ["first"]}).sensitivities["first"]["variables"].keys() == {
        *"xu"
    }


@pytest.mark.parametrize(("bound", "rows"), [({}, ["v <= 0.5"]), ({"upper": 0.5}, [])])
def test_a_path_constraint_that_binds_for_a_while(bound, rows):
    variables = CART["variables"] | {"v": OF_T | bound}
    rows = [*rows, "der(x) == v", "der(v) == u", "x([0, T]) == [0, far]", "v([0, T]) == 0"]
    result = solve(CART | {"variables": variables, "constraints": rows})
    assert result.status == "optimal" and result.objective == pytest.approx(2.375, rel=1e-6)


def test_a_fit_has_the_errors_of_its_closed_form():
    result = solve(CHAIN | {"definitions": {"curve": "b"}}, report={"values": ["curve"]})
    rates, covariance = curve_fit(middle, TIMES, SEEN, [2, 0.1])
    errors, t = result.fit["standard_errors"], result.time["t"]
    assert [result.variables["k1"], result.variables["k2"]] == pytest.approx(rates, rel=1e-5)
    assert errors.keys() == {"k1", "k2", "curve"} and result.fit["degrees_of_freedom"] == 14
    assert [errors["k1"], errors["k2"]] == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-4)
    slopes = np.array([middle(t, *rates + h) - middle(t, *rates - h) for h in 1e-6 * np.eye(2)]) / 2e-6
    assert errors["curve"] == pytest.approx(np.sqrt((slopes * (covariance @ slopes)).sum(axis=0)), abs=1e-6)


def test_rates_that_only_act_together_are_named():
    variables = CHAIN["variables"] | {"k3": {"start": 1}}
    rows = [row.replace("k2", "k2*k3") for row in CHAIN["constraints"]]
    fit = solve(CHAIN | {"variables": variables, "constraints": rows}).fit
    assert fit["unidentifiable"] == ["k2", "k3"]
    assert fit["standard_errors"]["k1"] == pytest.approx(solve(CHAIN).fit["standard_errors"]["k1"], rel=1e-4)


def test_integers_may_enter_the_equations():
    variables = {"n": {"type": "integer", "lower": 0, "upper": 9}, "x": OF_T}
    rows = ["der(x) == n - x", "x(0) == 0"]
    result = solve(
        REGULATOR
        | {"variables": variables, "definitions": {}, "constraints": rows, "minimize": "(x(1) - 2)^2"}
    )
    assert (result.status, result.variables["n"]) == ("optimal", 3)


def test_an_answer_is_a_start_here_and_on_a_service(server_url):
    model = auglag.compile(CHAIN)
    first = model.solve()
    assert model.solve(warm_start=first).iterations < first.iterations
    assert model.solve(warm_start=first, method="check").variables["k1"] == first.variables["k1"]
    with Client(server_url) as client:
        job = client.solve(CHAIN).job_id
        assert client.solve(CHAIN, warm_start=job).iterations < first.iterations


def test_starts_that_end_on_other_meshes_are_one_solution():
    variables = CHAIN["variables"] | {name: {"lower": 0.05, "upper": 30} for name in ("k1", "k2")}
    batch = auglag.compile(CHAIN | {"variables": variables}).solve_batch(starts=5, seed=1)
    best = [each for each in batch.results if each.objective == pytest.approx(batch.best.objective)]
    assert len({len(each.time["t"]) for each in best}) > 1
    assert [each["count"] for each in batch.solutions] == [len(best), 5 - len(best)]  # the rest have k1 = 30


def test_tables_and_plots_have_the_time_as_their_axis():
    result = solve(REGULATOR)
    series = result.to_pandas("x")
    assert series.index.name == "t" and series.index.to_numpy() == pytest.approx(result.time["t"])
    assert result.plot().axes[0].lines[0].get_xdata() == pytest.approx(result.time["t"])
    assert "0.648054" in result._repr_html_() and "k1" in solve(CHAIN)._repr_html_()


@pytest.mark.parametrize("options", [{"max_iterations": 3}, {"max_iterations": 16}, {"time_limit": 0.02}])
def test_a_limit_never_leaves_an_unchecked_optimum(options):
    result = solve(CART, options=options | {"mesh_tolerance": 1e-10})
    assert result.status in ("iteration_limit", "time_limit") and result.certificate is None


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"minimize": "x^2"}, "changes with time"),
        ({"minimize": "x(2)"}, "outside the ends"),
        ({"minimize": "x(0, 1)"}, "one argument"),
        ({"minimize": "x(u(0))"}, "fixed share"),
        ({"time": {"t": [1, 0]}}, "in order"),
        ({"time": {"t": [0, "x(0)"]}}, "function of time"),
        ({"time": {"t": [0, 1], "s": [0, 1]}}, "one name"),
        ({"time": None}, "time"),
        ({"variables": {"x": {"of": "s"}, "u": OF_T}}, "no `time` has this name"),
        ({"variables": {"x": OF_T, "u": OF_T | {"type": "binary"}}}, "function of time"),
        ({"variables": {"x": OF_T | {"shape": 10**6}, "u": OF_T}}, "max_variables"),
    ],
)
def test_faults_are_named(change, words):
    with pytest.raises(Refused, match=words):
        solve(REGULATOR | change)


def test_a_singular_arc_does_not_chatter():
    """Goddard's rocket, with the height that Dolan, Moré and Munson (2004) report."""
    thrust = OF_T | {"lower": 0, "upper": 3.5, "start": 1.75}
    motion = "der(der(h)) == (u - 310*der(h)^2*exp(500*(1 - h)))/m - 1/h^2"
    result = solve(
        {
            "time": {"t": [0, "T"]},
            "variables": {
                "T": {"start": 0.2},
                "h": OF_T | {"lower": 1},
                "m": OF_T | {"lower": 0.6},
                "u": thrust,
            },
            "maximize": "h(T)",
            "constraints": [motion, "der(m) == -2*u", "h(0) == 1", "der(h)(0) == 0", "m(0) == 1"],
        }
    )
    assert result.status == "optimal" and result.objective == pytest.approx(1.01283, abs=1e-5)
    assert np.abs(np.diff(result.variables["u"])).sum() < 10
