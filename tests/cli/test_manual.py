"""The snippets in the user's manual, run as a reader would run them."""

import json
import re
import subprocess
from pathlib import Path

import pytest

from auglag import Client

ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def _in_a_checkout(_clean_environment, tmp_path, monkeypatch, server_url):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("AUGLAG_URL", server_url)


def snippets(page, language):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return "".join(re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE))


@pytest.mark.parametrize(
    "page",
    [
        "../README.md",
        "tutorial.md",
        "client.md",
        "files.md",
        "ipopt.md",
        "integers.md",
        "global.md",
        "dynamics.md",
        "scipy.md",
    ],
)
def test_python_snippets_print_what_their_comments_say(page, capsys):
    code = snippets(page, "python")
    exec(code, {})
    promised = re.findall(r"print\(.*\)  # (.*)", code)
    printed = capsys.readouterr().out.splitlines()
    assert promised and [line for line in promised if line not in printed] == []


def test_shell_snippets_succeed():
    output = subprocess.check_output(["bash", "-ec", snippets("cli.md", "sh")], text=True)
    assert output.count("optimal, objective") == 4


def test_the_readme_request_gives_its_answer(server_url):
    commands = (
        snippets("../README.md", "sh")
        .replace("make serve\n", "")
        .replace("http://127.0.0.1:8000", server_url)
    )
    output = subprocess.check_output(["bash", "-ec", commands], text=True)
    job, end = json.JSONDecoder().raw_decode(output)
    assert job["result"]["objective"] == pytest.approx(17.0140173)
    assert "optimal, objective 17.0140173" in output[end:]


@pytest.mark.parametrize(
    "page", ["problems.md", "arrays.md", "answers.md", "fitting.md", "methods.md", "complementarity.md"]
)
def test_the_problems_in_the_manual_solve(page):
    problems = re.split(r"(?<=}\n)(?={)", snippets(page, "json"))
    assert problems[0]
    assert {Client().solve(json.loads(problem)).status for problem in problems} == {"optimal"}
