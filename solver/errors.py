"""Faults in a request. Bad input raises; a numerical outcome is a status."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice


@dataclass(frozen=True)
class Fault:
    """What is wrong, where (the column counts from 1), and how to mend it."""

    field: str
    message: str
    column: int | None = None

    def as_dict(self) -> dict[str, str | int]:
        entry: dict[str, str | int] = {"field": self.field, "message": self.message}
        if self.column is not None:
            entry["column"] = self.column
        return entry

    def __str__(self) -> str:
        place = self.field if self.column is None else f"{self.field}, column {self.column}"
        return printable(f"{place}: {self.message}" if place else self.message)


class InvalidProblem(Exception):
    """The request cannot be solved as it is written."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = tuple(faults)
        super().__init__(self.faults)

    @classmethod
    def at(cls, field: str, message: str, column: int | None = None) -> "InvalidProblem":
        return cls([Fault(field, message, column)])

    def __str__(self) -> str:
        return "; ".join(map(str, self.faults))


def printable(text: object) -> str:
    """Control characters spelled out, so that a name in a model cannot command a terminal."""
    return "".join(
        character if character.isprintable() else character.encode("unicode_escape").decode()
        for character in str(text)
    )


def shorten(text: str, length: int = 60) -> str:
    """A user's text, cut to fit in a message."""
    return text if len(text) <= length else text[: length - 1] + "…"


def suggestion(wrong: str, choices: Iterable[str]) -> str:
    """`; did you mean ...?` with the nearest choice, or nothing if none is near."""
    # The comparison is quadratic in length, so huge models and names get a bounded search.
    by_case = {choice.lower(): choice for choice in islice(choices, 5000) if len(choice) <= 100}
    wrong = wrong[:100].lower()
    near = [each for each in difflib.get_close_matches(wrong, by_case, cutoff=0.6) if _is_slip(wrong, each)]
    return f"; did you mean `{by_case[near[0]]}`?" if near else ""


def _is_slip(wrong: str, right: str) -> bool:
    """Short words share letters by chance, as `inv` and `sin` do."""
    shorter, longer = sorted((wrong, right), key=len)
    return (
        shorter in longer
        or (wrong[0] == right[0] and len(longer) - len(shorter) < 2)
        or difflib.SequenceMatcher(None, wrong, right).ratio() >= 0.75
    )
