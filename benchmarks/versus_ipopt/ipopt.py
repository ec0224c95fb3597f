"""Ipopt, through CasADi, on the same expression graph."""

import functools
import time
from typing import Any

import casadi

from solver.arrays import Vector
from solver.graph.expansion import Expansion
from solver.graph.nodes import Graph, Op

_RULES: dict[Op, Any] = {
    Op.SQUARE: lambda u: u * u,
    Op.CUBE: lambda u: u**3,
    Op.RECIPROCAL: lambda u: 1 / u,
    Op.ABS: casadi.fabs,
    Op.POSITIVE: lambda u: u > 0,
    Op.NONZERO: lambda u: u != 0,
    Op.MULTIPLY: lambda u, v: u * v,
    Op.RAISE: casadi.power,
    Op.MAX: lambda *items: functools.reduce(casadi.fmax, items),
    Op.MIN: lambda *items: functools.reduce(casadi.fmin, items),
    Op.GATE: lambda condition, value: casadi.if_else(condition, value, 0),
}


def _symbolic(graph: Graph, x: Any) -> Any:
    """The graph's roots."""
    nodes = casadi.vertsplit(x)
    first, child, weight = graph.first.tolist(), graph.child.tolist(), graph.weight.tolist()
    for k in range(graph.variables, len(graph.op)):
        op, constant, edges = Op(graph.op[k]), float(graph.constant[k]), range(first[k], first[k + 1])
        if op == Op.LINEAR:
            nodes.append(sum((weight[e] * nodes[child[e]] for e in edges), casadi.SX(constant)))
        elif op == Op.POWER:
            nodes.append(nodes[child[first[k]]] ** constant)
        else:
            rule = _RULES.get(op) or getattr(casadi, op.name.lower())
            nodes.append(rule(*(nodes[child[e]] for e in edges)))
    return casadi.vertcat(*(nodes[root] for root in graph.roots))


class Peer:
    """Ipopt is charged for building its derivatives and for solving, not for receiving the model."""

    def __init__(self, problem: Expansion) -> None:
        self._problem = problem
        x = casadi.SX.sym("x", problem.graph.variables)
        roots = casadi.densify(_symbolic(problem.graph, x))
        self._nlp = {"x": x, "f": roots[0], "g": roots[1:, 0] if roots.numel() > 1 else casadi.SX(0, 1)}
        y = casadi.SX.sym("y", roots.numel() - 1)
        pull = casadi.gradient(casadi.dot(y, self._nlp["g"]), x)
        self._first_order = casadi.Function("check", [x, y], [roots, casadi.gradient(roots[0], x), pull])

    def solve(self, time_limit: float) -> tuple[tuple[Vector, Vector, Vector], bool, int, float, float]:
        """x, y and z; whether it claims success; iterations; seconds of set-up and of solving."""
        problem = self._problem
        settings: dict[str, Any] = {
            "print_level": 0,
            "sb": "yes",
            "constr_viol_tol": 1e-6,
            "max_wall_time": time_limit,
        }
        quiet = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False}
        began = time.perf_counter()
        solver = casadi.nlpsol("peer", "ipopt", self._nlp, {"ipopt": settings, **quiet})
        built = time.perf_counter()
        found = solver(
            x0=problem.start,
            lbx=problem.lower,
            ubx=problem.upper,
            lbg=problem.row_lower,
            ubg=problem.row_upper,
        )
        ended, stats = time.perf_counter(), solver.stats()
        x, y, z = (found[key].full().ravel() for key in ("x", "lam_g", "lam_x"))
        return (x, y, z), stats["success"], max(0, stats.get("iter_count", 0)), built - began, ended - built

    def first_order(self, x: Vector, y: Vector) -> tuple[float, Vector, Vector, Vector]:
        """f, c, ∇f and Jᵀy, by CasADi's derivatives."""
        roots, gradient, pull = (part.full().ravel() for part in self._first_order(x, y))
        return float(roots[0]), roots[1:], gradient, pull
