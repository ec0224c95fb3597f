"""How the time from request to result grows for a network whose balances filter the arcs with `==`.

It fails if the time grows more than 1.5 times as fast as the number of nodes.
"""

import argparse
import sys
import time
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from solver.solve import solve, warm_up

_IN_STEP = 1.5
_REACH = 10
"""Arcs join nodes whose numbers differ by at most this, so that the factorisation grows in step."""
_RUNS = 5


def network(size: int) -> dict[str, Any]:
    """A flow of least quadratic cost, with named nodes and about four arcs for each."""
    rng = np.random.default_rng(0)
    names = [f"n{k}" for k in range(size)]
    steps = rng.integers(2, _REACH + 1, size)
    lines = [(k, k + step) for k in range(size) for step in (1, steps[k]) if k + step < size]
    demand = np.diff(rng.uniform(0, 2, size - 1), prepend=0, append=0)
    inflow, outflow = (f"sum(flow[i, j] for i, j in arcs if k == {end})" for end in "ji")
    return {
        "sets": {
            "nodes": names,
            "arcs": [[names[i], names[j]] for a, b in lines for i, j in ((a, b), (b, a))],
        },
        "parameters": {"demand": dict(zip(names, demand.tolist(), strict=True))},
        "variables": {"flow": {"over": "arcs", "lower": 0, "upper": 3}},
        "minimize": "sum(flow + flow^2)",
        "constraints": {"balance": f"{inflow} - {outflow} == demand[k] for k in nodes"},
    }


def measure(size: int) -> float:
    """Prints the quickest of some runs, and gives its CPU seconds."""
    request, runs = network(size), []
    for _ in range(_RUNS):
        began = time.process_time()
        result = solve(request)
        runs.append((time.process_time() - began, result.seconds.compile, result.seconds.solve))
    if result.status != "optimal":
        sys.exit(f"The status is {result.status} at {size:,} nodes.")
    total, compiling, solving = min(runs)
    print(f"| {size:,} | {result.iterations} | {compiling:.3f} | {solving:.3f} | {total:.3f} |", flush=True)
    return total


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.joins", description=__doc__)
    parser.add_argument("small", type=int, nargs="?", default=2_000)
    parser.add_argument("large", type=int, nargs="?", default=20_000)
    args = parser.parse_args()
    warm_up()
    print("| Nodes | Iterations | Compile, s | Solve, s | Request to result, s |\n|--:|--:|--:|--:|--:|")
    with threadpool_limits(1):
        small, large = measure(args.small), measure(args.large)
    allowed = _IN_STEP * args.large / args.small
    print(f"\nThe time grows {large / small:.1f} times.")
    sys.exit(f"That is more than {allowed:.0f}." if large / small > allowed else None)


if __name__ == "__main__":
    main()
