"""The KKT residuals of a point in given units: Birgin, Haeser and Martínez, (2) to (4)."""

import math
from typing import NamedTuple

import numpy as np

from solver.arrays import Vector
from solver.jit import kernel
from solver.problem.model import Model, Point, Units

LOOSEST = 1e-6
"""What the residuals may be when a method can do no better, unless the tolerance is larger."""


class Residuals(NamedTuple):
    objective: float
    """As minimised, in the user's units."""
    feasibility: float
    """The largest violation, relative to its bound where that exceeds 1 in size."""
    stationarity: float
    """‖∇f + Jᵀy + z‖∞ / max(1, ‖∇f‖∞)"""
    complementarity: float
    """The largest product of a multiplier and its slack, over max(1, |f|)."""
    scaled_stationarity: float
    """With the largest multiplier among the divisors."""
    multiplier: float
    """‖y‖∞"""
    worst: float
    """Of feasibility, stationarity and complementarity."""


def measure(model: Model, units: Units, point: Point) -> Residuals:
    callbacks = model.callbacks
    f, c = callbacks.values(point.x)
    g, jacobian = callbacks.derivatives(point.x)
    jty = callbacks.jacobian_pattern.transposed_times(jacobian, point.y)
    return Residuals(*residuals_of(*frame(model, units), point.x, point.y, point.z, f, c, g, jty))


def frame(model: Model, units: Units) -> tuple[Vector, Vector, Vector, Vector, Vector, Vector, float]:
    """The first arguments of `residuals_of`."""
    bounds = model.lower, model.upper, model.row_lower, model.row_upper
    return *bounds, units.variables, units.rows, units.objective


def violations(model: Model, c: Vector) -> Vector:
    """How far each body lies above its upper bound, or (negative) below its lower."""
    return c - np.minimum(np.maximum(c, model.row_lower), model.row_upper)


def distances(value: Vector, lower: Vector, upper: Vector, multiplier: Vector) -> Vector:
    """From each value to the bound that its multiplier marks; 0 where the multiplier is."""
    return np.where(multiplier == 0, 0.0, np.abs(np.where(multiplier > 0, upper, lower) - value))


@kernel
def _sides(
    value: Vector, lower: Vector, upper: Vector, multiplier: Vector, unit: Vector
) -> tuple[float, float, float, float]:
    """The largest violation, product with the slack, multiplier of an absent bound, and multiplier."""
    violation = product = unmatched = largest = 0.0
    for i in range(len(value)):
        if not math.isfinite(value[i] + multiplier[i]):
            return math.inf, math.inf, math.inf, math.inf
        nearest = min(max(value[i], lower[i]), upper[i])
        violation = max(violation, abs(value[i] - nearest) / max(unit[i], abs(nearest)))
        size = abs(multiplier[i])
        largest = max(largest, size * unit[i])
        slack = upper[i] - nearest if multiplier[i] > 0 else nearest - lower[i]
        if slack == math.inf:
            unmatched = max(unmatched, size * unit[i])
        else:
            product = max(product, size * slack)
    return violation, product, unmatched, largest


@kernel
def residuals_of(
    lower: Vector,
    upper: Vector,
    row_lower: Vector,
    row_upper: Vector,
    unit: Vector,
    row_unit: Vector,
    objective_unit: float,
    x: Vector,
    y: Vector,
    z: Vector,
    f: float,
    c: Vector,
    g: Vector,
    jty: Vector,
) -> tuple[float, float, float, float, float, float, float]:
    """The fields of `Residuals`, where `jty` is Jᵀy."""
    violation, product, unmatched, multiplier = _sides(c, row_lower, row_upper, y, row_unit)
    _, bound_product, bound_unmatched, _ = _sides(x, lower, upper, z, unit)
    if not math.isfinite(f + violation):
        return math.nan, math.inf, math.inf, math.inf, math.inf, 0.0, math.inf
    residual, slope = 0.0, objective_unit
    for j in range(len(g)):
        if lower[j] < upper[j]:  # a fixed variable is stationary whatever its slope, even an infinite one
            if not math.isfinite(g[j] + jty[j] + z[j]):
                residual = math.inf
                break
            residual = max(residual, abs(g[j] + jty[j] + z[j]) * unit[j])
            slope = max(slope, abs(g[j]) * unit[j])
    products = max(product, bound_product) / max(objective_unit, abs(f))
    slackness = max(products, max(unmatched, bound_unmatched) / slope)
    worst = max(violation, residual / slope, slackness)
    scaled = residual / max(slope, multiplier)
    return f, violation, residual / slope, slackness, scaled, multiplier / objective_unit, worst
