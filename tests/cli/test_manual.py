"""The snippets in the user's manual, run as a reader would run them."""

import json
import re
import subprocess
from pathlib import Path

import pytest

from auglag import Client
from benchmarks.load.processes import Server, free_port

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
    assert_prints_as_promised(snippets(page, "python"), capsys)


def assert_prints_as_promised(code, capsys):
    exec(code, {})
    promised = re.findall(r"print\(.*\)  # (.*)", code)
    printed = capsys.readouterr().out.splitlines()
    assert promised and [line for line in promised if line not in printed] == []


def test_shell_snippets_succeed():
    output = subprocess.check_output(["bash", "-ec", snippets("cli.md", "sh")], text=True)
    assert output.count("optimal, objective") == 4 and "field,name,index_1,value" in output


def test_the_way_from_a_stored_model_to_a_webhook(tmp_path, monkeypatch, capsys):
    def on_a_free_port(language):
        return snippets("product.md", language).replace("9000", str(port))

    port = free_port()
    settings = dict(re.findall(r"AUGLAG_(\w+)='?((?<=')[^']+|\S+)", on_a_free_port("sh")))
    with Server(tmp_path, workers=1, **settings) as server:
        monkeypatch.setenv("AUGLAG_URL", server.await_workers().url)
        monkeypatch.setenv("AUGLAG_API_KEY", "change-me")
        assert_prints_as_promised(on_a_free_port("python"), capsys)


def test_the_curl_snippets_are_answered(server_url):
    commands = snippets("api.md", "sh").replace("http://127.0.0.1:8000", server_url)
    output = subprocess.check_output(["bash", "-ec", commands.replace("curl ", "curl -sf -w '\\n' ")])
    assert [json.loads(line)["state"] for line in output.splitlines()] == ["finished"] * 3


def test_every_link_leads_somewhere():
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        text = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(), flags=re.DOTALL)
        for target, anchor in re.findall(r"]\(([^)#:]*)(?:#([^)]*))?\)", text):
            path = page.parent / target if target else page
            assert path.exists(), (page.name, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
                anchors = [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
                assert anchor in anchors, (page.name, target, anchor)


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
    "page",
    ["problems.md", "arrays.md", "data.md", "answers.md", "fitting.md", "methods.md", "complementarity.md"],
)
def test_the_problems_in_the_manual_solve(page):
    problems = re.split(r"(?<=}\n)(?={)", snippets(page, "json"))
    assert problems[0]
    assert {Client().solve(json.loads(problem)).status for problem in problems} == {"optimal"}
