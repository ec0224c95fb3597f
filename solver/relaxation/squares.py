"""A convex quadratic as a sum of squares of linear forms."""

import numpy as np
import scipy.linalg
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import connected_components

from solver.arrays import Indices, Vector
from solver.linalg.oversight import watched
from solver.relaxation.algebra import NotConvex, added, scaled
from solver.relaxation.extended import Extended, Form

Product = tuple[float, Form, Form]
Square = tuple[float, Form]

_LARGEST_ORDER, _LONG_ORDER = 1500, 300
"""Of a block. Its factor is dense, and beyond this no linear program would be the quicker way."""
_ROUNDING = 1e-12
"""As in the proof of convexity, for a matrix with a unit diagonal."""


def as_squares(
    products: list[Product], extended: Extended, *, whole: bool = False
) -> tuple[list[Square], Form]:
    """Squares with positive weights, and a linear rest, of which `whole` leaves none. Raises NotConvex."""
    if all(weight >= 0 and u == v for weight, u, v in products):
        return [(weight, u) for weight, u, _ in products if weight], {}
    one, linear = extended.one, Form()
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
            squares += _of_block(matrix[block][:, block].toarray(), block)
    return squares, linear


def _of_block(matrix: Vector, columns: Indices) -> list[Square]:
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
            kept = np.abs(vector) > _ROUNDING
            entries = (vector * scale)[kept]
            size = float(np.abs(entries).max())
            form = dict(zip(columns[kept].tolist(), entries.tolist(), strict=True))
            squares.append((value * size**2, scaled(form, 1 / size)))
    return squares
