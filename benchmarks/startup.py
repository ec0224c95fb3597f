"""How long `auglag solve` takes on a tiny problem: the first time, which compiles the kernels, and later.

It fails if a later run takes more than 1.5 times as long as importing `scipy.optimize`, or if the first takes
more than 0.6 of what it takes in the checkout given as `--against`.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

_ROOT = Path(__file__).parents[1]
_SOLVE = ["-c", "from auglag.cli import script; exit(script())", "solve", str(_ROOT / "examples/hs71.json")]
_IMPORT = ["-c", "import scipy.optimize"]
_MOST_OVER_IMPORT, _MOST_OVER_OTHER = 1.5, 0.6


def seconds(arguments: list[str], checkout: Path, cache: str) -> float:
    """Of a new Python process, from its start to its end."""
    environment = os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONPATH": str(checkout)}
    for name in ("AUGLAG_URL", "PYTHONDONTWRITEBYTECODE"):
        environment.pop(name, None)
    began = time.perf_counter()
    subprocess.run([sys.executable, "-P", *arguments], env=environment, capture_output=True, check=True)
    return time.perf_counter() - began


def measure(checkout: Path, runs: int) -> tuple[float, float]:
    """Prints a row, and gives the first solve's seconds and a later one's ratio to the import."""
    with tempfile.TemporaryDirectory() as cache:
        first = seconds(_SOLVE, checkout, cache)
        pairs = [(seconds(_SOLVE, checkout, cache), seconds(_IMPORT, checkout, cache)) for _ in range(runs)]
    later, imported = map(statistics.median, zip(*pairs, strict=True))
    ratio = statistics.median(solve / load for solve, load in pairs)  # neighbours meet the same noise
    print(f"| {checkout} | {first:.1f} | {later:.2f} | {imported:.2f} | {ratio:.2f} |", flush=True)
    return first, ratio


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.startup", description=__doc__)
    parser.add_argument("--against", type=Path, metavar="FOLDER", help="a checkout of another version")
    parser.add_argument("--runs", type=int, default=21, help="of the later solve (default: %(default)s)")
    args = parser.parse_args()
    if args.against and not (args.against / "auglag").is_dir():
        parser.error(f"{args.against} is no checkout of auglag")
    print("| Checkout | First solve, s | Later solve, s | Import, s | Ratio |\n|---|--:|--:|--:|--:|")
    first, ratio = measure(_ROOT, args.runs)
    faults = [f"A later solve takes over {_MOST_OVER_IMPORT} imports."] if ratio > _MOST_OVER_IMPORT else []
    if args.against:
        share = first / measure(args.against.resolve(), args.runs)[0]
        print(f"\nThe first solve takes {share:.2f} of the other's time.")
        faults += [f"That is more than {_MOST_OVER_OTHER}."] if share > _MOST_OVER_OTHER else []
    sys.exit("\n".join(faults) or None)


if __name__ == "__main__":
    main()
