"""Each example's answer, against a published value or one found another way."""

import json
import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, optimize

from auglag import Client

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture
def solved(server_url):
    def solve(name, status="optimal"):
        path = EXAMPLES / f"{name}.json"
        with Client(server_url) as client:
            result = client.solve(path)
        assert result.status == status
        return result, {
            key: np.array(v) for key, v in json.loads(path.read_bytes()).get("parameters", {}).items()
        }

    return solve


def test_every_example_has_a_test():
    assert all(f"test_{path.stem}" in globals() for path in EXAMPLES.glob("*.json"))


def test_hs71(solved):
    """Hock and Schittkowski's problem 71."""
    assert solved("hs71")[0].objective == pytest.approx(17.0140173)


def test_chemical_equilibrium(solved):
    """White, Johnson and Dantzig's mixture, which is also Hock and Schittkowski's problem 112."""
    result, data = solved("chemical_equilibrium")
    assert result.objective == pytest.approx(-47.76109, abs=1e-5)
    # The prices are the elements' potentials, and each species' potential is the sum of its atoms'.
    moles, prices = result.variables["n"], result.multipliers
    by_atoms = data["H"] * prices["hydrogen"] + data["N"] * prices["nitrogen"] + data["O"] * prices["oxygen"]
    assert data["c"] + np.log(moles / moles.sum()) == pytest.approx(by_atoms, abs=1e-4)


def test_rosenbrock(solved):
    def on_the_circle(angle):
        return optimize.rosen(np.sqrt(1.5) * np.array([np.cos(angle), np.sin(angle)]))

    best = optimize.minimize_scalar(on_the_circle, (0.7, 0.75))
    assert solved("rosenbrock")[0].objective == pytest.approx(best.fun, abs=1e-7)


def test_portfolio(solved):
    result, data = solved("portfolio")
    rows = [optimize.LinearConstraint(np.ones(5), 1, 1), optimize.LinearConstraint(data["μ"], data["target"])]
    peer = optimize.minimize(
        lambda w: w @ data["Σ"] @ w, np.full(5, 0.2), bounds=[(0, 0.4)] * 5, constraints=rows, tol=1e-14
    )
    assert result.variables["w"] == pytest.approx(peer.x, abs=1e-4)


def test_curve_fit(solved):
    result, data = solved("curve_fit")

    def concentration(t, k_a, k_e, volume):
        return data["dose"] * k_a / (volume * (k_a - k_e)) * (np.exp(-k_e * t) - np.exp(-k_a * t))

    fitted, _ = optimize.curve_fit(concentration, data["t"], data["c"], [1, 0.1, 20])
    assert list(result.variables.values()) == pytest.approx(fitted, rel=1e-5)


def test_optimal_control(solved):
    """Two seconds to reach the top speed, three at it, two to stop."""
    result, _ = solved("optimal_control")
    assert result.variables["T"] == pytest.approx(7, abs=1e-3)
    assert result.variables["u"][[5, 50, 95]] == pytest.approx([1, 0, -1], abs=1e-4)


def test_market_equilibrium(solved):
    """All three produce and the cap binds, so the equilibrium solves a linear system."""
    result, data = solved("market_equilibrium")
    emissions = data["emissions"]
    system = np.block([[data["b"] * (np.eye(3) + 1), emissions[:, None]], [emissions, 0]])
    *outputs, permit_price = np.linalg.solve(system, [*(data["a"] - data["cost"]), data["cap"]])
    assert result.variables["q"] == pytest.approx(outputs, abs=1e-5)
    assert result.multipliers["permits"] == pytest.approx(-permit_price, abs=1e-5)


def test_shipping(solved):
    """Leeds is the cheaper for Bath, and is used up."""
    result, _ = solved("shipping")
    cost, supply, orders = [2, 3, 5, 1, 6, 4], [30, 50], [20, 35, 15]
    rows = np.kron(np.eye(2), np.ones(3)), np.kron(np.ones(2), np.eye(3))
    peer = optimize.linprog(cost, rows[0], supply, rows[1], orders)
    assert result.to_pandas("ship").to_numpy().ravel() == pytest.approx(peer.x, abs=1e-4)
    assert list(result.multipliers["met"].values()) == pytest.approx(peer.eqlin.marginals, abs=1e-4)


def test_infeasible(solved):
    """The widest and tallest can allowed holds 754 ml. Standing firm has nothing to do with it."""
    result, _ = solved("infeasible", status="infeasible")
    named = {each["constraint"] for each in result.diagnostics["infeasibility"]["conflicts"]}
    assert named == {"holds_a_litre", "fits_the_hand", "fits_the_shelf"}
    assert "holds_a_litre" in result.message
    assert set(result.diagnostics["infeasibility"]["irreducible"]) == named


def test_runaway(solved):
    """A step at dose 3 fits all but the two trials there, each of which costs log 2."""
    result, _ = solved("runaway", status="stalled")
    assert result.diagnostics["runaway"] == {"offset": "-inf", "slope": "+inf"}
    assert result.objective == pytest.approx(2 * np.log(2))


def test_generators(solved):
    """Ash and Cedar share the load so that their marginal costs are equal."""
    result, _ = solved("generators")
    on = result.to_pandas("on")
    assert on.dtype == np.int64 and on.to_dict() == {"Ash": 1, "Birch": 0, "Cedar": 1, "Elm": 0}
    power = result.variables["power"]
    assert [16 + 0.04 * power["Ash"], 11 + 0.12 * power["Cedar"]] == pytest.approx([23.75, 23.75])
    assert result.bound <= result.objective and result.gap <= 1e-4 and result.nodes >= 1


def test_pooling(solved):
    """Haverly's published optimum."""
    result, _ = solved("pooling")
    assert (result.scope, result.objective) == ("global", pytest.approx(400))
    assert result.objective <= result.bound <= 400.04


def test_landing(solved):
    """It falls freely, and then brakes at full thrust."""

    def touchdown(times):
        fall, burn = times
        first = [1000 - 20 * fall - 0.81 * fall**2, -20 - 1.62 * fall]
        path = integrate.solve_ivp(
            lambda t, s: [s[1], 5000 / (1000 - t * 5 / 3) - 1.62], [0, burn], first, rtol=1e-11
        )
        return path.y[:, -1]

    (fall, burn), result = optimize.fsolve(touchdown, [15, 15]), solved("landing")[0]
    assert result.objective == pytest.approx(1000 - burn * 5 / 3, rel=2e-6)
    assert result.variables["T"] == pytest.approx(fall + burn, rel=1e-3)


def test_reaction_rates(solved):
    result, data = solved("reaction_rates")
    rates, covariance = optimize.curve_fit(
        lambda t, a, b: a / (b - a) * (np.exp(-a * t) - np.exp(-b * t)), data["hours"], data["seen"], [2, 0.1]
    )
    assert [result.variables["k_1"], result.variables["k_2"]] == pytest.approx(rates, rel=1e-5)
    assert result.fit["standard_errors"]["k_1"] == pytest.approx(covariance[0, 0] ** 0.5, rel=1e-4)


def test_from_scipy(tmp_path):
    path = EXAMPLES / "from_scipy.py"
    (original := tmp_path / "original.py").write_text(path.read_text().replace("auglag.", "scipy."))
    ours, theirs = runpy.run_path(path), runpy.run_path(original)
    assert ours["covariance"] == pytest.approx(theirs["covariance"], rel=1e-3)
    assert ours["least"].x == pytest.approx(theirs["least"].x, rel=1e-5)
