"""The ordinary models that stand in for one with complementarity pairs.

A branch says which side of each pair binds. Its multipliers are the pairs' own, and exist where those of a
product of the two sides do not. The widened model (Scholtes, 2001) bounds those products, to find a branch.
"""

import math
from dataclasses import replace
from enum import IntEnum

import numpy as np

from solver.arrays import Indices, Mask, Vector
from solver.derivatives.callbacks import Callbacks
from solver.graph.nodes import GraphBuilder, Op
from solver.graph.pairs import Pairs
from solver.problem.model import Model, Point, Units

_MOST_TERMS = np.iinfo(np.int32).max


class Side(IntEnum):
    """Where a pair's bounded side is held. An open pair has the force's sign for that end, and nothing
    held: it holds both branches that meet there, and more."""

    OPEN_AT_LOWER, LOWER, BETWEEN, UPPER, OPEN_AT_UPPER = range(-2, 3)


class Standing:
    """How the pairs stand at a point, in given units."""

    def __init__(self, model: Model, pairs: Pairs, units: Units, x: Vector) -> None:
        c = model.callbacks.values(x)[1]
        value, unit = pairs.of_bounded(c, x), pairs.of_bounded(units.rows, units.variables)
        above, below = (value - pairs.lower) / unit, (pairs.upper - value) / unit
        force = pairs.sign * (c[pairs.partners] - pairs.origin) / units.rows[pairs.partners]
        self.nearer: Indices = np.where(above <= below, Side.LOWER, Side.UPPER)
        self.branch: Indices = np.where(
            force > above, Side.LOWER, np.where(-force > below, Side.UPPER, Side.BETWEEN)
        )
        self.errors: Vector = np.abs(np.clip(force, -below, above))
        """0 for a pair that holds."""
        self._from_corner = np.where(
            pairs.lower < pairs.upper, np.maximum(np.minimum(above, below), np.abs(force)), math.inf
        )

    def corners(self, nearness: float) -> Mask:
        """The pairs of which both sides bind."""
        return np.asarray(self._from_corner <= nearness)


def on_branch(model: Model, pairs: Pairs, sides: Indices) -> Model:
    rows, is_fixed = len(model.row_lower), pairs.lower == pairs.upper
    lower, upper = (
        np.append(model.row_lower, model.lower[::-1]),
        np.append(model.row_upper, model.upper[::-1]),
    )
    # A variable may be in several pairs. If they hold it at different ends, the later one gives way.
    for side, end in ((Side.UPPER, pairs.upper), (Side.LOWER, pairs.lower)):
        held = sides == side
        lower[pairs.bounded[held]] = upper[pairs.bounded[held]] = end[held]
    at_lower = upper[pairs.bounded] == pairs.lower
    may_rise, may_fall = (sides < 0) | is_fixed, ((sides > 0) & ~at_lower) | is_fixed
    lower[pairs.partners], upper[pairs.partners] = pairs.partner_ends(may_rise, may_fall)
    ends = {"row_lower": lower[:rows], "row_upper": upper[:rows]}
    return replace(model, lower=lower[rows:][::-1].copy(), upper=upper[rows:][::-1].copy(), **ends)  # type: ignore[arg-type]


class Widened:
    """For each finite end of a pair, the row (value − end)·force ≤ width. They stand before the links."""

    def __init__(self, model: Model, pairs: Pairs, units: Units) -> None:
        graph, builder = model.callbacks.graph, GraphBuilder(_MOST_TERMS)
        builder.nodes(graph.op, np.diff(graph.first), graph.child, graph.weight, graph.constant)
        ends = np.stack([pairs.lower, pairs.upper])
        end, pair = np.nonzero(np.isfinite(ends) & (pairs.lower < pairs.upper))
        bodies, single = graph.roots[1:], np.ones(len(pair), np.int32)
        bounded = pairs.of_bounded(bodies, np.arange(graph.variables))[pair]  # type: ignore[arg-type]
        sign, partners = pairs.sign[pair], pairs.partners[pair]
        distance = builder.nodes(Op.LINEAR, single, bounded, 1.0, -ends[end, pair])  # type: ignore[arg-type]
        force = builder.nodes(Op.LINEAR, single, bodies[partners], sign, -sign * pairs.origin[pair])
        self._place = place = len(model.row_lower) - model.links
        self._sizes = pairs.of_bounded(units.rows, units.variables)[pair] * units.rows[partners]
        roots = np.insert(graph.roots, 1 + place, builder.apply(Op.MULTIPLY, distance, force))
        self.units = replace(units, rows=self._with(units.rows, self._sizes))
        self._model = replace(
            model,
            units=replace(model.units, rows=self._with(model.units.rows, self._sizes)),
            written=None,
            callbacks=Callbacks.of(builder.finish(graph.variables, roots), len(roots) - 1, _MOST_TERMS),
            row_lower=self._with(model.row_lower, -math.inf),
            row_scale=None if model.row_scale is None else self._with(model.row_scale, math.nan),
        )

    def by(self, width: float) -> Model:
        """The width is in the product of the two sides' units."""
        return replace(self._model, row_upper=self._with(self._model.row_upper, width * self._sizes))

    def enter(self, point: Point) -> Point:
        return replace(point, y=self._with(point.y, 0.0))

    def _with(self, of_rows: Vector, of_products: Vector | float) -> Vector:
        return np.insert(of_rows, self._place, np.broadcast_to(of_products, len(self._sizes)))
