"""Models that need a search, uploaded to a service with one worker and given to SCIP's executable.

Both stop at a gap of 1e-4, and are charged for everything: our round trip, and SCIP's whole process.
It fails if a bound of ours, or a proof that there is no point, contradicts a point that SCIP found.
"""

import argparse
import gzip
import math
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

import httpx

from benchmarks.round_trip import one_worker, uploaded

_ALIKE = 2e-4
"""Twice the gap, relative to the objective or to 1."""


class Run(NamedTuple):
    proved: bool
    objective: float
    """NaN with no point."""
    nodes: int
    seconds: float


class Race(NamedTuple):
    ours: Run
    scips: Run
    sign: int
    bound: float
    """Ours, times the sign."""

    def reaches(self, run: Run) -> bool:
        """Whether neither found a clearly better point."""
        values = [self.sign * each.objective for each in (self.ours, self.scips)]
        return not math.isnan(run.objective) and not any(_above(self.sign * run.objective, v) for v in values)

    @property
    def is_contradicted(self) -> bool:
        return _above(self.bound, self.sign * self.scips.objective)


def _above(value: float, other: float) -> bool:
    return value - other > _ALIKE * max(1.0, abs(other))


def race(http: httpx.Client, executable: str, path: Path, time_limit: float, scope: str) -> Race:
    found, seconds = uploaded(http, path, time_limit, scope=scope)
    result = {key: value for key, value in (found or {}).items() if value is not None}
    sign, is_global = -1 if result.get("sense") == "maximize" else 1, result.get("scope") == "global"
    bound = (
        math.inf if is_global and result["status"] == "infeasible" else sign * result.get("bound", math.nan)
    )
    ours = Run(is_global, result.get("objective", math.nan), result.get("nodes", 0), seconds)
    return Race(ours, scips(executable, path, time_limit), sign, bound)


def scips(executable: str, path: Path, time_limit: float) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        model, name = path.read_bytes(), "model" + Path(path.name.removesuffix(".gz")).suffix
        Path(folder, name).write_bytes(gzip.decompress(model) if path.suffix == ".gz" else model)
        script = f"set limits time {time_limit} set limits gap 1e-4 read {name} optimize quit"
        began = time.perf_counter()
        log = subprocess.run(
            [executable, "-c", script], cwd=folder, capture_output=True, text=True, check=False
        )
        seconds = time.perf_counter() - began
    point = re.search(r"Primal Bound *: (\S+) \([1-9]", log.stdout)
    nodes = re.search(r"Solving Nodes *: (\d+)", log.stdout)
    proved = bool(re.search(r"\[(optimal solution found|gap limit reached|infeasible)\]", log.stdout))
    return Run(proved, float(point[1]) if point else math.nan, int(nodes[1]) if nodes else 0, seconds)


def summary(races: list[Race]) -> str:
    text = f"Of {len(races)} problems"
    for name, runs in (("auglag", [each.ours for each in races]), ("SCIP", [each.scips for each in races])):
        best = sum(map(Race.reaches, races, runs))
        text += f", {name} proves {sum(run.proved for run in runs)} and has the best point on {best}"
    if both := [
        (each.ours.seconds, each.scips.seconds) for each in races if each.ours.proved and each.scips.proved
    ]:
        ours, theirs = map(sum, zip(*both, strict=True))
        text += f".\nOn the {len(both)} that both prove: {ours:.0f} s against {theirs:.0f} s, a ratio of "
        text += (
            f"{ours / theirs:.2f}. The ratios' geometric mean is {geometric_mean(a / b for a, b in both):.2f}"
        )
    return text + "."


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.versus_scip", description=__doc__)
    parser.add_argument("folder", type=Path, help="of .nl and .mps files, gzipped or not")
    parser.add_argument("--scip", default="scip", help="the executable (default: the one on the PATH)")
    parser.add_argument("--time-limit", type=float, default=20.0, help="seconds for each solver and problem")
    parser.add_argument(
        "--scope", choices=("local", "global"), default="local", help="our option of that name"
    )
    args = parser.parse_args(argv)
    paths = sorted(
        path for ending in ("nl", "mps", "nl.gz", "mps.gz") for path in args.folder.glob(f"*.{ending}")
    )
    if not paths:
        parser.error(f"{args.folder} holds no .nl or .mps file")
    if not (executable := shutil.which(args.scip)):
        parser.error(f"there is no executable `{args.scip}`; conda-forge has SCIP's")

    print("| Problem | Proved: auglag, SCIP | Objectives | Nodes | Seconds |\n|---|---|--:|--:|--:|")
    races, false = [], []
    with one_worker() as http:
        race(http, executable, paths[0], 1, args.scope)  # so that neither pays for reading its own code
        for path in paths:
            races.append(found := race(http, executable, path, args.time_limit, args.scope))
            false += [path.name] if found.is_contradicted else []
            columns = zip(found.ours, found.scips, ("", ".7g", "", ".2f"), strict=True)
            cells = (f"{a:{form}}, {b:{form}}" for a, b, form in columns)
            print(f"| {path.name} | {' | '.join(cells)} |", flush=True)
    print(f"\n{summary(races)}")
    sys.exit(f"SCIP has a point beyond our bound on {', '.join(false)}." if false else None)


if __name__ == "__main__":
    main()
