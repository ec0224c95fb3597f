"""What `auto` tries after its first attempt, as one table."""

from collections.abc import Callable
from dataclasses import replace
from enum import Flag, auto
from typing import Any, NamedTuple

from solver.arrays import Vector
from solver.auto.kinks import across_kinks
from solver.auto.runner import persist
from solver.auto.situation import Situation
from solver.problem.digits import in_many_digits
from solver.problem.model import Units
from solver.problem.start import is_defined, perturbed, random_start
from solver.problem.units import infer_units, off_bounds
from solver.result import STOPPED
from solver.verdict.verdict import Verdict

Attempter = Callable[[Situation], Verdict | None]


class When(Flag):
    """What holds of the model, and of the best verdict so far."""

    UNSOLVED = auto()
    UNDECIDED = auto()
    """Unsolved, and not shown to be infeasible or to run away."""
    FEASIBLE = auto()
    """Undecided, at a feasible point."""
    LOST = auto()
    """No solution is in sight, but another basin may hold one."""
    LOST_OR_INFEASIBLE = auto()
    OUT_OF_STEPS = auto()
    SEEN_LOWER = auto()
    NOISY = auto()
    KINKED = auto()
    NOT_COLD = auto()
    """The main method began at an earlier answer, or where Gauss-Newton steps ended."""
    OBJECTIVE = auto()
    ROWS = auto()


def conditions(case: Situation) -> When:
    best, callbacks = case.best, case.model.callbacks
    unsolved, lost = best.status != "optimal", case.is_open or best.runs_away
    undecided = unsolved and best.status != "infeasible" and not best.runs_away
    found = {
        When.UNSOLVED: unsolved,
        When.UNDECIDED: undecided,
        When.FEASIBLE: undecided and best.examination.feasible,
        When.LOST: lost,
        When.LOST_OR_INFEASIBLE: lost or best.status == "infeasible",
        When.OUT_OF_STEPS: best.status in STOPPED,
        When.SEEN_LOWER: case.has_seen_lower(),
        When.NOISY: best.examination.model.callbacks is not callbacks or best.examination.is_noisy,
        When.KINKED: case.model.kinked,
        When.NOT_COLD: case.start.has_multipliers or case.is_fit,
        When.OBJECTIVE: not callbacks.has_operator,
        When.ROWS: callbacks.m and not callbacks.has_operator,
    }
    return When(sum(flag.value for flag, holds in found.items() if holds))


def _in_many_digits(case: Situation) -> Verdict | None:
    model = in_many_digits(case.model)
    return case.solve(case.cold, model) if model else None


def _rounding_kinks_off(case: Situation) -> Verdict | None:
    start = case.model.at(case.reached.x)
    return across_kinks([case.attempt(name, start) for name in (case.main, "phr")], case.monitor)


def _in_fresh_units(case: Situation) -> Verdict:
    units = infer_units(case.model, case.reached.x, off_bounds(case.model, case.reached), keep_close=False)
    return case.run(case.main, case.reached, units)


def _in_other_units(case: Situation) -> Verdict:
    """The user's, if the first attempt had the inferred ones, and else those."""
    if case.units.as_written:
        return case.run(case.main, case.cold, infer_units(case.model, case.start.x, keep_close=False))
    return case.run(case.main, case.cold, Units.of_user(case.model, case.units.variables))


def _cold(method: str = "", **options: Any) -> Attempter:
    return lambda case: case.run(method or case.main, case.cold, **options)


def _going_on(method: str = "") -> Attempter:
    return lambda case: case.run(method or case.main, case.reached)


def _mirrored(case: Situation) -> Verdict | None:
    """A valley that runs off to infinity often comes back with the opposite signs."""
    return _restart(case, -(case.start.x if case.start.x.any() else case.reached.x))


def _nearby(case: Situation) -> Verdict | None:
    """Within a third of the variables' sizes of the user's start."""
    return _restart(case, perturbed(case.model, case.start.x, case.units.sizes(case.start.x), 0.3, seed=1))


def _anywhere(stretch: float, seed: int) -> Attempter:
    """Within so many times the reach of a user's random start."""
    return lambda case: _restart(case, random_start(case.model, case.start.x, seed, stretch))


def _restart(case: Situation, x: Vector) -> Verdict | None:
    start = case.model.at(x)
    return case.solve(start) if is_defined(case.model, start.x) else None


def _from_the_lowest(case: Situation) -> Verdict | None:
    if (lowest := case.has_seen_lower()) is None:
        return None
    return persist(replace(case.attempt("phr", case.model.at(lowest.point.x)), warm=True), case.monitor)


class _Row(NamedTuple):
    when: When
    """All of these must hold."""
    attempt: Attempter
    share: float
    """Of the iterations that are left."""


# fmt: off
FALLBACKS = {
    "many digits":       _Row(When.UNSOLVED | When.NOISY,      _in_many_digits,                      0.1),
    "kinks rounded off": _Row(When.UNSOLVED | When.KINKED,     _rounding_kinks_off,                  1),
    "fresh units":       _Row(When.FEASIBLE,                   _in_fresh_units,                      0.25),
    "cold start":        _Row(When.UNSOLVED | When.NOT_COLD,   _cold(),                              0.25),
    "other units":       _Row(When.UNSOLVED,                   _in_other_units,                      0.25),
    "phr, going on":     _Row(When.FEASIBLE | When.OBJECTIVE,  _going_on("phr"),                     0.25),
    "soft penalty":      _Row(When.UNSOLVED | When.ROWS,       _cold("newton", initial_sigma=1e-3),  0.25),
    "primal_dual":       _Row(When.UNDECIDED | When.ROWS,      _cold("primal_dual"),                 0.25),
    "phr":               _Row(When.UNDECIDED | When.OBJECTIVE, _cold("phr"),                         0.25),
    "mirrored start":    _Row(When.LOST,                       _mirrored,                            0.1),
    "start near":        _Row(When.LOST_OR_INFEASIBLE,         _nearby,                              0.1),
    "start far":         _Row(When.LOST_OR_INFEASIBLE,         _anywhere(30, seed=8),                0.1),
    "start furthest":    _Row(When.LOST_OR_INFEASIBLE,         _anywhere(100, seed=9),               0.1),
    "the steps left":    _Row(When.OUT_OF_STEPS,               _going_on(),                          1),
    "lowest iterate":    _Row(When.SEEN_LOWER,                 _from_the_lowest,                     0.25),
}
# fmt: on
