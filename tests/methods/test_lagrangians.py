"""Each augmented Lagrangian against its paper's formula, and its derivatives against finite differences."""

import numpy as np
import pytest

from solver.compiler import compile_once
from solver.ingredients.box.face import Face
from solver.ingredients.box.lagrangian import Lagrangian
from solver.ingredients.box.phr import Phr
from solver.ingredients.box.sides import Sides
from solver.methods.primal_dual.function import PrimalDual
from solver.methods.smooth.function import Smooth
from solver.problem.scaling import Scaled
from solver.problem.units import infer_units
from tests.methods.cases import small

PROBLEM = small(
    [0.5, 0.5, 0.5],
    "20*sum(x[i]^2 for i in range(3)) + exp(x[0]*x[1])",
    "x[0]*x[1] + x[2] == 0.5",
    "x[0]^2 + sin(x[2]) <= 0.4",
    "x[1]*x[2] >= 0.1",
    "0.2 <= x[0] + x[1]^2 <= 0.6",
)
RHO, NU, MU = 3.0, 1.5, 0.05
pytestmark = pytest.mark.parametrize("seed", range(8))


@pytest.fixture(scope="module")
def problem():
    model = compile_once(PROBLEM).model()
    return Scaled(model, infer_units(model, model.start), model.start)


def draw(problem, seed):
    """A point, and each function with the same multiplier estimates."""
    rng, sides = np.random.default_rng(seed), Sides(problem.row_lower, problem.row_upper)
    y = rng.uniform(0.1, 0.5, 4) * [rng.choice([-1, 1]), 1, -1, rng.choice([-1, 1])]
    estimates = sides.multipliers(y)
    return rng.uniform(0, 1, 3), {
        "phr": Phr(problem.row_lower, problem.row_upper, y, np.full(4, RHO)),
        "primal_dual": PrimalDual(sides, estimates, np.full(len(estimates), RHO), NU),
        "smooth": Smooth(sides, estimates, MU, RHO),
    }


def differences(function, x, step=1e-6):
    return np.array([(function(x + e) - function(x - e)) / (2 * step) for e in step * np.eye(len(x))])


@pytest.mark.parametrize("name", ["phr", "primal_dual", "smooth"])
def test_gradient_and_newton_step(problem, seed, name):
    x, augmentations = draw(problem, seed)
    function = Lagrangian(problem, augmentations[name])

    def at(x):
        return function.linearise(function.trial(x))

    iterate, face = at(x), Face(problem)
    np.testing.assert_allclose(iterate.gradient, differences(lambda x: at(x).value, x), atol=1e-6)
    face.linearise(iterate, iterate.y)
    step = face.solve(np.ones(3, bool), np.zeros(3), iterate.gradient, iterate.term.stiffness, np.zeros(4))
    np.testing.assert_allclose(
        differences(lambda x: at(x).gradient, x) @ step.x, -iterate.gradient, atol=1e-5
    )


def test_phr_is_the_papers_function(problem, seed):
    x, augmentations = draw(problem, seed)
    c, phr = problem.values(x)[1], augmentations["phr"]
    shifted = c + phr.estimates / RHO
    distance = shifted - np.clip(shifted, problem.row_lower, problem.row_upper)
    assert phr(c).value == pytest.approx(
        RHO / 2 * distance @ distance - phr.estimates @ phr.estimates / (2 * RHO)
    )


def test_primal_dual_is_the_papers_function(problem, seed):
    x, augmentations = draw(problem, seed)
    c, function = problem.values(x)[1], augmentations["primal_dual"]
    sides, bar = function.sides, function.estimates
    g, duals, plus = sides.values(c), np.random.default_rng(seed).uniform(0, 1, len(bar)), sides.positive
    terms = (
        RHO / 2 * plus(g + bar / RHO) ** 2
        + RHO / 2 * plus(g + (bar - duals) / RHO) ** 2
        + RHO / 2 * (duals / RHO) ** 2 * ~sides.equality
        + NU / 2 * plus(duals * g) ** 2
    )
    assert function.expansion(c, duals).value == pytest.approx(terms.sum() - bar @ bar / (2 * RHO))


def test_primal_dual_derivatives_by_the_duals(problem, seed):
    x, augmentations = draw(problem, seed)
    c, function = problem.values(x)[1], augmentations["primal_dual"]
    duals = np.random.default_rng(seed).uniform(0, 1, len(function.estimates))
    terms = function.expansion(c, duals)
    for part, expected in (("value", terms.a), ("a", np.diag(terms.aa)), ("g", np.diag(terms.ga))):
        found = differences(lambda a, part=part: getattr(function.expansion(c, a), part), duals)
        np.testing.assert_allclose(found, expected, atol=1e-6)
    np.testing.assert_allclose(function.expansion(c, function.best_duals(c)).a, 0, atol=1e-12)


def test_the_dual_start_keeps_the_multipliers_of_phr(problem, seed):
    x, augmentations = draw(problem, seed)
    c, function = problem.values(x)[1], augmentations["primal_dual"]
    sides, duals = function.sides, function.matching_duals(c)
    first = sides.positive(function.estimates + RHO * sides.values(c))
    possible = (duals != 0) | (first == 0)
    assert possible.any()
    np.testing.assert_allclose(function.expansion(c, duals).g[possible], first[possible], atol=1e-12)


def test_smooth_is_the_papers_function(problem, seed):
    x, augmentations = draw(problem, seed)
    rows, function = problem.values(x)[1], augmentations["smooth"]
    c, s, equality = -function.sides.values(rows), function.estimates, function.sides.equality
    z = (np.sqrt((s - RHO * c) ** 2 + 4 * RHO * MU) - (s - RHO * c)) / (2 * RHO)
    psi = -MU * np.log(z) - s * (c - z) + RHO / 2 * (c - z) ** 2
    assert function(rows).value == pytest.approx(np.where(equality, -s * c + RHO / 2 * c**2, psi).sum())
