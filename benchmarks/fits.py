"""Fits of differential equations, and of a Gaussian process, beside what a user of SciPy would write.

SciPy's equations are integrated by LSODA inside `least_squares`. Its tolerance is the loosest power of ten at
which the rates come within ACCURACY of those from the tightest, and only that run is timed.
The data are made up.
"""

import os
import time
from collections.abc import Callable
from typing import Any, NamedTuple

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import scipy.linalg
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares, minimize

import auglag
from solver.arrays import Vector

ACCURACY = 1e-5


class System(NamedTuple):
    rates: str
    """In the states `s` and the constants `k`, and valid in Python too."""
    first: list[float]
    times: Vector
    true: list[float]
    guess: list[float]


SYSTEMS = {
    "chain": System(
        "[-k[0]*s[0], k[0]*s[0] - k[1]*s[1]]", [1, 0], np.linspace(0.5, 8, 16), [1, 0.3], [2, 0.1]
    ),
    "predators": System(
        "[k[0]*s[0] - k[1]*s[0]*s[1], k[3]*s[0]*s[1] - k[2]*s[1]]",
        [30, 4],
        np.linspace(1, 20, 20),
        [0.55, 0.028, 0.8, 0.024],
        [0.5, 0.02, 1, 0.02],
    ),
    "epidemic": System(
        "[-k[0]*s[0]*s[2], k[0]*s[0]*s[2] - k[1]*s[1], k[1]*s[1] - k[2]*s[2]]",
        [0.999, 0, 0.001],
        np.linspace(4, 120, 30),
        [0.5, 0.25, 0.15],
        [0.4, 0.4, 0.1],
    ),
    "enzyme": System(
        "[-k[0]*s[0], k[0]*s[0]/k[3] - k[1]*s[1]/(k[2] + s[1])]",
        [200, 0],
        np.geomspace(0.25, 24, 12),
        [1.1, 1.5, 4, 20],
        [2, 1, 1, 10],
    ),
    "stiff": System(
        "[k[2]*s[1]*s[2] - k[0]*s[0], k[0]*s[0] - k[2]*s[1]*s[2] - k[1]*s[1]**2, k[1]*s[1]**2]",
        [1, 0, 0],
        np.geomspace(0.003, 1000, 12),
        [0.04, 3e7, 1e4],
        [0.1, 1e7, 1e3],
    ),
}


def _timed(work: Callable[[], Vector]) -> tuple[float, Vector]:
    """The least of three."""
    seconds = []
    for _ in range(3):
        began, found = time.perf_counter(), work()
        seconds.append(time.perf_counter() - began)
    return min(seconds), found


def _solved(request: dict[str, Any]) -> Vector:
    result = auglag.solve(request)
    if result.status != "optimal":
        raise SystemExit(result.message)
    return np.asarray(result.variables["k"])


def race(system: System) -> tuple[float, float, float]:
    """Both times, and our error."""
    rates, horizon = eval(f"lambda t, s, k: {system.rates}"), [0, system.times[-1]]

    def path(k: Vector, tolerance: float, sizes: Any) -> Vector:
        settings: Any = {"args": (k,), "rtol": tolerance, "atol": tolerance * sizes}
        return np.asarray(solve_ivp(rates, horizon, system.first, "LSODA", system.times, **settings).y)

    exact = path(np.array(system.true), 1e-12, 1e-6)
    sizes = np.abs(exact).max(axis=1)
    spread = 0.02 * sizes[:, None]
    seen = exact + spread * np.random.default_rng(0).standard_normal(exact.shape)

    def theirs(tolerance: float) -> Vector:
        def residuals(k: Vector) -> Vector:
            return np.ravel((path(k, tolerance, sizes) - seen) / spread)

        settings: Any = {"bounds": (0, np.inf), "x_scale": system.guess, "diff_step": tolerance**0.5}
        return np.asarray(
            least_squares(residuals, system.guess, ftol=1e-12, xtol=ACCURACY / 10, **settings).x
        )

    request = {
        "time": {"t": horizon},
        "parameters": {"times": system.times, "seen": seen, "spread": spread, "first": system.first},
        "variables": {
            "k": {"shape": len(system.guess), "lower": 0, "start": system.guess},
            "s": {"shape": len(system.first), "of": "t"},
        },
        "minimize": "sum(((s(times) - seen)/spread)^2)",
        "constraints": [f"der(s) == {system.rates}", "s(0) == first"],
    }
    best = theirs(1e-13)
    enough = next(each for each in 10.0 ** -np.arange(3, 14) if np.allclose(theirs(each), best, ACCURACY, 0))
    seconds, found = _timed(lambda: _solved(request))
    return seconds, _timed(lambda: theirs(enough))[0], float(np.abs(found / best - 1).max())


def gaussian_process(count: int) -> tuple[float, float, float]:
    random = np.random.default_rng(0)
    t = np.sort(random.uniform(0, 10, count))
    y, squares, guess = np.sin(t) + 0.2 * random.standard_normal(count), (t[:, None] - t) ** 2, [0, 0, -1]

    def loss(k: Vector) -> tuple[float, Vector]:
        smooth = np.exp(k[0] - 0.5 * squares * np.exp(-2 * k[1]))
        factor = scipy.linalg.cho_factor(smooth + np.exp(k[2]) * np.eye(count))
        inverse = scipy.linalg.cho_solve(factor, np.eye(count))
        weights = inverse @ y
        slope = (inverse - np.outer(weights, weights)) / 2
        slopes = [
            slope * smooth,
            slope * smooth * squares * np.exp(-2 * k[1]),
            slope.diagonal() * np.exp(k[2]),
        ]
        return y @ weights / 2 + np.log(factor[0].diagonal()).sum(), np.array([each.sum() for each in slopes])

    request = {
        "parameters": {"t": t, "y": y},
        "variables": {"k": {"shape": 3, "start": guess}},
        "definitions": {"K": "exp(k[0] - 0.5*(t[:, None] - t)^2*exp(-2*k[1])) + exp(k[2])*eye(len(t))"},
        "minimize": "0.5*y @ solve(K, y) + 0.5*logdet(K)",
    }
    ours, found = _timed(lambda: _solved(request))
    theirs, best = _timed(lambda: minimize(loss, guess, jac=True).x)
    return ours, theirs, float(np.abs(found - best).max())


def _show(name: str, ours: float, theirs: float, apart: float) -> None:
    print(
        f"| {name} | {1e3 * ours:.0f}, {1e3 * theirs:.0f} | {ours / theirs:.2f} | {apart:.0e} |", flush=True
    )


def main() -> None:
    print("| Fit | Milliseconds: auglag, SciPy | Ratio | Answers differ by |\n|---|--:|--:|--:|")
    rows = np.array([race(system) for system in SYSTEMS.values()])
    for name, row in zip(SYSTEMS, rows, strict=True):
        _show(name, *row)
    _show("All equations", rows[:, 0].sum(), rows[:, 1].sum(), rows[:, 2].max())
    for count in (60, 150, 500):
        _show(f"Gaussian process, {count} points", *gaussian_process(count))


if __name__ == "__main__":
    main()
