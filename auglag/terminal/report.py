"""A result for a person: the verdict, the variables, what binds and at what price, the diagnostics."""

import shutil
import textwrap
from collections.abc import Iterator

from rich.console import Console
from rich.text import Text

from auglag.exit_codes import BY_STATUS, ExitCode
from auglag.records import Json, Result
from auglag.sections import WITH_PRICES, Section, sections
from auglag.terminal.tables import print_table
from auglag.terminal.text import counted, duration, number, printable

_WIDEST = 100
_COLOURS = {ExitCode.OK: "green", ExitCode.DOUBTFUL: "yellow", ExitCode.STOPPED_EARLY: "yellow"}
_SOLVED = (*WITH_PRICES, "degenerate")
_WITHOUT_OBJECTIVE = ("infeasible", "unbounded", "evaluation_error")
_AT_A_SOLUTION = {"second_order": "Curvature", "qualifications": "Prices"}
_FOR_SPECIALISTS = {
    "conditions": "Optimality",
    "multiplier_growth": "Multipliers",
    "convergence_order": "Speed",
}


def print_report(result: Result, *, everything: bool) -> None:
    _print_verdict(result)
    if not result.variables:
        return
    for section in sections(result, everything=everything):
        _print_section(section)
    print()
    for title, sentence in _findings(result, everything):
        _print_wrapped(sentence, f"{printable(title):<13}")


def _print_verdict(result: Result) -> None:
    verdict = Text(printable(result.status), style=f"bold {_COLOURS.get(BY_STATUS[result.status], 'red')}")
    objective = "" if result.status in _WITHOUT_OBJECTIVE else f", objective {number(result.objective)}"
    work = counted(result.nodes, "node") if result.nodes else counted(result.iterations, "iteration")
    effort = f"{work} of {result.method}, {duration(result.seconds['total'])}"
    Console(soft_wrap=True).print(Text.assemble(verdict, objective, printable(f" ({effort})")))
    _print_wrapped(result.message)


def _print_wrapped(text: str, title: str = "") -> None:
    width = min(shutil.get_terminal_size((_WIDEST, 0)).columns, _WIDEST)
    wrapper = textwrap.TextWrapper(width, title, " " * len(title), break_on_hyphens=False)
    print(wrapper.fill(printable(text)))


def _print_section(section: Section) -> None:
    if section.rows or section.note:
        print()
    if section.rows:
        print_table(section.headings, section.rows, section.alignments)
    if hidden := section.total - len(section.rows):
        print(f"and {hidden:,} more{'; --all shows them' if section.can_show_all else ''}")
    if section.note:
        _print_wrapped(section.note)


def _certificate(certificate: Json) -> str:
    distance = f"{number(certificate['distance'], 1)}, relative to the variables' sizes"
    if certificate["kind"] == "proved":
        return f"Proved: an exact solution lies within {distance}."
    return f"A solution lies within about {distance}. There is no proof, as {certificate['reason']}."


def _findings(result: Result, everything: bool) -> Iterator[tuple[str, str]]:
    diagnostics = result.diagnostics
    if result.bound is not None:
        yield "Bound", f"{number(result.bound)}, a gap of {number(result.gap, 2)}."
    if certificate := result.certificate:
        yield "Certificate", _certificate(certificate)
    if accuracy := diagnostics.get("message"):
        yield "Accuracy", accuracy
    yield from (("Warning", warning) for warning in diagnostics.get("warnings", ()))
    yield from (("Note", note) for note in diagnostics.get("notes", ()))
    titles = (
        _AT_A_SOLUTION | _FOR_SPECIALISTS
        if everything
        else _AT_A_SOLUTION
        if result.status in _SOLVED
        else {}
    )
    for key, title in titles.items():
        if finding := diagnostics.get(key):
            yield title, finding["message"]
            if everything:
                yield from (
                    (name.upper(), part["message"])
                    for name, part in finding.items()
                    if isinstance(part, dict)
                )
