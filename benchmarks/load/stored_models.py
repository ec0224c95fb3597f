"""A warm solve of a stored model, beside the same solve of a compiled model in this process."""

import json
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial
from http.client import HTTPConnection
from pathlib import Path
from typing import Any

import numpy as np
import orjson
from threadpoolctl import threadpool_limits

import auglag
from benchmarks.load.problems import HS71, Json
from benchmarks.load.processes import Server

_MOST_ADDED_MS = 5.0
_EXAMPLES = Path(__file__).parents[2] / "examples"


def _cases() -> dict[str, tuple[Json, Callable[[int], Json]]]:
    """Each model, with the data of its k-th solve."""
    random = np.random.default_rng(0)
    factors = random.normal(size=(100, 100))
    portfolio = {
        "parameters": {"risk": (factors @ factors.T / 100).tolist(), "gain": [1.0] * 100},
        "variables": {"w": {"shape": 100, "lower": 0}},
        "minimize": "w @ risk @ w - gain @ w",
        "constraints": ["sum(w) == 1"],
    }
    return {
        "hs71": (HS71, lambda k: {"floor": 20 + k % 8}),
        "small portfolio": (
            json.loads((_EXAMPLES / "portfolio.json").read_text()),
            lambda k: {"target": 0.07 + k / 1e5},
        ),
        "100 assets": (portfolio, lambda _: {"gain": random.uniform(size=100).tolist()}),
    }


def run(folder: Path, rounds: int = 30, solves: int = 10) -> Json:
    """Each way solves the same data a few times running, as a loop would, and then the next has its turn."""
    figures: Json = {}
    with (
        Server(folder, workers=1) as server,
        closing(HTTPConnection("127.0.0.1", server.await_workers().port)) as plain,
        auglag.Client(server.url) as client,
        threadpool_limits(1),  # as in a worker; idle threads would spin on the service's cores
    ):

        def post(data: Json) -> float:
            plain.request("POST", "/v1/jobs?wait=60", orjson.dumps({"model": "m", "parameters": data}))
            return float(orjson.loads(plain.getresponse().read())["objective"])

        for name, (problem, data) in _cases().items():
            client.put_model("m", problem)
            ways = (
                partial(_objective, auglag.compile(problem).solve),
                post,
                partial(_objective, partial(client.solve, {"model": "m"})),
            )
            series = ([data(solves * turn + k) for k in range(solves)] for turn in range(rounds))
            here, plainly, by_client = np.hstack([_in_turn(ways, each) for each in series])
            figures[name] = {
                "in_process_ms": round(np.median(here), 2),
                "added_ms": {
                    "http.client": round(np.median(plainly - here), 2),
                    "auglag.Client": round(np.median(by_client - here), 2),
                },
            }
    worst = max(each["added_ms"]["http.client"] for each in figures.values())
    return figures | {"passed": bool(worst <= _MOST_ADDED_MS)}


def _objective(solve: Callable[..., auglag.Result], data: Json) -> float:
    return solve(parameters=data).objective


def _in_turn(ways: Sequence[Callable[[Json], float]], series: list[Json]) -> Any:
    """The milliseconds, by way and solve."""
    times, objectives = np.empty((2, len(ways), len(series)))
    for place in np.ndindex(times.shape):
        began = time.perf_counter()
        objectives[place] = ways[place[0]](series[place[1]])
        times[place] = 1000 * (time.perf_counter() - began)
    if np.ptp(objectives, axis=0).any():
        raise RuntimeError(f"the answers differ: {objectives}")
    return times
