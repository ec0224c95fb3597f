"""An extended formulation's rows and cuts, as a mixed-integer linear program in HiGHS."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import highspy
import numpy as np
from scipy.sparse import csr_array

from solver.arrays import Indices, Vector
from solver.factorable.form import Box
from solver.relaxation.extended import Extended
from solver.relaxation.highs import Event, run

Ending = Literal["solved", "infeasible", "unbounded", "stopped", "failed"]
_Status = highspy.HighsModelStatus
_SETTINGS = {
    "output_flag": False,
    "small_matrix_value": 1e-12,
    "mip_feasibility_tolerance": 1e-7,
    "threads": 1,
    "mip_abs_gap": 0.0,
    "mip_rel_gap": 0.0,
}

_HEURISTICS = ("rins", "rens", "root_reduced_cost", "feasibility_jump")
"""They polish points that the next cuts would remove, and take a third of the time."""
_COSTS, _ENTRIES, _LARGE = 2.0**7, 1.0, 2.0**14
"""HiGHS's tolerances are absolute. So the largest cost is raised to the first, and each row's largest entry
to the second, and the least of either is lowered to the third."""
_RANGE = 1e9
"""Of a cut's entries. A wider one would cost more accuracy than it gains."""
_ENDINGS: dict[Any, Ending] = {
    _Status.kOptimal: "solved",
    _Status.kInfeasible: "infeasible",
    _Status.kObjectiveBound: "infeasible",
    _Status.kUnbounded: "unbounded",
    _Status.kUnboundedOrInfeasible: "unbounded",
    **dict.fromkeys((_Status.kInterrupt, _Status.kTimeLimit, _Status.kSolutionLimit), "stopped"),
}


@dataclass(frozen=True)
class Solution:
    ending: Ending
    """One that is `unbounded` may have no whole point."""
    bound: float
    columns: Vector | None
    nodes: int = 0
    iterations: int = 0
    """Of the simplex method."""


class Master:
    def __init__(self, extended: Extended, integers: Indices, units: Vector) -> None:
        """`units` are the columns' sizes, as powers of two."""
        self._one, self._integers, self._units = extended.one, integers.astype(np.int32), units
        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        for name, value in _SETTINGS.items():
            self._highs.setOptionValue(name, value)
        for name in _HEURISTICS:
            self._highs.setOptionValue(f"mip_heuristic_run_{name}", not extended.terms)
        cost, offset, factors = self._scaled(extended.matrix([extended.objective]), _COSTS)
        self._offset, self._factor, self._cost = offset.item(), factors.item(), cost.toarray()[0]
        self._all = np.arange(extended.size, dtype=np.int32)
        self._highs.addVars(
            extended.size, np.full(extended.size, -math.inf), np.full(extended.size, math.inf)
        )
        self._highs.changeColsCost(extended.size, self._all, self._cost)
        rows, offsets, self._row_factors = self._scaled(extended.matrix(extended.rows), _ENTRIES)
        lower, upper = (np.array(extended.row_ends).reshape(-1, 2).T - offsets) * self._row_factors
        self.is_usable = self._add(rows, lower, upper) and np.abs(self._cost).max() < 1e19
        """False if HiGHS would drop or refuse some number."""

    def add_cuts(self, cuts: csr_array) -> int:
        """Rows that are at least 0. Gives how many were sound enough to keep."""
        rows, offsets, factors = self._scaled(cuts, _ENTRIES)
        least, most = _extremes(rows)
        kept = np.flatnonzero(
            (most < _RANGE * np.minimum(least, _LARGE)) & (np.abs(offsets * factors) < 1e15)
        )
        self._add(rows[kept], -(offsets * factors)[kept], np.full(len(kept), math.inf))
        return len(kept)

    def relaxed(self, box: Box, seconds: float) -> Solution:
        """Without integrality."""
        ending = self._run(box, math.inf, seconds, None)
        if ending != "solved":
            return Solution(ending, math.inf if ending == "infeasible" else -math.inf, None)
        return Solution(ending, self._value(self._highs.getInfo().objective_function_value), self._columns())

    def multipliers(self) -> Vector:
        """Of the extended formulation's rows, after `relaxed`."""
        duals = np.array(self._highs.getSolution().row_dual[: len(self._row_factors)])
        return np.asarray(-duals * self._row_factors / self._factor)

    def search(
        self, box: Box, cutoff: float, seconds: float, nodes: float, listener: Callable[[Event], bool]
    ) -> Solution:
        """For points below the cutoff, until the listener says to stop."""

        def unscaled(event: Event) -> bool:
            point = None if event.point is None else event.point * self._units
            return listener(
                Event(min(self._value(event.bound), cutoff), event.nodes, self._value(event.value), point)
            )

        self._highs.setOptionValue("mip_max_nodes", int(min(nodes, highspy.kHighsIInf)))
        ending, info = self._run(box, cutoff, seconds, unscaled), self._highs.getInfo()
        bound = math.inf if ending == "infeasible" else -math.inf
        if ending in ("solved", "stopped") and info.valid:
            bound = self._value(info.mip_dual_bound)
        columns = self._columns() if info.primal_solution_status == highspy.kSolutionStatusFeasible else None
        work = max(info.mip_node_count, 1), max(info.simplex_iteration_count, 0)
        return Solution(ending, min(bound, cutoff), columns, *work)

    def any_point(self, box: Box, seconds: float) -> Solution:
        """Whatever its value. The bound means nothing."""
        self._highs.changeColsCost(len(self._all), self._all, 0 * self._cost)
        solution = self.search(box, math.inf, seconds, math.inf, lambda _: False)
        self._highs.changeColsCost(len(self._all), self._all, self._cost)
        return solution

    def _run(
        self, box: Box, cutoff: float, seconds: float, listener: Callable[[Event], bool] | None
    ) -> Ending:
        """With no listener, integrality is left out."""
        highs, n, integers = self._highs, self._one, self._integers
        lower, upper = (np.append(ends[:n] / self._units[:n], 1.0) for ends in box)
        highs.changeColsBounds(n + 1, self._all[: n + 1], lower, upper)
        highs.changeColsIntegrality(len(integers), integers, np.full(len(integers), bool(listener), np.uint8))
        highs.setOptionValue("objective_bound", (cutoff - self._offset) * self._factor)
        # For a linear program, the limit counts the earlier runs too.
        highs.setOptionValue("time_limit", max(seconds, 0.0) + (0.0 if listener else highs.getRunTime()))
        run(highs, listener or (lambda _: False))
        return _ENDINGS.get(highs.getModelStatus(), "failed")

    def _value(self, scaled: float) -> float:
        return float(scaled / self._factor + self._offset)

    def _columns(self) -> Vector:
        return np.asarray(np.array(self._highs.getSolution().col_value) * self._units)

    def _scaled(self, matrix: csr_array, least_size: float) -> tuple[csr_array, Vector, Vector]:
        """The rows without their constants, those constants, and the factors that the rows were given."""
        row, is_one = np.arange(matrix.shape[0]).repeat(np.diff(matrix.indptr)), matrix.indices == self._one
        offsets = np.bincount(row[is_one], matrix.data[is_one], matrix.shape[0]).astype(float)
        matrix.data *= self._units[matrix.indices] * ~is_one
        matrix.eliminate_zeros()
        least, most = _extremes(matrix)
        factors = np.where(most < least_size, least_size / most, np.minimum(1.0, _LARGE / least))
        factors = np.where(most > 0, np.exp2(np.ceil(np.log2(factors))), 1.0)
        matrix.data *= factors.repeat(np.diff(matrix.indptr))
        return matrix, offsets, factors

    def _add(self, rows: csr_array, lower: Vector, upper: Vector) -> bool:
        starts, columns = rows.indptr[:-1].astype(np.int32), rows.indices.astype(np.int32)
        status = self._highs.addRows(len(lower), lower, upper, rows.nnz, starts, columns, rows.data)
        return bool(status == highspy.HighsStatus.kOk)


def _extremes(matrix: csr_array) -> tuple[Vector, Vector]:
    """Of the sizes of each row's entries; ∞ and 0 for none."""
    least, most = np.full(matrix.shape[0], math.inf), np.zeros(matrix.shape[0])
    if len(filled := np.flatnonzero(np.diff(matrix.indptr))):
        sizes, starts = np.abs(matrix.data), matrix.indptr[filled]
        least[filled], most[filled] = np.minimum.reduceat(sizes, starts), np.maximum.reduceat(sizes, starts)
    return least, most
