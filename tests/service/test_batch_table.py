"""A batch's table must grow in step with the batch."""

import csv
import json

import numpy as np
import orjson

from service.batch_table import BatchTable
from worker.store.records import BatchRecord

BATCH = BatchRecord(id="b", owner="o", created_at=0, multistart=True, maximize=False)


def table(cases):
    """From (sketch, overrides) pairs, best first."""
    rows = [
        {"job": str(k), "state": "finished", "overrides": overrides, "error": None}
        | {"summary": {"status": "optimal", "objective": k, "sketch": sketch}}
        for k, (sketch, overrides) in enumerate(cases)
    ]
    return BatchTable(BATCH, orjson.dumps(rows))


def test_each_point_joins_the_best_solution_near_it():
    points = np.random.default_rng(1).uniform(0, 0.01, (400, 2))
    centres, expected = [], []
    for point in points:
        near = [k for k, centre in enumerate(centres) if abs(centre - point).max() <= 1e-3]
        expected.append(near[0] if near else len(centres))
        centres += [] if near else [point]
    found = table((point, {}) for point in points.tolist()).as_json()
    assert [row["solution"] for row in found["outcomes"]] == expected
    assert [solution["count"] for solution in found["solutions"]] == np.bincount(expected).tolist()


def test_grouping_compares_each_point_with_few_others(monkeypatch):
    compared = []
    monkeypatch.setattr(
        "solver.batches.comparison.abs", lambda d: compared.append(len(d)) or abs(d), raising=False
    )
    points = np.random.default_rng(1).uniform(-2, 2, (2000, 32))
    assert len(table((point, {}) for point in points.tolist()).as_json()["solutions"]) == 2000
    assert 2000 <= sum(compared) < 2000 * 25


def test_scenarios_that_each_name_another_parameter_share_one_column():
    text = table((None, {"parameters": {f"p{k}": k}}) for k in range(1000)).as_csv()
    assert len(text) < 1000 * 100
    assert json.loads(list(csv.DictReader(text.splitlines()))[7]["parameters"]) == {"p7": 7}
