"""A batch in this process, with the outcomes and solutions that a service would give."""

from collections.abc import Callable
from dataclasses import replace

from auglag.records import Batch, Json, Result
from solver.batches.comparison import Comparison
from solver.batches.summary import summarise
from solver.errors import InvalidProblem
from solver.overrides import with_overrides


def solve_in_turn(document: Json, changes: list[Json], solve: Callable[[Json], Result]) -> Batch:
    """Each change is a scenario or a start. One that does not fit the model fails alone."""
    multistart = "start_seed" in changes[0]
    entries: list[Json] = []
    results: list[Result | None] = []
    for change in changes:
        entry: Json = {"job": None, "state": "finished", "summary": {}, "overrides": change, "error": None}
        try:
            results.append(result := solve(with_overrides(document, change)))
            entry["summary"] = summarise(result.raw, sketch=multistart)
        except InvalidProblem as error:
            results.append(None)
            faults = [fault.as_dict() for fault in error.faults]
            entry |= {"state": "failed", "error": {"detail": str(error), "errors": faults}}
        entries.append(entry)
    maximize = any(result and result.raw["sense"] == "maximize" for result in results)
    compared = Comparison(entries, maximize=maximize, multistart=multistart)
    raw = {"id": "", "state": "finished", "outcomes": compared.outcomes, "solutions": compared.solutions}
    best = results[compared.best["index"]] if compared.best else None
    return replace(Batch.from_json(raw), best=best, results=results)
