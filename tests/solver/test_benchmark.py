import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest

from benchmarks import round_trip
from benchmarks.growth import Measurement, faults
from benchmarks.models import MODELS
from benchmarks.versus_ipopt.ipopt import Peer
from benchmarks.versus_ipopt.race import meets_kkt, race
from solver.language.expansion import expand
from solver.limits import Limits
from solver.request import validate_request
from tests.formats.reference import one_objective

ROOT = Path(__file__).parents[2]


def test_the_race_runs_on_a_folder(tmp_path):
    command = [
        sys.executable,
        "-m",
        "benchmarks.versus_ipopt",
        "examples",
        "--only",
        "[hip]*",
        "--plot",
        tmp_path / "p.png",
    ]
    report = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    assert "| hs71 | yes, yes |" in report
    assert "| infeasible | no, no |" in report
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


def test_the_round_trip_is_timed_beside_an_executable(tmp_path, capsys):
    (tmp_path / "m.nl").write_text(one_objective("o77 o1 v0 n5"))
    round_trip.main([str(tmp_path), "--ipopt", f"{sysconfig.get_path('scripts')}/auglag-ipopt"])
    report = capsys.readouterr().out
    assert "| m.nl | yes, yes |" in report and "auglag solves 1 and Ipopt 1. Iteration ratio 1.00" in report


def test_the_common_test_refuses_wrong_answers():
    document = {"variables": ["x"], "minimize": "x^2", "constraints": ["x >= 1"]}
    problem = expand(validate_request(document).parsed, Limits())
    points = [(1, -2), (1, 2), (2, -4), (0, 0)]
    verdicts = [
        meets_kkt(problem, Peer(problem), np.array([x]), np.array([y]), np.zeros(1))[0] for x, y in points
    ]
    assert verdicts == [True, False, False, False]


@pytest.mark.parametrize(("name", "size"), [("power_flow", 40), ("heating", 12), ("heating_3d", 6)])
def test_both_solvers_agree_on_the_grid_and_the_meshes(name, size):
    ours, theirs = race(MODELS[name][0](size), "auto", 60)
    assert ours.solved and theirs.solved
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-4)


def test_growth_is_faulted_only_out_of_step():
    small = Measurement("optimal", 100, 300, (1, 1, 1))
    assert not faults(small, Measurement("optimal", 1000, 900, (10, 20, 5)), 1000)
    assert len(faults(small, Measurement("stalled", 1000, 1100, (10, 21, 5)), 1000)) == 3
