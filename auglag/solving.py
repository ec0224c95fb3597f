"""Solving for a person at a terminal, here or on a service. Ctrl-C stops and keeps the best point."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, NamedTuple, Protocol

from auglag.commands.process import import_solver
from auglag.errors import AuglagError
from auglag.local import solve_document
from auglag.records import Iteration, Json, Result

if TYPE_CHECKING:
    from auglag.client import Client


class Watcher(Protocol):
    def announce(self, activity: str) -> None:
        """Say what is being done while there is no iteration to show."""

    def show(self, iteration: Iteration) -> None: ...


class RowWatcher(NamedTuple):
    """Hands on trace rows as JSON has them."""

    on_row: Callable[[Json], object]

    def announce(self, activity: str) -> None:
        print(activity, file=sys.stderr, flush=True)

    def show(self, iteration: Iteration) -> None:
        self.on_row(iteration.raw)


def solve(document: Json, url: str | None, watcher: Watcher | None, key: str | None = None) -> Result:
    """`key` is the job's idempotency key on a service."""
    return _solve_there(document, url, watcher, key) if url else _solve_here(document, watcher)


def _solve_here(document: Json, watcher: Watcher | None) -> Result:
    import_solver()
    from solver.jit import before_compiling

    def announce() -> None:
        if watcher:
            watcher.announce("compiling the parts of the solver that this needs, once for this installation")

    with before_compiling(announce), _interrupt_flag() as interrupted:
        return solve_document(document, watcher.show if watcher else None, interrupted)


@contextmanager
def _interrupt_flag() -> Iterator[Callable[[], bool]]:
    """The first Ctrl-C only sets the flag; a second one interrupts as usual."""
    flag = threading.Event()

    def on_interrupt(*_: object) -> None:
        flag.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    previous = signal.signal(signal.SIGINT, on_interrupt)
    try:
        yield flag.is_set
    finally:
        signal.signal(signal.SIGINT, previous)


def follow(client: "Client", job_id: str, watcher: Watcher | None) -> None:
    """Return when the job has ended."""
    if watcher:
        watcher.announce(f"waiting for job {job_id}")
    for iteration in client.stream(job_id):
        if watcher:
            watcher.show(iteration)


def _solve_there(document: Json, url: str, watcher: Watcher | None, key: str | None) -> Result:
    from auglag.client import Client  # httpx is slow to import

    with Client(url) as client:
        job = client.submit(document, idempotency_key=key)
        try:
            if watcher:
                follow(client, job.id, watcher)
            return client.wait(job)
        except KeyboardInterrupt:
            return client.wait(client.cancel(job))
        except AuglagError as error:
            error.job_id = job.id
            raise
