"""`newton`: which parts go into the loop, as published and by default."""

import numpy as np

from solver.errors import InvalidProblem, shorten
from solver.ingredients.barrier import Barrier
from solver.ingredients.crossover import Crossover
from solver.ingredients.feasibility import least_violation
from solver.ingredients.task import Task
from solver.linalg.inertia import InertiaControl
from solver.linalg.norms import largest
from solver.methods.newton.acceptance import FilterSearch, FullStep
from solver.methods.newton.centring import COLD_MU, WARM_MU, Centring
from solver.methods.newton.loop import Loop, Parts
from solver.methods.newton.options import NewtonOptions
from solver.methods.newton.penalty import FIRST_SIGMA, LinearPenalty, Penalty, SparingPenalty
from solver.methods.newton.regularisation import Damping, Regularisation
from solver.methods.newton.safeguards import Safeguards
from solver.methods.newton.start import cold_start, published_start, warm_start
from solver.problem.model import Model
from solver.problem.outcome import FAR, Outcome
from solver.problem.scaling import Scaled

_TINY_SIGMA = 1e-8
"""The rows of a discretised model are small, so a softer penalty lets the iterates wander."""
_EQUATIONS_SIGMA = 1e-11
"""With no objective to weigh the rows against, σ only hides the directions in which their Jacobian is nearly
singular, as that of a finely meshed boundary value problem is."""
_LINEAR_SIGMA = 0.01
"""The filter accepts more than test (4) does, and under the paper's 0.1 the iterates leave for good."""


def run(task: Task, options: NewtonOptions) -> Outcome:
    if options.as_published:
        _refuse_inequalities(task.model)
    problem = Scaled(task.model, task.units, task.start.x, as_written=options.as_published)
    if not problem.n:
        fixed = problem.from_model(task.start)
        point = problem.to_model(fixed.x, np.zeros(problem.m), fixed.z)
        task.monitor.record(point, None)
        return task.monitor.outcome(point if task.test.is_feasible(point) else least_violation(task, point))
    outcome = (_as_published if options.as_published else _safeguarded)(task, problem, options)
    problem.kkt.release()  # the trace's points keep the problem alive while the verdict needs the memory
    return outcome or task.monitor.outcome(task.start)


def _as_published(task: Task, problem: Scaled, options: NewtonOptions) -> Outcome | None:
    """Section 5. None if the start is of no use."""
    barrier = Barrier(problem, eased=False)
    barrier.inertia = InertiaControl(problem.kkt, skips=False)
    first = published_start(barrier, problem.from_model(task.start), task.monitor)
    if first is None:
        return None
    sigma = options.initial_sigma or min(FIRST_SIGMA, barrier.assess(first)[0].worst(0.0)) or FIRST_SIGMA
    parts = Parts(
        (Penalty if options.penalty_update == "quadratic" else LinearPenalty)(first.y, sigma),
        Centring(barrier, options.tolerance, 0.0),
        Regularisation(barrier),
        FullStep(barrier),
    )
    loop = Loop(barrier, first, parts, task.monitor)
    while True:
        loop.assess()
        if (
            loop.errors.worst(0.0) <= options.tolerance
            or largest(loop.current.v) >= FAR
            or not loop.advance()
        ):
            return task.monitor.outcome(barrier.point(loop.current)())


def _safeguarded(task: Task, problem: Scaled, options: NewtonOptions) -> Outcome | None:
    """None if the model is undefined just inside its bounds."""
    barrier, start = Barrier(problem), problem.from_model(task.start)
    is_answer = task.warm and task.start.has_multipliers
    crossover = Crossover(barrier, task)
    if is_answer and (point := crossover.finish(start)):
        return task.monitor.outcome(point)
    centring = Centring(barrier, options.tolerance, WARM_MU if is_answer else 0.0)
    first = warm_start(barrier, start, centring.mu) if task.warm else None
    if first is None:
        centring = Centring(barrier, options.tolerance, COLD_MU)
        first = cold_start(barrier, start.x)
    if first is None:
        return None
    penalty: Penalty
    exact = not barrier.count and bool(problem.linear_rows.all())
    if options.penalty_update == "quadratic":
        has_objective = not task.model.callbacks.constant_objective
        sigma = options.initial_sigma or (_TINY_SIGMA if has_objective else _EQUATIONS_SIGMA)
        penalty = SparingPenalty(barrier, first.y, sigma, exact=exact)
    else:
        penalty = LinearPenalty(first.y, options.initial_sigma or _LINEAR_SIGMA, exact=exact)
    parts = Parts(penalty, centring, Damping(barrier), FilterSearch(barrier, first))
    return Safeguards(Loop(barrier, first, parts, task.monitor), crossover, task).run()


def _refuse_inequalities(model: Model) -> None:
    for kind, layout, lower, upper in (
        ("has a bound", model.variables, model.lower, model.upper),
        ("is an inequality", model.constraints, model.row_lower, model.row_upper),
    ):
        found = np.flatnonzero((lower < upper) & (np.isfinite(lower) | np.isfinite(upper)))
        if len(found):
            own = found[0] < layout.size
            cause = f"`{shorten(layout.label(int(found[0])))}` {kind}" if own else "this model has a kink"
            raise InvalidProblem.at(
                "options.as_published",
                f"Armand and Omheni's algorithm takes smooth equalities only, but {cause}; "
                "leave `as_published` out, or choose `phr`",
            )
