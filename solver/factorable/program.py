"""Linear programs in HiGHS, whose answers are only hints: `duality` says what they prove.

HiGHS's tolerances are absolute. So it gets each program centred on a point and scaled to its box, and is as
exact in a narrow box as in a wide one.
"""

import math
from typing import Any, NamedTuple

import highspy
import numpy as np

from solver.arrays import Indices, Mask, Vector
from solver.factorable.duality import certify
from solver.factorable.form import Box, Plain, Rows
from solver.jit import bare_kernel
from solver.linalg.oversight import poll

Basis = highspy.HighsBasis
_Status = highspy.HighsModelStatus
_STEPS, _MOST_RUNS = 300, 1000
"""Of the simplex method, between two looks at the job's limits; and so many times."""
_SETTINGS: dict[str, Any] = {
    "output_flag": False,
    "threads": 1,
    "solver": "simplex",
    "presolve": "off",
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,
    "simplex_iteration_limit": _STEPS,
    "small_matrix_value": 1e-12,
    "primal_feasibility_tolerance": 1e-8,
    "dual_feasibility_tolerance": 1e-8,
}
_DUAL, _PRIMAL = 1, 4
_ROWWISE, _MINIMISE = int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize)
_LEEWAY = 1e-10
"""A share of a row's terms. Rows that agree but for the last digits of their data must leave a point."""
_FAR = 1e15
"""In scaled units. HiGHS takes an end beyond this for none."""


class Solution(NamedTuple):
    bound: float
    """Proved, unless there is a `leak`; ∞ if there is no point."""
    leak: float = 0.0
    """The sum of those that `certify` gives."""
    value: float = -math.inf
    columns: Vector | None = None

    @property
    def proved(self) -> float:
        return -math.inf if self.leak else self.bound


class Program:
    def __init__(self, rows: Rows, is_given: Mask, units: Vector) -> None:
        """The rows may be changed in place before each `load`. `is_given` marks those of the model."""
        self._rows, self._is_given, self._units = tuple(rows), is_given, units
        m, n, entries = len(rows.lower), len(units), len(rows.entries)
        self._highs: Any = highspy._core._Highs()
        for name, value in _SETTINGS.items():
            self._highs.setOptionValue(name, value)
        self._matrix = np.empty(m + 1, np.int32), np.empty(entries, np.int32), np.empty(entries)
        self._of_columns, self._of_rows = np.empty((4, n)), np.empty((3, m))
        self._all, self._none, self._zero = np.arange(n, dtype=np.int32), np.zeros(n, np.int32), np.zeros(n)
        self.multipliers, self.reduced = np.zeros(m), np.empty((3, n))
        """Of the last solution; the reduced costs as `certify` gives them."""
        self._box: Box = units, units
        self._is_loaded, self.solved = False, 0

    def stage(self, box: Box, centre: Vector) -> float:
        """Gives the largest violation of a row at the centre, in scaled units."""
        self._box, self._is_loaded = box, False
        return _scale(
            self._rows,
            self._is_given,
            box,
            centre,
            self._units,
            self._matrix,
            self._of_columns,
            self._of_rows,
        )

    def basis(self) -> Basis:
        return self._highs.getBasis()  # type: ignore[no-any-return]

    def minimise(self, cost: Vector, basis: Basis | None = None) -> Solution:
        """Over what was last staged. A further cost starts from the last one's solution."""
        highs, (origin, scale, *_), factors = self._highs, self._of_columns, self._of_rows[0]
        scaled = cost * scale
        size = float(np.abs(scaled).max()) or 1.0
        highs.setOptionValue("simplex_strategy", _PRIMAL if self._is_loaded else _DUAL)
        if self._is_loaded:
            highs.changeColsCost(len(cost), self._all, scaled / size)
        elif not self._load(scaled / size, basis):
            return Solution(-math.inf)
        status, self.solved = self._run(), self.solved + 1
        if status == _Status.kInfeasible:
            y = highs.getDualRay()[2] * factors
            is_empty = certify(self._rows, self._box, self._zero, y, self.reduced) > 0
            return Solution(math.inf if is_empty else -math.inf, float(self.reduced[2].sum()))
        if status != _Status.kOptimal:
            return Solution(-math.inf)
        found = highs.getSolution()
        columns, self.multipliers = origin + scale * found.col_value, factors * size * found.row_dual
        bound = certify(self._rows, self._box, cost, self.multipliers, self.reduced)
        return Solution(bound, float(self.reduced[2].sum()), float(cost @ columns), columns)

    def _load(self, cost: Vector, basis: Basis | None) -> bool:
        (starts, columns, entries), highs = self._matrix, self._highs
        sizes, count = (len(cost), len(starts) - 1), starts[-1]
        ends, matrix = (*self._of_columns[2:], *self._of_rows[1:]), (starts, columns[:count], entries[:count])
        status = highs.passModel(*sizes, count, _ROWWISE, _MINIMISE, 0.0, cost, *ends, *matrix, self._none)
        self._is_loaded = bool(status != highspy.HighsStatus.kError)
        if self._is_loaded and basis and basis.valid:
            highs.setBasis(basis)
        return self._is_loaded

    def _run(self) -> Any:
        for _ in range(_MOST_RUNS):
            poll()
            self._highs.run()
            if (status := self._highs.getModelStatus()) != _Status.kIterationLimit:
                break
        return status


@bare_kernel
def _scale(
    row_arrays: Plain,
    is_given: Mask,
    box: Box,
    centre: Vector,
    units: Vector,
    matrix: tuple[Indices, Indices, Vector],
    of_columns: Vector,
    of_rows: Vector,
) -> float:
    """Fills the matrix; the columns' origins, scales and ends; and the rows' factors and ends."""
    rows, (lower, upper), (starts, columns, entries) = Rows(*row_arrays), box, matrix
    origin, scale, count, violation = of_columns[0], of_columns[1], 0, 0.0
    for j in range(len(centre)):
        origin[j], width = min(max(centre[j], lower[j]), upper[j]), upper[j] - lower[j]
        size = max(abs(origin[j]), units[j])
        scale[j] = (
            width if width <= size else min(math.sqrt(width * size), 1e4 * size) if width < math.inf else size
        )
        of_columns[2, j], of_columns[3, j] = _ends(
            lower[j] - origin[j], upper[j] - origin[j], 1 / (scale[j] or 1.0)
        )
    for i in range(len(rows.lower)):
        starts[i], largest, value, size = count, 0.0, 0.0, 0.0
        is_used = rows.lower[i] > -math.inf or rows.upper[i] < math.inf
        for p in range(rows.pointers[i], rows.pointers[i + 1] if is_used else 0):
            a, j = rows.entries[p], rows.columns[p]
            largest, value, size = (
                max(largest, abs(a) * scale[j]),
                value + a * origin[j],
                size + abs(a * origin[j]),
            )
        factor = 1 / largest if largest > 0 and math.isfinite(largest + size + 1 / largest) else 0.0
        for p in range(rows.pointers[i], rows.pointers[i + 1] if factor else 0):
            columns[count], entries[count] = (
                rows.columns[p],
                rows.entries[p] * scale[rows.columns[p]] * factor,
            )
            count += abs(entries[count]) > 1e-12
        leeway = size * (_LEEWAY if is_given[i] else 1e-15)
        ends = _ends(rows.lower[i] - value - leeway, rows.upper[i] - value + leeway, factor)
        of_rows[0, i], (of_rows[1, i], of_rows[2, i]) = factor, ends if factor else (-math.inf, math.inf)
        violation = max(violation, of_rows[1, i])
    starts[len(rows.lower)] = count
    return violation


@bare_kernel
def _ends(lower: float, upper: float, factor: float) -> tuple[float, float]:
    lower, upper = lower * factor, upper * factor
    return min(lower, _FAR) if lower > -_FAR else -math.inf, max(upper, -_FAR) if upper < _FAR else math.inf
