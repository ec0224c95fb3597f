"""`auglag STUB -AMPL [name=value ...]`."""

import os
from collections.abc import Sequence

from auglag.ampl.bonmin import from_bonmin
from auglag.ampl.exchange import solve
from auglag.ampl.invocation import read_invocation, whole_number, with_plain_exponent
from auglag.ampl.sol import SOLVE_CODES
from auglag.ampl.stub import NO_MESSAGE, USAGE, Json, Stub, bound_prices, summary
from auglag.terminal.log import IterationLog
from auglag.terminal.text import printable
from auglag.values import parse_value

_KEYWORDS = {
    "method": "auto, or a method's name",
    "outlev": "1 prints each iteration",
    "timing": "1 prints the seconds spent",
    "version": "Print the version; it takes no value",
    "wantsol": "Without -AMPL, a sum: 1 write STUB.sol, 2 print variables, 4 print duals, 8 print no message",
}


def run(arguments: Sequence[str]) -> int:
    """Any outcome of the solve exits with 0, since the .sol file carries it."""
    invocation = read_invocation(arguments, os.environ.get("auglag_options", ""), ["version"])  # noqa: SIM112
    if invocation.flags & {"-=", "-?"}:
        print(_listing() if "-=" in invocation.flags else USAGE.format(command="auglag"))
        return 0
    stub, given = Stub(invocation, "auglag"), dict(invocation.phrases)
    outlev, timing, wantsol = (
        whole_number(key, given.get(key, "0")) for key in ("outlev", "timing", "wantsol")
    )
    if "version" in given:
        print(version_line())
    texts = {key: text for key, text in given.items() if key not in _KEYWORDS}
    texts, unused = from_bonmin(texts, has_integers=any(stub.header.discrete))
    options = {key: parse_value(with_plain_exponent(text)) for key, text in texts.items()}
    request = stub.request() | {"method": given.get("method", "auto"), "options": options}
    result = solve(request, IterationLog().show_row if outlev else None)

    message = f"{summary(result)}\n{printable(result['message'])}"
    solution = stub.solution(result, message, SOLVE_CODES[result["status"]])._replace(
        objective_index=max(0, int(options.get("objno") or 1) - 1), variable_suffixes=_suffixes(result)
    )
    stub.deliver(solution, result, wantsol)
    if "-AMPL" in invocation.flags or not wantsol & NO_MESSAGE:
        notes = [f"These options have no effect here: {', '.join(unused)}."] if unused else []
        print(message, *map(printable, [*result["diagnostics"]["notes"], *notes]), sep="\n")
    if timing:
        print("Seconds:", ", ".join(f"{part} {seconds:.3g}" for part, seconds in result["seconds"].items()))
    return 0


def version_line() -> str:
    from importlib.metadata import version

    return f"auglag {version('auglag')}"


def _suffixes(result: Json) -> dict[str, list[float]]:
    """Pyomo's reduced costs are `rc`, and JuMP reads the two sides apart."""
    lower, upper = bound_prices(result)
    both = [a + b for a, b in zip(lower, upper, strict=True)]
    return {"bound_multiplier": both, "rc": both, "lower_bound_duals": lower, "upper_bound_duals": upper}


def _listing() -> str:
    from solver.formats.schema import FileOptions
    from solver.registry import METHODS

    described = dict(_KEYWORDS)
    for fields in (FileOptions.model_fields, *(method.options.model_fields for method in METHODS.values())):
        for name, field in fields.items():
            described.setdefault(name, field.description or "")
    return "\n".join(f"{name:<24} {text}" for name, text in sorted(described.items()))
