"""The time to compile a model written with arrays, and the family that says the same.

python -m benchmarks.notation
"""

import time
from typing import Any

import numpy as np

from solver.compiler import compile_once

_RANDOM = np.random.default_rng(0)
_PAIRS = {
    "smoothing, 100,000 entries": (
        {"y": _RANDOM.normal(size=100_000), "n": 100_000},
        "sum((x - y)^2) + sum((x[1:] - x[:-1])^2)",
        "sum((x[i] - y[i])^2 for i in range(n)) + sum((x[i+1] - x[i])^2 for i in range(n - 1))",
    ),
    "least squares, 2,000 × 100": (
        {"A": _RANDOM.normal(size=(2000, 100)), "n": 100},
        "sum((A @ x - 1)^2)",
        "sum((sum(A[i, j]*x[j] for j in range(n)) - 1)^2 for i in range(len(A)))",
    ),
    "quadratic form, 300 × 300": (
        {"S": np.cov(_RANDOM.normal(size=(300, 600))), "n": 300},
        "x @ S @ x",
        "sum(S[i, j]*x[i]*x[j] for i in range(n) for j in range(n))",
    ),
}


def _seconds(parameters: dict[str, Any], objective: str) -> float:
    began = time.process_time()
    request = {"parameters": parameters, "variables": {"x": {"shape": "n"}}, "minimize": objective}
    compile_once(request).model()
    return time.process_time() - began


if __name__ == "__main__":
    for name, (data, *texts) in _PAIRS.items():
        arrays, family = (1000 * min(_seconds(data, text) for _ in range(5)) for text in texts)
        print(f"{name:30} arrays {arrays:4.0f} ms, family {family:4.0f} ms")
