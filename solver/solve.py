"""A request in, a result out."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from solver import clock
from solver.arrays import TINY
from solver.auto.pairs import PairSearch
from solver.auto.runner import Attempt, persist, run_once
from solver.auto.search import search
from solver.compiler import Compiler, expanded
from solver.deadline import Deadline
from solver.dynamics.discrete import Discrete
from solver.dynamics.refinement import Refinement
from solver.dynamics.tables import tabulate
from solver.findings.answer import answer
from solver.findings.conflict import Solve
from solver.findings.explain import explain, summarise
from solver.findings.extras import add_extras
from solver.graph.expansion import Expansion
from solver.ingredients.monitor import Listeners, Monitor, Row, Stopped
from solver.language.checker import ParsedProblem
from solver.limits import Limits
from solver.linalg.oversight import interruptible
from solver.options import IterativeOptions
from solver.problem.model import Model, Point, Units
from solver.problem.reference import with_sympy, without_links
from solver.problem.start import defined_start, with_units
from solver.problem.units import infer_units
from solver.registry import METHODS
from solver.request import Request, method_and_time_limit
from solver.result import Result, stopped_early
from solver.verdict.examination import Examination
from solver.verdict.verdict import Verdict
from solver.warm_start import requested_start
from solver.warm_up import is_warm, warm_up_with

__all__ = ["is_warm", "solve", "warm_up"]
_DEFAULT_LIMITS = Limits()
_FURTHER_SECONDS = 3.0


class _Job(NamedTuple):
    request: Request
    began: float
    compiled: float
    """These two are readings of the clock."""
    on_iteration: Callable[[Row], None] | None
    on_checkpoint: Callable[[Result], None] | None
    cancelled: Callable[[], bool] | None
    iterations: int = 0
    """Of the solves on earlier meshes."""
    present: Callable[[Result, Verdict | None], Result] = lambda result, _: result


def solve(
    document: object,
    *,
    limits: Limits = _DEFAULT_LIMITS,
    compiler: Compiler | None = None,
    on_iteration: Callable[[Row], None] | None = None,
    on_checkpoint: Callable[[Result], None] | None = None,
    cancelled: Callable[[], bool] | None = None,
) -> Result:
    """Raises InvalidProblem for bad input; any numerical outcome is a status.

    `on_iteration` gets each trace row. During a slow solve, `on_checkpoint` gets the best point now and then.
    A `compiler`, whose limits then hold, makes the next solve of the same model quicker.
    """
    began = clock.now()
    with np.errstate(all="ignore"):
        limits = compiler.limits if compiler else limits
        asked = partial(method_and_time_limit, document, limits)
        problem: ParsedProblem | None
        verdict: Verdict | None
        try:
            with interruptible(Deadline(lambda: began + asked()[1], cancelled).check):
                request, model, written = _compiled(document, compiler or Compiler(limits))
                job = _Job(request, began, clock.now(), on_iteration, on_checkpoint, cancelled)
                problem = request.parsed if isinstance(request.parsed, ParsedProblem) else None
                if problem and problem.time:
                    discrete, result, verdict = _over_time(job, problem, model, written(), limits)
                    problem, written = discrete.problem, lambda: discrete.expansion
        except Stopped as stop:
            return Result(**stopped_early(stop.ending, None, asked()[0], clock.now() - began))
        if not request.time:
            start = requested_start(model, request)
            model, start, units = _prepared(model, start, request, began + request.settings.time_limit)
            result, verdict = _solved(job, model, start, units, written)
        if on_checkpoint and request.report.model_fields_set and not model.pairs:
            on_checkpoint(result.model_copy())  # the report may outlast the limit, and be ended from outside
        if verdict:
            with interruptible(Deadline(lambda: began + request.settings.time_limit, cancelled).check):
                add_extras(
                    result, verdict, request, problem, written, limits, _further(request, began, cancelled)
                )
        result.seconds.total = clock.now() - began
        return result


def warm_up() -> None:
    """Load every kernel and method, so that no job pays for it. The first time ever, this compiles them."""
    warm_up_with(solve)


def _compiled(document: object, compiler: Compiler) -> tuple[Request, Model, Callable[[], Expansion]]:
    """The last gives the model as written. A huge graph is built again, if wanted, to spare its memory."""
    request, compiled = compiler.compile(document)
    kept = None if compiled.is_huge else compiled.expansion
    if request.settings.callbacks == "sympy":
        model = with_sympy(compiled, compiler.limits)
    elif getattr(request.settings, "as_published", False):
        model = without_links(compiled, compiler.limits)
    else:
        model = compiled.model()
    return request, model, lambda: kept or expanded(request, compiler.limits)[0]


def _prepared(model: Model, start: Point, request: Request, deadline: float) -> tuple[Model, Point, Units]:
    """The model with its units, a start at which it is defined, and the units for the methods.

    A guess shows the sizes that the user expects. An earlier answer does not: it holds its zeros, and the
    tail of a trajectory that decays, as tiny numbers.
    """
    if request.method == "check" and request.start_values is None:
        # The start is the answer, whose zeros say nothing of size: they are measured in the user's units.
        units = infer_units(model, start.x, keep_close=False)
        is_zero = np.abs(start.x) <= request.settings.tolerance
        units = Units.of_user(model, np.where(is_zero, 1.0, units.variables))
        return replace(model, units=units), start, units
    model, own = with_units(model, deadline)
    if request.method == "check":
        return model, start, model.units
    if not start.has_multipliers and np.array_equal(start.x, model.settle(model.start)):
        return model, own, model.units
    start = defined_start(model, start, deadline)
    return model, start, model.units if start.has_multipliers else infer_units(model, start.x)


def _over_time(
    job: _Job, problem: ParsedProblem, model: Model, written: Expansion, limits: Limits
) -> tuple[Discrete, Result, Verdict | None]:
    iterations = 0

    def solve_on(discrete: Discrete, model: Model, start: Point) -> tuple[Result, Verdict | None]:
        def present(result: Result, verdict: Verdict | None) -> Result:
            if verdict and result.variables is not None:
                tabulate(result, verdict, discrete, limits)
            return result

        nonlocal iterations
        with interruptible(lambda: None):  # a solve heeds the limits itself, and keeps its point
            own = job._replace(iterations=iterations, present=present)
            result, verdict = _solved(own, model, start, model.units, lambda: discrete.expansion)
        iterations = result.iterations + 1
        return result, verdict

    deadline = job.began + job.request.settings.time_limit
    last = Refinement(job.request, limits, solve_on, deadline).run(Discrete(problem, written, model))
    if last.verdict and last.result.variables is not None:
        with interruptible(lambda: None):
            tabulate(last.result, last.verdict, last.discrete, limits)
    last.result.iterations = iterations - 1
    if (
        last.verdict
        and last.result.diagnostics.mesh
        and last.result.status != last.verdict.status == "optimal"
    ):
        return last.discrete, last.result, replace(last.verdict, status=last.result.status)
    return last


def _solved(
    job: _Job, model: Model, start: Point, units: Units, written: Callable[[], Expansion]
) -> tuple[Result, Verdict | None]:
    return (
        _searched(job, model, start, written)
        if job.request.is_searched
        else _continuous(job, model, start, units)
    )


def _monitor(job: _Job, model: Model, units: Units, listeners: Listeners) -> Monitor:
    """Unless the request limits the iterations, a search has no limit, and each mesh has the usual one."""
    request = job.request
    monitor = Monitor(model, units, request.method, request.settings, job.began, listeners)
    monitor.iterations = job.iterations
    if "max_iterations" not in request.settings.model_fields_set:
        monitor.max_iterations += math.inf if request.is_searched else job.iterations
    return monitor


def _continuous(job: _Job, model: Model, start: Point, units: Units) -> tuple[Result, Verdict]:
    def checkpoint() -> None:
        assert job.on_checkpoint
        outcome = monitor.best(start, of_all=True)
        examination = Examination(model, model.units, outcome.point, settings.tolerance)
        verdict = Verdict("cancelled", examination, method=outcome.method)
        job.on_checkpoint(
            job.present(answer(verdict, summarise(verdict), monitor, job.compiled, clock.now()), verdict)
        )

    request, settings = job.request, job.request.settings
    listeners = Listeners(job.on_iteration, job.on_checkpoint and checkpoint, job.cancelled)
    monitor = _monitor(job, model, units, listeners)
    verdict = _run(request, model, start, units, monitor)
    solved = clock.now() - monitor.judging
    diagnostics = explain(verdict, full=settings.diagnostics == "full")
    return answer(verdict, diagnostics, monitor, job.compiled, solved), verdict


def _searched(
    job: _Job, model: Model, start: Point, written: Callable[[], Expansion]
) -> tuple[Result, Verdict | None]:
    # Imported here, since HiGHS and SciPy's graphs would slow the start of every other solve.
    from solver.findings.search import search_answer
    from solver.search.conclusion import Conclusion, check, so_far
    from solver.search.local import LocalSolver
    from solver.search.plan import Search
    from solver.search.progress import Progress

    def result(found: Conclusion, method: str) -> Result:
        return search_answer(found, local.model, method, monitor, job.compiled, request)

    def checkpoint() -> None:
        assert job.on_checkpoint
        found = so_far(progress, "cancelled")
        job.on_checkpoint(job.present(result(found, progress.method), found.verdict))

    request, settings = job.request, job.request.settings
    monitor = _monitor(job, model, model.units, Listeners(cancelled=job.cancelled))
    local = LocalSolver(model, request.method, settings, monitor, partial(_run, request, monitor=monitor))
    if not isinstance(settings, IterativeOptions):
        found = check(local, start)
        return result(found, request.method), found.verdict
    listeners = Listeners(job.on_iteration, job.on_checkpoint and checkpoint)
    progress = Progress(model, settings, monitor, listeners)
    found = Search(local, progress).solve(start, written)
    return result(found, progress.method), found.verdict


def _run(request: Request, model: Model, start: Point, units: Units, monitor: Monitor) -> Verdict:
    """With any integers relaxed."""
    run = partial(_run_method, request, monitor=monitor)
    if model.pairs:
        pairs = PairSearch(model, model.pairs, units, request.method, request.settings, monitor, run)
        return pairs.solve(start)
    return run(model, start, units)


def _run_method(request: Request, model: Model, start: Point, units: Units, monitor: Monitor) -> Verdict:
    name, options = request.method, request.settings
    if name == "auto":
        return search(model, start, units, options, monitor)
    attempt = Attempt(name, METHODS[name].run, options, model, start, units)
    return (persist if options.goes_on else run_once)(attempt, monitor)


def _further(request: Request, began: float, cancelled: Callable[[], bool] | None) -> Solve:
    """Solves that share one allowance of time, which only `full` diagnostics stretch to the time limit."""
    now, settings = clock.now(), request.settings
    left = max(began + settings.time_limit - now, TINY)  # a limit must be positive
    allowed = left if settings.diagnostics == "full" else min(left, max(_FURTHER_SECONDS, 2 * (now - began)))

    def solve_model(model: Model) -> Verdict:
        options = METHODS["auto"].options.model_construct(tolerance=settings.tolerance, time_limit=allowed)
        model, start = with_units(model, now + allowed)
        monitor = Monitor(model, model.units, "auto", options, now, Listeners(cancelled=cancelled))
        return search(model, start, model.units, options, monitor)

    return solve_model
