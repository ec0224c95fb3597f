"""Text that is safe and easy to read on a terminal."""

import math

from solver.errors import printable

__all__ = ["counted", "duration", "number", "printable"]


def number(value: float | None, digits: int = 9) -> str:
    if isinstance(value, int):
        return str(value)
    return "-" if value is None or math.isnan(value) else f"{value + 0.0:.{digits}g}"


def duration(seconds: float) -> str:
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.1f} s"


def counted(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"
