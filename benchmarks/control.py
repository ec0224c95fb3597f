"""A step of model predictive control, re-solved from the last answer, beside CasADi with a warm Ipopt.

Both get the same states, those of our closed loop, and each starts from its own last answer. The times run
from the caller's data to the caller's result. A swing-up then shows the iterations on ever finer meshes.
"""

import argparse
import os
import statistics
import time
from collections.abc import Callable
from typing import Any

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import casadi
import numpy as np

import auglag
from solver.arrays import Vector

STEP, FORCE, TRACK = 0.05, 15.0, 2.0
WEIGHTS = [2.0, 10.0, 0.1, 0.1]
FIRST_STATE = [0.0, 0.4, 0.0, 0.0]
_RATES = (
    "[{0}[k,2], {0}[k,3],"
    " (u[k] + m*sin({0}[k,1])*(0.5*{0}[k,3]^2 - 9.81*cos({0}[k,1])))/(1 + m*sin({0}[k,1])^2),"
    " (-u[k]*cos({0}[k,1]) - 0.5*m*{0}[k,3]^2*cos({0}[k,1])*sin({0}[k,1]) + (1 + m)*9.81*sin({0}[k,1]))"
    "/(0.5*(1 + m*sin({0}[k,1])^2))] for k in range(N)"
)
_RUNGE_KUTTA = {
    "k1": _RATES.format("X"),
    "X2": "X[:-1] + dt/2*k1",
    "k2": _RATES.format("X2"),
    "X3": "X[:-1] + dt/2*k2",
    "k3": _RATES.format("X3"),
    "X4": "X[:-1] + dt*k3",
    "k4": _RATES.format("X4"),
}
_DYNAMICS = "X[1:] == X[:-1] + dt/6*(k1 + 2*k2 + 2*k3 + k4)"


def cart_pole(horizon: int) -> dict[str, Any]:
    """Balance a pole on a cart, by multiple shooting with the classical Runge-Kutta method."""
    track = "[{0}, {1}, {1}, {1}] for k in range(N+1)"
    return {
        "parameters": {"N": horizon, "dt": STEP, "m": 0.3, "Q": WEIGHTS, "now": FIRST_STATE},
        "variables": {
            "X": {
                "shape": ["N+1", 4],
                "lower": track.format(-TRACK, "-inf"),
                "upper": track.format(TRACK, "inf"),
            },
            "u": {"shape": "N", "lower": -FORCE, "upper": FORCE},
        },
        "definitions": _RUNGE_KUTTA,
        "minimize": "sum(Q*X^2) + 0.01*sum(u^2)",
        "constraints": {"initial": "X[0] == now", "dynamics": _DYNAMICS},
    }


def swing_up(intervals: int) -> dict[str, Any]:
    """Raise the pole from hanging in the least time."""
    request = cart_pole(intervals)
    request["parameters"] = {"N": intervals, "m": 0.3, "now": [0, np.pi, 0, 0]}
    request["variables"]["X"]["start"] = "[0, pi*(1 - k/N), 0, 0] for k in range(N+1)"
    request["variables"]["T"] = {"lower": 0.1, "upper": 10, "start": 3}
    request["constraints"]["final"] = "X[N] == 0"
    return request | {"definitions": _RUNGE_KUTTA | {"dt": "T/N"}, "minimize": "T"}


def _advance(x: Any, u: Any, m: float = 0.3) -> Any:
    def rates(s: Any) -> Any:
        sin, cos = casadi.sin(s[1]), casadi.cos(s[1])
        cart = (u + m * sin * (0.5 * s[3] ** 2 - 9.81 * cos)) / (1 + m * sin**2)
        pole = (-u * cos - 0.5 * m * s[3] ** 2 * cos * sin + (1 + m) * 9.81 * sin) / (0.5 * (1 + m * sin**2))
        return casadi.vertcat(s[2], s[3], cart, pole)

    k1 = rates(x)
    k2 = rates(x + STEP / 2 * k1)
    k3 = rates(x + STEP / 2 * k2)
    return x + STEP / 6 * (k1 + 2 * k2 + 2 * k3 + rates(x + STEP * k3))


Controller = Callable[[Vector], tuple[float, int]]
"""From the state to the first force, and the iterations taken."""


def _ours(horizon: int) -> Controller:
    model, last = auglag.compile(cart_pole(horizon), vary=["now"]), None

    def control(now: Vector) -> tuple[float, int]:
        nonlocal last
        last = model.solve(parameters={"now": now}, warm_start=last)
        if last.status != "optimal":
            raise SystemExit(last.message)
        return last.raw["variables"]["u"][0], last.iterations

    return control


def _ipopts(horizon: int) -> Controller:
    states, forces, now = (
        casadi.SX.sym("X", 4, horizon + 1),
        casadi.SX.sym("u", horizon),
        casadi.SX.sym("now", 4),
    )
    defects = [states[:, k + 1] - _advance(states[:, k], forces[k]) for k in range(horizon)]
    problem = {
        "x": casadi.veccat(states, forces),
        "p": now,
        "f": casadi.sum2(casadi.DM(WEIGHTS).T @ states**2) + 0.01 * casadi.sumsqr(forces),
        "g": casadi.vertcat(states[:, 0] - now, *defects),
    }
    pushes = ("warm_start_bound_push", "warm_start_mult_bound_push", "warm_start_slack_bound_push")
    warm = {"warm_start_init_point": "yes", "mu_init": 1e-6} | dict.fromkeys(pushes, 1e-9)
    options: Any = {
        "ipopt": {"print_level": 0, "sb": "yes", **warm},
        "print_time": False,
        "calc_lam_p": False,
    }
    solver, last = casadi.nlpsol("peer", "ipopt", problem, options), dict[str, Any]()
    upper = casadi.DM(np.append(np.tile([TRACK, np.inf, np.inf, np.inf], horizon + 1), [FORCE] * horizon))
    bounds: dict[str, Any] = {"lbx": -upper, "ubx": upper, "lbg": 0, "ubg": 0}

    def control(state: Vector) -> tuple[float, int]:
        found = solver(p=casadi.DM(state), **bounds, **last)
        last.update(x0=found["x"], lam_x0=found["lam_x"], lam_g0=found["lam_g"])
        return float(found["x"][-horizon]), solver.stats()["iter_count"]

    return control


def race(horizon: int, steps: int) -> str:
    controllers, state = (_ours(horizon), _ipopts(horizon)), np.array(FIRST_STATE)
    seconds, iterations, forces = np.empty((3, steps + 1, 2))
    noise = np.random.default_rng(0).normal(0, 0.01, (steps + 1, 4))
    for step in range(steps + 1):
        for k, control in enumerate(controllers):
            began = time.perf_counter()
            forces[step, k], iterations[step, k] = control(state)
            seconds[step, k] = time.perf_counter() - began
        state = _advance(state, forces[step, 0]).full().ravel() + noise[step]
    ours, theirs = (1e3 * statistics.median(column) for column in seconds[1:].T)
    counts = ", ".join(f"{mean:.1f}" for mean in iterations[1:].mean(axis=0))
    apart = np.ptp(forces, axis=1).max()
    return f"| {horizon} | {ours:.2f}, {theirs:.2f} | {ours / theirs:.2f} | {counts} | {apart:.0e} |"


def swing_up_row(intervals: int) -> str:
    result = auglag.solve(swing_up(intervals))
    return f"| {intervals} | {result.status} | {result.objective:.4f} | {result.iterations} |"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.control", description=__doc__)
    parser.add_argument("horizons", type=int, nargs="*", default=[20, 40, 100])
    parser.add_argument("--steps", type=int, default=200)
    args = parser.parse_args()
    print("| Horizon | Median ms: auglag, Ipopt | Ratio | Iterations | Forces differ by |")
    print("|--:|--:|--:|--:|--:|")
    for horizon in args.horizons:
        print(race(horizon, args.steps), flush=True)
    print("\n| Swing-up's intervals | Status | Least time | Iterations |\n|--:|---|--:|--:|")
    for intervals in (100, 400, 800, 1600):
        print(swing_up_row(intervals), flush=True)


if __name__ == "__main__":
    main()
