"""What the table claims of each operator, against its computed values and derivatives."""

import numpy as np
import pytest

from solver.derivatives.callbacks import Callbacks
from solver.graph.nodes import GraphBuilder, Op
from solver.graph.operators import CONCAVE, CONVEX, OPERATORS, Kind

SIZES = np.append(np.geomspace(1e-3, 30, 40), 0.999)
OF_ONE = [op for op, row in OPERATORS.items() if row.kind == Kind.UNARY and op != Op.POWER] + [Op.ABS]


def test_every_operator_has_a_row():
    assert set(OPERATORS) == set(Op)


@pytest.mark.parametrize("op", OF_ONE, ids=lambda op: op.name)
def test_domain_range_slope_and_curvature(op):
    builder, row = GraphBuilder(100), OPERATORS[op]
    builder.add_variables(1)
    callbacks = Callbacks.of(builder.finish(1, np.array([builder.apply(op, 0)])), 0, 100)
    for u in np.concatenate([-SIZES[:-2], SIZES]):
        x, side = np.array([u]), int(u > 0)
        value = callbacks.values(x)[0]
        assert np.isfinite(value) == (row.domain[0] <= u <= row.domain[1]), u
        if not np.isfinite(value):
            continue
        slope, curvature = callbacks.derivatives(x)[0][0], callbacks.hessian(x, np.empty(0))[0]
        assert row.range[0] <= value <= row.range[1], u
        assert slope * row.slope[side] >= 0, u
        assert curvature * {0: 0, CONVEX: 1, CONCAVE: -1}[row.curvature[side]] >= 0, u
        assert not row.value or row.value(x)[0] == pytest.approx(value, rel=1e-12), u
        assert not row.exponent or u**row.exponent == pytest.approx(value), u
    assert not row.pole or np.isinf(callbacks.values(np.zeros(1))[0])
