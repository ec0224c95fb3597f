"""`auglag-ipopt`, driven as scripts drive Ipopt."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus

from auglag.ipopt.command import main
from tests.client.problems import HS71_OBJECTIVE
from tests.formats.reference import one_objective

BOUNDED = one_objective("o0 o77 v0 o77 o1 v1 n5").replace("b\n3\n3", "b\n2 1\n0 0 3")


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("m.nl").write_text(BOUNDED)


def iterations(log):
    return int(re.search(r"Number of Iterations\.+: (\d+)", log)[1])


def objective(log):
    return float(re.search(r"Objective\.+: +(\S+)", log)[1])


def test_pyomos_older_interface(hs71, capsys, server_url, monkeypatch):
    monkeypatch.setenv("AUGLAG_URL", server_url)
    for side in "LU":
        hs71.add_component(f"ipopt_z{side}_out", pyo.Suffix(direction=pyo.Suffix.IMPORT))
        hs71.add_component(f"ipopt_z{side}_in", pyo.Suffix(direction=pyo.Suffix.EXPORT))
    solver = pyo.SolverFactory("ipopt", executable=shutil.which("auglag-ipopt"))
    solver.options.update({"tol": 1e-9, "linear_solver": "ma27", "OF_mu_init": 0.01})
    assert solver.version()[:2] == (3, 14)

    pyo.assert_optimal_termination(solver.solve(hs71, tee=True))
    cold = capsys.readouterr().out
    assert objective(cold) == pytest.approx(HS71_OBJECTIVE) == pyo.value(hs71.cost)
    assert cold.count("own algorithm: linear_solver, mu_init.") == 1
    assert [hs71.dual[hs71.product], hs71.ipopt_zL_out[hs71.x[0]]] == pytest.approx([0.5522937, 1.0878712])

    hs71.ipopt_zL_in.update(hs71.ipopt_zL_out)
    hs71.ipopt_zU_in.update(hs71.ipopt_zU_out)
    solver.solve(hs71, tee=True, options={"warm_start_init_point": "yes"})
    assert iterations(capsys.readouterr().out) <= iterations(cold) / 2


@pytest.mark.usefixtures("_either_way")
def test_pyomos_newer_interface(hs71, caplog):
    solver = SolverFactory("ipopt", executable=shutil.which("auglag-ipopt"))
    hs71.cost.sense, hs71.cost.expr = pyo.maximize, -hs71.cost.expr

    results = solver.solve(hs71, time_limit=50, solver_options={"tol": 1e-9, "sb": "yes"})

    assert (results.solution_status, results.solver_version) == (SolutionStatus.optimal, (3, 14, 19))
    assert results.solution_loader.get_duals()[hs71.product] == pytest.approx(-0.5522937)
    assert results.solution_loader.get_reduced_costs()[hs71.x[0]] == pytest.approx(-1.0878712)
    info = results.extra_info
    assert info.incumbent_objective == pytest.approx(-HS71_OBJECTIVE) == info.iteration_log[-1]["objective"]
    assert len(info.iteration_log) == info.iteration_count + 1 > 3
    assert "IPOPT" in results.timing_info and not caplog.text


def test_the_version_says_who_answers(ipopt):
    assert re.fullmatch(r"Ipopt [\d.]+ \(this is auglag .* not Ipopt itself\)\n", ipopt("-v").out)


def test_the_options_file_wins_over_arguments_and_those_over_the_environment(ipopt, monkeypatch):
    monkeypatch.setenv("ipopt_options", "max_iter=0")
    assert iterations(ipopt("m").out) == 0
    assert iterations(ipopt("m", "maxit=1").out) == 1
    Path("ipopt.opt").write_text("# limits\nmax_iter 2 # the first counts\nmax_iter 4\nresto.tol 1\n")
    assert iterations(ipopt("m", "max_iter=1").out) == 2
    Path("my options").write_text("max_iter 3", encoding="utf-16")
    assert iterations(ipopt("m", "-AMPL", "option_file_name=my options").out) == 3
    assert "objno 0 400" in Path("m.sol").read_text()


@pytest.mark.parametrize(
    ("phrase", "in_file", "cause"),
    [
        ("max_itr=1", "", "Ipopt has no option `max_itr`; did you mean `max_iter`?"),
        ("tol=1e-6", "tolerance 1", "ipopt.opt: Ipopt has no option `tolerance`"),
        ("tol=1e-6", "tol = 1", "no `=`"),
        ("tol=-1", "", "tol: expected a number above 0"),
        ("warm_start_init_point=maybe", "", "expected one of yes, no"),
    ],
)
def test_a_wrong_option_is_an_error(ipopt, phrase, in_file, cause):
    Path("ipopt.opt").write_text(in_file)
    code, _, err = ipopt("m", "-AMPL", phrase)
    assert (code, cause in err, Path("m.sol").exists()) == (2, True, False)


def test_printing(ipopt):
    assert ipopt("m", "-AMPL", "print_level=0", "output_file=log.txt").out == ""
    assert "\n   1 " in Path("log.txt").read_text()
    brief = ipopt("m", "-AMPL", "print_level=3").out
    assert "EXIT: Optimal Solution Found." in brief and "inf_pr" not in brief


def test_options_that_change_the_problem(ipopt):
    assert objective(ipopt("m", "bound_relax_factor=1e-5").out) == pytest.approx(5 - 2e-5 - 12e-5, abs=1e-7)
    kept = ipopt("m", "bound_relax_factor=1e-5", "honor_original_bounds=yes")
    assert objective(kept.out) == pytest.approx(5, abs=1e-7)
    Path("m.nl").write_text(BOUNDED.replace("2 1", "0 1 2"))
    assert objective(ipopt("m", "obj_scaling_factor=-1").out) == pytest.approx(4 + 25)


def test_integers_are_relaxed_with_a_warning(ipopt):
    Path("m.nl").write_text(BOUNDED.replace("0 0 0 0 0", "0 0 0 0 1", 1))
    out = ipopt("m", "-AMPL").out
    assert "==> Warning: Integrality is ignored for 1 integer" in out and "Optimal Solution Found" in out


def test_a_short_job_on_a_service_imports_nothing_heavy(server_url):
    check = "from auglag.ipopt.command import main; import sys; main(['m']); print(*sys.modules)"
    environment = os.environ | {"AUGLAG_URL": server_url}
    # On a busy machine a job may outlast the first wait, and then the full client follows it.
    runs = (
        subprocess.check_output([sys.executable, "-c", check], env=environment, text=True) for _ in range(5)
    )
    assert any("Optimal" in out and not {"numpy", "httpx", "pydantic"} & set(out.split()) for out in runs)


def test_a_services_refusal_is_explained(ipopt, server_url, monkeypatch):
    monkeypatch.setenv("AUGLAG_URL", server_url)
    Path("m.nl").write_text(BOUNDED.replace("o77", "o99"))
    assert "unknown operator o99" in ipopt("m", "-AMPL").err


def older(**options):
    return pyo.SolverFactory("ipopt", executable=shutil.which("auglag-ipopt"), options=options)


def written(model):
    model.write("m.nl")
    return model


def steep(size):
    model = pyo.ConcreteModel()
    model.T = pyo.Var(initialize=300)
    model.heat = pyo.Constraint(expr=size * (1e4 * model.T**2 + 3e6 * model.T) == size * 4.1e9)
    return model


def violation(log):
    return float(re.search(r"Constraint violation\.+: +\S+ +(\S+)", log)[1])


@pytest.mark.parametrize(("phrases", "most"), [(["constr_viol_tol=1e-5"], 1e-5), (["tol=1e-2"], 1e-4)])
def test_the_violation_is_held_to_an_absolute_tolerance(ipopt, phrases, most):
    written(steep(1))
    out = ipopt("m", "wantsol=2", *phrases).out
    t = float(re.search(r"v0\t(\S+)", out)[1])
    assert "Optimal Solution Found" in out
    assert max(violation(out), abs(1e4 * t**2 + 3e6 * t - 4.1e9)) <= most


def test_a_violation_that_doubles_cannot_remove_is_not_optimal(ipopt):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(initialize=1)
    model.root = pyo.Constraint(expr=1e17 * model.x**2 == 2e17)
    written(model)
    assert "Optimal Solution Found" not in ipopt("m", "-AMPL").out
    assert "objno 0 503" in Path("m.sol").read_text()
    assert "Solved To Acceptable Level" in ipopt("m", "acceptable_constr_viol_tol=1e3").out


def test_settling_the_start_counts_as_an_iteration(ipopt):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(initialize=3), pyo.Var(initialize=1)
    model.square = pyo.Constraint(expr=model.y == model.x**2)
    model.x.fix()
    written(model)
    assert iterations(ipopt("m").out) == 1


def test_a_negative_scaling_factor_reverses_the_objective(ipopt):
    Path("m.nl").write_text(BOUNDED.replace("2 1", "0 1 2") + "\nS6 1 scaling_factor\n0 -2\n")
    assert objective(ipopt("m", "nlp_scaling_method=user-scaling").out) == pytest.approx(4 + 25)
    assert objective(
        ipopt("m", "nlp_scaling_method=user-scaling", "obj_scaling_factor=-1").out
    ) == pytest.approx(5)
    assert objective(ipopt("m").out) == pytest.approx(5)


def test_a_far_bound_is_none(ipopt):
    Path("m.nl").write_text(one_objective("o16 v0").replace("b\n3\n3", "b\n0 0 1e19\n0 0 3"))
    assert "diverging" in ipopt("m").out
    Path("m.nl").write_text(BOUNDED)
    assert objective(ipopt("m", "nlp_upper_bound_inf=3").out) == pytest.approx(1)


def test_what_ipopt_lets_pass(ipopt):
    Path("m.row").write_text("of\nanother\nmodel\n")
    Path("m.col").write_text("x\n")
    for folder in ("a=1", "b=2 c"):
        Path(folder).mkdir()
        assert ipopt("m", "-AMPL", "max_iter=+50", f"output_file={folder}/log.txt").code == 0
        assert objective(Path(folder, "log.txt").read_text()) == pytest.approx(5)


def test_an_imported_function_with_a_text_argument_is_named(ipopt):
    Path("m.nl").write_text(
        one_objective("f0@2 h3:h2o v0").replace("@", " ").replace("O0", "F0 1 -1 enthalpy\nO0")
    )
    assert "the imported function `enthalpy`" in ipopt("m").err


def test_the_time_limit_counts_from_the_start_of_the_process(capsys):
    main(["m", "max_wall_time=100"], spent=101)
    assert "Maximum CPU Time Exceeded" in capsys.readouterr().out
    late = "import time; time.sleep(0.3); from auglag.commands.process import *; print(seconds_running())"
    assert 0.3 <= float(subprocess.check_output([sys.executable, "-c", late])) < 200


def test_a_point_short_of_the_acceptable_level_is_not_solved_for_pyomo():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(initialize=1)
    model.cost = pyo.Objective(expr=model.x)
    model.cusp = pyo.Constraint(expr=model.x**2 <= 0)
    results = older(acceptable_tol=1e-300).solve(model, load_solutions=False)
    assert "degenerate" in results.solver.message
    assert results.solver.termination_condition != pyo.TerminationCondition.optimal
