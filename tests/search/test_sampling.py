"""No point of a generated model beats a bound. AUGLAG_TEST_MODELS asks for more models."""

import math
import os

import numpy as np
import pytest

from solver.compiler import compile_once
from solver.derivatives.shapes import Values
from solver.factorable.bounding import Bounder
from solver.factorable.propagation import Propagator
from solver.factorable.reformulation import reformulate
from solver.solve import solve
from tests.search.generated import CONVEX, NONCONVEX, enumerated, model, term

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
COUNT = int(os.environ.get("AUGLAG_TEST_MODELS", 12))
AWKWARD = [
    "sqrt({u} + 1)",
    "-log({u} + 2)",
    "1/({u}^2 + 0.1)",
    "atan(1/{u})",
    "({u} + 2)^0.5*({u} + 2)^1.5",
    "({u} + 2)^0.1*({u} + 2)^0.7",
    "(sqrt({u}) if {u} > 0 else {a})",
    "(log({u}) if {u} >= 1 else -{u})",
    "(acos({u}) if abs({u}) < 1 else 1)",
    "floor({u})",
    "max({u}*{a}, {b}, -{c}^2)",
    "{a}^{u}/9",
    "2^{u}",
    "atan2({u}, {a} - 2)",
    "{a}*(1 + log(3*{a}/({a} + {b})))",
    "{u}*(2 - {u})",
    "log(1 + exp({u}*{a}))",
    "(1 - exp(-{a}*{b}))/{a}",
    "tanh({u})*cos({a}*{b})",
    "erf({u})*{u}",
    "x*y - x^2/4 - y^2",
    "x^2 - 2*x*y + y^2",
    "x*(x + 2*y - z) + y*(2*x + 5*y) + z*(3*z - x)",
    "x*z + y*z - z^2",
    "x*y*z",
]
KINDS = [*CONVEX, *NONCONVEX, *AWKWARD]


def continuous(seed):
    """In x, y and z from 0 to 3, of which the last may be whole. Each kind of term leads in turn."""
    rng, names = np.random.default_rng(seed), ["x", "y", "z"]

    def function(*kinds):
        parts = [f"{rng.normal():.2f}*({term(rng, kind, names)})" for kind in kinds]
        return " + ".join([*parts, *(f"{rng.normal() / 2:.2f}*{name}" for name in names)])

    variables = {name: {"lower": 0, "upper": 3} for name in names}
    variables["z"]["type"] = "integer" if rng.random() < 0.3 else "continuous"
    rows = [f"{function(rng.choice(KINDS))} <= {rng.normal() + 1:.2f}" for _ in range(rng.integers(3))]
    rows += ["x + y <= 3"] * (rng.random() < 0.4) + ["x + y + z == 3"] * (rng.random() < 0.2)
    objective = function(KINDS[seed % len(KINDS)], *rng.choice(KINDS, 2))
    return {"variables": variables, "minimize": objective, "constraints": rows}


def feasible_points(request, count=1500):
    """With their values. Many lie on a grid, and so on bounds, kinks and the equality."""
    written, rng = compile_once(request).expansion, np.random.default_rng(0)
    points, values = rng.uniform(-0.3, 3.3, (count, 3)).clip(0, 3), Values(written.graph)
    points[::2] = np.rint(points[::2] * 16) / 16
    points[:, 2] = points[:, 2] if written.integers is None else np.rint(points[:, 2])
    points[::4, 0] = (3 - points[::4, 1] - points[::4, 2]).clip(0, 3)
    found = [(values.of_roots(x), x) for x in points]
    return [
        (roots[0], x)
        for roots, x in found
        if np.isfinite(roots).all()
        and (roots[1:] == roots[1:].clip(written.row_lower, written.row_upper)).all()
    ]


@pytest.mark.parametrize("seed", range(6 * COUNT))
def test_no_box_loses_a_point(seed):
    """The cutoff is just above each point, where tightening is the most apt to go wrong."""
    request, rng = continuous(seed), np.random.default_rng(seed)
    for f, x in feasible_points(request, 12):
        form = reformulate(compile_once(request).expansion)
        form.rows.upper[0] = f + 1e-9 * (1 + abs(f))
        propagator, (lower, upper) = Propagator(form.rows, form.terms, form.is_integer), form.box
        reach = rng.choice([0, 1e-6, 0.1, 3, 3], (2, 3))
        lower[:3], upper[:3] = (x - reach[0]).clip(0, 3), (x + reach[1]).clip(0, 3)
        bounder = Bounder(form, propagator, propagator.tightened(lower, upper), np.ones(len(lower)))
        found = bounder.tightened(bounder.first(rng.uniform(0, 3, 3)), np.arange(len(lower)))
        assert found.bound <= f + 1e-13 * (1 + abs(f))
        assert (found.box[0][:3] <= x).all() and (x <= found.box[1][:3]).all()


@pytest.mark.parametrize("seed", range(1000, 1000 + 6 * COUNT))
def test_no_sampled_point_beats_the_bound(seed):
    request = continuous(seed)
    result = solve(request | {"options": {"scope": "global", "max_nodes": 3 if seed % 4 == 0 else 2000}})
    least = min((f for f, _ in feasible_points(request)), default=math.inf)
    if result.status == "infeasible":
        assert (result.scope, least) == ("global", math.inf)
    assert result.bound is None or result.bound <= least + 1e-12 * (1 + abs(least))
    if result.status == "optimal":
        assert result.scope == "global" and result.gap <= 1e-4
    elif seed % 4 and not any(jump in str(request) for jump in ("floor", " if ", "atan", "log")):
        assert result.status == "infeasible"


@pytest.mark.parametrize("seed", range(2 * COUNT))
def test_a_nonconvex_model_of_integers_is_proved(seed):
    request, sign, size = model(seed, NONCONVEX + CONVEX[:8])
    best, result = enumerated(request, sign), solve(request | {"options": {"scope": "global"}})
    assert (result.status, result.scope) == ("optimal" if best < math.inf else "infeasible", "global")
    if best < math.inf:
        assert sign * result.bound - 1e-9 * size <= best <= sign * result.objective + 1e-9 * size
        assert result.gap <= 1e-4
