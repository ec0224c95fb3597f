"""Scenarios and multistart."""

import csv
import io

import pytest

from tests.support.api import TINY, endless, faults, read, refusal, submit, under_way

BOUNDED = {"parameters": {"a": 1, "b": 10}, "variables": {"x": {"lower": 0, "upper": "a"}}, "maximize": "b*x"}
CAMEL = {
    "variables": {"x": {"lower": -3, "upper": 3}, "y": {"lower": -2, "upper": 2}},
    "minimize": "(4 - 2.1*x^2 + x^4/3)*x^2 + x*y + (4*y^2 - 4)*y^2",
}
RASTRIGIN = {
    "variables": {"x": {"shape": 2, "lower": -5.12, "upper": 5.12}},
    "minimize": "20 + sum(x[i]^2 - 10*cos(2*pi*x[i]) for i in range(2))",
}


def run(http, batch):
    reply = http.post("/v1/batches?wait=60", json=batch)
    assert reply.status_code == 200, reply.text
    return reply.json()


def test_scenarios_give_a_table_and_the_best(http):
    batch = run(http, BOUNDED | {"scenarios": [{"a": 2}, {"a": 5}, {"a": -1}, {}]})
    assert batch["progress"] == {
        "total": 4,
        "queued": 0,
        "running": 0,
        "finished": 3,
        "cancelled": 0,
        "failed": 1,
    }
    assert [row["objective"] for row in batch["outcomes"]] == pytest.approx([20, 50, None, 10])
    assert batch["outcomes"][2]["error"]["errors"][0]["field"].startswith("variables.x")
    best = batch["best"]
    assert (best["index"], best["parameters"]) == (1, {"a": 5})
    assert best["result"] == read(http, best["job"])["result"]
    assert http.get(f"/v1/jobs/{best['job']}/request").json() == BOUNDED | {"parameters": {"a": 5, "b": 10}}

    table = list(csv.DictReader(http.get(f"/v1/batches/{batch['id']}?format=csv").text.splitlines()))
    assert [line["parameters.a"] for line in table] == ["2", "5", "-1", ""]
    assert [line["status"] for line in table] == ["optimal", "optimal", "", "optimal"]


def test_multistart_finds_both_global_minima_of_the_camel(http):
    batch = run(http, CAMEL | {"starts": 40})
    solutions = batch["solutions"]
    assert [solution["objective"] for solution in solutions[:2]] == pytest.approx([-1.0316285] * 2)
    assert 2 < len(solutions) <= 6  # it has six local minima
    assert sum(solution["count"] for solution in solutions) == 40
    assert batch["best"]["job"] == solutions[0]["job"]


def test_multistart_finds_the_global_minimum_of_rastrigin(http):
    best = run(http, RASTRIGIN | {"starts": 400, "seed": 1})["best"]
    assert best["result"]["variables"]["x"] == pytest.approx([0, 0], abs=1e-6)


def test_a_seed_fixes_the_starts(http):
    def objectives(seed):
        return [row["objective"] for row in run(http, RASTRIGIN | {"starts": 6, "seed": seed})["outcomes"]]

    assert objectives(1) == objectives(1) != objectives(2)


def test_a_batch_uses_every_worker_and_can_be_cancelled_and_deleted(http):
    accepted = http.post("/v1/batches", json=endless() | {"scenarios": [{"floor": k} for k in range(5)]})
    path, jobs = accepted.headers["Location"], [row["job"] for row in accepted.json()["outcomes"]]
    for job_id in jobs[:2]:
        under_way(http, job_id)
    batch = http.get(path).json()
    assert (batch["state"], batch["progress"]["running"], batch["progress"]["queued"]) == ("running", 2, 3)
    assert batch["id"] in refusal(http.delete(f"/v1/jobs/{jobs[0]}"), 409)["detail"]

    batch = http.post(f"{path}/cancel?wait=10").json()
    assert (batch["state"], batch["progress"]["cancelled"], batch["best"]) == ("cancelled", 5, None)
    assert http.delete(path).status_code == 204
    refusal(http.get(path), 404)
    refusal(http.get(f"/v1/jobs/{jobs[0]}"), 404)


def test_an_idempotency_key_covers_the_whole_batch(http):
    key = {"Idempotency-Key": "one batch"}
    first, second = (
        http.post("/v1/batches", json=TINY | {"starts": 2}, headers=key).json() for _ in range(2)
    )
    assert first["id"] == second["id"]
    refusal(http.post("/v1/batches", json=TINY | {"starts": 3}, headers=key), 409)
    refusal(http.post("/v1/jobs", json=TINY, headers=key), 409)


def test_a_job_is_no_batch(http):
    job_id = submit(http, TINY)
    refusal(http.delete(f"/v1/batches/{job_id}"), 404)
    assert read(http, job_id, wait=60)["state"] == "finished"


@pytest.mark.parametrize(
    ("fields", "field", "words"),
    [
        ({}, "", "either"),
        ({"starts": 2, "scenarios": [{}]}, "", "either"),
        ({"starts": 0}, "starts", "1"),
        ({"starts": 10**12}, "starts", "max_batch"),
        ({"starts": 2, "start_seed": 1}, "start_seed", "remove"),
        ({"scenarios": []}, "scenarios", "at least 1"),
        ({"scenarios": [{}], "seed": 1}, "seed", "goes with"),
        ({"scenarios": [{}, {"aa": 1}]}, "scenarios[1].aa", "did you mean `a`"),
        ({"scenarios": [{"a": "many"}]}, "scenarios[0].a", "not a number"),
        ({"starts": 2, "maximize": "c*x"}, "maximize", "unknown name"),
    ],
)
def test_a_faulty_batch_is_explained(http, fields, field, words):
    assert words in faults(http.post("/v1/batches", json=BOUNDED | fields))[field]


def test_batches_take_and_give_labels(http):
    labelled = {
        "sets": {"s": ["a", "b"]},
        "parameters": {"goal": {"a": 1, "b": 2}},
        "variables": {"x": {"over": "s"}},
        "minimize": "sum((x - goal)^2)",
    }
    best = run(http, labelled | {"scenarios": [{"goal": {"b": 3, "a": 4}}]})["best"]
    assert best["result"]["variables"]["x"] == pytest.approx({"a": 4, "b": 3})
    assert [each["count"] for each in run(http, labelled | {"starts": 2})["solutions"]] == [2]


def test_control_characters_are_spelled_out_in_the_error_cell(http):
    problem = {
        "sets": {"s": ["a"]},
        "parameters": {"p": {"a": 1}},
        "variables": ["x"],
        "minimize": "(x - p['a'])^2",
    }
    scenarios = [{"p": {"a": 2}}, {"p": {"b\x1b[2J\x9b": 2}}]
    batch = http.post("/v1/batches?wait=30", json=problem | {"scenarios": scenarios}).json()
    cell = list(csv.DictReader(io.StringIO(http.get(f"/v1/batches/{batch['id']}?format=csv").text)))[1][
        "error"
    ]
    assert cell.isprintable() and "b\\x1b[2J\\x9b" in cell
