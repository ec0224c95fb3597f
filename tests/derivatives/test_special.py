"""The special shapes against 60-digit arithmetic, at their limits and far out."""

import mpmath
import numpy as np
import pytest

from solver.derivatives.callbacks import Callbacks
from solver.graph.nodes import GraphBuilder, Op
from solver.graph.operators import OPERATORS

WIDE = (-800, -30, -4.1, -3.9, -0.99, -1e-9, 0, 1e-5, 0.7, 1.01, 25)
CASES = {
    Op.LOG1P: (mpmath.log1p, (-0.9, 1e-20, 3)),
    Op.EXPM1: (mpmath.expm1, (-3, 1e-20, 3)),
    Op.ERFC: (mpmath.erfc, (-3, 0, 9)),
    Op.LGAMMA: (lambda u: mpmath.log(abs(mpmath.gamma(u))), (-2.3, 1e-3, 0.5, 3, 14.9, 1e4)),
    Op.SIGMOID: (mpmath.sigmoid, WIDE),
    Op.SOFTPLUS: (lambda u: mpmath.log1p(mpmath.exp(u)), (*WIDE, 900)),
    Op.LOG_NORMCDF: (lambda u: mpmath.log(mpmath.ncdf(u)), WIDE),
    Op.EXPREL: (lambda u: mpmath.expm1(u) / u if u else mpmath.mpf(1), WIDE),
    Op.SINC: (mpmath.sinc, WIDE),
}


@pytest.mark.parametrize("op", CASES, ids=lambda op: op.name)
def test_value_slope_and_curvature(op):
    builder = GraphBuilder(100)
    builder.add_variables(1)
    callbacks = Callbacks.of(builder.finish(1, np.array([builder.apply(op, 0)])), 0, 100)
    reference, points = CASES[op]
    for u in points:
        x = np.array([float(u)])
        found = callbacks.values(x)[0], callbacks.derivatives(x)[0][0], callbacks.hessian(x, np.empty(0))[0]
        with mpmath.workdps(60):
            wanted = [float(mpmath.diff(reference, u, order)) for order in range(3)]
        assert found == pytest.approx(wanted, rel=1e-12, abs=1e-50), u
        assert OPERATORS[op].value(x)[0] == pytest.approx(wanted[0], rel=1e-12, abs=1e-50)
