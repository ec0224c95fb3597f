"""A graph swept in pieces against the same graph swept whole."""

import numpy as np
import pytest

from benchmarks.models import MODELS
from solver.derivatives import pieced
from solver.graph import pruning
from solver.solve import solve
from tests.solver.problems import compiled

DATA = np.random.default_rng(0).uniform(1, 2, 3000).tolist()
WITH_DATA = {
    "parameters": {"d": DATA},
    "variables": {"x": {"shape": 3001, "start": 1}, "t": {"start": 2}},
    "minimize": "7 + sum(d[i]*(x[i] - d[i]*t)^2 for i in range(3000))",
    "constraints": [
        "x[i]^d[i]*log(d[i]*x[i+1] + 1) <= t for i in range(3000)",
        "d[i]*x[i] - x[i+1] <= 5 for i in range(3000)",
    ],
}


@pytest.fixture
def cut_small(monkeypatch):
    monkeypatch.setattr(pruning, "_MOST_MERGED", 0)  # as for any graph that is large enough to be cut

    def arrange():
        monkeypatch.setattr(pieced, "_HUGE", 0)
        monkeypatch.setattr(pieced, "_PIECE", 300)

    return arrange


def results(callbacks, x, y):
    places, samples = callbacks.curvature_samples(x)
    by_root = np.bincount(places[:, 0], samples * np.cos(places[:, 1] + 2 * places[:, 2]), callbacks.m + 1)
    roots = callbacks.graph.roots
    pattern, entries = callbacks.node_gradients(x, roots)
    return [
        *callbacks.values(x),
        *callbacks.derivatives(x),
        callbacks.hessian(x, y, 0.3),
        *callbacks.term_sizes(x),
        by_root[1:],
        np.unique(places[places[:, 0] == 0, 1]),  # the objective's terms are sampled piece by piece
        callbacks.node_values(x)[roots],
        pattern.times(entries, x),
    ]


@pytest.mark.parametrize("document", [MODELS["valley"][0](2000), MODELS["steering"][0](2000), WITH_DATA])
def test_every_callback_agrees(cut_small, document):
    whole = compiled(document).callbacks
    cut_small()
    parts = compiled(document).callbacks
    assert isinstance(parts, pieced.Pieced)
    rng = np.random.default_rng(1)
    y = rng.normal(size=whole.m)
    for x in (np.ones(whole.n), *rng.uniform(0.5, 1.5, (2, whole.n))):  # ones: all pieces see the same x
        for ours, expected in zip(results(parts, x, y), results(whole, x, y), strict=True):
            np.testing.assert_allclose(ours, expected, rtol=1e-10, atol=1e-10)


def test_a_solve_takes_the_same_steps(cut_small):
    document = MODELS["valley"][0](2000)
    whole = solve(document)
    cut_small()
    parts = solve(document)
    assert (parts.status, parts.iterations) == ("optimal", whole.iterations)
    assert parts.objective == pytest.approx(whole.objective, rel=1e-10)


@pytest.mark.parametrize(
    "objective",
    [
        "sum((x[i] - x[(i*i) % 2000])^2 for i in range(2000))",
        "sum(x)^2 + sum(exp(x[i]) for i in range(2000))",
    ],
)
def test_a_graph_without_repeats_or_with_added_variables_stays_whole(cut_small, objective):
    cut_small()
    callbacks = compiled({"variables": {"x": {"shape": 2000}}, "minimize": objective}).callbacks
    assert not isinstance(callbacks, pieced.Pieced)
