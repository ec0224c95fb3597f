"""The memory and the time that dense models take. Each runs in a new process.

It fails if one is not solved, or takes more than 1.2 GB with 2,000 variables.
"""

import argparse
import multiprocessing
import os
import resource
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

from solver.solve import solve, warm_up

_SIZE, _MOST_MEGABYTES = 2000, 1200
Request = dict[str, Any]


def _data(n: int, rows: int) -> dict[str, Any]:
    random = np.random.default_rng(0)
    return {"n": n, "A": random.normal(size=(rows, n)) / np.sqrt(n), "b": random.normal(size=rows)}


def _portfolio(objective: str) -> Callable[[int], Request]:
    def request(n: int) -> Request:
        data = _data(n, n)
        return {
            "parameters": {"n": n, "Q": data["A"].T @ data["A"] + np.eye(n), "b": data["b"]},
            "variables": {"x": {"shape": "n", "lower": 0}},
            "minimize": f"{objective} - b @ x/100",
            "constraints": ["sum(x) == 1"],
        }

    return request


def _of_matrix(objective: str, *constraints: str, rows: float = 1.0) -> Callable[[int], Request]:
    return lambda n: {
        "parameters": _data(n, int(rows * n)),
        "variables": {"x": {"shape": "n"}},
        "minimize": objective,
        "constraints": list(constraints),
    }


MODELS: dict[str, Callable[[int], Request]] = {
    "quadratic form": _portfolio("x @ Q @ x"),
    "double sum": _portfolio("sum(Q[i, j]*x[i]*x[j] for i in range(n) for j in range(n))"),
    "sums in a sum": _portfolio("sum(x[i]*sum(Q[i, j]*x[j] for j in range(n)) for i in range(n))"),
    "least squares": _of_matrix("sum((A @ x - b)^2) + sum(x^2)"),
    "logistic": _of_matrix("sum(log(1 + exp(A @ x - b))) + sum(x^2)"),
    "inequalities": _of_matrix("sum((x - 1)^2)", "A @ x <= b"),
    "equations": _of_matrix("sum(x^2)", "tanh(A @ x) == b/10", rows=0.5),
    "all pairs": lambda n: {
        "parameters": {"n": n},
        "variables": {"x": {"shape": "n"}},
        "minimize": "sum(sqrt(1 + (x[i] - x[j])^2) for i in range(n) for j in range(i))/n"
        " + sum((x[i] - sin(i))^2 for i in range(n))",
    },
}


def measure(model: str, size: int) -> tuple[str, float, float]:
    warm_up()
    result = solve(MODELS[model](size) | {"options": {"time_limit": 600}})
    return result.status, result.seconds.total, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.dense", description=__doc__)
    parser.add_argument("models", nargs="*", default=list(MODELS), help=", ".join(MODELS))
    parser.add_argument("--size", type=int, default=_SIZE)
    args = parser.parse_args()
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"  # for the new processes
    print("| Model | Status | Seconds | Peak MB |\n|---|---|--:|--:|")
    failed = []
    for model in args.models:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            status, seconds, peak = pool.submit(measure, model, args.size).result()
        print(f"| {model} | {status} | {seconds:.1f} | {peak:,.0f} |", flush=True)
        if status != "optimal" or (args.size <= _SIZE and peak > _MOST_MEGABYTES):
            failed.append(model)
    sys.exit(f"Not solved within the memory: {', '.join(failed)}." if failed else None)


if __name__ == "__main__":
    main()
