"""Whether a point is a local minimiser of the violations' sum of squares."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from solver.arrays import Vector
from solver.linalg.inertia import InertiaControl
from solver.linalg.kkt import KKT, RIGID
from solver.linalg.norms import finite_part
from solver.problem.model import Point
from solver.problem.residuals import LOOSEST, violations
from solver.verdict.examination import Examination
from solver.verdict.thresholds import DISTANCES, DOWNWARD, ROUGHLY, TRIES, VANISHING


def readings(e: Examination, point: Point) -> Iterator[Examination]:
    """The examination of this point, and one in which the added variables stay as a method left them.

    The least violation of a rewritten model is shared with its added rows. That of the user's rows alone has
    a kink nearby, so no slope shows it.
    """
    yield e
    if not e.feasible and len(point.x) > e.model.variables.size:
        yield Examination(replace(e.model, loose=True), e.units, point, e.tolerance)


def is_least(e: Examination, point: Point) -> bool:
    """In the user's units or, where those are too uneven to tell, in the inferred ones."""
    for reading in readings(e, point):
        units = (unit for unit in (1.0, e.units.rows) if is_stationary(reading, unit))
        if (unit := next(units, None)) is not None and less_violated(reading, unit) is None:
            return True
    return False


def violation_slope(e: Examination, unit: Vector | float = 1.0) -> float:
    """The projected gradient of ½‖violation/unit‖², relative to that; 0 where it cannot be lowered."""
    model, x, weights = e.model, e.point.x, e.violation / unit**2
    gradient, absolute = e.pattern.transposed_times(e.jacobian, weights), np.abs(e.jacobian)
    terms = e.pattern.transposed_times(absolute, np.abs(weights))
    noise = e.pattern.transposed_times(absolute, e.row_noise * (weights != 0) / unit**2)
    reach = np.minimum(e.sizes, np.where(gradient > 0, x - model.lower, model.upper - x))
    excess = np.maximum(0.0, np.abs(gradient) - noise)
    # Either the rows' terms cancel, or following them as far as the bounds allow gains nothing.
    return float(np.fmin(excess / terms, excess * reach / (weights @ e.violation)).max())


def is_stationary(e: Examination, unit: Vector | float) -> bool:
    """The point is infeasible by more than rounding explains, and stationary for the violation."""
    real = not e.feasible and (np.abs(e.violation) * VANISHING > e.row_noise).any()
    return bool(real and violation_slope(e, unit) <= LOOSEST)


def less_violated(e: Examination, unit: Vector | float) -> Vector | None:
    """A point with less violation near a stationary one, as at a circle's centre or for x³ = 1 at 0."""
    model, here = e.model, float(np.sum((e.violation / unit) ** 2))
    for direction in _directions(e, unit):
        for sign in (1, -1):
            for length in DISTANCES[DISTANCES <= 1].tolist():
                x = model.settle(e.point.x + sign * length * direction * e.sizes)
                there = float(np.sum((violations(model, model.callbacks.values(x)[1]) / unit) ** 2))
                if there < (1 - LOOSEST) * here:
                    return x
                if not there <= (1 + LOOSEST) * here:
                    break
    return None


def _directions(e: Examination, unit: Vector | float) -> Iterator[Vector]:
    """One of negative curvature; and a few at random if a violated row has no slope."""
    model, callbacks, x = e.model, e.model.callbacks, e.point.x
    pattern, rows, curved = callbacks.hessian_pattern, e.pattern, ~callbacks.linear_rows & (e.violation != 0)
    if not curved.any():
        return
    total = float(np.sum((e.violation / unit) ** 2))
    weights = e.violation / unit**2 / total
    gradient = rows.transposed_times(e.jacobian, weights)
    at_bound = np.where(gradient > 0, x - model.lower, model.upper - x) <= LOOSEST * e.sizes
    held = ~e.free | (at_bound & (np.abs(gradient) * e.sizes > LOOSEST))
    counted = (e.violation != 0) | (model.row_lower == model.row_upper)
    control = InertiaControl(kkt := KKT(pattern, rows), DOWNWARD)
    system = (
        finite_part(callbacks.hessian(x, weights, 0.0)) * e.sizes[pattern.rows] * e.sizes[pattern.columns],
        held * RIGID,
        e.jacobian * e.sizes[rows.columns] / (unit * np.full(kkt.m, np.sqrt(total)))[rows.rows],
        np.where(counted, 1.0, RIGID),
    )
    if control.solve(*system, np.zeros(kkt.n + kkt.m)) is not None and (found := control.downhill()):
        yield found[0][: kkt.n]
    if (curved & (rows.times(np.abs(e.jacobian), e.sizes) < ROUGHLY * np.abs(e.violation))).any():
        generator = np.random.default_rng(0)
        yield from (generator.uniform(-1 if k else 0.5, 1, kkt.n) * ~held for k in range(TRIES))
