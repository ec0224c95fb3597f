"""Infix text built from the leaves up, with no more brackets than it needs."""

from collections.abc import Iterable
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from solver.formats import algebra


class Precedence(IntEnum):
    """How tightly a piece of text holds together."""

    CONDITIONAL = 0
    LOGIC = 1
    COMPARISON = 2
    SUM = 3
    PRODUCT = 4
    POWER = 5
    ATOM = 6


class Infix(NamedTuple):
    """Text as a tree of parts, joined once at the end so that a long chain costs linear time."""

    parts: tuple["str | Infix", ...]
    precedence: Precedence = Precedence.ATOM
    depth: int = 0
    """Levels of brackets, as the parser will count them."""

    def text(self) -> str:
        if len(self.parts) == 1 and isinstance(self.parts[0], str):
            return self.parts[0]
        pieces = []
        pending: list[str | Infix] = [self]
        while pending:
            part = pending.pop()
            if isinstance(part, str):
                pieces.append(part)
            else:
                pending.extend(reversed(part.parts))
        return "".join(pieces)

    def at_least(self, precedence: Precedence) -> "Infix":
        return (
            self
            if self.precedence >= precedence
            else Infix(("(", self, ")"), Precedence.ATOM, self.depth + 1)
        )


def atom(text: str) -> Infix:
    return Infix((text,))


@lru_cache(maxsize=1024)
def constant(value: float) -> Infix:
    text = algebra.number(value + 0.0)  # the cache cannot tell -0 from 0
    # A leading minus is safe wherever a product is: `a*-2` and `a - -2`, but not `-2^a`.
    return Infix((text,), Precedence.PRODUCT if text.startswith("-") else Precedence.ATOM)


def combine(precedence: Precedence, *parts: "str | Infix", extra_depth: int = 0) -> Infix:
    depth = max(part.depth for part in parts if isinstance(part, Infix))
    return Infix(parts, precedence, depth + extra_depth)


def _separated(separator: str, operands: Iterable[Infix]) -> list["str | Infix"]:
    parts: list[str | Infix] = []
    for operand in operands:
        parts += separator, operand
    return parts[1:]


def chain(separator: str, precedence: Precedence, least: Precedence, *operands: Infix) -> Infix:
    """`a + b + c`, each operand holding together at least as tightly as `least`."""
    return combine(precedence, *_separated(separator, (operand.at_least(least) for operand in operands)))


def add(*terms: Infix) -> Infix:
    return chain(" + ", Precedence.SUM, Precedence.SUM, *terms)


def subtract(left: Infix, right: Infix) -> Infix:
    return combine(Precedence.SUM, left.at_least(Precedence.SUM), " - ", right.at_least(Precedence.PRODUCT))


def multiply(left: Infix, right: Infix) -> Infix:
    return chain("*", Precedence.PRODUCT, Precedence.PRODUCT, left, right)


def divide(left: Infix, right: Infix) -> Infix:
    return combine(
        Precedence.PRODUCT, left.at_least(Precedence.PRODUCT), "/", right.at_least(Precedence.POWER)
    )


def power(base: Infix, exponent: Infix) -> Infix:
    return combine(
        Precedence.POWER,
        base.at_least(Precedence.ATOM),
        "^",
        exponent.at_least(Precedence.ATOM),
        extra_depth=1,
    )


def negate(operand: Infix) -> Infix:
    return combine(Precedence.PRODUCT, "-", operand.at_least(Precedence.PRODUCT), extra_depth=1)


def call(function: str, *arguments: Infix) -> Infix:
    return combine(Precedence.ATOM, function, "(", *_separated(", ", arguments), ")", extra_depth=1)


def logical_not(condition: Infix) -> Infix:
    return combine(Precedence.LOGIC, "not ", condition.at_least(Precedence.COMPARISON), extra_depth=1)


def conditional(condition: Infix, then: Infix, otherwise: Infix) -> Infix:
    then, otherwise = then.at_least(Precedence.SUM), otherwise.at_least(Precedence.SUM)
    condition = condition.at_least(Precedence.LOGIC)
    return combine(Precedence.CONDITIONAL, then, " if ", condition, " else ", otherwise, extra_depth=1)
