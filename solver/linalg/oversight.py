"""How long work is stopped: Python loops call `poll`, and native code is waited for from another thread.

Both call the check of the innermost `interruptible`, and end with what that raises.
"""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Result = TypeVar("Result")

POLL_SECONDS = 0.05

_check: ContextVar[Callable[[], None] | None] = ContextVar("check", default=None)


@contextmanager
def interruptible(check: Callable[[], None]) -> Iterator[None]:
    """Inside, long work calls `check` now and then, and ends with what that raises."""
    token = _check.set(check)
    try:
        yield
    finally:
        _check.reset(token)


def poll() -> None:
    """Call between the steps of work that may be long. It costs a fraction of a microsecond."""
    if check := _check.get():
        check()


def watched(work: Callable[[], Result], *, is_long: bool) -> Result:
    """If `check` or Ctrl-C ends the wait, long work runs on unless the caller has a way to stop it."""
    return awaited(started(work, is_long)) if is_long else work()


def started(work: Callable[[], Result], is_long: bool) -> Future[Result]:
    """Long work gets a thread of its own, since native code heeds neither `check` nor Ctrl-C."""
    future: Future[Result] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    if is_long and _check.get():
        threading.Thread(target=run, name="auglag-linalg", daemon=True).start()
    else:
        run()
    return future


def awaited(future: Future[Result]) -> Result:
    check = _check.get()
    while check and not future.done() and not wait([future], POLL_SECONDS).done:
        check()
    return future.result()
