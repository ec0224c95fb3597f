"""Load and fault measurements of the service. Each prints one line of JSON."""

import argparse
import json
import tempfile
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

from benchmarks.load import faults, reactions, sharing, storage, stored_models, timings
from benchmarks.load.problems import Json


def _faults(folder: Path) -> Json:
    tally = faults.run(folder)
    return asdict(tally) | {"passed": tally.passed}


_SCENARIOS: dict[str, Callable[[Path], Json]] = {
    "faults": _faults,
    "greedy": sharing.greedy,
    "big-batches": sharing.big_batches,
    "floods": storage.floods,
    "stored-models": stored_models.run,
    "reactions": reactions.run,
    "round-trip": timings.round_trip,
    "scaling": timings.scaling,
    "waiters": timings.waiters,
    "large-request": timings.large_request,
    "memory": timings.memory,
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.load", description=__doc__)
    parser.add_argument("scenarios", nargs="*", help=f"any of {', '.join(_SCENARIOS)} (default: all)")
    chosen = parser.parse_args().scenarios or list(_SCENARIOS)
    if unknown := [name for name in chosen if name not in _SCENARIOS]:
        parser.error(f"unknown scenario {unknown[0]}; choose from {', '.join(_SCENARIOS)}")
    passed = True
    for name in chosen:
        with tempfile.TemporaryDirectory(prefix="auglag-") as folder:
            figures = _SCENARIOS[name](Path(folder))
        print(json.dumps({"scenario": name} | figures), flush=True)
        passed &= figures.get("passed", True)
    return 0 if passed else 1


if __name__ == "__main__":
    raise SystemExit(main())
