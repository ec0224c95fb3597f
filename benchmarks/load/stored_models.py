"""A warm solve of a stored model, beside the same solve of a compiled model in this process."""

import json
import statistics
import time
from collections.abc import Callable
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path

import numpy as np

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
        "hs71": (HS71, lambda k: {"floor": 25 + k / 1000 + 0.0005}),
        "small portfolio": (
            json.loads((_EXAMPLES / "portfolio.json").read_text()),
            lambda k: {"target": 0.07 + k / 1e5},
        ),
        "100 assets": (portfolio, lambda _: {"gain": random.uniform(size=100).tolist()}),
    }


def run(folder: Path, solves: int = 300) -> Json:
    """The two take turns, and the figure is the median of their differences."""
    figures: Json = {}
    with (
        Server(folder, workers=1) as server,
        closing(HTTPConnection("127.0.0.1", server.await_workers().port)) as plain,
        auglag.Client(server.url) as client,
    ):

        def post(request: Json) -> float:
            plain.request("POST", "/v1/jobs?wait=60", json.dumps(request).encode())
            return float(json.loads(plain.getresponse().read())["objective"])

        for name, (problem, data) in _cases().items():
            client.put_model("m", problem)
            model = auglag.compile(problem)
            ways: dict[str, Callable[[Json], float]] = {
                "in process": lambda given, model=model: model.solve(parameters=given).objective,  # type: ignore[misc]
                "http.client": lambda given: post({"model": "m", "parameters": given}),
                "auglag.Client": lambda given: client.solve({"model": "m"}, parameters=given).objective,
            }
            here, *there = np.array([_in_turn(ways, data(k)) for k in range(solves)]).T
            added = (round(statistics.median(times - here), 2) for times in there)
            figures[name] = {"in_process_ms": round(statistics.median(here), 2)} | {
                f"added_ms, {way}": each for way, each in zip(list(ways)[1:], added, strict=True)
            }
    worst = max(each["added_ms, http.client"] for each in figures.values())
    return figures | {"passed": bool(worst <= _MOST_ADDED_MS)}


def _in_turn(ways: dict[str, Callable[[Json], float]], data: Json) -> list[float]:
    times, objectives = [], set()
    for solve in ways.values():
        began = time.perf_counter()
        objectives.add(solve(data))
        times.append(1000 * (time.perf_counter() - began))
    if len(objectives) > 1:
        raise RuntimeError(f"the answers differ: {objectives}")
    return times
