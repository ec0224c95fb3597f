"""STUB.nl and the files beside it."""

from pathlib import Path
from typing import Any

from auglag.ampl.invocation import Invocation
from auglag.ampl.sol import Solution, format_sol
from auglag.files import name_files, read_model
from auglag.terminal.text import printable
from solver.errors import InvalidProblem
from solver.formats.nl.header import read_header
from solver.formats.nl.names import read_names
from solver.formats.text import to_utf8

Json = dict[str, Any]
WRITE, PRINT_VARIABLES, PRINT_DUALS, NO_MESSAGE = 1, 2, 4, 8
"""The parts of `wantsol`, which says what to give without -AMPL."""
USAGE = """usage: {command} [flags] STUB [-AMPL] [name=value ...]

Solves STUB.nl. With -AMPL or -s, it writes STUB.sol.
  -=  list the options
  -e  do not repeat the options that were given
  -v  show the version"""


class Stub:
    """A refusal raises and leaves no .sol file: only then does Pyomo show its user what we printed."""

    def __init__(self, invocation: Invocation, command: str) -> None:
        for flag in invocation.flags - {"-AMPL", "-s", "-e"}:
            raise InvalidProblem.at(flag, f"unknown flag; see `{command} -?`")
        if (stub := invocation.stub) is None:
            raise InvalidProblem.at("", f"name the model: {command} STUB.nl -AMPL [name=value ...]")
        self._path = Path(stub if stub.lower().endswith(".nl") else f"{stub}.nl")
        self._flags, self._data = invocation.flags, self._path.read_bytes()
        self._answer = self._path.with_suffix(".sol")
        if self._flags & {"-AMPL", "-s"}:
            self._answer.unlink(missing_ok=True)
        self.header = read_header(to_utf8(self._data, "file"))
        found = name_files(self._path)
        self._names = {ending: data for ending, data in found.items() if self._fits(ending, data)}

    def _fits(self, ending: str, data: bytes) -> bool:
        """A modelling tool leaves an earlier model's name files lying, and a solver has no need of them."""
        count, spare = (
            (self.header.constraints, self.header.objectives)
            if ending == "row"
            else (self.header.variables, 0)
        )
        try:
            read_names(data, ending, count, "", spare)
        except InvalidProblem:
            return False
        return True

    def request(self) -> Json:
        return read_model(self._path, self._data, self._names)

    def solution(self, result: Json, message: str, code: int) -> Solution:
        """Our multipliers are shadow prices, as AMPL's duals are, so no sign changes."""
        prices = result["multipliers"] or {}
        # A row without bounds is not in the result, and its price is 0.
        duals = [prices.get(name, 0.0) for name in self._rows()] if result["variables"] else []
        return Solution(message, code, primal=list((result["variables"] or {}).values()), dual=duals)

    def deliver(self, solution: Solution, result: Json, wantsol: int) -> None:
        if wantsol & WRITE or self._flags & {"-AMPL", "-s"}:
            text = format_sol(self.header, solution)
            self._answer.write_text(text, encoding="ascii", errors="backslashreplace")
        if "-AMPL" in self._flags:
            return
        for part, heading, names, values in (
            (PRINT_VARIABLES, "variable", result["variables"] or (), solution.primal),
            (PRINT_DUALS, "constraint", self._rows(), solution.dual),
        ):
            if wantsol & part:
                print(f"\n{heading}\t{'value' if part == PRINT_VARIABLES else 'dual value'}")
                for name, value in zip(names, values, strict=False):
                    print(f"{printable(name)}\t{value}")

    def _rows(self) -> list[str]:
        given = self._names.get("row") or None
        return read_names(given, "row", self.header.constraints, "c", spare=self.header.objectives)


def summary(result: Json) -> str:
    objective = "undefined" if result["objective"] is None else f"{result['objective']:.12g}"
    steps = f"{result['iterations']} iterations of {result['method']}"
    return f"auglag: {result['status']}, objective {objective} after {steps}"


def bound_prices(result: Json) -> tuple[list[float], list[float]]:
    """Of the lower bounds and of the upper ones. Raising a lower bound can only make the optimum worse."""
    sign = -1 if result.get("sense") == "maximize" else 1
    prices = [price or 0.0 for price in (result["bound_multipliers"] or {}).values()]
    return [each if sign * each > 0 else 0.0 for each in prices], [
        each if sign * each < 0 else 0.0 for each in prices
    ]
