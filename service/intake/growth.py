"""The room to reserve for results, found with an effort that is small beside that of solving."""

import time
from collections.abc import Callable, Container, Hashable, Iterable
from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple

import orjson

from solver.errors import InvalidProblem
from solver.language.checker import ParsedProblem
from solver.language.sizing import sizing_names
from solver.limits import Limits
from solver.linalg.oversight import interruptible
from solver.overrides import Document
from solver.request import Request
from solver.sizes import GaveUp, result_length


class Effort(NamedTuple):
    seconds: float
    terms: int


ONCE, MANY_TIMES = Effort(0.003, 100_000), Effort(2.0, 5_000_000)
"""For a request that is solved once, and for a batch or a stored model."""
_MOST_FORMS = 16


def reserve_for(request: Request, limits: Limits, effort: Effort) -> int:
    """Raises InvalidProblem for the faults that `validate_request` finds after parsing."""
    deadline = time.process_time() + effort.seconds

    def check() -> None:
        if time.process_time() > deadline:
            raise GaveUp

    with interruptible(check):
        return result_length(request, limits, effort.terms)


def reserves_for(
    base: int,
    sizing: Container[str],
    changes: list[Document],
    changed: Callable[[Document], Request],
    limits: Limits,
) -> list[int]:
    """For each job of a batch. Those of one form are measured once, and those that there is no time for get
    the most that any got."""
    forms: list[Hashable] = [
        tuple((name, _form(value, name in sizing)) for name, value in change.get("parameters", {}).items())
        for change in changes
    ]
    samples = dict(zip(forms, changes, strict=True))
    deadline, reserves = time.process_time() + MANY_TIMES.seconds, dict[Hashable, int]()
    for form in _ends_first(sorted(samples, key=_magnitude)):
        if (left := deadline - time.process_time()) <= 0 or len(reserves) == _MOST_FORMS:
            break
        reserves[form] = base
        with suppress(InvalidProblem):  # it fails its own job
            if form:
                reserves[form] = reserve_for(
                    changed(samples[form]), limits, MANY_TIMES._replace(seconds=left)
                )
    most = max(reserves.values(), default=base)
    return [reserves.get(form, most) for form in forms]


def sizing_of(request: Request) -> frozenset[str]:
    if isinstance(request.parsed, ParsedProblem) and (request.parameters or request.tables):
        return sizing_names(request.parsed)
    return frozenset()


def keeps_sizes(model: Document, sizing: Container[str], changes: Document) -> bool:
    return not (changes.get("sets") or changes.get("report")) and all(
        _form(value, name in sizing) == _form(model[section][name], name in sizing)
        for section in ("parameters", "tables")
        for name, value in changes.get(section, {}).items()
    )


def _form(value: Any, is_sizing: bool) -> Hashable:
    """What of some data may decide a size."""
    if is_sizing:
        return (
            value
            if isinstance(value, int | float)
            else (_form(value, False), orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY))
        )
    if isinstance(value, dict):
        parts = islice(value.values(), 5)  # all those of a table or a sparse matrix
        return len(value), *(_form(part, False) for part in parts)
    if isinstance(value, list):
        return len(value), *(_form(part, False) for part in value[:1])
    return value.count("\n") if isinstance(value, str) else None


def _magnitude(form: Hashable) -> float:
    if isinstance(form, tuple):
        return sum(map(_magnitude, form))
    return form if isinstance(form, int | float) else 0


def _ends_first(ordered: list[Hashable]) -> Iterable[Hashable]:
    """The last, the first, and then ever finer samples of those between."""
    yield ordered[-1]
    bits = len(ordered).bit_length()
    yield from (ordered[k] for k in sorted(range(len(ordered) - 1), key=lambda k: f"{k:0{bits}b}"[::-1]))
