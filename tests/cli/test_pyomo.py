"""Real Pyomo models, solved by the installed command."""

import math

import pyomo.environ as pyo
import pytest
from pyomo import dae
from pyomo.common.errors import ApplicationError

from tests.client.problems import HS71_OBJECTIVE

either_way = pytest.mark.usefixtures("_either_way")


def solve(model, **arguments):
    return pyo.SolverFactory("asl:auglag").solve(model, **arguments).solver.termination_condition


@pytest.fixture
def model():
    model = pyo.ConcreteModel()
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT_EXPORT)
    return model


@either_way
def test_hs71_with_options_prices_a_log_and_a_warm_start(hs71, capsys):
    hs71.bound_multiplier = pyo.Suffix(direction=pyo.Suffix.IMPORT_EXPORT)
    hs71.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT)

    def iterations():
        assert solve(hs71, tee=True, options={"outlev": 1, "tolerance": 1e-9}) == "optimal"
        return capsys.readouterr().out.count("  newton  ")

    cold = iterations()
    assert pyo.value(hs71.cost) == pytest.approx(HS71_OBJECTIVE)
    assert [hs71.dual[hs71.product], hs71.dual[hs71.sphere]] == pytest.approx(
        [0.5522937, -0.1614686], abs=1e-6
    )
    assert hs71.rc[hs71.x[0]] == hs71.bound_multiplier[hs71.x[0]] == pytest.approx(1.0878712, abs=1e-6)
    assert 0 < iterations() <= cold / 2


@either_way
def test_a_maximum_with_ranges_and_named_expressions(model):
    model.x, model.y = (pyo.Var(bounds=(0.1, None), initialize=1) for _ in range(2))
    model.z = pyo.Var()
    model.utility = pyo.Expression(expr=pyo.log(model.x) + 2 * pyo.log(model.y))
    model.goal = pyo.Objective(expr=model.utility - model.z**2 + 7, sense=pyo.maximize)
    model.budget = pyo.Constraint(expr=(1, model.x + model.y, 6))
    model.effort = pyo.Constraint(expr=(2, model.z, 5))
    model.decent = pyo.Constraint(expr=model.utility >= 0)

    assert solve(model, symbolic_solver_labels=True) == "optimal"

    assert [model.x(), model.y(), model.z()] == pytest.approx([2, 4, 2], abs=1e-6)
    # A larger budget raises the maximum, and a larger least effort lowers it.
    duals = [model.dual[row] for row in (model.budget, model.effort, model.decent)]
    assert duals == pytest.approx([0.5, -4, 0], abs=1e-6)


@either_way
def test_optimal_control_by_collocation(model):
    model.t = dae.ContinuousSet(bounds=(0, 1))
    model.x, model.u, model.cost = (pyo.Var(model.t) for _ in range(3))
    model.dx, model.dcost = dae.DerivativeVar(model.x), dae.DerivativeVar(model.cost)
    model.motion = pyo.Constraint(model.t, rule=lambda m, t: m.dx[t] == m.u[t])
    model.spending = pyo.Constraint(model.t, rule=lambda m, t: m.dcost[t] == m.x[t] ** 2 + m.u[t] ** 2)
    model.start = pyo.Constraint(expr=model.x[0] == 1)
    model.cost[0].fix(0)
    model.total = pyo.Objective(expr=model.cost[1])
    pyo.TransformationFactory("dae.collocation").apply_to(model, nfe=20, ncp=3)

    assert solve(model) == "optimal"

    # By the Riccati equation the least cost is tanh(1)·x(0)².
    assert model.total() == pytest.approx(math.tanh(1), abs=1e-6)
    assert model.dual[model.start] == pytest.approx(2 * math.tanh(1), abs=1e-6)
    assert model.x[1]() == pytest.approx(1 / math.cosh(1), abs=1e-6)


@either_way
def test_an_infeasible_model(model):
    model.x, model.y = pyo.Var(), pyo.Var()
    model.cost = pyo.Objective(expr=model.x)
    model.disc = pyo.Constraint(expr=model.x**2 + model.y**2 <= 1)
    model.far = pyo.Constraint(expr=model.x + model.y >= 3)
    assert solve(model, load_solutions=False) == "infeasible"


def test_options_reach_the_solver(hs71):
    assert solve(hs71, options={"max_iterations": 1, "method": "newton"}) == "maxIterations"


def test_a_refusal_stands_where_the_user_sees_it(hs71, caplog):
    hs71.x[2].domain, hs71.x[2].bounds = pyo.Integers, (4.2, 4.8)
    with pytest.raises(ApplicationError):
        solve(hs71, symbolic_solver_labels=True)
    assert "`x[2]` is an integer, but no whole number" in caplog.text


@either_way
def test_a_script_for_bonmin(model, capsys):
    """The toy problem of Bonmin's manual."""
    model.x, model.z = pyo.Var(domain=pyo.Binary), pyo.Var(domain=pyo.Integers, bounds=(0, 5))
    model.y = y = pyo.Var([1, 2], domain=pyo.NonNegativeReals)
    model.cost = pyo.Objective(expr=-model.x - y[1] - y[2])
    model.disc = pyo.Constraint(expr=(y[1] - 0.5) ** 2 + (y[2] - 0.5) ** 2 <= 0.25)
    model.needs = pyo.Constraint(expr=model.x <= y[1])
    model.shares = pyo.Constraint(expr=model.x + y[2] + model.z <= 2)
    solver = pyo.SolverFactory("auglag")
    solver.options.update({"bonmin.algorithm": "B-OA", "bonmin.time_limit": 30, "max_iter": 5, "tol": 1e-7})
    solver.options.update({"bonmin.allowable_fraction_gap": 1e-3, "print_level": 0, "bonmin.node_limit": 99})
    pyo.assert_optimal_termination(solver.solve(model, tee=True))
    assert model.x.value == 1 and model.cost() == pytest.approx(-2.5, abs=1e-3)
    assert "no effect here: bonmin.algorithm, max_iter, print_level." in capsys.readouterr().out


def test_a_point_with_no_proof_is_loaded_with_a_warning(hs71):
    hs71.x[2].domain = pyo.Integers
    results = pyo.SolverFactory("auglag").solve(hs71)
    assert (results.solver.status, results.solver.id, hs71.x[2].value) == ("warning", 102, 4)
