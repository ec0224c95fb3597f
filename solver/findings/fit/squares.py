"""The residuals of an objective that rises with a sum of squares, or with a quadratic form."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import diags_array

from solver.arrays import TINY, Indices, Mask, Vector, spread
from solver.derivatives.slopes import Slopes
from solver.graph.nodes import Graph, Op
from solver.graph.operators import KIND, SLOPE, Kind
from solver.limits import Limits

_SYMMETRIC = 1e-7
_TRIAL_STEP = 1e-3
"""A share of the variables, so that even in a perfect fit the trial residuals are more than rounding."""


class Side(NamedTuple):
    values: Vector
    jacobian: Any


@dataclass(frozen=True)
class Squares:
    """Σ left·right, where `right` is `left` itself, or a symmetric matrix times it."""

    left: Side
    right: Side
    residuals: Vector
    """As written, without their weights."""
    observations: int
    factor: float
    """By which the objective multiplies the sum that the user wrote."""
    has_constant: bool
    """Whether the objective is a multiple of the sum plus a number, as a Gaussian log-likelihood is."""
    is_void: Mask
    """The residuals that are 0 whatever the variables."""

    @property
    def is_plain(self) -> bool:
        return self.left is self.right


class _Terms(NamedTuple):
    nodes: Indices
    weights: Vector
    inner: Vector
    """The part of each weight that stands inside the last sum."""
    constant: float


def squares_of(graph: Graph, limits: Limits, x: Vector) -> Squares | None:
    """None for any other objective."""
    for depth, (node, sign, is_valley) in reversed(list(enumerate(_unwrapped(graph)))):
        terms = _terms(graph, node, sign)
        if terms and not (is_valley and terms.constant) and (found := _squares(graph, terms, limits, x)):
            return replace(found, has_constant=bool(terms.constant and not depth))
    return None


def _unwrapped(graph: Graph) -> list[tuple[int, float, bool]]:
    """The objective, and what each function around it takes: the node, the sign of the objective's slope by
    it, and whether that sign holds only for positive values."""
    node, sign = int(graph.roots[0]), 1.0
    levels = [(node, sign, False)]
    while len(below := graph.children(node)) == 1:
        op = graph.op[node]
        if op == Op.LINEAR:
            sign *= np.sign(graph.weight[graph.first[node]])
        elif KIND[op] == Kind.UNARY:
            sign *= np.sign(graph.constant[node]) if op == Op.POWER else SLOPE[op, 1]
            levels.append((int(below[0]), sign, op == Op.POWER or SLOPE[op, 0] != SLOPE[op, 1]))
        else:
            break
        node = int(below[0])
    return levels


def _terms(graph: Graph, top: int, sign: float) -> _Terms | None:
    """With all sums multiplied out. None unless the rest are products."""
    nodes, weights, inner, constant = np.array([top]), np.array([sign]), np.ones(1), 0.0
    while (sums := graph.op[nodes] == Op.LINEAR).any():
        counts = np.where(sums, graph.first[nodes + 1] - graph.first[nodes], 1)
        if counts.sum() > len(graph.child):
            return None
        constant += weights[sums] @ graph.constant[nodes[sums]]
        owner, rank = spread(counts)
        edges, is_sum = np.where(sums[owner], graph.first[nodes][owner] + rank, 0), sums[owner]
        nodes = np.where(is_sum, graph.child[edges], nodes[owner])
        weights = weights[owner] * np.where(is_sum, graph.weight[edges], 1.0)
        own = np.abs(graph.weight[edges]) * np.where(counts[owner] == 1, inner[owner], 1.0)
        inner = np.where(is_sum, own, inner[owner])
    are_products = len(nodes) and np.isin(graph.op[nodes], (Op.SQUARE, Op.MULTIPLY)).all()
    return _Terms(nodes, weights, inner, constant) if are_products else None


def _squares(graph: Graph, terms: _Terms, limits: Limits, x: Vector) -> Squares | None:
    """A term is u·v, or u²·g with a weight g that depends on the variables (York, 1966)."""
    u, v = graph.child[[graph.first[terms.nodes], graph.first[terms.nodes + 1] - 1]]
    u, v = np.where(graph.op[v] == Op.SQUARE, (v, u), (u, v))
    has_weight = (graph.op[u] == Op.SQUARE) & (graph.op[terms.nodes] == Op.MULTIPLY)
    u = np.where(has_weight, graph.child[graph.first[u] * has_weight], u)
    slopes, count, weights = Slopes(graph, np.append(u, v), x, limits), len(u), terms.weights
    (a, b), da, db = np.split(slopes.values, 2), slopes.jacobian[:count], slopes.jacobian[count:]
    root = np.sqrt(np.abs(weights) * np.where(has_weight, b, 1.0))
    growth = np.where(has_weight, a * root / (2 * b), 0.0)
    left = right = Side(root * a, diags_array(root) @ da + diags_array(growth) @ db)
    observations: int | None = count
    if not ((weights > 0) & (has_weight | (a == b))).all() or (da != db)[~has_weight].nnz:
        signs, own = np.sign(weights), np.sign(weights) * root * ~has_weight
        right = Side(
            own * b + signs * has_weight * left.values,
            diags_array(own) @ db + diags_array(signs * has_weight) @ left.jacobian,
        )
        observations = _order_of_form(left, right, root, x)
    if not (observations and np.isfinite(left.values @ right.values)):
        return None
    # A half on every term is the Gaussian density's, and no variance.
    inner = 1.0 if (terms.inner == 0.5).all() else terms.inner
    is_void = (graph.op[u] == Op.LINEAR) & (np.diff(graph.first)[u] == 0) & (a == 0)
    return Squares(left, right, a, observations, float((np.abs(weights) / inner).max()), False, is_void)


def _order_of_form(left: Side, right: Side, root: Vector, x: Vector) -> int | None:
    """How many residuals the products are made of, if on two trials they act as a positive symmetric form."""
    generator = np.random.default_rng(0)
    shares, steps = generator.uniform(0.5, 1.5, 2), generator.standard_normal((len(x), 2))
    steepness = np.sqrt((left.jacobian**2).sum(axis=0))
    reach = max(np.linalg.norm(left.values), _TRIAL_STEP * np.linalg.norm(steepness * x)) or 1.0
    steps *= np.where(steepness > 0, reach / (steepness + TINY), 0.0)[:, None]
    first, second = (np.outer(side.values, shares) + side.jacobian @ steps for side in (left, right))
    form, size = first.T @ second, _SYMMETRIC * (np.abs(first).T @ np.abs(second)).max()
    if not (abs(form[0, 1] - form[1, 0]) <= size and np.linalg.eigvalsh(form)[0] >= -size):
        return None
    # Written as a double sum, each residual meets many others.
    factors = (np.abs([first[:, 0], second[:, 0]]) / root).astype(np.float32)
    distinct = max(len(np.unique(side)) for side in factors)
    return len(root) if np.unique(factors, axis=1).shape[1] == distinct else distinct
