"""A folder of .nl files, uploaded to a service with one worker and given to the `ipopt` executable.

Both are charged for everything: our whole round trip over HTTP, and Ipopt's whole process. Each solver's own
word for success is taken.
"""

import argparse
import gzip
import json
import os
import re
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import geometric_mean
from typing import Any, NamedTuple

import httpx

from benchmarks.load.processes import Server


class Run(NamedTuple):
    solved: bool
    iterations: int
    solve: float
    total: float


@contextmanager
def one_worker() -> Iterator[httpx.Client]:
    """A new service."""
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(Path(folder), workers=1) as server,
        server.await_workers().client() as http,
    ):
        yield http


def uploaded(
    http: httpx.Client, path: Path, time_limit: float, **options: str
) -> tuple[dict[str, Any] | None, float]:
    """The result, and the seconds until it had arrived."""
    form = {"request": json.dumps({"options": {"time_limit": time_limit, **options}})}
    began = time.perf_counter()
    reply = http.post("/v1/jobs/upload?wait=30", files={"file": (path.name, path.read_bytes())}, data=form)
    total = time.perf_counter() - began
    while (job := reply.raise_for_status().json())["state"] in ("queued", "running"):
        reply = http.get(f"/v1/jobs/{job['id']}?wait=30")
        total = time.perf_counter() - began
    return job["result"], total


def ours(http: httpx.Client, path: Path, time_limit: float) -> Run:
    result, total = uploaded(http, path, time_limit)
    if result is None:
        return Run(False, 0, total, total)
    solved = result["status"] in ("optimal", "degenerate")
    return Run(solved, result["iterations"], result["seconds"]["solve"], total)


def ipopts(executable: str, path: Path, time_limit: float) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        model = path.read_bytes()
        Path(folder, "model.nl").write_bytes(gzip.decompress(model) if path.suffix == ".gz" else model)
        command = [executable, "model.nl", f"max_wall_time={time_limit}"]
        alone = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}  # as our worker is
        began = time.perf_counter()
        log = subprocess.run(
            command, cwd=folder, env=alone, capture_output=True, text=True, check=False
        ).stdout
        total = time.perf_counter() - began

    def figure(label: str) -> float:
        found = re.search(label + r"[ .]*[:=] *([\d.]+)", log)
        return float(found[1]) if found else 0.0

    solved = bool(re.search("EXIT: (Optimal Solution Found|Solved To Acceptable)", log))
    solve = max(figure("Total seconds in IPOPT"), 1e-3)  # the log has three decimals
    return Run(solved, int(figure("Number of Iterations")), solve, total)


def summary(runs: list[tuple[Run, Run]]) -> str:
    solved = [sum(pair[k].solved for pair in runs) for k in range(2)]
    text = f"Of {len(runs)} problems, auglag solves {solved[0]} and Ipopt {solved[1]}."
    if both := [(a, b) for a, b in runs if a.solved and b.solved]:
        iterations = geometric_mean((a.iterations + 1) / (b.iterations + 1) for a, b in both)
        solving = geometric_mean(a.solve / b.solve for a, b in both)
        total = geometric_mean(a.total / b.total for a, b in both)
        text += f" Iteration ratio {iterations:.2f}, solve ratio {solving:.2f}, total ratio {total:.2f}."
    return text


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.round_trip", description=__doc__)
    parser.add_argument("folder", type=Path, help="of .nl and .nl.gz files")
    parser.add_argument("--ipopt", default="ipopt", help="the executable (default: the one on the PATH)")
    parser.add_argument("--time-limit", type=float, default=20.0, help="seconds for each solver and problem")
    args = parser.parse_args(argv)
    paths = sorted([*args.folder.glob("*.nl"), *args.folder.glob("*.nl.gz")])
    if not paths:
        parser.error(f"{args.folder} holds no .nl file")
    if not (executable := shutil.which(args.ipopt)):
        parser.error(f"there is no executable `{args.ipopt}`; conda-forge has Ipopt's")

    print("| Problem | Solved: auglag, Ipopt | Iterations | Total ratio |\n|---|---|--:|--:|")
    runs = []
    with one_worker() as http:
        ours(http, paths[0], 1)  # so that neither pays for reading its own code
        ipopts(executable, paths[0], 1)
        for path in paths:
            runs.append(
                (a := ours(http, path, args.time_limit), b := ipopts(executable, path, args.time_limit))
            )
            solved = ", ".join("yes" if run.solved else "no" for run in (a, b))
            row = path.name, solved, f"{a.iterations}, {b.iterations}", f"{a.total / b.total:.2f}"
            print(f"| {' | '.join(row)} |", flush=True)
    print(f"\n{summary(runs)}")


if __name__ == "__main__":
    main()
