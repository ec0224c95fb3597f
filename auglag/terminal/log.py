"""A plain line for each iteration, for logs and pipes."""

import math
import sys
from typing import TYPE_CHECKING, Any, TextIO

from auglag.terminal.text import printable

if TYPE_CHECKING:
    from auglag.records import Iteration


def heading(row: dict[str, Any]) -> str:
    if "nodes" in row:
        return " iter     nodes         objective             bound       gap   seconds"
    return " iter  method              objective   feasib.  station.  complem.   seconds"


def log_line(row: dict[str, Any]) -> str:
    def numbers(*keys: str) -> list[float]:
        return [math.nan if row.get(key) is None else row[key] for key in keys]

    if "nodes" in row:
        values = numbers("objective", "bound", "gap", "seconds")
        return "{:5} {:9} {:17.9e} {:17.9e} {:9.1e} {:9.3f}".format(row["iteration"], row["nodes"], *values)
    values = numbers("objective", "feasibility", "stationarity", "complementarity", "seconds")
    return "{:5}  {:<11} {:17.9e} {:9.1e} {:9.1e} {:9.1e} {:9.3f}".format(
        row["iteration"], printable(row["method"]), *values
    )


class IterationLog:
    def __init__(self, stream: TextIO | None = None) -> None:
        self._stream = stream or sys.stdout
        self._has_heading = False

    def announce(self, activity: str) -> None:
        print(printable(activity), file=self._stream, flush=True)

    def show(self, iteration: "Iteration") -> None:
        self.show_row(iteration.raw)

    def show_row(self, row: dict[str, Any]) -> None:
        if not self._has_heading:
            print(heading(row), file=self._stream)
            self._has_heading = True
        print(log_line(row), file=self._stream, flush=True)
