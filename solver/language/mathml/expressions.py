"""Syntax trees as a textbook would print them, with no more brackets than they need."""

import math
from enum import IntEnum

from solver.errors import shorten
from solver.language import syntax
from solver.language.mathml.elements import (
    Markup,
    element,
    elided,
    fenced,
    joined,
    listed,
    number,
    row,
    sign,
    space,
    split_name,
    symbol,
    token,
    word,
)
from solver.language.syntax import Node

_RELATIONS = {"<=": "≤", ">=": "≥", "==": "=", "!=": "≠"}
_BIG_OPERATORS = {"sum": "∑", "prod": "∏", "min": "min", "max": "max"}
_LETTERS = {"gamma": "Γ", "normcdf": "Φ"}
_THIN = space("0.17em")


class Precedence(IntEnum):
    """How tightly a printed expression holds together."""

    LOGIC = 0
    RELATION = 1
    SUM = 2
    OPEN = 3
    """Takes in whatever factors follow it, as ∑ does."""
    PRODUCT = 4
    POWER = 5
    ATOM = 6


def write(node: Node, least: Precedence = Precedence.LOGIC) -> Markup:
    """The node, in brackets if it holds together less tightly than `least`."""
    return fenced(_write(node)) if _precedence(node) < least else _write(node)


def pieces(node: Node, least: Precedence = Precedence.LOGIC) -> list[Markup]:
    """The same, cut where a line may break: before a term, a relation or a `for`."""
    match node:
        case _ if _precedence(node) < least:
            return [write(node, least)]
        case syntax.Sum():
            return _terms(node)
        case syntax.Compare([first, *others], operators):
            cut = pieces(first, Precedence.SUM)
            for operator, side in zip(operators, others, strict=True):
                cut += led_by(_RELATIONS.get(operator, operator), pieces(side, Precedence.SUM))
            return cut
        case syntax.Family(item, loops):
            return [*pieces(item), row(space("0.6em"), word("for"), joined([*map(_loop, loops)], sign(";")))]
    return [write(node)]


def led_by(operator: str, rest: list[Markup]) -> list[Markup]:
    # The form is stated, or a browser takes the sign that opens a row for a unary one.
    return [row(token("mo", operator, form="infix"), rest[0]), *rest[1:]]


def _precedence(node: Node) -> Precedence:
    match node:
        case syntax.Logic() | syntax.Family():
            return Precedence.LOGIC
        case syntax.Compare() | syntax.Not() | syntax.Binary("in"):
            return Precedence.RELATION
        case syntax.Sum() | syntax.Negate() | syntax.Conditional() | syntax.Binary("%"):
            return Precedence.SUM
        case syntax.Number(value):
            return (
                Precedence.SUM
                if value < 0
                else Precedence.PRODUCT
                if "e" in f"{value:.10g}"
                else Precedence.ATOM
            )
        case syntax.Call(function, [_]) if function in _BIG_OPERATORS and not node.options:
            return Precedence.OPEN
        case syntax.Call("integral"):
            return Precedence.OPEN
        case syntax.Product(factors, divided):
            return (
                Precedence.OPEN
                if not any(divided) and _precedence(factors[-1]) is Precedence.OPEN
                else Precedence.PRODUCT
            )
        case syntax.Binary("@") | syntax.Call("dot"):
            return Precedence.PRODUCT
        case syntax.Power() | syntax.Attribute(_, "T") | syntax.Call("transpose"):
            return Precedence.POWER
    return Precedence.ATOM


def _write(node: Node) -> Markup:
    match node:
        case syntax.Number(value):
            return number(value)
        case syntax.Name(name):
            return number(math.inf) if name == "inf" else symbol(name)
        case syntax.Index(name, indices):
            return symbol(name, listed(indices, write))
        case syntax.Word(text):
            return token("mtext", shorten(text, 40))
        case syntax.Subscript(base, indices):
            return element("msub", write(base, Precedence.ATOM), listed(indices, write))
        case syntax.Slice(start, stop, step):
            ends = (start, stop, step) if step else (start, stop)
            return joined(
                [write(end) if end else row() for end in ends], token("mo", ":", lspace="0", rspace="0")
            )
        case syntax.Attribute(base, "T") | syntax.Call("transpose", [base]):
            return element("msup", write(base, Precedence.ATOM), token("mi", "T", mathvariant="normal"))
        case syntax.Attribute(base, name):
            return row(write(base, Precedence.ATOM), token("mtext", "."), token("mi", shorten(name, 40)))
        case syntax.Binary("@", left, right) | syntax.Call("dot", [left, right]):
            return row(write(left, Precedence.PRODUCT), sign("∙"), write(right, Precedence.POWER))
        case syntax.Binary("in", left, right):
            return row(write(left, Precedence.SUM), sign("∈"), write(right, Precedence.SUM))
        case syntax.Not(syntax.Binary("in", left, right)):
            return row(write(left, Precedence.SUM), sign("∉"), write(right, Precedence.SUM))
        case syntax.Negate(operand):
            return row(sign("−"), write(operand, Precedence.OPEN))
        case syntax.Sum() | syntax.Compare() | syntax.Family():
            return row(*pieces(node))
        case syntax.Product():
            return _quotient(node)
        case syntax.Power(base, exponent):
            return element("msup", write(base, Precedence.ATOM), write(exponent))
        case syntax.Binary("%", left, right):
            return row(write(left, Precedence.PRODUCT), word("mod"), write(right, Precedence.POWER))
        case syntax.Binary(_, left, right):
            return fenced(element("mfrac", write(left), write(right)), "⌊⌋")
        case syntax.Call():
            return _call(node)
        case syntax.Apply(base, arguments):
            return row(write(base, Precedence.ATOM), fenced(listed(arguments, write)))
        case syntax.Logic(operator, operands):
            return joined(
                elided(operands, lambda each: write(each, Precedence.RELATION), sign("⋯")), word(operator)
            )
        case syntax.Not(operand):
            return row(sign("¬"), write(operand, Precedence.ATOM))
        case syntax.Conditional():
            return _cases(node)
        case syntax.Items(items):
            return fenced(listed(items, write), "()" if node.is_tuple else "{}")
    raise TypeError(f"no notation for {type(node).__name__}")


def _terms(node: syntax.Sum) -> list[Markup]:
    def term(position: int) -> Markup:
        operand = node.terms[position]
        if position == 0:
            return write(
                operand, Precedence.ATOM if isinstance(operand, syntax.Conditional) else Precedence.SUM
            )
        written = fenced(write(operand)) if _is_signed(operand) else write(operand, Precedence.OPEN)
        return row(*led_by("−" if node.subtracted[position] else "+", [written]))

    return elided(range(len(node.terms)), term, row(*led_by("+", [token("mi", "⋯")])))


def _is_signed(node: Node) -> bool:
    if isinstance(node, syntax.Product):
        return _is_signed(node.factors[0])
    return isinstance(node, syntax.Negate) or (isinstance(node, syntax.Number) and node.value < 0)


def _quotient(node: syntax.Product) -> Markup:
    """Factors after the last division stand beside the fraction, as they were typed."""
    if not any(node.divided):
        return _product(node.factors)
    end = len(node.divided) - node.divided[::-1].index(True)
    pairs = list(zip(node.factors[:end], node.divided, strict=False))
    above, below = ([factor for factor, divided in pairs if divided is side] for side in (False, True))
    fraction = element("mfrac", _product(above), _product(below))
    rest = elided(node.factors[end:], lambda factor: write(factor, Precedence.POWER), token("mi", "⋯"))
    return joined([fraction, *rest], sign("·"))


def _product(factors: list[Node]) -> Markup:
    if len(factors) == 1:
        return write(factors[0])

    def factor(position: int) -> Markup:
        node = factors[position]
        if position == 0:
            return write(node) if _is_signed(node) and _is_plain(node) else write(node, Precedence.PRODUCT)
        needs_dot = _would_join_a_number(node) or _is_word(node) or _is_word(factors[position - 1])
        least = Precedence.OPEN if position == len(factors) - 1 else Precedence.PRODUCT
        return row(token("mo", "·", form="infix") if needs_dot else _THIN, write(node, least))

    return row(*elided(range(len(factors)), factor, sign("⋯")))


def _is_plain(node: Node) -> bool:
    """Whether a leading minus may stand for the whole product's."""
    return not isinstance(node, syntax.Negate) or _precedence(node.operand) is not Precedence.OPEN


def _would_join_a_number(node: Node) -> bool:
    """As a further digit, or as the fraction of a mixed number."""
    if isinstance(node, syntax.Product):
        return any(node.divided) or _would_join_a_number(node.factors[0])
    return (
        _would_join_a_number(node.base) if isinstance(node, syntax.Power) else isinstance(node, syntax.Number)
    )


def _is_word(node: Node) -> bool:
    if isinstance(node, syntax.Power):
        return _is_word(node.base)
    return (isinstance(node, syntax.Name | syntax.Index) and len(split_name(node.name)[0]) > 1) or isinstance(
        node, syntax.Attribute
    )


def _call(node: syntax.Call) -> Markup:
    match node.function, node.arguments:
        case "sqrt", [argument]:
            return element("msqrt", write(argument))
        case "abs", [argument]:
            return fenced(write(argument), "||")
        case "floor" | "ceil", [argument]:
            return fenced(write(argument), "⌊⌋" if node.function == "floor" else "⌈⌉")
        case "der", [argument]:
            return row(write(argument, Precedence.ATOM), token("mo", "′", lspace="0", rspace="0"))
        case "integral", [argument]:
            return row(sign("∫"), write(argument, Precedence.OPEN))
        case "complements", [first, second]:
            return row(write(first), sign("⊥"), write(second))
        case "where", [condition, then, otherwise]:
            return _cases(syntax.Conditional(then, condition, otherwise, node.at))
        case "norm", [argument] if node.options.keys() <= {"ord"}:
            bars, order = fenced(write(argument), "‖‖"), node.options.get("ord")
            return element("msub", bars, write(order)) if order else bars
        case _ if node.options:
            options = [row(token("mtext", key), sign("="), write(each)) for key, each in node.options.items()]
            return row(
                token("mi", node.function),
                fenced(joined([listed(node.arguments, write), *options], sign(","))),
            )
        case function, [syntax.Family(item, loops)] if function in _BIG_OPERATORS:
            operators = [_big_operator(_BIG_OPERATORS[function], loop) for loop in loops]
            return row(*operators, write(item, Precedence.OPEN))
        case function, [array] if function in _BIG_OPERATORS:
            return row(sign(_BIG_OPERATORS[function]), write(array, Precedence.OPEN))
    return row(token("mi", _LETTERS.get(node.function, node.function)), fenced(listed(node.arguments, write)))


def _big_operator(glyph: str, loop: syntax.Loop) -> Markup:
    operator = token("mo", glyph, movablelimits="false")
    ends = _ends(loop.source)
    if ends and not loop.conditions:
        return element("munderover", operator, row(_target(loop.index), sign("="), ends[0]), ends[1])
    return element("munder", operator, _loop(loop))


def _loop(loop: syntax.Loop) -> Markup:
    if ends := _ends(loop.source):
        values = [sign("="), joined([ends[0], token("mi", "…"), ends[1]], sign(","))]
    else:
        values = [sign("∈"), write(loop.source)]
    conditions = [part for condition in loop.conditions for part in (sign(":"), write(condition))]
    return row(_target(loop.index), *values, *conditions)


def _target(target: syntax.Target) -> Markup:
    return symbol(target) if isinstance(target, str) else fenced(listed(target, _target))


def _ends(source: Node) -> tuple[Markup, Markup] | None:
    """The first and last value of a range in steps of one."""
    match source:
        case syntax.Call("range", [stop]):
            return number(0), write(_less_one(stop))
        case syntax.Call("range", [start, stop]):
            return write(start), write(_less_one(stop))
    return None


def _less_one(node: Node) -> Node:
    match node:
        case syntax.Number(value):
            return syntax.Number(value - 1)
        case syntax.Sum([*terms, syntax.Number(last)], [*signs, subtracted]):
            offset = (-last if subtracted else last) - 1
        case syntax.Sum(terms, signs):
            offset = -1
        case _:
            terms, signs, offset = [node], [False], -1
    if offset == 0:
        return syntax.Sum(terms, signs, [])
    return syntax.Sum([*terms, syntax.Number(abs(offset))], [*signs, offset < 0], [])


def _cases(node: Node) -> Markup:
    cases = []
    while isinstance(node, syntax.Conditional):
        cases.append((write(node.then), row(word("if"), write(node.condition))))
        node = node.otherwise
    cases.append((write(node), word("otherwise")))
    rows = [element("mtr", *(element("mtd", cell) for cell in case)) for case in cases]
    return row(sign("{"), element("mtable", *rows))
