"""Differential equations with no freedom left, against closed forms and SciPy's integrators."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from auglag import solve

OF_T = {"of": "t"}


def simulate(end, names, *constraints, **fields):
    variables = dict.fromkeys(names, OF_T) | fields.pop("variables", {})
    result = solve({"time": {"t": [0, end]}, "variables": variables, "constraints": constraints} | fields)
    return result, result.time["t"]


def integrated(rates, first, times):
    return solve_ivp(rates, times[[0, -1]], first, "Radau", times, rtol=1e-11, atol=1e-13).y


@pytest.mark.parametrize(
    ("end", "constraints", "exact"),
    [
        (5, ["der(x) == -x", "x(0) == 1e-9"], lambda t: 1e-9 * np.exp(-t)),
        (20, ["der(x) == x", "x(0) == 1"], np.exp),
        (1, ["der(x) == -1e7*(x - cos(t)) - sin(t)", "x(0) == 1"], np.cos),
        (0.99, ["der(x) == x^2", "x(0) == 1"], lambda t: 1 / (1 - t)),
        (60, ["der(der(x)) == -x", "x(0) == 0", "der(x)(0) == 1"], np.sin),
        (
            1,
            ["der(der(der(der(x)))) == 24", "x([0, 1]) == 0", "der(x)([0, 1]) == 0"],
            lambda t: (t - t**2) ** 2,
        ),
        (1, ["1e-6*der(der(x)) == x", "x(0) == 1", "x(1) == 0"], lambda t: np.exp(-1000 * t)),
        (3, ["der(x) == (1 if t < 1.234 else 0)", "x(0) == 0"], lambda t: np.minimum(t, 1.234)),
        (99, ["der(x) == 100*(50 < t < 50.01)", "x(0) == 0"], lambda t: np.clip(100 * (t - 50), 0, 1)),
        (3, ["der(x) == abs(t - 1.1)", "x(1.1) == 0"], lambda t: (t - 1.1) * abs(t - 1.1) / 2),
        (2, ["der(x^2) == 1", "x(0) == 1", "x >= 0.5"], lambda t: np.sqrt(1 + t)),
        (2, ["der(x) == 2*t", "integral(x) == 0"], lambda t: t**2 - 4 / 3),
        ("2*pi", ["der(x) == cos(t) - x", "x(0) == x(2*pi)"], lambda t: (np.cos(t) + np.sin(t)) / 2),
        (1, ["der(x) == -x", "x(0) == 0"], np.zeros_like),
    ],
)
def test_closed_forms(end, constraints, exact):
    result, t = simulate(end, "x", *constraints)
    assert result.status == "optimal" and result.diagnostics["mesh"]["error"] <= 1e-6
    assert result.variables["x"] == pytest.approx(exact(t), abs=1e-6 * abs(exact(t)).max() + 1e-30)


def test_a_narrow_smooth_pulse_is_not_missed():
    result, _ = simulate(100, "x", "der(x) == exp(-((t - 41.37)/0.02)^2)", "x(0) == 1")
    assert result.variables["x"][-1] == pytest.approx(1 + 0.02 * np.sqrt(np.pi))


def test_a_relaxation_oscillation():
    result, t = simulate(30, "xv", "der(x) == v", "der(v) == 10*(1 - x^2)*v - x", "x(0) == 2", "v(0) == 0")
    x, _ = integrated(lambda _, s: [s[1], 10 * (1 - s[0] ** 2) * s[1] - s[0]], [2, 0], t)
    assert result.status == "optimal" and result.variables["x"] == pytest.approx(x, abs=1e-5)


def test_algebraic_equations_give_their_variables_first_values():
    rows = "der(a) == -0.04*a + 1e4*b*c", "der(b) == 0.04*a - 1e4*b*c - 3e7*b^2", "a + b + c == 1"
    result, t = simulate(1000, "abc", *rows, "a(0) == 1", "b(0) == 0")

    def rates(_, s):
        back = 0.04 * s[0] - 1e4 * s[1] * s[2]
        return [-back, back - 3e7 * s[1] ** 2, 3e7 * s[1] ** 2]

    assert result.status == "optimal"
    for name, exact in zip("abc", integrated(rates, [1, 0, 0], t), strict=True):
        assert result.variables[name] == pytest.approx(exact, abs=1e-5 * exact.max())


def test_a_pendulum_in_cartesian_coordinates():
    rows = "der(der(x)) == -f*x", "der(der(y)) == -f*y - 1", "f == der(x)^2 + der(y)^2 - y"
    result, t = simulate(5, "xyf", *rows, "x(0) == 1", "y(0) == 0", "der(x)(0) == 0", "der(y)(0) == 0")
    angle, _ = integrated(lambda _, s: [s[1], -np.sin(s[0])], [np.pi / 2, 0], t)
    assert result.status == "optimal" and result.variables["x"] == pytest.approx(np.sin(angle), abs=1e-5)


def test_an_event_is_a_free_end():
    rows = "der(der(h)) == -9.81", "h(0) == 20", "der(h)(0) == 0", "h(T) == 0"
    result, t = simulate("T", "h", *rows, variables={"T": {"start": 1}})
    assert result.variables["T"] == t[-1] == pytest.approx(np.sqrt(40 / 9.81))


def test_arrays_labels_functions_and_matrices():
    result, t = simulate(
        2,
        [],
        "der(c) == -rate*c",
        "c(0) == 1",
        "der(z) == f(z, c['b'])",
        "z(0) == [1, 0]",
        sets={"S": ["a", "b"]},
        parameters={"rate": {"b": 2, "a": 1}},
        variables={"c": {"over": "S", "of": "t"}, "z": {"shape": 2, "of": "t"}},
        definitions={"f(s, u)": "solve([[2 + s[0]^2, 1], [1, 2]], [s[1], u - s[0]])", "total": "sum(c)"},
        report={"values": ["total"]},
    )

    def rates(time, s):
        return np.linalg.solve([[2 + s[0] ** 2, 1], [1, 2]], [s[1], np.exp(-2 * time) - s[0]])

    assert result.variables["c"]["b"] == pytest.approx(np.exp(-2 * t), abs=1e-6)
    assert result.values["total"] == pytest.approx(np.exp(-t) + np.exp(-2 * t), abs=1e-6)
    assert result.variables["z"] == pytest.approx(integrated(rates, [1, 0], t), abs=1e-6)


def test_heat_along_a_rod():
    shape = np.sin(np.pi * np.arange(42) / 41)
    rows = "der(u[1:-1]) == diff(u, 2)", "u[[0, -1]] == 0", "u(0)[1:-1] == first[1:-1]"
    result, t = simulate(
        300, [], *rows, parameters={"first": shape}, variables={"u": {"shape": 42, "of": "t"}}
    )
    exact = np.outer(shape, np.exp(-4 * np.sin(np.pi / 82) ** 2 * t))
    assert result.status == "optimal" and result.variables["u"] == pytest.approx(exact, abs=1e-6)


@pytest.mark.parametrize(
    "constraints",
    [
        ["der(x) == x^2", "x(0) == 1"],  # it blows up at 1
        ["der(x) == 1/(t - 0.77)^2", "x(0) == 0"],
        ["der(x) == -x", "x(0) == 1", "x(2) == 1"],
        ["der(x) == 1", "x(0) == 0", "(x - 0.777)^2 >= 1e-5"],  # met at every node of a coarse mesh
    ],
)
def test_what_has_no_solution_is_not_optimal(constraints):
    result, _ = simulate(2, "x", *constraints, options={"time_limit": 3})
    assert result.status not in ("optimal", "near_optimal")


def test_the_error_follows_the_tolerance():
    rows, intervals = ("der(x) == x*cos(t)", "x(0) == 1"), []
    for tolerance in (1e-3, 1e-9):
        result, t = simulate(30, "x", *rows, options={"mesh_tolerance": tolerance})
        assert result.variables["x"] == pytest.approx(np.exp(np.sin(t)), abs=3 * tolerance)
        assert result.certificate["kind"] == "numerical" and "mesh" in result.certificate["reason"]
        intervals.append(result.diagnostics["mesh"]["intervals"])
    assert intervals[0] < intervals[1]
