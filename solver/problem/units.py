"""The sizes that a problem's own numbers suggest for its variables, rows and objective.

This is the scaling of Curtis and Reid (1972), widened. There is one unknown for the logarithm of each unit,
and each nonzero start, bound, right-hand side, slope and curvature is a fact which says that it is 1 in those
units. A change of the user's units shifts the fit and leaves its errors alone, so the restated problem is the
same.
"""

import numpy as np

from solver.arrays import Indices, Mask, Vector
from solver.jit import kernel
from solver.linalg.norms import largest
from solver.problem.model import Model, Point, Units
from solver.problem.unit_fit import Facts

_VALUE_WEIGHT, _RHS_WEIGHT, _CURVATURE_WEIGHT, _GIVEN_WEIGHT = 2.0, 1.0, 0.5, 1e6
"""Of a start or bound, of a right-hand side, and of a `scale`, against a variable's slopes."""
_ACTIVE = 1e-3
"""A bound multiplier's share of the terms in its variable's stationarity equation."""
_NEARBY = 0.3
"""A share of a variable's size."""
_CLOSE, _FAR_OFF = 5.5, 20.0
"""The user's units stay if the fit brings the average fact no nearer to 1 than by two to the first power, and
no unit is off by more than two to the second. Step lengths and 1/N alone make a discretised model that
uneven."""


def infer_units(model: Model, x: Vector, typical: Vector | None = None, *, keep_close: bool = True) -> Units:
    """From the derivatives at x and the variables' `typical` values: x by default, and 0 if unknown."""
    n, m = len(x), len(model.row_lower)
    facts = Facts(n, m)
    free = model.lower < model.upper
    facts.add_sizes(x if typical is None else typical, model.lower, model.upper, 0, _VALUE_WEIGHT)
    facts.add_sizes(np.zeros(m), model.row_lower, model.row_upper, n, _RHS_WEIGHT)
    given = ((0, model.scale), (n, model.row_scale), (n + m, model.objective_scale))
    for first, scale in given:
        if scale is not None:
            sizes = np.atleast_1d(scale)
            facts.add_sizes(sizes, np.zeros(len(sizes)), np.zeros(len(sizes)), first, _GIVEN_WEIGHT)

    callbacks, pattern = model.callbacks, model.callbacks.jacobian_pattern
    (g, jacobian), (places, curvatures) = callbacks.derivatives(x), callbacks.curvature_samples(x)
    facts.add_slopes(pattern, jacobian, g, free)
    facts.add_curvatures(places, curvatures, free, _CURVATURE_WEIGHT)
    silent = free & callbacks.nonlinear_variables
    any_silent = _any_silent(silent, places, curvatures, jacobian)
    del places, curvatures  # the fit is the peak of a huge model's memory
    logs = facts.fit()

    # The start may be a flat spot, so what says nothing there is also read a little way off.
    if any_silent:
        away = _nearby(model, x, np.exp2(logs))
        there = callbacks.derivatives(away)
        facts.add_slopes(pattern, there[1] * ~_speaks(jacobian), there[0] * ~_speaks(g), free)
        places, curvatures = callbacks.curvature_samples(away)
        facts.add_curvatures(places, curvatures * silent[places[:, 1]], free, _CURVATURE_WEIGHT)
        logs = facts.fit()
    close = facts.improvement() <= _CLOSE and max(largest(logs[:n] * free), largest(logs[n:])) <= _FAR_OFF
    units = np.exp2(np.round(logs))
    if keep_close and close and all(scale is None for _, scale in given):
        return Units.of_user(model, units[:n])
    return Units(units[:n], units[n:-1], float(units[-1]))


def _nearby(model: Model, x: Vector, units: Vector) -> Vector:
    """A point a little way off, but not so far that a row explodes, as a high power does beyond 1."""
    n, rows = len(x), model.callbacks.values(x)[1]
    step = np.where(x == 0, units[:n], np.abs(x)) * _NEARBY * (0.75 + 0.25 * np.cos(np.arange(n)))
    above, below = 0.5 * (model.upper - x), 0.5 * (x - model.lower)
    step = np.where(above >= below, np.minimum(step, above), -np.minimum(step, below))
    for share in _NEARBY ** np.arange(5.0):
        away = model.settle(x + share * step)
        if not largest((model.callbacks.values(away)[1] - rows) / (units[n:-1] + np.abs(rows))) > 2**_FAR_OFF:
            break
    return away


def off_bounds(model: Model, point: Point) -> Vector:
    """x, with 0 where a bound is strongly active: an interior method's distance from it is no size."""
    g, jacobian = model.callbacks.derivatives(point.x)
    row_terms = model.callbacks.jacobian_pattern.transposed_times(np.abs(jacobian), np.abs(point.y))
    return np.where(np.abs(point.z) > _ACTIVE * (np.abs(g) + row_terms), 0.0, point.x)


@kernel
def _any_silent(silent: Mask, places: Indices, curvatures: Vector, jacobian: Vector) -> bool:
    """Unmarks the variables that have a curvature. Says whether any has none, or any slope is missing."""
    for p in range(len(curvatures)):
        silent[places[p, 1]] &= not 0 < abs(curvatures[p]) < np.inf
    missing = False
    for marked in silent:
        missing |= marked
    for slope in jacobian:
        missing |= not 0 < abs(slope) < np.inf
    return missing


def _speaks(values: Vector) -> Mask:
    return np.asarray((values != 0) & np.isfinite(values))
