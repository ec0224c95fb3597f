import json
import os
import pty
import signal
import subprocess
import sys
from contextlib import suppress
from importlib.metadata import version
from typing import get_args

import pytest

from auglag import Refused, records, solve
from auglag.ampl.sol import SOLVE_CODES
from auglag.exit_codes import BY_STATUS
from solver.solve import warm_up
from solver.status import Status
from tests.client.problems import EXAMPLES, HS71_FILE, HS71_OBJECTIVE, SLOW

either_way = pytest.mark.usefixtures("_either_way")


@pytest.fixture
def saved(tmp_path):
    def save(document):
        path = tmp_path / "problem.json"
        path.write_text(json.dumps(document))
        return path

    return save


def cells(report, first):
    return next(line.split() for line in report.splitlines() if line.startswith(f"{first} "))


@either_way
def test_the_report_gives_verdict_variables_prices_and_diagnostics(auglag):
    code, out, err = auglag("solve", HS71_FILE)
    assert (code, err) == (0, "")
    assert out.startswith("optimal, objective 17.01401")
    assert float(cells(out, "x[1]")[1]) == pytest.approx(4.7429996)
    assert cells(out, "product")[1:] == ["at", "its", "lower", "end", "0.552294"]
    assert "minimum" in " ".join(cells(out, "Curvature"))


def test_a_long_array_is_cut_unless_all_is_asked_for(auglag):
    brief, full = (auglag("solve", EXAMPLES / "optimal_control.json", *flag).out for flag in ([], ["--all"]))
    assert "u[0] " in brief and "u[99] " not in brief.partition("--all shows them")[0]
    assert float(cells(full, "u[99]")[1]) == pytest.approx(-1)
    assert "slack" in full


@either_way
def test_json_feeds_a_warm_start_with_new_parameters(auglag, tmp_path):
    first = tmp_path / "first.json"
    first.write_text(auglag("solve", HS71_FILE, "--json").out)
    cold = json.loads(first.read_text())
    warm = json.loads(auglag("solve", HS71_FILE, "--json", "-p", "floor=25.01", "--warm-start", first).out)
    assert warm["objective"] == pytest.approx(HS71_OBJECTIVE + 0.01 * cold["multipliers"]["product"])
    assert warm["iterations"] < cold["iterations"]


@pytest.mark.parametrize(
    ("problem", "code", "status"),
    [
        ({"minimize": "x", "constraints": ["x^2 <= -1"]}, 4, "infeasible"),
        ({"minimize": "x"}, 5, "unbounded"),
        ({"minimize": "exp(x) - 5*x", "options": {"max_iterations": 1}}, 6, "iteration_limit"),
        ({"minimize": "log(-1 - x^2)"}, 7, "evaluation_error"),
    ],
)
def test_exit_codes_tell_outcomes_apart(auglag, saved, problem, code, status):
    outcome = auglag("solve", saved({"variables": ["x"]} | problem), "--all")
    assert outcome.code == code
    assert outcome.out.startswith(status)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["solve", "missing.json"], "missing.json: No such file"),
        (["solve", HS71_FILE, "-p", "flor=1"], "did you mean `floor`?"),
        (["solve", HS71_FILE, "-m", "neuton"], "did you mean `newton`?"),
        (["solve", HS71_FILE, "-o", "tolerance"], "expected NAME=VALUE"),
        (["solve", HS71_FILE, "--warm-start", EXAMPLES / "rosenbrock.json"], "start"),
        (["status", "0123", "--url", "ftp://127.0.0.1"], "not an address"),
        ([], "give a command"),
    ],
)
def test_bad_input_exits_with_2_and_its_cause(auglag, arguments, cause):
    code, out, err = auglag(*arguments)
    assert (code, out) == (2, "")
    assert cause in err


@either_way
def test_a_fault_gives_its_field_and_column(auglag, saved):
    code, _, err = auglag("solve", saved({"variables": ["x"], "constraints": {"c": "x = 1"}}))
    assert (code, err) == (2, "auglag: constraints.c, column 3: `=` is no comparison; write `==`\n")


def test_a_name_cannot_command_the_terminal(auglag, saved):
    name = "\x1b[2J[red]"
    problem = {"variables": [name], "minimize": f"`{name}`", "constraints": {name: f"`{name}` >= 1"}}
    out = auglag("solve", saved(problem), "--all").out
    assert "\x1b" not in out and "\\x1b[2J[red]" in out


def test_submit_status_cancel_and_jobs(auglag, saved, server_url, monkeypatch):
    monkeypatch.setenv("AUGLAG_URL", server_url)
    slow, quick = (auglag("submit", path).out.strip() for path in (saved(SLOW), HS71_FILE))
    assert auglag("status", quick, "--wait").out.startswith(f"job {quick} (hs71): finished\noptimal")
    assert auglag("status", slow).code == 8
    assert auglag("cancel", slow)[:2] == (0, f"job {slow} (problem.json): cancelled\n")
    assert auglag("status", slow).code == 130
    assert cells(auglag("jobs").out, quick)[3:] == ["optimal", "17.0140173", "hs71"]
    listed = json.loads(auglag("jobs", "--state", "cancelled", "--limit", 1, "--json").out)
    assert [job["id"] for job in listed] == [slow]


def test_a_missing_key_says_where_to_put_it(auglag, keyed_server, api_keys, monkeypatch):
    code, _, err = auglag("solve", HS71_FILE, "--url", keyed_server.url)
    assert code == 1 and "AUGLAG_API_KEY" in err
    monkeypatch.setenv("AUGLAG_API_KEY", api_keys[0])
    assert auglag("solve", HS71_FILE, "--url", keyed_server.url).code == 0


@either_way
def test_a_terminal_shows_progress_and_ctrl_c_keeps_the_best_point(saved):
    screen, terminal = pty.openpty()
    streams = {"stdout": subprocess.PIPE, "stderr": terminal, "env": os.environ | {"TERM": "xterm"}}
    with subprocess.Popen(["auglag", "solve", saved(SLOW)], **streams) as command:
        os.close(terminal)
        shown = b""
        while b"station." not in shown:
            shown += os.read(screen, 4096)
        command.send_signal(signal.SIGINT)
        with suppress(OSError):  # how a terminal says that its program has gone
            while os.read(screen, 4096):
                pass
        os.close(screen)
        report = command.stdout.read().decode()
    assert command.returncode == 130
    assert report.startswith("cancelled, objective") and "x[0] " in report


def test_standard_input(server_url):
    command = ["auglag", "solve", "-", "--json", "--url", server_url]
    output = subprocess.check_output(command, input=HS71_FILE.read_text().encode("utf-16"))
    assert json.loads(output)["objective"] == pytest.approx(HS71_OBJECTIVE)


def test_every_status_has_a_type_an_exit_code_and_an_ampl_code():
    assert set(get_args(Status)) == set(get_args(records.Status)) == set(BY_STATUS) == set(SOLVE_CODES)


def test_the_version(auglag):
    assert auglag("-v")[:2] == (0, f"auglag {version('auglag')}\n")


def modules_loaded_by(*arguments):
    command = [sys.executable, "-X", "importtime", "-m", "auglag", *arguments]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    return {line.rpartition("|")[2].strip() for line in log.splitlines()}


def test_a_small_solve_loads_no_client_and_no_compiler(saved):
    warm_up()
    loaded = modules_loaded_by("solve", saved({"variables": ["x"], "minimize": "exp(x) - 2*x"}))
    assert "solver.jit" in loaded
    unused = {"httpx", "sympy", "numba.np.arrayobj", "scipy.optimize", "scipy.sparse.csgraph"}
    assert not loaded & unused


def test_help_loads_nothing_heavy():
    loaded = modules_loaded_by("--help")
    assert "argparse" in loaded
    assert loaded.isdisjoint({"numpy", "httpx", "pydantic", "rich", "fastapi", "celery"})


@either_way
def test_a_table_comes_from_a_file(auglag, saved, tmp_path):
    (table := tmp_path / "obs.csv").write_text("Levels\nsite;level\nA;1,5\nB;\n", encoding="utf-16")
    tables = {"obs": {"index": "site", "missing": "drop"}}
    model = saved(
        {"tables": tables, "variables": {"x": {"over": "obs"}}, "minimize": "sum((x - obs.level)^2)"}
    )
    assert cells(auglag("solve", model, "--data", f"obs={table}").out, "x['A']") == ["x['A']", "1.5"]
    code, _, err = auglag("solve", model, "--data", f"obz={table}")
    assert code == 2 and "did you mean `obs`" in err


@either_way
def test_a_sweep_is_listed_and_plotted(auglag, saved, tmp_path):
    model = saved({"parameters": {"a": 1}, "variables": {"x": {"lower": 0, "upper": "a"}}, "maximize": "2*x"})
    code, out, _ = auglag("solve", model, "--sweep", "a=-1:3:3", "--plot", tmp_path / "sweep.svg")
    rows = [line.split() for line in out.splitlines()[1:]]
    assert code == 0 and [row[:2] for row in rows] == [["-1", "failed"], ["1", "optimal"], ["3", "optimal"]]
    assert float(rows[2][2]) == pytest.approx(6) and "above its upper" in out
    assert "<svg" in (tmp_path / "sweep.svg").read_text()
    assert auglag("solve", model, "--sweep", "a=1:2").code == 2


@either_way
def test_random_starts_are_counted_by_objective(auglag, saved):
    model = saved({"variables": {"x": {"lower": -2, "upper": 2}}, "minimize": "(x^2 - 1)^2 + x/2"})
    counts, report = auglag("solve", model, "--starts", 8).out.split("\n\n", 1)
    assert sum(int(line.split()[2]) for line in counts.splitlines()[1:]) == 8
    assert float(counts.splitlines()[1].split()[0]) == pytest.approx(-0.51475, abs=1e-5)
    assert report.startswith("optimal, objective -0.51475")


def test_the_report_gives_errors_values_sensitivities_and_the_conflict(auglag, saved):
    report = {"standard_errors": True, "values": ["twice"], "sensitivities": ["y"]}
    fit = {"parameters": {"y": [1, 3]}, "variables": ["x"], "definitions": {"twice": "2*x"}, "report": report}
    out = auglag("solve", saved(fit | {"minimize": "sum((x - y)^2)"})).out
    assert (cells(out, "x"), cells(out, "twice")) == (["x", "2", "1"], ["twice", "4", "2"])
    assert cells(out, "x by y[1]")[-1] == "0.5" and "global minimum" in out
    assert "dropped: holds_a_litre, fits_the_hand," in auglag("solve", EXAMPLES / "infeasible.json").out


def test_control_characters_in_a_label_reach_no_terminal(auglag, tmp_path):
    label = "a\x1b[2J\x9b\x7f\u202e"
    problem = {"sets": {"s": [label]}, "variables": {"x": {"over": "s"}}, "minimize": "sum(x^2)"}
    (path := tmp_path / "p.json").write_text(json.dumps(problem))
    out = auglag("solve", path, "--json").out
    assert out.strip().isprintable() and [*json.loads(out)["variables"]["x"]] == [label]
    with pytest.raises(Refused) as refusal:
        solve(problem | {"sets": {"s": [label, label]}})
    assert str(refusal.value).isprintable() and "a\\x1b[2J" in str(refusal.value)
