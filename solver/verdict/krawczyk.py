"""The dense kernels of the proof. Unknowns are numbered with the variables first, then the rows."""

import math

import numpy as np
from scipy.linalg import lapack

from solver.arrays import EPSILON, Indices, Mask, Vector
from solver.jit import kernel


def congruence(matrix: Vector, sizes: Vector) -> tuple[Vector, Vector, Vector] | None:
    """W, the diagonal of S, and |WᵀKW − S| as computed. None if the matrix is singular in doubles."""
    if not len(sizes):
        return matrix, sizes, matrix
    scale = sizes.copy()
    values, vectors, failed = lapack.dsyevd(_equilibrated(matrix, scale))
    magnitudes, signs = np.abs(values), np.sign(values)
    if failed or not magnitudes.min() > 4 * len(sizes) * EPSILON * magnitudes.max():
        return None
    w = np.ascontiguousarray(scale[:, None] * vectors / np.sqrt(magnitudes))
    excess = w.T @ matrix @ w
    excess.flat[:: len(signs) + 1] -= signs
    return w, signs, np.abs(excess)


@kernel
def _equilibrated(matrix: Vector, scale: Vector) -> Vector:
    """By Ruiz's (2001) iteration from this scale, which it updates."""
    size = len(scale)
    out, tops = np.empty((size, size)), np.zeros(size)
    for _ in range(6):
        for i in range(size):
            scale[i] /= math.sqrt(tops[i]) if tops[i] > 0 else 1.0
        for i in range(size):
            tops[i] = 0.0
            for j in range(size):
                out[i, j] = matrix[i, j] * scale[i] * scale[j]
                tops[i] = max(tops[i], abs(out[i, j]))
    return out


@kernel
def _gamma(terms: int) -> float:
    """Bounds the relative rounding error of two sums of so many products, one inside the other."""
    return (terms + 4) * EPSILON


@kernel
def _spread(w: Vector, vector: Vector, transposed: bool) -> Vector:
    """An upper bound on |W|·vector, or on |Wᵀ|·vector."""
    out = np.zeros(len(w))
    for i in range(len(w)):
        for j in range(len(w)):
            out[i] += abs(w[j, i] if transposed else w[i, j]) * vector[j]
        out[i] *= 1 + _gamma(len(w))
    return out


@kernel
def newton_step(w: Vector, signs: Vector, residual: Vector) -> tuple[Vector, Vector, Vector]:
    """From F's midpoints and radii: the step −WSWᵀF, and |WᵀF| with its error."""
    size = len(w)
    step, image, error = np.zeros(size), np.zeros(size), np.empty(size)
    for j in range(size):
        error[j] = residual[1, j] + _gamma(size) * abs(residual[0, j])
        for i in range(size):
            image[j] += w[i, j] * residual[0, i]
        for i in range(size):
            step[i] -= w[i, j] * signs[j] * image[j]
        image[j] = abs(image[j])
    return step, image, _spread(w, error, True)


@kernel
def reach(w: Vector, r: Vector) -> Vector:
    """An upper bound on |W|·r."""
    return _spread(w, r, False)


@kernel
def deviation(w: Vector, excess: Vector, centre: Vector, matrix: Vector, r: Vector) -> Vector:
    """An upper bound on |WᵀKW − S|·r, for all K within `matrix`. `excess` is that of `centre`."""
    size, radius = len(w), _spread(w, r, False)
    inner = np.zeros(size)
    for i in range(size):
        for j in range(size):
            apart = abs(matrix[0, i, j] - centre[i, j]) + matrix[1, i, j] + _gamma(size) * abs(centre[i, j])
            inner[i] += apart * radius[j]
    out, own = _spread(w, inner, True), _spread(excess, r, False)
    for i in range(size):
        out[i] = (out[i] + own[i]) * (1 + _gamma(size))
    return out


@kernel
def assemble(
    unknown: Indices,
    centre: Vector,
    targets: Vector,
    pointers: Indices,
    columns: Indices,
    value: Vector,
    value_radius: Vector,
    slope: Vector,
    slope_radius: Vector,
    hessian: Vector,
    hessian_radius: Vector,
) -> tuple[Vector, Vector]:
    """F, which holds for the centre's multipliers only, and K. Each has its midpoints, then its radii."""
    n, size = len(pointers) - 1, len(unknown)
    residual, matrix, place = np.zeros((2, size)), np.zeros((2, size, size)), np.full(n, -1)
    for a in range(size):
        i = unknown[a]
        if i < n:
            place[i] = a
            residual[0, a], residual[1, a], terms = slope[0, i], slope_radius[0, i], abs(slope[0, i])
            for row in unknown:
                if row >= n:
                    residual[0, a] += centre[row] * slope[1 + row - n, i]
                    residual[1, a] += abs(centre[row]) * slope_radius[1 + row - n, i]
                    terms += abs(centre[row] * slope[1 + row - n, i])
            residual[1, a] += (size + 2) * EPSILON * (terms + residual[1, a])
            for p in range(pointers[i], pointers[i + 1]):
                b = place[columns[p]]
                if b >= 0:
                    matrix[0, a, b] = matrix[0, b, a] = hessian[p]
                    matrix[1, a, b] = matrix[1, b, a] = hessian_radius[p]
        else:
            residual[0, a] = value[1 + i - n] - targets[i]
            residual[1, a] = value_radius[1 + i - n] + EPSILON * abs(residual[0, a])
            for j in range(n):
                b = place[j]
                if b >= 0:
                    matrix[0, a, b] = matrix[0, b, a] = slope[1 + i - n, j]
                    matrix[1, a, b] = matrix[1, b, a] = slope_radius[1 + i - n, j]
    return residual, matrix


@kernel
def is_strictly_complementary(
    sides: Vector,
    lower: Vector,
    upper: Vector,
    centre: Vector,
    error: Vector,
    value: Vector,
    value_radius: Vector,
    slope: Vector,
    slope_radius: Vector,
    z: Vector,
) -> bool:
    """For a root within `error` of the centre, and the rows' enclosures over a box that holds it. Fills z."""
    n, holds = len(z), True
    for k in range(len(sides)):
        at, apart = (centre[k], error[k]) if k < n else (value[1 + k - n], value_radius[1 + k - n])
        multiplier, doubt = centre[k], error[k]
        if k < n and sides[k] != 0:
            multiplier, doubt = -slope[0, k], slope_radius[0, k] + _gamma(len(sides)) * abs(slope[0, k])
            for i in range(len(sides) - n):
                y, entry, radius = centre[n + i], slope[1 + i, k], slope_radius[1 + i, k]
                multiplier -= y * entry
                doubt += abs(y) * (radius + _gamma(len(sides)) * abs(entry)) + error[n + i] * (
                    abs(entry) + radius
                )
            z[k] = multiplier
        if sides[k] == 0:
            holds &= min(at - lower[k], upper[k] - at) > 2 * apart
        else:
            holds &= sides[k] * multiplier > 2 * doubt or lower[k] == upper[k]
    return holds


@kernel
def active_system(
    lower: Vector, upper: Vector, value: Vector, y: Vector, is_active: Mask, n: int
) -> tuple[Indices, Vector, Vector, Vector]:
    """The unknowns: the free variables, and the active rows' multipliers. Then for each variable and row its
    side (1 at an upper bound, −1 at a lower, 0 if not active), that bound, and the centre's entry."""
    size, count = len(value), 0
    unknown, sides, targets, centre = np.empty(size, np.int64), np.zeros(size), np.empty(size), np.zeros(size)
    for k in range(size):
        is_upper = upper[k] - value[k] < value[k] - lower[k]
        targets[k] = upper[k] if is_upper else lower[k]
        if is_active[k]:
            sides[k], centre[k] = 1.0 if is_upper else -1.0, targets[k]
        if is_active[k] == (k >= n):
            unknown[count], centre[k] = k, value[k] if k < n else y[k - n]
            count += 1
    return unknown[:count], sides, targets, centre
