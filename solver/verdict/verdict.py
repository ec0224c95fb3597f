"""What is known of a point, and the one definition of which of two points is better."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from solver.arrays import EPSILON
from solver.problem.outcome import History, Outcome
from solver.report import Certificate
from solver.status import Status
from solver.verdict.active import ActiveSet
from solver.verdict.curvature import Curvature
from solver.verdict.examination import Examination
from solver.verdict.probe import Flaw
from solver.verdict.thresholds import ROUGHLY

_STANDINGS = ("infeasible", "near_optimal", "degenerate", "optimal", "runaway", "proved")
"""From the least to the greatest. All other verdicts stand lower."""


@dataclass(frozen=True)
class Verdict:
    status: Status
    examination: Examination
    certificate: Certificate | None = None
    """With `optimal`."""
    flaw: Flaw | None = None
    curvature: Curvature | None = None
    limit: "Verdict | None" = None
    """On the point that Newton's steps lead to from this one, if that is a solution and a more exact one."""
    method: str = ""
    history: History = field(default_factory=lambda: History([], []))
    """These two are of the run that found the point. They have no bearing on the rest."""

    @cached_property
    def active(self) -> ActiveSet:
        return ActiveSet(self.examination)

    @property
    def outcome(self) -> Outcome:
        return Outcome(self.examination.point, self.method, self.history)

    @property
    def is_proved(self) -> bool:
        return self.certificate is not None and self.certificate.kind == "proved"

    @property
    def runs_away(self) -> bool:
        return self.flaw is not None and self.flaw.kind == "runaway"

    @property
    def standing(self) -> int:
        """Decides between points of equal value. Where one runs away, only a proof redeems another."""
        kind = "proved" if self.is_proved else "runaway" if self.runs_away else self.status
        return _STANDINGS.index(kind) if kind in _STANDINGS else -1


def better(new: Verdict, old: Verdict) -> bool:
    """Feasible before infeasible; then by objective or violation, as far as known; then by standing."""
    if "unbounded" in (new.status, old.status) or "evaluation_error" in (new.status, old.status):
        return old.status != "unbounded" and new.status != "evaluation_error"
    if new.examination.feasible != old.examination.feasible:
        return new.examination.feasible
    if new.standing == old.standing:
        return is_lower(new, old)
    if new.standing > old.standing:
        return not is_lower(old, new, 0.0 if old.runs_away else ROUGHLY)
    return is_lower(new, old, ROUGHLY)


def is_lower(one: Verdict, other: Verdict, share: float = 0.0) -> bool:
    """Beyond doubt, and by this share. Both are feasible, or neither is."""
    (value, error), (bar, other_error) = _merit(one), _merit(other)
    return value < bar - error - other_error - share * abs(bar)


def _merit(verdict: Verdict) -> tuple[float, float]:
    """What is to be lowered, and how far off it may be."""
    e = verdict.examination
    if not e.feasible:
        size = float(np.linalg.norm(e.violation / e.units.rows))
        return size, ROUGHLY * size
    if e.model.callbacks.has_operator:
        return e.residuals.worst, e.loosest * (verdict.status == "optimal")
    return e.f, e.resolution + 2 * e.gap + EPSILON * abs(e.f)
