"""The header of an .nl file, which is text in every form. Light to import, for the AMPL protocol."""

import re
from typing import NamedTuple

from solver.errors import InvalidProblem

CUT_SHORT = "the file ends in the middle of a segment, so it may have been cut short"

_LINES = 10
_LINE = re.compile(rb"([^#\r\n]*)[^\r\n]*(?:\r\n?|\n|\Z)")
_BYTE_ORDERS = {0: "=", 1: "<", 2: ">"}


class Header(NamedTuple):
    form: str
    """`g` is text, `b` binary, `z` binary with short opcodes, and `h` that with 64-bit integers."""
    byte_order: str
    lines: int
    length: int
    """Its own, in bytes."""
    options: tuple[int, ...]
    """AMPL's own settings, which the .sol file must repeat, as it must `bound_tolerance`."""
    bound_tolerance: float | None
    variables: int
    constraints: int
    objectives: int
    equalities: int
    defined_variables: int
    jacobian_entries: int
    gradient_entries: int
    discrete: tuple[range, ...]
    """Positions of the integer and binary variables."""


def read_header(data: bytes) -> Header:
    """Raises InvalidProblem."""
    lines = _Lines(data)
    first = lines.next()
    form = first[:1].decode("latin-1").lower()
    if form not in ("g", "b", "z", "h"):
        raise lines.error("an .nl file starts with `g` (text) or `b` (binary)")
    options, bound_tolerance = _options(first[1:].split() or [b"0"], lines)
    sizes, _, _, nonlinear, network, discrete, nonzeros, _, defined = (
        lines.counts() for _ in range(_LINES - 1)
    )
    if sum(sizes[:3]) + sum(defined) > len(data):
        raise lines.error("the header declares more than the file holds, so it may have been cut short")
    if form != "g" and network[2] not in _BYTE_ORDERS:
        raise lines.error("this binary file is not in IEEE arithmetic; write it as text")
    in_constraints, in_objectives, in_both = nonlinear[:3]
    # Variables come in groups (nonlinear in both, in constraints, in objectives, linear), and each
    # group ends with its discrete ones.
    ends = (in_both, in_constraints, max(in_constraints, in_objectives), sizes[0])
    counts = (*discrete[2:5], discrete[0] + discrete[1])
    groups = tuple(range(end - count, end) for end, count in zip(ends, counts, strict=True) if count)
    if any(group.start < 0 or group.stop > sizes[0] for group in groups):
        raise lines.error("the header declares more integer variables than there is room for")
    return Header(
        form=form,
        byte_order=_BYTE_ORDERS.get(network[2], "="),
        lines=lines.number,
        length=lines.offset,
        options=options,
        bound_tolerance=bound_tolerance,
        variables=sizes[0],
        constraints=sizes[1],
        objectives=sizes[2],
        equalities=sizes[4],
        defined_variables=sum(defined),
        jacobian_entries=nonzeros[0],
        gradient_entries=nonzeros[1],
        discrete=groups,
    )


class _Lines:
    def __init__(self, data: bytes) -> None:
        self._data, self.offset, self.number = data, 0, 0

    def next(self) -> bytes:
        while self.offset < len(self._data) and (line := _LINE.match(self._data, self.offset)):
            self.offset, self.number = line.end(), self.number + 1
            if text := line[1].strip():
                return text
        raise self.error(CUT_SHORT)

    def counts(self) -> list[int]:
        """Padded with zeros, since older writers leave out the last ones."""
        words = self.next().split()
        if not all(word.isdigit() and len(word) < 19 for word in words):
            raise self.error("a line of the .nl header holds whole numbers only")
        return [*map(int, words), 0, 0, 0, 0, 0]

    def error(self, message: str) -> InvalidProblem:
        return InvalidProblem.at("file", f"line {self.number}: {message}")


def _options(words: list[bytes], lines: _Lines) -> tuple[tuple[int, ...], float | None]:
    try:
        if 0 <= (count := int(words[0])) < 10:
            options = tuple(int(word) for word in words[1 : count + 1])
            return options, float(words[count + 1]) if options[1:2] == (3,) else None
    except (ValueError, IndexError):
        pass
    raise lines.error("this is not an .nl header, which starts like `g3 1 1 0`")
