"""A convex quadratic as a sum of squares of linear forms."""

import numpy as np
import scipy.linalg
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import connected_components

from solver.arrays import Indices, Vector
from solver.linalg.oversight import poll, watched
from solver.relaxation.algebra import NotConvex, added
from solver.relaxation.extended import Extended, Form

Product = tuple[float, Form, Form]
Square = tuple[float, Form]

_LARGEST_ORDER, _LONG_ORDER = 1500, 300
"""Of a block. Its factor is dense, and beyond this no linear program would be the quicker way."""
_FURTHEST = 1e4
"""Of a factor's zero from the origin. Multiplied out, it would cancel more than half of the digits."""
_ROUNDING = 1e-12
"""As in the proof of convexity, for a matrix with a unit diagonal."""


def as_squares(
    products: list[Product], extended: Extended, *, whole: bool = False
) -> tuple[list[Square], Form]:
    """Squares with positive weights, and a linear rest, of which `whole` leaves none. Raises NotConvex."""
    if all(weight >= 0 and u == v for weight, u, v in products):
        return _fewer([(weight, u) for weight, u, _ in products if weight], extended), {}
    one, linear = extended.one, Form()
    for form in (form for _, u, v in products for form in (u, v) if one in form and len(form) > 1):
        if abs(form[one]) > _FURTHEST * max(abs(a) for j, a in form.items() if j != one):
            raise NotConvex
    for weight, u, v in () if whole else products:
        a, b = u.get(one, 0.0), v.get(one, 0.0)
        if a or b:
            added(added(added(linear, v, weight * a), u, weight * b), {one: -weight * a * b})
    weights, *factors = zip(*products, strict=True)
    left, right = (extended.matrix(forms)[:, : one + whole] for forms in factors)
    half = left.T @ diags_array(np.divide(weights, 2)) @ right
    matrix = csr_array(half + half.T)
    matrix.eliminate_zeros()
    used = np.flatnonzero(np.diff(matrix.indptr))
    if not len(used):
        return [], linear
    diagonal, labels = matrix.diagonal(), connected_components(matrix, directed=False)[1][used]
    if not (np.isfinite(matrix.data).all() and diagonal[used].min() > 0):
        raise NotConvex
    order = np.argsort(labels, kind="stable")
    squares: list[Square] = []
    for block in np.split(used[order], np.flatnonzero(np.diff(labels[order])) + 1):
        if len(block) > _LARGEST_ORDER:
            raise NotConvex
        if len(block) == 1:
            squares.append((diagonal.item(block[0]), {block.item(): 1.0}))
        else:
            squares += _of_block(matrix[block][:, block].toarray(), block, one)
    return squares, linear


def _fewer(squares: list[Square], extended: Extended) -> list[Square]:
    """A fit has far more squares than variables. The triangle of their QR factorisation has the same sum."""
    columns = np.array(sorted({j for _, u in squares for j in u}))
    entries, order = sum(len(u) for _, u in squares), len(columns)
    if len(squares) <= order or entries <= order**2 or order > _LARGEST_ORDER:
        return squares
    weights, forms = zip(*squares, strict=True)
    rows, triangle = diags_array(np.sqrt(weights)) @ extended.matrix(forms)[:, columns], np.empty((0, order))
    for first in range(0, len(squares), _LARGEST_ORDER):
        poll()
        triangle = scipy.linalg.qr(
            np.vstack([triangle, rows[first : first + _LARGEST_ORDER].toarray()]), mode="r"
        )[0][:order]
    return [_normalised(1.0, row, columns, extended.one) for row in triangle if row.any()]


def _normalised(weight: float, entries: Vector, columns: Indices, one: int) -> Square:
    """With a largest coefficient of 1, and without those that are mere rounding."""
    size = float(np.abs(entries[columns != one]).max(initial=0.0)) or float(np.abs(entries).max())
    kept = np.abs(entries) > _ROUNDING * size
    return weight * size**2, dict(zip(columns[kept].tolist(), (entries[kept] / size).tolist(), strict=True))


def _of_block(matrix: Vector, columns: Indices, one: int) -> list[Square]:
    """The least eigenvalue goes to squares of single variables, whose cuts can use that these are whole or
    switched off (Frangioni and Gentile, 2007). The eigenvectors take the rest."""
    scale = np.sqrt(np.diag(matrix))
    values, vectors = watched(
        lambda: scipy.linalg.eigh(matrix / np.outer(scale, scale)), is_long=len(scale) > _LONG_ORDER
    )
    rounding = _ROUNDING * values[-1]
    if values[0] < -rounding:
        raise NotConvex
    least = float(values[0]) if values[0] > 1e-3 else 0.0
    squares = [(least * size**2, {j: 1.0}) for j, size in zip(columns.tolist(), scale.tolist(), strict=True)]
    squares = squares if least else []
    for value, vector in zip((values - least).tolist(), vectors.T, strict=True):
        if value > rounding:
            squares.append(_normalised(value, vector * scale, columns, one))
    return squares
