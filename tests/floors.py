"""For `make floors`: prints the oldest versions allowed or, with `check`, uses the product under them."""

import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]


def print_floors():
    for requirement in tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]:
        print(requirement.replace(">=", "=="))


def check():
    import auglag
    from benchmarks.load.processes import Server
    from solver.solve import warm_up

    warm_up()
    examples = sorted((ROOT / "examples").glob("*.json"))
    assert examples
    with tempfile.TemporaryDirectory() as folder, Server(Path(folder), workers=1) as server:
        with server.await_workers().client() as http:
            http.get("/openapi.json").raise_for_status()
            http.get("/metrics").raise_for_status()
        with auglag.Client(server.url) as client:
            for path in examples:
                here, there = auglag.solve(path), client.solve(path, on_iteration=lambda _: None)
                assert here.status == there.status, path.name
                assert (here.status == "stalled") == (path.stem == "runaway"), path.name
    print(f"{len(examples)} examples solve at the oldest versions.")


if __name__ == "__main__":
    check() if sys.argv[1:] == ["check"] else print_floors()
