import numpy as np
import pytest

from solver.compiler import compile_once
from solver.derivatives.callbacks import Callbacks
from solver.graph.nodes import Op
from solver.graph.pruning import merge_common, prune

REQUEST = {
    "variables": {"x": {"shape": 6}},
    "minimize": "sum(sin(x[k])*sin(x[k]) + exp(x[k] + 1)*exp(x[k] + 2) for k in range(6))",
    "constraints": ["sin(x[k])*(2*x[k] + x[0])^2 <= (2*x[k] + x[0])^2 + (3*x[k] + x[0])^2 for k in range(6)"],
}


def test_equal_nodes_merge_and_those_of_other_numbers_do_not():
    written = prune(compile_once(REQUEST).expansion.graph)
    merged = merge_common(written)
    assert [np.count_nonzero(graph.op == Op.SIN) for graph in (written, merged)] == [18, 6]
    x, y = np.linspace(0.2, 1.3, 6), np.arange(1.0, 7.0)

    def everything(graph):
        callbacks = Callbacks.of(graph, 6, 10_000)
        (f, c), (g, jacobian) = callbacks.values(x), callbacks.derivatives(x)
        matrices = (
            callbacks.jacobian_pattern.dense(jacobian),
            callbacks.hessian_pattern.dense(callbacks.hessian(x, y)),
        )
        return np.concatenate([[f], c, g, *(matrix.ravel() for matrix in matrices)])

    assert everything(merged) == pytest.approx(everything(written), rel=1e-13)
