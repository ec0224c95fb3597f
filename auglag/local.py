"""Solving in this process, with no service."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import orjson

from auglag.encoding import Overrides, Problem, checked, encode, origins_of, with_overrides
from auglag.errors import refusing
from auglag.files import read_model
from auglag.origins import Origins
from auglag.records import Batch, Iteration, Json, Result, with_origins

if TYPE_CHECKING:
    from solver.compiler import Compiler

Watcher = Callable[[Iteration], object]


def solve(problem: Problem, *, on_iteration: Watcher | None = None, **overrides: Unpack[Overrides]) -> Result:
    """Takes and gives what `Client.solve` does. Raises Refused for a faulty request."""
    with refusing():
        result = solve_document(_document(problem, checked(overrides)), on_iteration)
    return with_origins(result, origins_of(problem, overrides))


def compile(problem: Problem, *, vary: Iterable[str] = (), **overrides: Unpack[Overrides]) -> "Model":
    """For solving many times. Raises Refused for a faulty request.

    `vary` names the parameters and tables that will change. It is a hint: others may change too.
    """
    names = [vary] if isinstance(vary, str) else list(vary)
    with refusing():
        return Model(
            _document(problem, checked(overrides) | {"vary": names or None}), origins_of(problem, overrides)
        )


class Model:
    """What `compile` gives. It has its own copy of the request, and threads may share it."""

    def __init__(self, document: Json, origins: Origins) -> None:
        from solver.compiler import Compiler
        from solver.limits import Limits

        self._document, self._origins, self._compiler = document, origins, Compiler(Limits())
        self._compiler.compile(document)

    def __reduce__(self) -> tuple[type["Model"], tuple[Json, Origins]]:
        return Model, (self._document, self._origins)

    def solve(self, *, on_iteration: Watcher | None = None, **overrides: Unpack[Overrides]) -> Result:
        """As `auglag.solve` of the compiled request. The overrides hold for this call only."""
        changes = checked(overrides)
        is_json = isinstance(overrides.get("warm_start"), Result)
        start = {"warm_start": changes.pop("warm_start")} if is_json else {}
        with refusing():
            result = solve_document(self._changed(changes) | start, on_iteration, compiler=self._compiler)
        return with_origins(result, self._origins.updated(overrides))

    def solve_batch(
        self,
        *,
        scenarios: Iterable[Mapping[str, Any]] | None = None,
        starts: int | None = None,
        seed: int | None = None,
    ) -> Batch:
        """As `Client.solve_batch`, one solve after another. The batch's `results` hold every answer."""
        from auglag.batches import solve_in_turn
        from solver.batches.changes import changes_of, split_batch

        fan = {"scenarios": None if scenarios is None else list(scenarios), "starts": starts, "seed": seed}
        with refusing():
            document, fields = split_batch(self._changed(fan))
            changes = changes_of(document, fields)
        batch = solve_in_turn(document, changes, partial(solve_document, compiler=self._compiler))
        return with_origins(batch, self._origins)

    def _changed(self, overrides: Json) -> Json:
        """Only the overrides are encoded, but for the sets, which give pandas objects their order."""
        sets = {"sets": self._document["sets"]} if self._document.get("sets") else {}
        changes = _document(sets, overrides)
        if overrides.get("sets") is None:
            changes.pop("sets", None)
        return with_overrides(self._document, changes)


def _document(problem: Problem, overrides: Json) -> Json:
    """As a service would read it. Raises the solver's InvalidProblem."""
    from solver.formats import read_json

    document = problem if isinstance(problem, Mapping) else read_model(Path(problem))
    return read_json(encode(with_overrides(document, overrides)))  # type: ignore[return-value]


def solve_document(
    document: object,
    on_iteration: Watcher | None = None,
    cancelled: Callable[[], bool] | None = None,
    compiler: "Compiler | None" = None,
) -> Result:
    """Raises the solver's InvalidProblem."""
    # The solver takes most of a second to import, which a call to a service need not pay.
    from solver import solve as solver
    from solver.result import to_json

    def show(row: Json) -> None:
        if on_iteration:
            on_iteration(Iteration.from_json(row))

    watch = show if on_iteration else None
    result = solver.solve(document, compiler=compiler, on_iteration=watch, cancelled=cancelled)
    return Result.from_json(orjson.loads(to_json(result)))
