"""The last few iterations, redrawn in place on a terminal and wiped at the end."""

import sys
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console, Group
from rich.live import Live
from rich.spinner import Spinner
from rich.text import Text

from auglag.records import Iteration
from auglag.solving import Watcher
from auglag.terminal.log import IterationLog, heading, log_line
from auglag.terminal.text import printable

_ROWS_SHOWN = 6


class _LiveProgress:
    """The solver's thread only notes a row; rich's thread draws at its own pace."""

    def __init__(self) -> None:
        self._activity = "reading the problem"
        self._spinner = Spinner("dots", self._activity)
        self._rows: deque[Iteration] = deque(maxlen=_ROWS_SHOWN)

    def announce(self, activity: str) -> None:
        self._activity = activity
        self._spinner.update(text=Text(printable(activity)))

    def show(self, iteration: Iteration) -> None:
        if self._activity != "solving":
            self.announce("solving")
        self._rows.append(iteration)

    def __rich__(self) -> Group:
        rows = [row.raw for row in self._rows.copy()]
        title = [Text(heading(row), style="dim", no_wrap=True) for row in rows[:1]]
        return Group(*title, *(Text(log_line(row), no_wrap=True) for row in rows), self._spinner)


@contextmanager
def watch(log: bool) -> Iterator[Watcher | None]:
    """Progress goes to standard error, which leaves standard output to the answer."""
    if log or not sys.stderr.isatty():
        yield IterationLog(sys.stderr) if log else None
        return
    progress = _LiveProgress()
    with Live(progress, console=Console(stderr=True), transient=True, refresh_per_second=10):
        yield progress
