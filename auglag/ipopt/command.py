"""`auglag-ipopt [flags] STUB [-AMPL] [name=value ...]`."""

import os
import sys
import time
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial

from auglag.ampl.invocation import read_invocation
from auglag.ampl.protocol import version_line
from auglag.ampl.sol import SOLVE_CODES
from auglag.ampl.stub import NO_MESSAGE, USAGE, Json, Stub, bound_prices, summary
from auglag.commands.failures import guarded
from auglag.commands.process import import_solver, run_and_exit, seconds_running
from auglag.ipopt.accuracy import excess, solve_within
from auglag.ipopt.journal import ITERATIONS, SUMMARY, WARNINGS, Journal
from auglag.ipopt.names import NAMES, VERSION
from auglag.ipopt.options import IpoptOptions
from solver.limits import Limits

_COMMAND = "auglag-ipopt"
# Pyomo asks whether a linear solver is there by looking for the last words.
_BANNER = f"This is auglag in the place of Ipopt {VERSION}, running with linear solvers of its own."
_ENDINGS = {
    "optimal": "Optimal Solution Found.",
    "near_optimal": "Stopped near a solution, short of the acceptable level.",
    "degenerate": "Stopped at a degenerate point, short of the acceptable level.",
    "infeasible": "Converged to a point of local infeasibility. Problem may be infeasible.",
    "unbounded": "Iterates diverging; problem might be unbounded.",
    "iteration_limit": "Maximum Number of Iterations Exceeded.",
    "time_limit": "Maximum CPU Time Exceeded.",
    "cancelled": "Stopping optimization at current point as requested by user.",
    "stalled": "Stalled without confirming a solution.",
    "evaluation_error": "Invalid number in NLP function or derivative detected.",
}
_ACCEPTABLE = 1, "Solved To Acceptable Level."
_CODES = {**SOLVE_CODES, "near_optimal": 503, "degenerate": 504}
"""Short of the acceptable level Ipopt reports a failure. Callers take a code below 200 as solved."""


def script() -> None:
    run_and_exit(partial(main, spent=seconds_running()))


def main(argv: Sequence[str] | None = None, spent: float = 0.0) -> int:
    """The seconds already `spent` count against a time limit, as they do on the caller's clock."""
    began = time.monotonic() - spent
    return guarded(lambda: _run(sys.argv[1:] if argv is None else argv, began))


def _run(arguments: Sequence[str], began: float) -> int:
    invocation = read_invocation(arguments, os.environ.get("ipopt_options", ""))  # noqa: SIM112
    if information := _information(invocation.flags):
        print(information)
        return 0
    stub, options = Stub(invocation, _COMMAND), IpoptOptions(invocation.phrases)
    request = stub.request() | {"options": options.ours()}
    limits, acceptable = options.unscaled(), options.unscaled("acceptable_")
    overall, wantsol = options.number("acceptable_tol", 1e-6), options.whole("wantsol", 0)
    left = partial(_time_left, began, options.seconds())
    with ExitStack() as files:
        journal = Journal(options, files)
        _introduce(journal, options, "-e" not in invocation.flags)
        journal.statistics(stub.header)
        result = solve_within(request, limits, journal.iteration if journal.shows(ITERATIONS) else None, left)
        # Settling the start is a step too, and scripts divide by the count.
        if request["options"]["max_iterations"]:
            result["iterations"] = max(1, result["iterations"])
        code, ending = _ending(result, limits, acceptable, overall)
        journal.summary(result, ending)
        for note in result["diagnostics"]["notes"]:
            journal.say(0 if note.startswith("Integrality") else WARNINGS, f"==> Warning: {note}")
    # Pyomo's `appsi` reads the ending from the second line, and the suffixes in this order.
    lower, upper = bound_prices(result)
    solution = stub.solution(result, f"{summary(result)}\n{_COMMAND}: {ending}", code)
    stub.deliver(
        solution._replace(variable_suffixes={"ipopt_zU_out": upper, "ipopt_zL_out": lower}), result, wantsol
    )
    if "-AMPL" not in invocation.flags and not wantsol & NO_MESSAGE:
        print(solution.message)
    return 0


def _information(flags: frozenset[str]) -> str | None:
    if flags & {"-v", "--version"}:
        return f"Ipopt {VERSION} (this is {version_line()} answering in its place, not Ipopt itself)"
    if flags & {"-=", "--print-options"}:
        return "\n".join(sorted(NAMES))
    return USAGE.format(command=_COMMAND) if flags & {"-?", "-h", "--help"} else None


def _introduce(journal: Journal, options: IpoptOptions, may_repeat: bool) -> None:
    if not options.is_on("sb"):
        journal.say(SUMMARY, _BANNER, "")
    if options.is_on("print_user_options") or (may_repeat and options.given):
        journal.say(
            SUMMARY, "List of options:", *(f"  {key} = {text}" for key, text in options.given.items()), ""
        )
    if unused := options.unused():
        journal.say(WARNINGS, f"Not used, since they tune Ipopt's own algorithm: {', '.join(unused)}.", "")
    for note in options.notes:
        journal.say(WARNINGS, f"==> Warning: {note}", "")


def _time_left(began: float, seconds: float) -> Json:
    """With no limit given, it is the longest, or a service's default."""
    is_local = not os.environ.get("AUGLAG_URL")
    if seconds >= Limits.max_time_limit:
        return {"time_limit": Limits.max_time_limit} if is_local else {}
    if is_local:
        import_solver()  # before its own clock starts
    return {"time_limit": max(began + seconds - time.monotonic(), 1e-9)}


def _ending(
    result: Json, limits: dict[str, float], acceptable: dict[str, float], overall: float
) -> tuple[int, str]:
    status, found = result["status"], result["diagnostics"]
    if status == "optimal" and excess(result, limits) > 1:
        status = "near_optimal"
    if status in ("near_optimal", "degenerate") and excess(result, acceptable) <= 1:
        errors = [
            found[key] for key in ("feasibility", "complementarity", "scaled_stationarity", "stationarity")
        ]
        if None not in errors and max(*errors[:2], min(errors[2:])) <= overall:
            return _ACCEPTABLE
    return _CODES[status], _ENDINGS[status]
