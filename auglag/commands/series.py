"""One problem solved many times: over a parameter's values, or from random starts."""

import math
from argparse import Namespace
from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from auglag import local
from auglag.client import Client
from auglag.encoding import with_overrides
from auglag.records import Batch, Json, Result
from auglag.terminal.tables import print_table
from auglag.terminal.text import number

_SOLVED = ("optimal", "near_optimal", "degenerate", "feasible")
_BAR = 30
_SAME_DIGITS = 6


class Series(NamedTuple):
    name: str
    values: Sequence[float]
    outcomes: list[Json]
    """Each has a `status` and an `objective`."""
    best: Result | None

    @property
    def objectives(self) -> list[float]:
        return [each["objective"] if each["status"] in _SOLVED else math.nan for each in self.outcomes]


def solve_series(document: Json, args: Namespace) -> Series:
    name, values = args.sweep or ("start", list(range(args.starts)))
    scenarios = [{name: value} for value in values] if args.sweep else None
    if args.url:
        with Client(args.url) as client:
            batch = client.solve_batch(document, scenarios=scenarios, starts=args.starts)
    else:
        starts = [{"start_seed": k} for k in values]
        batch = _in_process(document, [{"parameters": each} for each in scenarios] if scenarios else starts)
    return Series(name, values, [_outcome(each) for each in batch.outcomes], batch.best)


def _in_process(document: Json, changes: list[Json]) -> Batch:
    from auglag.batches import solve_in_turn
    from solver.compiler import Compiler
    from solver.limits import Limits

    solve = partial(local.solve_document, compiler=Compiler(Limits()))
    batch = solve_in_turn(document, changes, solve)
    if not any(batch.results):
        solve(with_overrides(document, changes[0]))  # raises the first fault
    return batch


def _outcome(row: Json) -> Json:
    error = row["error"] and row["error"]["detail"]
    return {"status": row["status"] or row["state"], "objective": row["objective"], "error": error}


def print_sweep(series: Series) -> None:
    rows = [
        [number(value), outcome["status"], number(objective), outcome["error"] or bar]
        for value, outcome, objective, bar in zip(
            series.values, series.outcomes, series.objectives, _bars(series.objectives), strict=True
        )
    ]
    print_table([series.name, "status", "objective", ""], rows, "><><")


def print_starts(series: Series) -> None:
    """The objectives that differ, and how many starts led to each."""
    largest = max((abs(value) for value in series.objectives if value == value), default=0.0)
    digits = _SAME_DIGITS - math.ceil(math.log10(max(largest, 1e-3)))
    rounded = [round(value, digits) if value == value else math.inf for value in series.objectives]
    found = sorted(Counter(zip(rounded, (each["status"] for each in series.outcomes), strict=True)).items())
    bars = _bars([0, *(times for _, times in found)])[1:]
    rows = [
        [number(value if value < math.inf else None), status, str(times), bar]
        for ((value, status), times), bar in zip(found, bars, strict=True)
    ]
    print_table(["objective", "status", "starts", ""], rows, "><><")


def _bars(values: list[float]) -> list[str]:
    known = [value for value in values if value == value]
    low, high = min(known, default=0.0), max(known, default=0.0)
    return ["#" * (1 + round(_BAR * (v - low) / (high - low or 1))) if v == v else "" for v in values]
