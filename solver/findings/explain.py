"""All diagnostics of a judged point."""

from typing import Literal

import numpy as np

from solver.arrays import Indices, Vector
from solver.findings import sequences
from solver.findings.nearby import sought_evidence
from solver.findings.qualifications import qualifications, skipped_qualifications
from solver.findings.runaway import runaway
from solver.findings.second_order import second_order
from solver.findings.wording import LISTED, listing
from solver.graph.layout import Layout
from solver.linalg.norms import finite_part, largest
from solver.problem.residuals import LOOSEST
from solver.report import Active, Binding, Conflict, Diagnostics, Evidence, Infeasibility, Unscaled
from solver.result import STOPPED
from solver.verdict.active import ActiveSet
from solver.verdict.examination import Examination
from solver.verdict.infeasibility import readings, violation_slope
from solver.verdict.verdict import Verdict

_DENSE_WORK, _DENSE_ENTRIES = 3e6, 5e7
"""The qualifications need dense matrices: by default up to this work, and never more entries."""


def summarise(verdict: Verdict) -> Diagnostics:
    """The residuals alone."""
    examination = verdict.examination
    r, warnings = examination.residuals, []
    scaled = _scaled_stationarity(examination)
    if scaled <= examination.loosest < r.stationarity:
        warnings.append(
            "Stationarity holds only after dividing by the largest multiplier. "
            "That weaker test also passes at "
            "points that are no optimum, and the multipliers are unreliable."
        )
    return Diagnostics(
        message=(
            f"The constraints are violated by {r.feasibility:.2g}, the slopes cancel to "
            f"{r.stationarity:.2g}, and prices on slack constraints amount to {r.complementarity:.2g}. "
            "All three are 0 at an exact solution."
        ),
        feasibility=r.feasibility,
        stationarity=r.stationarity,
        complementarity=r.complementarity,
        scaled_stationarity=scaled,
        unscaled=_unscaled(examination),
        warnings=warnings,
        notes=examination.model.notes,
    )


def _scaled_stationarity(e: Examination) -> float:
    """(4) of Birgin, Haeser and Martínez."""
    x, slope = e.point.x, (e.lagrangian_gradient - e.point.z) / max(1.0, largest(e.point.y))
    return largest(np.clip(-slope, e.model.lower - x, e.model.upper - x) * e.free)


def _unscaled(e: Examination) -> Unscaled:
    model, point = e.model, e.point
    sides = (e.c, model.row_lower, model.row_upper, point.y), (point.x, model.lower, model.upper, point.z)
    products = (
        finite_part(price * (np.where(price > 0, upper, lower) - value) * (lower < upper))
        for value, lower, upper, price in sides
    )
    return Unscaled(
        feasibility=largest(e.violation),
        stationarity=largest(e.lagrangian_gradient),
        complementarity=max(map(largest, products)),
    )


def explain(verdict: Verdict, *, full: bool) -> Diagnostics:
    examination, status, history = verdict.examination, verdict.status, verdict.history
    if status == "evaluation_error":
        return Diagnostics(message="The model is undefined here, so nothing can be measured.")
    diagnostics = summarise(verdict)
    diagnostics.runaway = runaway(verdict)
    if not examination.feasible and status != "unbounded":
        diagnostics.infeasibility = _infeasibility(verdict)
    if not np.isfinite(examination.residuals.worst) or status == "unbounded":
        return diagnostics
    active, degenerate = verdict.active, status == "degenerate"
    diagnostics.active = _active(examination, active)
    diagnostics.convergence_order = sequences.convergence_order(history)
    diagnostics.multiplier_growth = sequences.multiplier_growth(
        history, examination.residuals.multiplier, degenerate
    )
    is_kkt = status == "optimal" or (not degenerate and examination.meets_loosely())
    points = [] if is_kkt else [*history.points()[:-1], examination.point]
    diagnostics.conditions = (
        sequences.sequential_conditions(
            examination.model,
            points,
            is_kkt=is_kkt,
            may_be_minimiser=not is_kkt and _may_be_minimiser(verdict),
            seek=lambda: _sought(verdict),
        )
        if examination.feasible or (status != "infeasible" and examination.residuals.feasibility <= LOOSEST)
        else sequences.AT_INFEASIBLE_POINT
    )
    diagnostics.second_order = second_order(verdict)
    if examination.feasible:
        entries = active.count * int(examination.free.sum())
        affordable = (
            max(entries, active.count**2) <= _DENSE_ENTRIES if full else entries * active.count <= _DENSE_WORK
        )
        diagnostics.qualifications = (
            qualifications(examination, active, degenerate=degenerate)
            if affordable
            else skipped_qualifications(full)
        )
    return diagnostics


def _sought(verdict: Verdict) -> dict[str, tuple[Evidence, float]] | None:
    """A point that only approaches a solution cannot show what fails there."""
    model = verdict.examination.model
    if model.kinked or model.callbacks.has_operator or verdict.status in STOPPED:
        return None
    found = sought_evidence(verdict.examination, verdict.active) or {}
    is_limit = verdict.status == "stalled" or verdict.method == "check"
    return {name: each for name, each in found.items() if is_limit or each[0] == "holds"}


def _may_be_minimiser(verdict: Verdict) -> bool:
    """A feasible point that is no KKT point is still one only if its binding constraints are degenerate."""
    e, active = verdict.examination, verdict.active
    if verdict.status in ("optimal", "degenerate", "near_optimal") or e.model.kinked:
        return True
    if active.count * int(e.free.sum()) * active.count > _DENSE_WORK:
        return True
    return qualifications(e, active, degenerate=False).cpld.evidence != "holds"


def _largest(sizes: Vector) -> Indices:
    """The positions of the largest few, in order."""
    few = np.argpartition(-sizes, LISTED)[:LISTED] if len(sizes) > LISTED else np.arange(len(sizes))
    return few[np.argsort(-sizes[few], kind="stable")]


def _active(examination: Examination, active: ActiveSet) -> Active:
    model, rows = examination.model, len(active.rows)
    sides: dict[float, Literal["lower", "equal", "upper"]] = {-1.0: "lower", 0.0: "equal", 1.0: "upper"}

    def bindings(layout: Layout, positions: Indices, part: slice) -> tuple[list[Binding], int]:
        own = np.flatnonzero(positions < layout.size)
        multipliers = -model.sense * active.multipliers[part][own] + 0.0
        order = _largest(np.abs(multipliers))
        listed = zip(
            positions[own[order]].tolist(),
            active.sides[part][own[order]].tolist(),
            multipliers[order].tolist(),
            strict=True,
        )
        return [Binding(layout.label(k), sides[side], value) for k, side, value in listed], len(own)

    constraints, constraint_count = bindings(model.constraints, active.rows, slice(rows))
    bounds, bound_count = bindings(model.variables, active.bounds, slice(rows, None))
    parts = [listing([b.name for b in constraints], constraint_count)] if constraints else []
    parts += [f"the bounds of {listing([b.name for b in bounds], bound_count)}"] if bounds else []
    message = f"Binding here: {'; '.join(parts)}." if parts else "No constraint or bound is binding here."
    return Active(
        message=message, constraints=constraints, bounds=bounds, count=constraint_count + bound_count
    )


def _infeasibility(verdict: Verdict) -> Infeasibility:
    examination, least = verdict.examination, verdict.status == "infeasible"
    model, x = examination.model, examination.point.x
    sizes = np.abs(examination.violation[: model.constraints.size])
    sizes = np.where(sizes > 1e-6 * sizes.max(initial=0.0), sizes, 0.0)
    conflicts = [
        Conflict(constraint=model.constraints.label(int(k)), violation=sizes[k])
        for k in _largest(sizes)
        if sizes[k]
    ]
    # A bound is in the way if the violation would fall beyond it.
    jacobian = model.callbacks.derivatives(x)[1]
    gradient = examination.pattern.transposed_times(jacobian, examination.violation)
    terms = examination.pattern.transposed_times(np.abs(jacobian), np.abs(examination.violation))
    room = np.where(gradient > 0, x - model.lower, model.upper - x)
    blocked = np.where(
        (room <= 1e-6 * examination.sizes) & (np.abs(gradient) > 1e-4 * terms), np.abs(gradient), 0.0
    )
    blocked = blocked[: model.variables.size]
    bounds = [model.variables.label(int(j)) for j in _largest(blocked) if blocked[j]]
    count = int(np.count_nonzero(sizes))
    names = listing([conflict.constraint for conflict in conflicts], count)
    if least:
        within = f" within the bounds of {listing(bounds, int(np.count_nonzero(blocked)))}" if bounds else ""
        together = " together" if count > 1 else ""
        message = (
            f"No point near here meets {names}{together}{within}; "
            f"the least violation is {sizes.max(initial=0.0):.3g}."
        )
    else:
        message = (
            f"This point violates {names}, by up to {sizes.max(initial=0.0):.3g}; "
            "a feasible one may still exist."
        )
    return Infeasibility(
        message=message,
        violation=float(np.linalg.norm(sizes)),
        stationarity=min(map(violation_slope, readings(examination, examination.given))),
        conflicts=conflicts,
        bounds=bounds,
        count=count,
    )
