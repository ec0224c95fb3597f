"""Solves on ever finer meshes, each from the last one's answer.

A mesh passes if its answer meets the rows between its nodes too, and if halving every interval changes the
answer by no more than the tolerance. The answer on the halves is the one that is returned.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solver.arrays import TINY, Vector
from solver.dynamics import errors
from solver.dynamics.discrete import Discrete
from solver.dynamics.simulation import simulated
from solver.dynamics.starts import earlier_mesh, first_guess
from solver.graph.mesh import Mesh
from solver.ingredients.monitor import Stopped
from solver.language.declarations import OverLimit
from solver.language.expansion import expand
from solver.language.transcription import holding
from solver.limits import Limits
from solver.problem.compile import compile_expansion
from solver.problem.model import Model, Point
from solver.problem.start import with_units
from solver.report import Certificate, MeshReport
from solver.request import Request
from solver.result import STOPPED, Result
from solver.status import Status
from solver.verdict.verdict import Verdict

_SOLVED = ("optimal", "near_optimal", "degenerate", "feasible")
_ROUNDS, _MOST_INTERVALS, _NARROWEST = 30, 20_000, 1e-10
_FAILURES = 3
"""A coarse mesh can make a sound model infeasible or unbounded, so it takes so many solves to give up."""
_SIMULATIONS, _SIMULATED, _MOST_SIMULATED = 8, 1e-4, 1000
"""The mesh is refined so often for the simulation alone, which is far cheaper than a solve: to
this error or to so many intervals."""
_FAINT = 1e-7
"""A function this far below both its first unit and the others is 0, but for what the solver leaves."""
_CANCELLED = 1e-3
"""An objective counts as at least this share of its terms."""
_NEARLY = 100.0
"""An error of up to so many times the tolerance leaves an answer `near_optimal`."""
_ESTIMATED = "the error of the mesh is estimated, not bounded"

Solve = Callable[[Discrete, Model, Point], tuple[Result, Verdict | None]]


class Round(NamedTuple):
    discrete: Discrete
    result: Result
    verdict: Verdict | None

    @property
    def point(self) -> Point:
        assert self.verdict
        return self.verdict.examination.point


class Refinement:
    def __init__(self, request: Request, limits: Limits, solve: Solve, deadline: float) -> None:
        self._request, self._limits, self._solve, self._deadline = request, limits, solve, deadline
        self._tolerance = request.settings.mesh_tolerance
        self._last: Round | None = None
        self._error, self._may_hold = math.inf, request.method != "check"
        self._function_units: Vector = np.empty(0)
        self._units: Vector = np.empty(0)
        """Of the first solve; the second for the variables that are no functions."""

    def run(self, first: Discrete) -> Round:
        """Raises Stopped if there is no point yet."""
        ending: Status | None = None
        try:
            self._refine(self._on(first, earlier_mesh(first.mesh, self._request)))
        except Stopped as stop:
            if self._last is None:
                raise
            ending = stop.ending
        except OverLimit:  # the mesh can grow no more
            if self._last is None:
                raise
        assert self._last
        self._conclude(self._last, ending)
        return self._last

    def _refine(self, discrete: Discrete) -> None:
        for failures in range(_FAILURES):
            last = self._last = self._cold(discrete, may_simulate=failures != 1)
            for _ in range(_ROUNDS):
                if last.result.status not in _SOLVED:
                    break
                last = self._last = self._calmed(last, discrete)
                if (following := self._following(last)) is None:
                    return
                if following.result.status in STOPPED:
                    raise Stopped(following.result.status)  # type: ignore[arg-type]
                last = self._last = following
            if (
                last.result.status in (*_SOLVED, *STOPPED, "evaluation_error")
                or self._request.method == "check"
            ):
                return
            self._error, discrete = (
                math.inf,
                self._on(discrete, last.discrete.mesh.split(1 + min(failures, 1))),
            )

    def _calmed(self, last: Round, first: Discrete) -> Round:
        """If controls chatter, a new beginning with them constant on each interval. It is tried once."""
        if not (self._may_hold and (controls := errors.chattering(last.discrete, last.point.x))):
            return last
        self._may_hold = False
        held = self._cold(self._on(first, holding(first.mesh.split(2), controls)), may_simulate=True)
        if held.result.status not in _SOLVED:
            return last
        self._error = math.inf
        return held

    def _following(self, last: Round) -> Round | None:
        """The next solve; None if the last is final."""
        discrete, mesh = last.discrete, last.discrete.mesh
        halved = self._on(discrete, mesh.split(2))
        sizes = self._sizes(discrete, last.point.x)
        local, allowed = errors.residuals(discrete, halved, last.point, sizes), self._tolerance
        self._error = float(local.max())
        if self._request.method == "check":
            return None
        if self._error <= allowed:
            self._error, finer = math.inf, self._warm(halved, last)
            if finer.result.status not in _SOLVED:
                return finer
            self._last, self._error = finer, max(local.max(), self._change(last, finer, sizes))
            if self._error <= allowed:
                return None
            last, local = finer, errors.mismatches(discrete, halved, finer.point.x, sizes) + TINY
            allowed *= local.max() / self._error
        parts = np.where(mesh.widths > _NARROWEST, errors.parts(local, allowed, mesh.stages), 1)
        if not mesh.intervals < parts.sum() <= _MOST_INTERVALS / 2:
            return None
        following = self._warm(self._on(discrete, mesh.split(parts)), last)
        self._error = self._error if following.result.status in (*_SOLVED, *STOPPED) else math.inf
        return following

    def _change(self, coarse: Round, fine: Round, sizes: Vector) -> float:
        """Where controls are free, the objective feels only the square of an error in the states, and so
        determines them no better."""
        assert fine.verdict and coarse.verdict
        discrete, x, e = fine.discrete, fine.point.x, fine.verdict.examination
        carried = discrete.carried_over(coarse.discrete, coarse.point).x
        functions, numbers = discrete.functions[discrete.is_state], discrete.numbers
        moved = (np.abs(x - carried)[functions] / sizes[discrete.is_state, None]).max(initial=0.0)
        moved = max(moved, (np.abs(x - carried) / e.sizes)[numbers].max(initial=0.0) ** 2)
        size = max(abs(e.f - e.model.callbacks.offset), abs(e.f), _CANCELLED * e.objective_terms, TINY)
        gained = (
            max(abs(e.f - coarse.verdict.examination.f) - e.gap - coarse.verdict.examination.gap, 0.0) / size
        )
        return float(max(moved if discrete.mesh.is_determined else moved**2, gained))

    def _cold(self, discrete: Discrete, *, may_simulate: bool) -> Round:
        x, is_given = first_guess(discrete, self._request, self._limits)
        for turn in range(_SIMULATIONS if may_simulate and not is_given else 0):
            x = simulated(discrete, x)
            halved, mesh = self._on(discrete, discrete.mesh.split(2)), discrete.mesh
            sizes = np.abs(x[discrete.functions]).max(axis=1, initial=TINY)
            local = errors.residuals(discrete, halved, discrete.model.at(x), sizes)
            parts = errors.parts(local, allowed := max(_SIMULATED, self._tolerance), mesh.stages)
            is_last = turn == _SIMULATIONS - 1 or parts.sum() > _MOST_SIMULATED
            if is_last or not mesh.is_determined or local.max() <= allowed:
                break
            discrete = self._on(discrete, mesh.split(parts))
            x = first_guess(discrete, self._request, self._limits)[0]
        sizes = np.abs(x[discrete.functions]).max(axis=1, initial=0.0)
        model, start = self._with_units(discrete, x, np.where(sizes > 0, sizes, np.nan), np.nan)
        self._function_units = np.median(model.units.variables[discrete.functions], axis=1)
        self._units = model.units.variables[discrete.numbers]
        return Round(discrete, *self._solve(discrete, model, start))

    def _warm(self, discrete: Discrete, last: Round) -> Round:
        start = discrete.carried_over(last.discrete, last.point)
        sizes = self._sizes(last.discrete, last.point.x)
        return Round(
            discrete,
            *self._solve(discrete, self._with_units(discrete, start.x, sizes, self._units)[0], start),
        )

    def _with_units(
        self, discrete: Discrete, x: Vector, sizes: Vector, others: Vector | float
    ) -> tuple[Model, Point]:
        """A function has one unit at all times, though it may start at 0 or decay to it."""
        model, scale = discrete.model, np.full(len(x), np.nan)
        scale[discrete.functions], scale[discrete.numbers] = sizes[:, None], others
        scale = scale if model.scale is None else np.where(np.isnan(model.scale), scale, model.scale)
        return with_units(replace(model, start=x, scale=scale), self._deadline)

    def _sizes(self, discrete: Discrete, x: Vector) -> Vector:
        sizes = np.abs(x[discrete.functions]).max(axis=1, initial=0.0)
        is_zero = sizes <= _FAINT * np.minimum(self._function_units, sizes.max(initial=1.0))
        return np.where(is_zero, self._function_units, sizes)

    def _on(self, discrete: Discrete, mesh: Mesh) -> Discrete:
        if np.array_equal(mesh.edges, discrete.mesh.edges) and mesh.held == discrete.mesh.held:
            return discrete
        expansion = expand(replace(discrete.problem, mesh=mesh), self._limits)
        return Discrete(discrete.problem, expansion, compile_expansion(expansion, self._limits).model())

    def _conclude(self, last: Round, ending: Status | None) -> None:
        result, error, intervals = last.result, self._error, last.discrete.mesh.intervals
        estimate = f"an estimated error of {error:.2g}" if error < math.inf else "no estimate of its error"
        message = f"The mesh has {intervals:,} intervals, and {estimate}."
        result.diagnostics.mesh = MeshReport(
            message=message, intervals=intervals, error=error if error < math.inf else None
        )
        if result.status in _SOLVED and (ending or error > self._tolerance):
            is_near = error <= _NEARLY * self._tolerance and result.status != "feasible"
            result.status, result.certificate = ending or ("near_optimal" if is_near else "stalled"), None
            cause = f"{STOPPED[ending]}." if ending else "Finer meshes did not settle the answer."
            result.message = (
                f"{cause} This point solves the model on its mesh, but not within `mesh_tolerance`. {message}"
            )
        elif result.status == "optimal":
            distance = max(error, result.certificate.distance if result.certificate else 0.0)
            result.certificate = Certificate(kind="numerical", distance=distance, reason=_ESTIMATED)
        if result.status != "optimal":  # what is proved of a mesh is not proved of the model
            result.scope, result.bound, result.gap = "local", None, None
