"""The .sol file that answers an .nl file. AMPL reads the text form whichever form it wrote."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from solver.formats.nl.header import Header

SOLVE_CODES = {
    "optimal": 0,
    "near_optimal": 100,
    "degenerate": 101,
    "feasible": 102,
    "infeasible": 200,
    "unbounded": 300,
    "iteration_limit": 400,
    "time_limit": 401,
    "cancelled": 402,
    "stalled": 501,
    "evaluation_error": 502,
}
"""AMPL's solve_result_num, whose hundreds mean solved, solved?, infeasible, unbounded, limit, failure."""

_REAL_VARIABLE_SUFFIX = 4


class Solution(NamedTuple):
    """Values stand in the order of the .nl file, and are empty where there is no point."""

    message: str
    code: int
    objective_index: int = 0
    primal: Sequence[float | None] = ()
    dual: Sequence[float | None] = ()
    variable_suffixes: Mapping[str, Sequence[float]] = {}


def format_sol(header: Header, solution: Solution) -> str:
    lines = [
        # A blank line ends the message.
        *(line for line in solution.message.splitlines() if line.strip()),
        "",
        *_options(header, solution),
        *("nan" if value is None else repr(value) for value in (*solution.dual, *solution.primal)),
        f"objno {solution.objective_index} {solution.code}",
    ]
    for name, values in solution.variable_suffixes.items():
        lines += _suffix(name, values) if values else []
    return "".join(f"{line}\n" for line in lines)


def _options(header: Header, solution: Solution) -> Iterator[object]:
    """The .nl header's options repeated, then the sizes. A tolerance counts as two more options."""
    if not header.options:
        return
    has_tolerance = header.bound_tolerance is not None
    yield from ("Options", len(header.options) + 2 * has_tolerance, *header.options)
    yield from (header.constraints, len(solution.dual), header.variables, len(solution.primal))
    if has_tolerance:
        yield header.bound_tolerance


def _suffix(name: str, values: Iterable[float]) -> list[str]:
    # Zeros are written too, or Pyomo would have no entry for a variable between its bounds.
    entries = [f"{index} {value!r}" for index, value in enumerate(values)]
    return [f"suffix {_REAL_VARIABLE_SUFFIX} {len(entries)} {len(name) + 1} 0 0", name, *entries]
