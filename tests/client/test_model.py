"""`auglag.compile`"""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import auglag

NEAREST = {
    "parameters": {"now": [3, 4], "radius": 1},
    "variables": {"x": {"shape": 2}},
    "minimize": "sum((x - now)^2)",
    "constraints": {"disc": "sum(x^2) <= radius^2"},
}


def test_overrides_hold_for_one_call_whether_or_not_they_were_named():
    model = auglag.compile(NEAREST, vary=["now"])
    first = model.solve(parameters={"now": np.array([0.0, 2.0])})
    then = model.solve(parameters={"radius": 2}, warm_start=first)
    assert first.variables["x"] == pytest.approx([0, 1], abs=1e-7)
    assert then.variables["x"] == pytest.approx([1.2, 1.6])
    assert model.solve(method="phr").variables["x"] == pytest.approx([0.6, 0.8])


def test_it_has_its_own_copy_of_the_data():
    now = [3.0, 4.0]
    model = auglag.compile(NEAREST | {"parameters": {"now": now, "radius": 1}})
    now[0] = 0.0
    assert model.solve().variables["x"] == pytest.approx([0.6, 0.8])
    assert model.solve(parameters={"now": now}).variables["x"] == pytest.approx([0, 1], abs=1e-7)
    now[1] = -4.0
    assert model.solve(parameters={"now": now}).variables["x"] == pytest.approx([0, -1], abs=1e-7)


def test_faults_are_refused_and_leave_the_model_usable():
    with pytest.raises(auglag.Refused, match="`nwo` is no parameter"):
        auglag.compile(NEAREST, vary=["nwo"])
    model = auglag.compile(NEAREST)
    with pytest.raises(auglag.Refused, match="minimize"):
        model.solve(parameters={"now": [1, 2, 3]})
    with pytest.raises(TypeError, match="tolerance"):
        model.solve(tolerance=1)
    assert model.solve().status == "optimal"


def test_new_tables_and_labelled_data():
    model = auglag.compile(
        {
            "sets": {"S": [1, 0]},
            "parameters": {"w": {"1": 1, "0": 1}},
            "tables": {"obs": pd.DataFrame({"y": [1, 3]})},
            "variables": {"x": {"over": "S"}},
            "minimize": "sum((x[s] - w[s]*sum(obs.y))^2 for s in S)",
        },
        vary="obs",
    )
    result = model.solve(tables={"obs": pd.DataFrame({"y": [1, 2, 3]})}, parameters={"w": pd.Series([1, 2])})
    assert result.variables["x"] == pytest.approx({"0": 6, "1": 12})


def test_threads_and_processes_can_share_it():
    model = pickle.loads(pickle.dumps(auglag.compile(NEAREST)))
    radii = np.linspace(0.5, 4, 40)
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda radius: model.solve(parameters={"radius": radius}), radii))
    assert [result.objective for result in results] == pytest.approx((5 - radii) ** 2)


def test_a_batch_of_scenarios():
    batch = auglag.compile(NEAREST).solve_batch(scenarios=[{"radius": 1}, {"now": [1, 2, 3]}, {"radius": 3}])
    assert [row["state"] for row in batch.outcomes] == ["finished", "failed", "finished"]
    assert batch.outcomes[1]["error"]["errors"][0]["field"] == "minimize"
    assert [result and result.objective for result in batch.results] == pytest.approx([16, None, 4])
    assert batch.best is batch.results[2]
    with pytest.raises(auglag.Refused, match="unknown parameter `raduis`"):
        auglag.compile(NEAREST).solve_batch(scenarios=[{"raduis": 1}])


def test_a_multistart_groups_its_solutions():
    model = auglag.compile({"variables": {"x": {"lower": -2, "upper": 2}}, "maximize": "x/4 - (x^2 - 1)^2"})
    batch = model.solve_batch(starts=12, seed=1)
    assert [round(each["objective"], 1) for each in batch.solutions] == [0.3, -0.2]
    assert sum(each["count"] for each in batch.solutions) == 12
    assert batch.best.variables["x"] > 0
