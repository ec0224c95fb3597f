"""What a result says, as tables of text, for the terminal and for notebooks."""

from collections.abc import Callable, Iterator, Mapping
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from auglag.entries import Place, count, curves, entries, is_over_time, label, rank
from auglag.records import Json, Result
from auglag.terminal.text import number

MOST_ROWS = 20
_MOST_OF_ONE_ARRAY = 5
"""Where not everything fits, so that a long array does not hide the names after it."""
_TIMES, _MOST_CURVES = 11, 6
# Elsewhere the multipliers are a method's working values, and no prices.
WITH_PRICES = ("optimal", "near_optimal", "feasible")
_SIDES = {"lower": "at its lower end", "upper": "at its upper end", "equal": "equality"}


class Section(NamedTuple):
    headings: list[str]
    alignments: str
    """A `<` or a `>` for each column."""
    rows: list[list[str]]
    total: int
    """Of rows, with those left out."""
    note: str = ""
    can_show_all: bool = True


def sections(result: Result, *, everything: bool) -> Iterator[Section]:
    fit, diagnostics = result.fit or {}, result.diagnostics
    errors = fit.get("standard_errors") or {}
    for kind, answers in (("variable", result.variables), ("definition", result.values)):
        timed = {name: each for name, each in answers.items() if is_over_time(each, result.time)}
        fixed = {name: each for name, each in answers.items() if name not in timed}
        columns = [fixed, *([errors] if errors and fixed.keys() <= errors.keys() else [])]
        note = fit.get("message", "") if kind == "variable" else ""
        yield _listing([kind, "value", "standard error"][: 1 + len(columns)], columns, everything, note)
        if timed:
            yield _over_time(timed, result, everything)
    if infeasibility := diagnostics.get("infeasibility"):
        rows = [[each["constraint"], number(each["violation"], 6)] for each in infeasibility["conflicts"]]
        names = infeasibility.get("irreducible") or []
        listed = ", ".join(names[:MOST_ROWS]) + (", …" if names[MOST_ROWS:] else "")
        note = f"These conflict, and cease to when any one is dropped: {listed}." if names else ""
        yield Section(["not met", "by"], "<>", rows, infeasibility["count"], note, can_show_all=False)
    if everything:
        parts = [{key: row[part] for key, row in result.constraints.items()} for part in ("value", "slack")]
        yield _listing(
            ["constraint", "value", "slack", "multiplier"], [*parts, result.multipliers], everything
        )
    if result.status in WITH_PRICES and (active := diagnostics.get("active")):
        binding = sorted(
            active["constraints"] + active["bounds"], key=lambda each: -abs(each["multiplier"] or 0)
        )
        rows = [[each["name"], _SIDES[each["side"]], number(each["multiplier"], 6)] for each in binding]
        note = "A price is the change in the objective per unit added to that limit." if rows else ""
        shown = rows if everything else rows[: MOST_ROWS // 2]
        yield Section(["binding", "", "price"], "<<>", shown, active["count"], note, can_show_all=False)
    for name, slopes in result.sensitivities.items():
        yield _sensitivity(name, slopes, everything)


def _over_time(answers: Mapping[str, Any], result: Result, everything: bool) -> Section:
    """A row for each time, and a column for each of the first functions."""
    ((axis, grid),) = result.time.items()
    found = {label(name, place): curve for name, each in answers.items() for place, curve in curves(each)}
    shown = {axis: grid} | dict(islice(found.items(), None if everything else _MOST_CURVES))
    picks = (
        range(len(grid))
        if everything
        else np.unique(grid.searchsorted(np.linspace(grid[0], grid[-1], _TIMES)))
    )
    rows = [[number(curve[k], 6) for curve in shown.values()] for k in picks]
    note = f"{len(found) + 1 - len(shown):,} more functions of time are not shown." * (
        len(shown) <= len(found)
    )
    return Section([*shown], ">" * len(shown), rows, len(grid), note)


def _sensitivity(parameter: str, slopes: Json, everything: bool) -> Section:
    objective = slopes["objective"]

    def describe(name: str, place: Place) -> str:
        own = len(place) - rank(objective)  # the parameter's axes come last, and the objective has only those
        return f"{label(name, place[:own])} by {label(parameter, place[own:])}"

    changes = ({} if objective is None else {"the objective": objective}) | (slopes["variables"] or {})
    return _listing(["sensitivity of", "per unit"], [changes], everything, slopes["message"], describe)


def _listing(
    headings: list[str],
    columns: list[Mapping[Any, Any]],
    everything: bool,
    note: str = "",
    describe: Callable[[Any, Place], str] = label,
) -> Section:
    """A row for each entry of some answers that have the same names and shapes."""
    total = sum(map(count, columns[0].values()))
    fits = everything or total <= MOST_ROWS
    rows = (
        [describe(name, cells[0][0]), *(number(value) for _, value in cells)]
        for name in columns[0]
        for cells in islice(
            zip(*(entries(column[name]) for column in columns), strict=True),
            None if fits else _MOST_OF_ONE_ARRAY,
        )
    )
    return Section(
        headings, "<" + ">" * len(columns), list(islice(rows, None if fits else MOST_ROWS)), total, note
    )
