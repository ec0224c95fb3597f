"""Finding a point to start from."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from solver import clock
from solver.arrays import NO_BOUND, Vector
from solver.graph.operators import DOMAIN
from solver.linalg.norms import finite_part, total
from solver.problem.model import Model, Point, Units
from solver.problem.residuals import violations
from solver.problem.units import infer_units

MARGIN = 0.01
"""How far inside its bounds a start is placed: κ₁ of Wächter and Biegler (2006)."""
_RIVALS = 40
"""So many defined points compete to replace a start."""


def inside(
    x: Vector, lower: Vector, upper: Vector, margin: float = MARGIN, unit: Vector | float = 1.0
) -> Vector:
    """x, kept from each bound by this fraction of the bound's size or of the box's width."""
    width = np.minimum(upper - lower, NO_BOUND * unit)
    low = lower + margin * np.minimum(np.maximum(unit, np.abs(lower)), width)
    high = upper - margin * np.minimum(np.maximum(unit, np.abs(upper)), width)
    return np.minimum(np.maximum(x, low), high)


def is_defined(model: Model, x: Vector) -> bool:
    """Whether the model has finite values at x, and finite slopes by the variables that can move."""
    callbacks = model.callbacks
    f, c = callbacks.values(x)
    if not (math.isfinite(f + total(c))):
        return False
    g, jacobian = callbacks.derivatives(x)
    if math.isfinite(total(g) + total(jacobian)):
        return True
    free = model.lower < model.upper
    return bool(
        np.isfinite(g[free]).all() and np.isfinite(jacobian[free[callbacks.jacobian_pattern.columns]]).all()
    )


def defined_start(model: Model, start: Point, deadline: float) -> Point:
    """The start if the model is defined there. Else a point just off it, or the best of some further away."""
    if is_defined(model, start.x):
        return start
    units = infer_units(model, start.x)
    for x in _nearby(model, start.x, units.variables):
        if is_defined(model, x := model.settle(x)):
            return model.at(x)
        if clock.now() > deadline:
            return start
    found: list[tuple[float, float, Vector]] = []
    for x in _further(model, start.x, units):
        if is_defined(model, x := model.settle(x)):
            f, c = model.callbacks.values(x)
            found.append((total(violations(model, c) / units.rows), f, x))
        if len(found) == _RIVALS or clock.now() > deadline:
            break
    return model.at(min(found, key=lambda rival: rival[:2])[2]) if found else start


def with_units(model: Model, deadline: float) -> tuple[Model, Point]:
    """With the units that its own start suggests, and that start, moved to where the model is defined."""
    start = defined_start(model, model.at(model.start), deadline)
    return replace(model, units=infer_units(model, start.x)), start


def _nearby(model: Model, x: Vector, unit: Vector) -> Iterator[Vector]:
    for margin in (MARGIN, 1e-5, 1e-10):
        yield inside(x, model.lower, model.upper, margin, unit)
    yield from _into_domains(model, inside(x, model.lower, model.upper, MARGIN, unit), unit)


def _further(model: Model, x: Vector, units: Units) -> Iterator[Vector]:
    within = partial(inside, lower=model.lower, upper=model.upper, unit=units.variables)
    rng, size = np.random.default_rng(0), units.sizes(x)
    for shrink in (0.1, 1e-3):  # a start that overflows
        yield within(shrink * x)
    # Roots and logarithms mostly want positive arguments, and differences want unequal entries.
    for radius in (0.01, 0.1, 1.0, 10.0, 1e2, 1e3, 1e4, 1e6):
        spread = radius * size * np.linspace(0.5, 1.0, len(x))
        for step in (spread, -spread, spread[::-1]):
            yield within(x + step)
        yield within(np.abs(x) + spread)
        for _ in range(12):
            yield within(x + radius * size * rng.uniform(-1, 1, len(x)))
    for seed in range(50):
        yield _anywhere(model, x, size, seed)


def _into_domains(model: Model, x: Vector, unit: Vector) -> Iterator[Vector]:
    """Newton steps that carry the arguments of roots, logarithms and their like to where they are allowed."""
    callbacks, graph = model.callbacks, model.callbacks.graph
    nodes = np.flatnonzero(np.isfinite(DOMAIN).any(axis=1)[graph.op])
    arguments, (low, high) = graph.child[graph.first[nodes]], DOMAIN[graph.op[nodes]].T
    for _ in range(100):
        x = model.at(x).x
        values = callbacks.node_values(x)
        u = values[arguments]
        outside = np.isfinite(u) & ~np.isfinite(values[nodes]) & ((u <= low) | (u >= high))
        if not outside.any():
            return
        margin = np.minimum(0.1 * np.maximum(low - u, u - high) + 1e-3, 0.5)
        wanted = (np.clip(u, low + margin, high - margin) - u)[outside]
        pattern, entries = callbacks.node_gradients(x, arguments[outside])
        entries = finite_part(entries) * (unit * (model.lower < model.upper))[pattern.columns]
        squares = np.bincount(pattern.rows, entries**2, pattern.height)
        step = pattern.transposed_times(entries, np.where(squares > 0, wanted / squares, 0.0))
        if not step.any():
            return
        step /= np.maximum(1, np.bincount(pattern.columns, minlength=len(x)))
        yield (x := inside(x + step * unit, model.lower, model.upper, 1e-6, unit))


def random_start(model: Model, x: Vector, seed: int, stretch: float = 1.0) -> Vector:
    return _anywhere(model, x, stretch * infer_units(model, x).sizes(x), seed)


def _anywhere(model: Model, x: Vector, sizes: Vector, seed: int) -> Vector:
    """Uniform in the box; where a bound is missing, within three sizes of x."""
    x, reach = finite_part(x), finite_part(3 * sizes)  # an added variable is undefined where its node is
    lower = np.where(model.lower > -math.inf, model.lower, x - reach)
    upper = np.where(model.upper < math.inf, model.upper, x + reach)
    return np.random.default_rng(seed).uniform(lower, upper)


def perturbed(model: Model, x: Vector, sizes: Vector, radius: float, seed: int) -> Vector:
    """A seeded random point near x, inside the bounds."""
    reach = radius * np.maximum(sizes, np.abs(x))
    return np.random.default_rng(seed).uniform(
        np.maximum(model.lower, x - reach), np.minimum(model.upper, x + reach)
    )
