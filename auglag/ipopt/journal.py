"""The log in Ipopt's layout, which Pyomo and IDAES parse. Only a line of the table may start with a digit."""

import math
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

from auglag.ipopt.options import IpoptOptions
from auglag.terminal.text import printable
from solver.formats.nl.header import Header

Json = dict[str, Any]
WARNINGS, SUMMARY, STATISTICS, ITERATIONS = 2, 3, 4, 5
"""The least `print_level` at which each is shown."""

_HEADING = "iter    objective    inf_pr   inf_du lg(mu)  ||d||  lg(rg) alpha_du alpha_pr  ls"
_ROWS_A_HEADING = 10


class Journal:
    def __init__(self, options: IpoptOptions, files: ExitStack) -> None:
        level = options.whole("print_level", ITERATIONS)
        file_level, mode = (
            options.whole("file_print_level", ITERATIONS),
            "a" if options.is_on("file_append") else "w",
        )
        self._streams: list[tuple[IO[str], int]] = [(sys.stdout, level)]
        if options.is_on("suppress_all_output"):
            self._streams = []
        elif name := options.text("output_file", ""):
            file = files.enter_context(Path(name).open(mode, encoding="utf-8"))  # noqa: SIM115
            self._streams.append((file, file_level))
        self._every, self._next, self._shown = max(1, options.whole("print_frequency_iter", 1)), 0, 0

    def shows(self, level: int) -> bool:
        return any(level <= most for _, most in self._streams)

    def say(self, level: int, *lines: str) -> None:
        for stream, most in self._streams:
            if level <= most:
                print(*map(printable, lines), sep="\n", file=stream, flush=True)

    def statistics(self, header: Header) -> None:
        counts = {
            "Number of nonzeros in constraint Jacobian": header.jacobian_entries,
            "Total number of variables": header.variables,
            "Total number of equality constraints": header.equalities,
            "Total number of inequality constraints": header.constraints - header.equalities,
        }
        self.say(STATISTICS, *(f"{label:.<53}:{count:9}" for label, count in counts.items()), "")

    def iteration(self, row: Json) -> None:
        """A step without a trace row, such as an inner one, gets dashes, since parsers count lines."""
        for number in range(self._next, row["iteration"] + 1):
            if number % self._every == 0:
                if self._shown % _ROWS_A_HEADING == 0:
                    self.say(ITERATIONS, _HEADING)
                self.say(ITERATIONS, _line(number, row if number == row["iteration"] else {}))
                self._shown += 1
        self._next = max(self._next, row["iteration"] + 1)

    def summary(self, result: Json, ending: str) -> None:
        self.iteration({"iteration": result["iterations"]})
        found = result["diagnostics"]
        keys = "stationarity", "feasibility", "complementarity"
        scaled, unscaled = (
            [math.nan if part[key] is None else part[key] for key in keys]
            for part in (found, found.get("unscaled") or found)
        )
        dual, primal, products = zip(scaled, unscaled, strict=True)
        measures = {
            "Objective": (math.nan if result["objective"] is None else result["objective"],) * 2,
            "Dual infeasibility": dual,
            "Constraint violation": primal,
            "Variable bound violation": (0.0, 0.0),
            "Complementarity": products,
            "Overall NLP error": (max(scaled), max(unscaled)),
        }
        counts = {
            "objective function": "values",
            "objective gradient": "gradients",
            "Lagrangian Hessian": "hessians",
        }
        self.say(
            SUMMARY,
            *("", f"Number of Iterations....: {result['iterations']}", ""),
            f"{'(scaled)':>43}{'(unscaled)':>27}",
            *(f"{label:.<24}: {pair[0]:24.16e}  {pair[1]:24.16e}" for label, pair in measures.items()),
            *("", ""),
            *(
                f"{f'Number of {label} evaluations':<53}= {result['evaluations'].get(key, 0)}"
                for label, key in counts.items()
            ),
            f"{'Total seconds in IPOPT':<53}= {result['seconds']['total']:.3f}",
            *("", f"auglag: {result['message']}", "", f"EXIT: {ending}"),
        )


def _line(number: int, row: Json) -> str:
    def cell(value: float | None, width: int, form: str) -> str:
        return f"{'-' if value is None or not math.isfinite(value) else format(value, form):>{width}}"

    barrier, shift = (math.log10(row[key]) if row.get(key) else None for key in ("barrier", "regularisation"))
    cells = (
        cell(row.get("objective"), 14, ".7e"),
        cell(row.get("feasibility"), 8, ".2e"),
        cell(row.get("stationarity"), 8, ".2e"),
        cell(barrier, 5, ".1f"),
        cell(None, 8, ""),
        cell(shift, 5, ".1f"),
        cell(None, 8, ""),
        cell(row.get("step"), 8, ".2e"),
        cell(None, 3, ""),
    )
    return f"{number:4} {' '.join(cells)}"
