"""Quadratic forms as sums of squares, where those show what the products do not: convexity, or a low rank."""

import math

import numpy as np

from solver.arrays import EPSILON, Vector
from solver.factorable.columns import Columns, Polynomial, exact, summed

_LARGEST_ORDER = 300
"""Of a block, whose squares are dense."""
_MERGED = 0.8
"""The share of the terms that may be left."""
_ROUNDING = 1e-12
"""Of eigenvalues and eigenvectors, as a share of the largest."""


def with_squares(out: Columns, body: Polynomial, side: int) -> Polynomial:
    """For a side of 1, what is no higher than the body, and lower by rounding at most; for −1, the reverse.
    For 0 the body stays, and rows tie it to the squares."""
    body = _multiplied_out(out, body)
    for columns, own in _blocks(body):
        if len(columns) > _LARGEST_ORDER:
            continue
        place, matrix = {j: k for k, j in enumerate(columns)}, np.zeros((len(columns),) * 2)
        for monomial, coefficient in own.items():
            matrix[place[monomial[0][0]], place[monomial[-1][0]]] += coefficient / 2
        for sign in (side,) if side else (1, -1):
            if (squares := _below(out, sign * (matrix + matrix.T), columns)) is None:
                continue
            if side:
                body = summed((1, body), (-1, own), (sign, squares))
            else:
                out.row(summed((sign, own), (-1, squares)), 0.0, math.inf, is_implied=True)
    return body


def _multiplied_out(out: Columns, body: Polynomial) -> Polynomial:
    """x @ Q @ x comes as Σ xᵢ·(Qx)ᵢ. Products of sums are opened if many of their terms then merge."""
    products = {m: [out.entries(j) for j, _ in m] for m in body if [exponent for _, exponent in m] == [1, 1]}
    products = {m: factors for m, factors in products.items() if max(map(len, factors)) > 1}
    if not 0 < (count := sum(len(u) * len(v) for u, v in products.values())) <= _LARGEST_ORDER**2:
        return body
    parts = []
    for monomial, (u, v) in products.items():
        parts += [
            (body[monomial] * a * b, out.product(out.of(i), out.of(j)))
            for i, a in u.items()
            for j, b in v.items()
        ]
    opened = summed(*parts)
    rest = {monomial: a for monomial, a in body.items() if monomial not in products}
    return summed((1, rest), (1, opened)) if len(opened) <= _MERGED * count else body


def _blocks(body: Polynomial) -> list[tuple[list[int], Polynomial]]:
    """The columns that products link, with their quadratic terms."""
    quadratic = [each for each in body if [exponent for _, exponent in each] in ([2], [1, 1])]
    linked: dict[int, list[int]] = {}
    for monomial in quadratic:
        short, long = sorted((linked.setdefault(j, [j]) for j, _ in (monomial[0], monomial[-1])), key=len)
        if short is not long:
            long += short
            linked |= dict.fromkeys(short, long)
    terms: dict[int, Polynomial] = {}
    for monomial in quadratic:
        terms.setdefault(linked[monomial[0][0]][0], {})[monomial] = body[monomial]
    return [(sorted(linked[first]), own) for first, own in terms.items() if len(linked[first]) > 1]


def _below(out: Columns, matrix: Vector, columns: list[int]) -> Polynomial | None:
    """The least eigenvalue goes to the columns' own squares, which then give up enough to make what rounding
    leaves of the matrix diagonally dominant."""
    scale = np.sqrt(np.where(np.diag(matrix) != 0, np.abs(np.diag(matrix)), np.abs(matrix).max(axis=1)))
    values, vectors = np.linalg.eigh(matrix / np.outer(scale, scale))
    tiny = _ROUNDING * np.abs(values).max()
    if values[0] < -tiny and np.count_nonzero(np.abs(values) > tiny) > len(columns) / 2:
        return None
    least = values[0] if values[0] > tiny else 0.0
    is_kept = np.abs(values - least) > tiny
    forms = vectors[:, is_kept] * scale[:, None]
    sizes = np.abs(forms).max(axis=0)
    forms, weights, diagonal = forms / sizes, (values - least)[is_kept] * sizes**2, np.diag(least * scale**2)
    forms = np.where(np.abs(forms - np.rint(forms)) < 64 * EPSILON, np.rint(forms), forms)
    terms = np.abs(matrix) + diagonal + np.abs(forms * weights) @ np.abs(forms.T)
    left = np.abs(matrix - diagonal - (forms * weights) @ forms.T) + (len(columns) + 4) * EPSILON * terms
    own = zip(
        columns, np.diag(diagonal).tolist(), (1.01 * scale * (left @ (1 / scale))).tolist(), strict=True
    )
    parts = [(exact(a) - exact(loss), out.product(out.of(j), out.of(j))) for j, a, loss in own]
    for weight, form in zip(weights.tolist(), forms.T.tolist(), strict=True):
        parts.append((exact(weight), out.power(summed(*zip(form, map(out.of, columns), strict=True)), 2.0)))
    return summed(*parts)
