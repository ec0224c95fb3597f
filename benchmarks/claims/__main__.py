"""Solve seeded problems whose truth is known, and count false claims. Exits with 1 if there is any."""

import argparse
import os
import traceback
from collections import Counter

# As in a worker. BLAS reads these when NumPy is first imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")

import numpy as np

from benchmarks.claims.boxes import box_quadratic
from benchmarks.claims.convex import convex
from benchmarks.claims.fits import fit
from benchmarks.claims.restated import restated
from solver.solve import solve, warm_up

KINDS = {"fits": fit, "boxes": box_quadratic, "convex": convex, "restated": restated}


def outcome(kind: str, seed: int, method: str = "auto") -> str:
    """`right`, `false`, `exception`, or `open` for a status that claims nothing."""
    with np.errstate(all="ignore"):
        case = KINDS[kind](np.random.default_rng(seed))
        try:
            result = solve(case.request | {"method": method})
        except Exception:
            traceback.print_exc()
            return "exception"
        return "false" if case.is_false(result) else "right" if result.status == case.truth else "open"


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.claims", description=__doc__)
    parser.add_argument("--count", type=int, default=1700, help="of each kind (default 1700)")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--kinds", nargs="+", choices=list(KINDS), default=list(KINDS))
    parser.add_argument("--method", default="auto")
    args = parser.parse_args(argv)
    warm_up()
    lines, failed = ["| Kind | Right | No claim | False | Exceptions |", "|---|--:|--:|--:|--:|"], False
    for kind in args.kinds:
        counts: Counter[str] = Counter()
        for seed in range(args.first, args.first + args.count):
            counts[found := outcome(kind, seed, args.method)] += 1
            if found != "right":
                print(f"{kind} {seed}: {found}", flush=True)
        lines.append(
            f"| {kind} | "
            + " | ".join(str(counts[k]) for k in ("right", "open", "false", "exception"))
            + " |"
        )
        failed |= bool(counts["false"] or counts["exception"])
    print("\n".join(lines))
    return int(failed)


if __name__ == "__main__":
    raise SystemExit(main())
