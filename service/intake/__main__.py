"""A checker: calls each function that the API sends, and returns its answer or its exception.

Its second argument is a budget of CPU seconds for each call, or 0. The kernel enforces it, even inside
native code, by ending the process. So a checker with a budget works in a fork, which is cheap to replace.
"""

import gc
import os
import pickle
import signal
import socket
import sys
import traceback
from collections.abc import Callable
from importlib import import_module
from io import BufferedRWPair

from service.intake.body import Body
from service.intake.checker import LENGTH
from service.intake.checkers import QUICK_BYTES, OverBudget
from service.intake.checks import Rules, check_job
from solver.limits import Limits
from worker.processes.companion import parent_connection

# When the cores are busy, long checks come last.
_NICENESS = 5
_OVER_BUDGET = pickle.dumps((None, OverBudget()))
_CALLED = ("batch_table", "intake.validation", "results", "traces", "web.rendering")


def _call(function: Callable[..., object], arguments: tuple[object, ...]) -> tuple[object, Exception | None]:
    try:
        return function(*arguments), None
    except Exception as error:
        error.add_note(traceback.format_exc())  # a traceback does not survive pickling
        return None, error


def _serve(api: BufferedRWPair, budget: float) -> None:
    while True:
        _send(api, _answer(pickle.load(api), budget))


def _answer(call: tuple[Callable[..., object], tuple[object, ...]], budget: float) -> bytes:
    """The clock stops before the answer is sent, so that none is ever cut short."""
    signal.setitimer(signal.ITIMER_PROF, budget)
    reply = pickle.dumps(_call(*call))
    signal.setitimer(signal.ITIMER_PROF, 0)
    return _OVER_BUDGET if budget and len(reply) > QUICK_BYTES else reply


def _send(api: BufferedRWPair, reply: bytes) -> None:
    api.write(LENGTH.pack(len(reply)))
    api.write(reply)
    api.flush()


def _serve_in_forks(api: BufferedRWPair, budget: float) -> None:
    while fork := os.fork():
        if os.waitstatus_to_exitcode(os.waitpid(fork, 0)[1]) != -signal.SIGPROF:
            return
        _send(api, _OVER_BUDGET)
    _serve(api, budget)


def main() -> None:
    # What is done only once must not count against a call's budget.
    for module in _CALLED:
        import_module(f"service.{module}")
    first = b'{"variables": ["x"], "minimize": "x^2", "constraints": ["x >= 1"], "metadata": {}}'
    check_job(Body(first), Rules(Limits(), len(first), 1, ()), None)
    gc.freeze()
    with parent_connection() as connection:
        api = socket.socket(fileno=os.dup(connection.fileno())).makefile("rwb")
        if budget := float(sys.argv[2]):
            _serve_in_forks(api, budget)
        else:
            os.nice(_NICENESS)
            _serve(api, budget)


if __name__ == "__main__":
    main()
