"""Generated models get the answer that enumeration gives. AUGLAG_TEST_MODELS asks for more of them."""

import math
import os

import pytest

from solver.solve import solve
from tests.search.generated import CONVEX, NONCONVEX, enumerated, model

COUNT = int(os.environ.get("AUGLAG_TEST_MODELS", 12))


def slack(best, size):
    return 1e-4 * min(abs(best), 100 * size) + 1e-6 * size


@pytest.mark.parametrize(("seed", "continuous"), [(seed, seed % 3) for seed in range(3 * COUNT)])
def test_a_convex_model_is_proved(seed, continuous):
    request, sign, size = model(seed, CONVEX, continuous)
    best, result = enumerated(request, sign), solve(request)
    assert (result.status, result.scope) == ("optimal" if best < math.inf else "infeasible", "global")
    if best < math.inf:
        assert sign * result.objective == pytest.approx(best, rel=0, abs=slack(best, size))
        assert sign * result.bound <= best + 1e-6 * size
        assert result.gap <= 1e-4


@pytest.mark.parametrize("seed", range(COUNT))
def test_a_nonconvex_model_gets_no_false_claim(seed):
    request, sign, size = model(seed, NONCONVEX + CONVEX[:8])
    best, result = enumerated(request, sign), solve(request)
    if result.variables is None:
        assert best == math.inf or result.scope == "local"
        return
    assert result.status in ("optimal", "feasible")
    assert sign * result.objective >= best - 1e-9 * size
    assert result.bound is None or sign * result.bound <= best + 1e-6 * size
    assert result.status == "feasible" or sign * result.objective <= best + slack(best, size)
