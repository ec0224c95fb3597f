"""The OpenAPI document, as a fuzzer and a generator of types read it."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
# No schema can tell a valid expression from any other string.
EXCLUDED = "positive_data_acceptance"


def test_the_api_keeps_to_its_document(http, server_url, tmp_path):
    """Schemathesis sends what the document allows, and what it does not."""
    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{server_url}/openapi.json"]
    options = [
        "--exclude-checks",
        EXCLUDED,
        "--phases",
        "examples,coverage,fuzzing",
        "-n",
        "10",
        "--seed",
        "1",
    ]
    run = subprocess.run([*command, *options], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr


@pytest.mark.skipif(not (ROOT / "node_modules").is_dir(), reason="needs `make node_modules`")
def test_a_strict_typescript_client_stores_a_model_and_solves_it(http, server_url, tmp_path):
    def run(*command):
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    folder = shutil.copytree(Path(__file__).parent / "typescript", tmp_path / "client")
    (folder / "openapi.json").write_bytes(http.get("/openapi.json").content)
    (folder / "node_modules").symlink_to(ROOT / "node_modules")
    shutil.copy(ROOT / "package.json", folder)
    run("node_modules/.bin/openapi-typescript", "openapi.json", "--output", "api.ts")
    run("node_modules/.bin/tsc")
    script = "import { run } from './client.js'; console.log(JSON.stringify(await run(process.argv[1])))"
    assert json.loads(run("node", "--input-type=module", "--eval", script, server_url)) == {
        "optimal": True,
        "rice": pytest.approx(6),
        "certificate": "proved",
        "listed": [True],
        "column": 5,
    }


def test_every_operation_is_named_and_no_object_is_bare(http):
    def bare(node, path):
        if isinstance(node, dict):
            if node.get("type") == "object" and not node.get("properties"):
                yield from [path] if node.get("additionalProperties", True) in (True, {}) else []
            for name, part in node.items():
                yield from bare(part, f"{path}/{name}")
        elif isinstance(node, list):
            for part in node:
                yield from bare(part, path)

    document = http.get("/openapi.json").json()
    names = [each["operationId"] for operations in document["paths"].values() for each in operations.values()]
    assert len(set(names)) == len(names) and "put_model" in names
    assert list(bare(document, "")) == ["/components/schemas/MethodEntry/properties/options"]  # a JSON schema
