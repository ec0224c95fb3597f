"""A robust least-squares fit of the logarithms of units: the variables', the rows', then the objective's."""

import math

import numpy as np

from solver.arrays import NO_BOUND, TINY, Indices, Mask, Vector
from solver.jit import bare_kernel, kernel
from solver.sparse import Pattern

_ROUNDS = 16
"""Of reweighting, so that a stray 1e-17 or a bound of 1e12 has no say."""
_OUTLIER = math.log2(10)
"""A fact that is off by more than a factor of ten loses weight by the power 1.5 of its error."""
_SMALL_DERIVATIVE = 0.1
"""The weight of a row's slope or curvature that is below 1 in the fitted units. The largest set its size,
while a small one may be as small as it likes: a discretised model has them in every power of its step."""
_PRIOR = 1e-4
"""The weight of the user's own units, which settle what no fact does."""
_SETTLED = 0.1
"""The fit ends when no logarithm would move by more."""
_WORK, _LEAST_STEPS, _MOST_STEPS = 2e5, 5, 100
"""A round takes about so many passes over a fact, within these counts of steps."""
_STAND_IN = 1e-12
"""A bound that is this share of the other only stands in for zero, and so does a start on it. A
row's end from `NO_BOUND` on may stand in for infinity."""
_WIDEST = 300.0
"""No unit lies beyond two to this power, so that products of three stay finite."""


class Facts:
    """Fact k says that logs[a] + logs[b] − logs[c] = `size[k]`. One more unknown, always 0, stands for
    none."""

    def __init__(self, n: int, m: int) -> None:
        self._n, self._logs = n, np.zeros(n + m + 2)
        self._terms, self._numbers = np.empty((0, 3), np.uint32), np.empty((0, 2))
        self._count, self._fitted = 0, False

    def add_sizes(self, values: Vector, lower: Vector, upper: Vector, first: int, weight: float) -> None:
        """Of the unknowns from `first` on."""
        self._count = _sizes(*self._room(3 * len(values)), values, lower, upper, first, weight)

    def add_slopes(self, pattern: Pattern, jacobian: Vector, g: Vector, free: Mask) -> None:
        self._count = _slopes(
            *self._room(len(jacobian) + len(g)), pattern.pointers, pattern.columns, jacobian, g, free
        )

    def add_curvatures(self, places: Indices, values: Vector, free: Mask, weight: float) -> None:
        """As `Callbacks.curvature_samples` gives them."""
        self._count = _curvatures(*self._room(len(values)), places, values, free, weight)

    def fit(self) -> Vector:
        steps = int(min(_MOST_STEPS, max(_LEAST_STEPS, _WORK / max(1, self._count))))
        first, self._fitted = not self._fitted, True
        _fit(self._terms[: self._count], self._numbers[: self._count], self._logs, steps, first)
        return self._logs[:-1].copy()

    def improvement(self) -> float:
        """By how much the fit lowers the facts' mean error."""
        return _improvement(self._terms[: self._count], self._numbers[: self._count], self._logs)

    def _room(self, more: int) -> tuple[Indices, Vector, int, int]:
        if (needed := self._count + more) > len(self._terms):
            terms, numbers = np.empty((2 * needed + 500, 3), np.uint32), np.empty((2 * needed + 500, 2))
            terms[: self._count], numbers[: self._count] = (
                self._terms[: self._count],
                self._numbers[: self._count],
            )
            self._terms, self._numbers = terms, numbers
        return self._terms, self._numbers, self._count, len(self._logs) - 1


@kernel
def _add(terms: Indices, numbers: Vector, k: int, a: int, b: int, c: int, size: float, weight: float) -> int:
    if not 0 < abs(size) < math.inf:
        return k
    terms[k, 0], terms[k, 1], terms[k, 2] = a, b, c
    numbers[k, 0], numbers[k, 1] = math.log2(abs(size)), weight
    return k + 1


@kernel
def _sizes(
    terms: Indices,
    numbers: Vector,
    k: int,
    none: int,
    values: Vector,
    lower: Vector,
    upper: Vector,
    first: int,
    weight: float,
) -> int:
    for j in range(len(values)):
        near, far = min(abs(lower[j]), abs(upper[j])), max(abs(lower[j]), abs(upper[j]))
        zero = near if near <= _STAND_IN * far < math.inf else 0.0
        for size in (values[j], lower[j], upper[j] if lower[j] < upper[j] else 0.0):
            if abs(size) != zero and (abs(size) < NO_BOUND or size == values[j] or near == far):
                k = _add(terms, numbers, k, first + j, none, none, size, weight)
    return k


@kernel
def _slopes(
    terms: Indices,
    numbers: Vector,
    k: int,
    none: int,
    pointers: Indices,
    columns: Indices,
    jacobian: Vector,
    g: Vector,
    free: Mask,
) -> int:
    """A variable's slopes weigh more the more there are, but only by the root of their number."""
    n, counts = len(g), np.zeros(len(g))
    for j in range(n):
        counts[j] = g[j] != 0
    for p in range(len(columns)):
        counts[columns[p]] += 1
    for i in range(len(pointers) - 1):
        for p in range(pointers[i], pointers[i + 1]):
            j = int(columns[p])
            if free[j]:
                k = _add(terms, numbers, k, n + i, none, j, jacobian[p], 1 / math.sqrt(counts[j]))
    for j in range(n):
        if free[j]:
            k = _add(terms, numbers, k, none - 1, none, j, g[j], 1 / math.sqrt(counts[j]))
    return k


@kernel
def _curvatures(
    terms: Indices,
    numbers: Vector,
    k: int,
    none: int,
    places: Indices,
    values: Vector,
    free: Mask,
    weight: float,
) -> int:
    """Many terms of the objective, as a fit has, say no more than one."""
    counts = np.zeros(len(free))
    for p in range(len(values)):
        counts[places[p, 1]] += places[p, 3] * (values[p] != 0)
    for p in range(len(values)):
        root, i, j = int(places[p, 0]), int(places[p, 1]), int(places[p, 2])
        if free[i] and free[j]:
            row = len(free) + root - 1 if root else none - 1
            share = places[p, 3] / (math.sqrt(counts[i]) if root else counts[i])
            k = _add(terms, numbers, k, i, j, row, 1 / values[p], weight * share)
    return k


@kernel
def _fit(terms: Indices, numbers: Vector, logs: Vector, steps: int, first: bool) -> None:
    """Each round solves its normal equations by conjugate gradients, from the last round's answer."""
    size, none, weights = len(logs), len(logs) - 1, np.empty(len(terms))
    diagonal, residual, direction, product = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    for turn in range(_ROUNDS):
        for j in range(size):
            diagonal[j], residual[j], direction[j] = _PRIOR, -_PRIOR * logs[j], 0.0
        for k in range(len(terms)):
            a, b, c = terms[k, 0], terms[k, 1], terms[k, 2]
            error = numbers[k, 0] - (logs[a] + logs[b] - logs[c])
            excess = max(1.0, abs(error) / _OUTLIER) if turn or not first else 1.0
            weight = numbers[k, 1] / (excess * math.sqrt(excess))
            weights[k] = weight = weight * _asymmetry(a, b, c, none, error) if turn or not first else weight
            _spread(residual, a, b, c, weight * error)
            for j in (a, b, c):
                diagonal[j] += weight
        previous = math.inf
        for _ in range(steps):
            energy = move = 0.0
            for j in range(none):
                energy += residual[j] ** 2 / diagonal[j]
                move = max(move, abs(residual[j]) / diagonal[j])
            if not move > _SETTLED:
                break
            for j in range(none):
                direction[j] = residual[j] / diagonal[j] + energy / previous * direction[j]
                product[j] = _PRIOR * direction[j]
            for k in range(len(terms)):
                a, b, c = terms[k, 0], terms[k, 1], terms[k, 2]
                _spread(product, a, b, c, weights[k] * (direction[a] + direction[b] - direction[c]))
            curvature, previous = 0.0, energy
            for j in range(none):
                curvature += direction[j] * product[j]
            for j in range(none):
                logs[j] = min(max(logs[j] + energy / curvature * direction[j], -_WIDEST), _WIDEST)
                residual[j] -= energy / curvature * product[j]
        if turn and previous == math.inf:
            return


@kernel
def _improvement(terms: Indices, numbers: Vector, logs: Vector) -> float:
    gain, weight, none = 0.0, TINY, len(logs) - 1
    for k in range(len(terms)):
        a, b, c, before = terms[k, 0], terms[k, 1], terms[k, 2], numbers[k, 0]
        after = before - (logs[a] + logs[b] - logs[c])
        fall = abs(before) * _asymmetry(a, b, c, none, before) - abs(after) * _asymmetry(a, b, c, none, after)
        gain, weight = gain + numbers[k, 1] * fall, weight + numbers[k, 1]
    return gain / weight


@kernel
def _asymmetry(a: int, b: int, c: int, none: int, error: float) -> float:
    """A slope's fact holds its size, and a curvature's its reciprocal."""
    return _SMALL_DERIVATIVE if max(a, c) < none - 1 and (error < 0) == (b == none) else 1.0


@bare_kernel
def _spread(out: Vector, a: int, b: int, c: int, amount: float) -> None:
    out[a] += amount
    out[b] += amount
    out[c] -= amount
