"""The parts of an answer that take further work: what `report` asks for, and an irreducible conflict."""

from collections.abc import Callable

from solver.auto.pairs import PairedVerdict
from solver.findings.conflict import Solve, irreducible
from solver.findings.fit.report import fit
from solver.findings.pairs import stationarity
from solver.findings.sensitivities import sensitivities
from solver.findings.wording import cut_short
from solver.graph.expansion import Expansion
from solver.ingredients.monitor import Stopped
from solver.language.checker import ParsedProblem
from solver.language.revisits import definitions_at
from solver.limits import Limits
from solver.request import Request
from solver.result import Result
from solver.verdict.verdict import Verdict


def add_extras(
    result: Result,
    verdict: Verdict,
    request: Request,
    problem: ParsedProblem | None,
    written: Callable[[], Expansion],
    limits: Limits,
    solve: Solve,
) -> None:
    """A part that is stopped says so, and keeps what it has found."""
    report, examination, notice = request.report, verdict.examination, ""
    if problem and report.values:
        result.values = dict.fromkeys(report.values)
        try:
            result.values.update(
                definitions_at(problem, limits, examination.model.variables, examination.point.x)
            )
        except Stopped as stop:
            notice = " " + cut_short("The report of `values`", stop.ending)
    if problem and report.sensitivities:
        is_rewritten = request.settings.callbacks == "sweeps"
        result.sensitivities = sensitivities(verdict, problem, limits, is_rewritten=is_rewritten)
        for each in result.sensitivities.values():
            if request.has_integers and each.objective is not None:
                each.message += " The integers stay fixed."
    if report.standard_errors:
        result.fit = fit(verdict, report, written, problem, limits)
    if isinstance(verdict, PairedVerdict):
        result.diagnostics.pairs = found = stationarity(verdict)
        stands = found.no_branch_descends or request.is_searched
        result.message = f"{result.message} {found.message}" if stands else found.message
    if (
        verdict.status == "infeasible"
        and not examination.model.pairs
        and (infeasibility := result.diagnostics.infeasibility)
    ):
        try:
            infeasibility.irreducible = irreducible(verdict, written(), limits, solve)
        except Stopped as stop:
            infeasibility.message += " " + cut_short("The search for an irreducible conflict", stop.ending)
    result.message += notice
