"""Linear inequalities that an extended formulation's terms imply."""

import math

import numpy as np
from scipy.sparse import csr_array, vstack

from solver.arrays import Mask, Vector
from solver.derivatives.shapes import Values
from solver.graph.nodes import GraphBuilder
from solver.relaxation.algebra import added
from solver.relaxation.extended import Extended, Form, Term
from solver.relaxation.switches import NONE, Switches

_STEEPER = 1e3
"""A cut is at most so many times as steep as any before it, or else is made nearer to the last."""
_RETREATS = (1 / 16, *[0.5] * 60)
"""The shares of the way to the last, in turn."""
_DIGITS = 17
"""Binary ones. Points that agree in as many give the same cut."""
_VIOLATED = 1e-8
"""A share of a term's size."""


class Cuts:
    """Each method gives rows that are at least 0, and none that it has given before.

    A term in one integer gets secants between whole numbers in place of tangents. One whose variables a
    binary z switches off is replaced by its perspective in z (Günlük and Linderoth, 2010).
    """

    def __init__(self, extended: Extended, is_integer: Mask, switches: Switches) -> None:
        terms, count = extended.terms, len(extended.terms)
        functions = [term.function for term in terms]
        self._side = np.array([function.side for function in functions], float)
        self._low, self._high = np.array([function.span for function in functions]).reshape(-1, 2).T
        builder = GraphBuilder(count)
        ops, exponents = (np.array([function[k] for function in functions]) for k in (0, 1))
        roots = builder.nodes(ops, np.ones(count, np.int32), builder.add_variables(count), 0.0, exponents)
        self._functions = Values(builder.finish(count, roots))
        grids = [_grid(term, extended.one, is_integer) for term in terms]
        self._origin, self._step = np.array(grids).reshape(-1, 2).T
        self._w, self._u, self._t = map(extended.matrix, self._forms(extended, switches))
        self._steepest, self._last = np.zeros(count), np.full(count, math.nan)
        self._made: set[complex] = set()

    def first(self, columns: Vector, count: int) -> csr_array:
        """At this point and on both sides of it: over a term's span, or as far as the point's own size."""
        low, high, here = self._low, self._high, self._ratios(columns)
        middle = np.where(np.isfinite(low + high), (low + high) / 2, np.clip(0.0, low + 1, high - 1))
        self._last = middle
        cuts = [self._at(here := np.where(np.isfinite(here), here, middle).clip(low, high))]
        reach = np.maximum(np.abs(here), 1.0)
        low, high = np.where(np.isinf(low), here - reach, low), np.where(np.isinf(high), here + reach, high)
        cuts += [self._at(low + share * (high - low)) for share in np.linspace(0, 1, count).tolist()]
        return csr_array(vstack(cuts))

    def touching(self, columns: Vector) -> csr_array:
        """At a point of the model."""
        return self._at(self._ratios(columns))

    def separating(self, columns: Vector) -> csr_array:
        """Those that this point violates."""
        return self._at(self._ratios(columns), columns)

    def _ratios(self, columns: Vector) -> Vector:
        return np.asarray((self._u @ columns) / (self._t @ columns).clip(min=0))

    def _at(self, points: Vector, violated_by: Vector | None = None) -> csr_array:
        points = points.clip(self._low, self._high)
        limit = np.where(self._steepest > 0, _STEEPER * np.maximum(self._steepest, 1.0), math.inf)
        for share in _RETREATS:
            base, slope, intercept = self._lines(points)
            wild = ~(np.isfinite(intercept) & (np.abs(slope) <= limit)) & ~np.isnan(points)
            if not wild.any():
                break
            far = np.abs(self._last).clip(min=1.0) * _STEEPER
            points = np.where(wild, points.clip(self._last - far, self._last + far), points)
            points = np.where(wild, points + share * (self._last - points), points)
        wanted = np.isfinite(intercept) & ~wild
        if violated_by is not None:
            w, u, t = (part @ violated_by for part in (self._w, self._u, self._t))
            line = slope * u + intercept * t
            wanted &= self._side * (line - w) > _VIOLATED * (np.abs(line) + np.abs(w))
        mantissa, exponent = np.frexp(base)
        keys = np.arange(len(base)) + 1j * np.ldexp(np.rint(mantissa * 2**_DIGITS), exponent)
        chosen = np.flatnonzero(wanted)
        chosen = chosen[np.array([key not in self._made for key in keys[chosen].tolist()], bool)]
        self._made.update(keys[chosen].tolist())
        self._last[chosen] = points[chosen]
        self._steepest[chosen] = np.maximum(self._steepest[chosen], np.abs(slope[chosen]))

        def times(part: csr_array, factors: Vector) -> csr_array:
            entries = (factors * self._side)[chosen], chosen, np.arange(len(chosen) + 1)
            return csr_array(entries, (len(chosen), len(base))) @ part

        return times(self._w, np.ones(len(base))) - times(self._u, slope) - times(self._t, intercept)

    def _lines(self, points: Vector) -> tuple[Vector, Vector, Vector]:
        """Where each meets its function, its slope, and its value at 0."""
        value, slope = self._functions.of_roots(points), self._functions.slopes()
        if self._step.any():
            step, origin = self._step, self._origin
            left = origin + step * np.floor(
                (np.minimum(points, self._high - step / 2) - origin) / step + 1e-9
            )
            start = self._functions.of_roots(left)
            secant = (self._functions.of_roots(left + step) - start) / step
            usable = np.isfinite(secant) & (left >= self._low - 1e-9 * step)
            points, value = np.where(usable, left, points), np.where(usable, start, value)
            slope = np.where(usable, secant, slope)
        return points, slope, value - slope * points

    def _forms(self, extended: Extended, switches: Switches) -> tuple[list[Form], list[Form], list[Form]]:
        """w, u and t of each term."""
        one, terms = extended.one, extended.terms
        forms = [{term.w: 1.0} for term in terms], [term.u for term in terms], [term.t for term in terms]
        when_off = np.zeros(extended.size)
        when_off[:one], when_off[one] = switches.value[:one], 1.0
        arguments = extended.matrix([term.argument for term in terms]) @ when_off
        values = self._functions.of_roots(arguments)
        for k, term in enumerate(terms):
            own = [j for j in term.argument if j != one]
            if term.t != {one: 1.0} or max(own, default=one) >= one or not math.isfinite(values[k]):
                continue
            (binary, off), *others = {(switches.binary.item(j), switches.off.item(j)) for j in own}
            if binary != NONE and not others:
                is_off, is_on = {one: 1.0, binary: -1.0}, {binary: 1.0}
                is_off, forms[2][k] = (is_on, is_off) if off else (is_off, is_on)
                added(forms[0][k], is_off, -values[k])
                forms[1][k] = added(dict(term.u), is_off, -arguments[k])
        return forms


def _grid(term: Term, one: int, is_integer: Mask) -> tuple[float, float]:
    """The origin and the step of the values that the argument can take; a step of 0 for any."""
    own = [j for j in term.argument if j != one]
    if term.t == {one: 1.0} and len(own) == 1 and own[0] < one and is_integer[own[0]]:
        return term.argument.get(one, 0.0), abs(term.argument[own[0]])
    return 0.0, 0.0
