"""A problem in two variables as a map: the objective's contours and the feasible set."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import contourpy
import numpy as np

from solver.arrays import Vector
from solver.errors import InvalidProblem
from solver.language.checker import ParsedProblem
from solver.language.expansion import expand
from solver.limits import Limits
from solver.request import Request

if TYPE_CHECKING:
    from solver.problem.model import Model

Point = tuple[float, float]
Lines = list[list[list[float]]]

# Small enough that a map takes a fraction of a second.
_LIMITS = Limits(max_variables=2, max_terms=5000)
_MOST_CONSTRAINTS = 50
_GRID = 101
_BANDS = 14
_REACH = 1.25
"""Half an axis, as a multiple of the size of the values on it."""
_WIDEST_BOX = 50
_BEYOND_BOUND = 0.06
"""The share of an axis that shows the far side of a bound."""
_FARTHEST = 1e9
"""A point further from the start has run away, and is left off the map."""


@dataclass(frozen=True)
class Axis:
    name: str
    low: float
    high: float


@dataclass(frozen=True)
class Boundary:
    name: str
    lines: Lines


@dataclass(frozen=True)
class Landscape:
    axes: list[Axis]
    start: list[float] | None
    """None where it is an earlier job's answer."""
    bands: list[Lines]
    """The outlines of the objective's bands, best first."""
    boundaries: list[Boundary]
    infeasible: Lines
    """The outline of where an inequality or a bound is violated, or the model is undefined."""


@dataclass(frozen=True)
class _Restriction:
    """A constraint or a variable's bounds, with its body's values on the grid."""

    name: str
    body: Vector
    lower: float
    upper: float

    def excesses(self) -> Iterator[Vector]:
        """For each end, the distance past it in steps of two grid cells, cut off at ±1.

        Distances let constraints in different units meet at a clean corner. An equality gives none,
        since it would shade the whole map.
        """
        for side, end in ((-1, self.lower), (1, self.upper)):
            if np.isfinite(end) and self.lower < self.upper:
                with np.errstate(all="ignore"):
                    excess = side * (self.body - end)
                    distance = excess / (2 * np.hypot(*np.gradient(excess)))
                yield np.where(np.isnan(distance), np.where(excess <= 0, -1.0, 1.0), distance).clip(-1, 1)


def can_map(problem: ParsedProblem) -> bool:
    """Whether the problem is small and has exactly two variables."""
    if problem.time:
        return False
    try:
        expansion = expand(problem, _LIMITS)
    except InvalidProblem:
        return False
    return expansion.variables.size == 2 and expansion.constraints.size <= _MOST_CONSTRAINTS


def map_problem(request: Request, points: Sequence[Point] = ()) -> Landscape | None:
    """The region round the start and `points`. None unless `can_map`."""
    if not (isinstance(problem := request.parsed, ParsedProblem) and can_map(problem)):
        return None
    # These bring in Numba, which takes a second that `can_map` need not wait for.
    from solver.problem.compile import compile_expansion
    from solver.warm_start import requested_start

    model = compile_expansion(expand(problem, _LIMITS), _LIMITS).model()
    is_known = not isinstance(request.warm_start, str)
    start = (requested_start(model, request).x if is_known else model.start)[:2]
    near = [point for point in points if np.abs(point - start).max() < _FARTHEST]
    axes = [
        Axis(model.variables.label(k), *_window(values, model.lower[k], model.upper[k]))
        for k, values in enumerate(np.array([start, *near]).T)
    ]
    x, y = np.meshgrid(*(np.linspace(axis.low, axis.high, _GRID) for axis in axes))
    objective, *bodies = _sample(model, x, y)
    restrictions = [
        _Restriction(model.constraints.label(k), body, model.row_lower[k], model.row_upper[k])
        for k, body in enumerate(bodies)
    ] + [
        _Restriction(f"bound of {axes[k].name}", body, model.lower[k], model.upper[k])
        for k, body in enumerate((x, y))
    ]
    boundaries = [_boundary(x, y, each) for each in restrictions]
    excesses = [excess for each in restrictions for excess in each.excesses()]
    worst = np.max([np.where(np.isfinite(objective), -1.0, 1.0), *excesses], axis=0)
    return Landscape(
        axes=axes,
        start=start.tolist() if is_known else None,
        bands=_bands(x, y, objective),
        boundaries=[each for each in boundaries if each.lines],
        infeasible=_outline(_tracer(x, y, worst), 0.0, np.inf),
    )


def _window(values: Vector, lower: float, upper: float) -> tuple[float, float]:
    """An axis that holds the values (the start first) and, if they are not far off, both bounds."""
    least, most = values.min(), values.max()
    # A start of 0 says nothing of the variable's units, and any other does.
    reach = _REACH * max(abs(least), abs(most), 0.0 if values[0] else 1.0)
    low, high = (least + most) / 2 - reach, (least + most) / 2 + reach
    if lower < upper:
        is_near = upper - lower <= _WIDEST_BOX * (high - low)
        low, high = (lower, upper) if is_near else (max(low, lower), min(high, upper))
    beyond = _BEYOND_BOUND * (high - low)
    return float(low - beyond), float(high + beyond)


def _sample(model: "Model", x: Vector, y: Vector) -> Vector:
    """The objective to minimise, then each constraint's body, at every point of the grid."""
    callbacks, rows = model.callbacks, model.constraints.size
    points, samples = np.zeros((x.size, len(model.start))), np.empty((x.size, 1 + rows))
    points[:, 0], points[:, 1] = x.ravel(), y.ravel()
    for point, sample in zip(points, samples, strict=True):
        objective, bodies = callbacks.values(callbacks.settle(point))
        sample[0], sample[1:] = objective, bodies[:rows]
    return samples.T.reshape(-1, *x.shape)


def _boundary(x: Vector, y: Vector, restriction: _Restriction) -> Boundary:
    tracer = _tracer(x, y, restriction.body)
    ends = filter(np.isfinite, {restriction.lower, restriction.upper})
    return Boundary(
        restriction.name, [np.asarray(line).tolist() for end in ends for line in tracer.lines(end)]
    )


def _bands(x: Vector, y: Vector, objective: Vector) -> list[Lines]:
    """Levels are quantiles, closer together near the best value, whatever the objective's scale."""
    defined = objective[np.isfinite(objective)]
    if not defined.size or defined.min() == defined.max():
        return []
    levels = np.unique(np.quantile(defined, np.linspace(0, 1, _BANDS + 1)[1:-1] ** 1.7))
    tracer = _tracer(x, y, objective)
    return [_outline(tracer, *ends) for ends in pairwise([-np.inf, *levels, np.inf])]


def _tracer(x: Vector, y: Vector, values: Vector) -> contourpy.ContourGenerator:
    return contourpy.contour_generator(x, y, values, line_type="Separate", fill_type="OuterOffset")


def _outline(tracer: contourpy.ContourGenerator, low: float, high: float) -> Lines:
    """The closed lines round a band and its holes, for filling by the even-odd rule."""
    shapes = zip(*tracer.filled(low, high), strict=True)
    return [ring.tolist() for points, offsets in shapes for ring in np.split(points, offsets[1:-1])]
