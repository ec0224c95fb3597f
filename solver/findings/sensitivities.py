"""Derivatives of the optimal objective and of the answer by parameters (Fiacco's theorem).

With the binding rows A held, [[H, Aᵀ], [A, 0]] [dx, dy] = −[H_p, A_p]: one factorisation, and a
right-hand side for each parameter. The objective's derivative is the Lagrangian's.
"""

import numpy as np
import scipy.sparse

from solver.arrays import Indices, Mask, Vector
from solver.auto.pairs import PairedVerdict
from solver.errors import InvalidProblem, shorten
from solver.findings.saddle_system import SaddleSystem
from solver.findings.wording import cut_short, listing
from solver.graph.layout import Block, nested
from solver.graph.nodes import TooLarge
from solver.ingredients.monitor import Stopped
from solver.language.checker import ParsedProblem
from solver.language.revisits import ActiveSides, Varied
from solver.limits import Limits
from solver.linalg.oversight import poll
from solver.problem.compile import compile_expansion
from solver.problem.model import Model, Point
from solver.problem.reference import as_written
from solver.report import Sensitivity
from solver.verdict.verdict import Verdict

_MOST_ENTRIES = 5_000_000
_WEAK = 1e-6
"""A multiplier this small is none, relative to the forces on the variables that its row holds."""
_MOVES = 1e-5
"""A multiplier's derivative this large, relative to the others', is no rounding error."""


def sensitivities(
    verdict: Verdict, problem: ParsedProblem, limits: Limits, *, is_rewritten: bool
) -> dict[str, Sensitivity]:
    """`is_rewritten` says whether the model that was solved is, since the varied one must have its rows."""
    names = list(dict.fromkeys(problem.report.sensitivities))
    if problem.operator is not None or verdict.status not in ("optimal", "near_optimal"):
        return dict.fromkeys(names, Sensitivity(message="Derivatives need an optimum, and there is none."))
    if verdict.examination.model.exact:
        return dict.fromkeys(
            names, Sensitivity(message="The answer lies on a kink, so these may be one-sided.")
        )
    if isinstance(verdict, PairedVerdict) and not verdict.holds_when_open:
        message = "Both sides of a complementarity pair bind here, so these may be one-sided."
        return dict.fromkeys(names, Sensitivity(message=message))
    found: dict[str, Sensitivity] = {}
    sides = _active_sides(verdict)
    added = _added_rows(verdict.examination.model) + np.count_nonzero(sides.variables)

    def varied(some: list[str]) -> Model | None:
        try:
            written = Varied(problem, limits, some, sides).expansion()
            model = (
                compile_expansion(written, limits).model() if is_rewritten else as_written(written, limits)
            )
            reason = "it decides how an `abs`, `min` or `max` is rewritten"
            if _added_rows(model) == added:
                return model
        except InvalidProblem as error:
            reason = f"it cannot vary smoothly. If it did: {error}"
        except TooLarge:
            reason = "it has too many entries (max_terms)"
        if len(some) == 1:
            found[some[0]] = Sensitivity(message=f"There is no derivative by `{shorten(some[0])}`: {reason}.")
        return None

    missing = "Together these have too many entries."
    try:
        model = varied(names)
        if model is None and len(names) > 1 and (usable := [name for name in names if varied([name])]):
            model = varied(usable)
        if model is not None:
            linearised = _Linearised(verdict, model, sides)
            for block in linearised.parameters:
                poll()
                found[block.name] = linearised.by(block, problem)
    except Stopped as stop:
        missing = cut_short("The work on this derivative", stop.ending)
    return {name: found.get(name) or Sensitivity(message=missing) for name in names}


def _added_rows(model: Model) -> int:
    """But for the links, whose number changes with the parameters that vary."""
    return len(model.row_lower) - model.constraints.size - model.links


def _active_sides(verdict: Verdict) -> ActiveSides:
    model, active = verdict.examination.model, verdict.active
    rows, variables = np.zeros(len(model.row_lower)), -1.0 * ~verdict.examination.free
    rows[active.rows], variables[active.bounds] = np.split(active.sides, [len(active.rows)])
    if pairs := model.pairs:  # a branch holds a side at its upper end by an equality
        rows[pairs.bounded[model.row_lower[pairs.bounded] == pairs.upper]] = 1.0
    return ActiveSides(rows[: model.constraints.size], variables[: model.variables.size])


def _carried_over(verdict: Verdict, varied: Model, held: Indices) -> tuple[Point, Vector]:
    """The answer in the varied model. For each row there, its slack relative to its size if it binds as an
    inequality, −1 if it is an equality, and NaN if it does not bind."""
    examination, active = verdict.examination, verdict.active
    model, point = examination.model, examination.point
    n, m, own_rows = model.variables.size, model.constraints.size, len(model.row_lower) - model.links

    def in_varied(of_rows: Vector, of_variables: Vector, of_links: float) -> Vector:
        links = np.full(varied.links, of_links)
        return np.concatenate([of_rows[:m], of_variables[held], of_rows[m:own_rows], links])

    rows, bounds = np.full(len(point.y), np.nan), np.full(len(point.x), -1.0)
    slacks = np.where(active.sides == 0, -1.0, np.abs(active.slacks))
    rows[active.rows], bounds[active.bounds] = np.split(slacks, [len(active.rows)])
    x = np.append(point.x[:n], varied.start[n:])
    y = in_varied(np.where(np.isnan(rows), 0.0, point.y), point.z, 0.0)
    return varied.settled(Point(x, y, np.zeros(len(x)))), in_varied(rows, bounds, -1.0)


def _are_opposed(jacobian: scipy.sparse.csr_array, sides: Vector, is_equality: Mask) -> Mask:
    """The rows that hold one variable from opposite sides, as 0 ≤ x ≤ M·on does with `on` fixed at 0.
    Together they are an equality, so their multipliers may move either way."""
    entries = jacobian.tocoo()
    row, column, slope = (part[entries.data != 0] for part in (entries.row, entries.col, entries.data))
    is_alone = np.bincount(row, minlength=len(sides)) == 1
    kept = ~np.isin(column, column[(is_alone & is_equality)[row]])
    kept &= (np.bincount(row[kept], minlength=len(sides)) == 1)[row]
    pushes = sides[row] * slope
    pinned = np.intersect1d(column[kept & (pushes > 0)], column[kept & (pushes < 0)])
    return np.isin(np.arange(len(sides)), row[kept & np.isin(column, pinned)])


class _Linearised:
    """The optimality conditions of the model with varying parameters, at the answer."""

    def __init__(self, verdict: Verdict, varied: Model, sides: ActiveSides) -> None:
        self.model = model = verdict.examination.model
        self.parameters = varied.variables.blocks[len(model.variables.blocks) :]
        self.held = np.flatnonzero(sides.variables)
        point, slacks = _carried_over(verdict, varied, self.held)
        self.rows = rows = np.flatnonzero(~np.isnan(slacks))
        callbacks, y, n = varied.callbacks, point.y[rows], model.variables.size

        gradient, entries = callbacks.derivatives(point.x)
        self.jacobian = callbacks.jacobian_pattern.matrix(entries)[rows]
        lower = callbacks.hessian_pattern.matrix(callbacks.hessian(point.x, point.y))
        self.hessian = (lower + scipy.sparse.tril(lower, -1).T).tocsr()
        self.slopes = model.sense * (gradient + self.jacobian.T @ y) + 0.0

        self.free = free = np.r_[:n, varied.variables.size : len(point.x)]
        sizes = np.append(verdict.examination.sizes[:n], np.maximum(1.0, np.abs(point.x[free[n:]])))
        hessian, jacobian = self.hessian[free][:, free], self.jacobian[:, free]
        self.system = SaddleSystem(hessian, jacobian, sizes)

        terms = (abs(jacobian) * np.abs(y)[:, None]).tocoo()
        forces = np.abs(gradient[free]) + terms.sum(axis=0) + abs(hessian) @ sizes
        shares = np.zeros(len(rows))
        np.fmax.at(shares, terms.row, terms.data / forces[terms.col])
        # An interior method leaves a row that is weakly active with about as much slack as multiplier.
        is_weak = (slacks[rows] >= 0) & (shares <= _WEAK + 10 * slacks[rows])
        signs = np.zeros(len(slacks))
        signs[: len(sides.rows) + len(self.held)] = np.append(sides.rows, sides.variables[self.held])
        self.weakly_active = np.flatnonzero(is_weak & ~_are_opposed(jacobian, signs[rows], slacks[rows] < 0))

    def by(self, parameter: Block, problem: ParsedProblem) -> Sensitivity:
        part, name = slice(parameter.start, parameter.stop), f"`{shorten(parameter.name)}`"
        right = -scipy.sparse.vstack([self.hessian[self.free][:, part], self.jacobian[:, part]]).tocsc()
        if not (np.isfinite(right.data).all() and np.isfinite(self.slopes[part]).all()):
            return Sensitivity(message=f"The model's slope by {name} is infinite or undefined here.")
        # What holds along an irregular blend of the entries holds for each.
        blend = self.system.solve(self.system.blend(right))
        if blend is None:
            reason = (
                "more constraints bind than it leaves room for"
                if self.system.is_definite
                else "the answer is not unique"
            )
            return Sensitivity(
                message=f"The derivatives by {name} are one-sided or undefined here: {reason}."
            )
        objective, count = (
            nested(self.slopes[part].reshape(parameter.shape), parameter.labels),
            right.shape[1],
        )
        if obstacle := self._why_not_variables(blend, count):
            return Sensitivity(
                objective=objective, message=f"Only the objective has a derivative by {name}: {obstacle}."
            )
        moves = self.system.solve_all(right.toarray())[: self.model.variables.size]
        variables, mesh = {}, problem.mesh
        for block in self.model.variables.blocks[: len(problem.variables)]:
            if mesh and block.is_timed:
                unused = block.places[~mesh.has_start[block.name]]
                moves[unused[:, 0]] = (
                    mesh.basis(np.zeros(1), of_states=False)[0] @ moves[unused[:, : mesh.stages + 1]]
                )
            own = moves[block.start : block.stop].reshape(block.shape + parameter.shape) + 0.0
            variables[block.name] = nested(own, block.axes + parameter.axes)
        return Sensitivity(
            objective=objective, variables=variables, message="These hold while the same constraints bind."
        )

    def _why_not_variables(self, blend: Vector, count: int) -> str | None:
        if not self.system.is_definite:
            return "the answer is not unique"
        moving = self.weakly_active[
            np.abs(blend[len(self.free) + self.weakly_active]) > _MOVES * np.abs(blend).max(initial=0.0)
        ]
        if len(moving):
            labels = [label for row in self.rows[moving[:4]] if (label := self._label(int(row)))]
            return f"the answer's are one-sided, as {listing(labels, len(moving))} binds at no price"
        if len(blend) * count > _MOST_ENTRIES:
            return f"the answer's would take more than {_MOST_ENTRIES:,} numbers"
        return None

    def _label(self, row: int) -> str | None:
        constraints = self.model.constraints
        if row < constraints.size:
            return constraints.label(row)
        held = self.held[row - constraints.size :]
        return f"the bound of {self.model.variables.label(int(held[0]))}" if len(held) else None
