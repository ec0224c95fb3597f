"""The container files: linted, and their commands and environment run as plain processes."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from benchmarks.load.problems import HS71, HS71_OBJECTIVE, is_right
from benchmarks.load.processes import Program, RedisServer, Server, clean_environment
from service.listener import CannotListen, open_listener
from service.settings import ServiceSettings
from tests.support.api import refusal, solve
from worker.processes.spawn import python_module

ROOT = Path(__file__).parents[2]
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
DOCKERFILE = (ROOT / "Dockerfile").read_text()


def test_hadolint_finds_nothing():
    lint = subprocess.run(
        [Path(sys.executable).parent / "hadolint", "Dockerfile"], cwd=ROOT, capture_output=True
    )
    assert (lint.returncode, lint.stdout) == (0, b"")


@pytest.mark.skipif(not shutil.which("docker-compose"), reason="needs docker-compose")
def test_compose_accepts_its_file():
    check = subprocess.run(["docker-compose", "config"], cwd=ROOT, capture_output=True, text=True)
    assert check.returncode == 0, check.stderr


def test_only_the_api_is_published_and_only_on_loopback():
    published = {name: service["ports"] for name, service in SERVICES.items() if "ports" in service}
    assert published == {"api": ["127.0.0.1:8000:8000"]}


def test_every_limit_is_passed_on():
    limits = {f"AUGLAG_{name.upper()}" for name in ServiceSettings.model_fields if name.startswith("max_")}
    assert "--maxmemory ${AUGLAG_MAX_STORAGE:" in " ".join(SERVICES["redis"]["command"])
    for name in ("api", "worker"):
        passed = {variable for variable, value in SERVICES[name]["environment"].items() if value is None}
        assert limits - passed == {"AUGLAG_MAX_STORAGE"}
        assert SERVICES[name]["environment"]["AUGLAG_MAX_STORAGE"] in SERVICES["redis"]["command"]


def with_defaults(text):
    return re.sub(r"\$\{\w+:-(.*)}", r"\1", text)


def test_the_api_does_not_start_keyless_unasked(monkeypatch):
    for variable, value in SERVICES["api"]["environment"].items():
        monkeypatch.setenv(variable, with_defaults(value or ""))
    with pytest.raises(CannotListen, match="AUGLAG_API_KEYS"):
        open_listener(ServiceSettings(host=re.search(r"AUGLAG_HOST=(\S+)", DOCKERFILE)[1], port=0))


def test_the_services_work_together_as_processes(tmp_path):
    def settings(name, redis):
        given = SERVICES[name]["environment"] | {
            "AUGLAG_REDIS_URL": redis.url,
            "AUGLAG_ALLOW_KEYLESS": "true",
        }
        return {key.removeprefix("AUGLAG_"): with_defaults(text) for key, text in given.items() if text}

    _, *probe = json.loads(re.search(r"HEALTHCHECK[^[]*(\[.*])", DOCKERFILE)[1])

    def healthy(port):
        environment = clean_environment({"port": port})
        return subprocess.run([sys.executable, *probe], env=environment, capture_output=True).returncode == 0

    worker = python_module("auglag", *SERVICES["worker"]["command"])
    with (
        RedisServer(tmp_path, [*map(with_defaults, SERVICES["redis"]["command"][1:])]) as redis,
        Server(tmp_path, *SERVICES["api"]["command"], **settings("api", redis)) as api,
        Program(worker, tmp_path, "worker", **settings("worker", redis)),
        api.await_workers().client() as http,
    ):
        assert is_right(solve(http, HS71), HS71_OBJECTIVE)
        assert http.get("/v1/jobs", headers={"Host": "api:8000"}).status_code == 200
        refusal(http.get("/v1/jobs", headers={"Host": "rebound.example"}), 403)
        assert healthy(api.port)
    assert not healthy(api.port)
