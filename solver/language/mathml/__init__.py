"""A problem as typeset mathematics, in the MathML that browsers draw by themselves."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from solver.arrays import NO_BOUND, Vector
from solver.errors import shorten
from solver.graph.labels import Key
from solver.language import syntax
from solver.language.checker import ParsedProblem, Setting, Time, Variable
from solver.language.mathml.elements import (
    Markup,
    element,
    fenced,
    listed,
    number,
    row,
    sign,
    symbol,
    token,
    word,
)
from solver.language.mathml.expressions import Precedence, led_by, pieces, write
from solver.language.values import Array, Item

MOST_LINES = 25
"""Under each heading. A model read from a file may have a million."""
_LONGEST_LINE = 50_000
_LONGEST_VECTOR = 6

Formula = list[Markup]


@dataclass(frozen=True)
class Line:
    heading: str
    """Such as `subject to`, on the first of its lines."""
    math: str
    """Several `math` elements in a row, since a browser never breaks a line inside one."""
    name: str = ""


def typeset(problem: ParsedProblem) -> list[Line]:
    names = problem.constraint_names or [""] * len(problem.constraints)
    constraints = ((pieces(each.tree), name) for each, name in zip(problem.constraints, names, strict=True))
    sections = {
        **_goal(problem),
        "subject to" if problem.objective or problem.operator else "find a point with": constraints,
        "over": _unnamed([_declaration(*each, problem.time)] for each in problem.variables.items()),
        "at times": _unnamed([[_horizon(problem.time)]] if problem.time else []),
        "where": _unnamed(_definition(*each) for each in problem.definitions.items()),
        "given": _unnamed([_given(*each, problem)] for each in problem.parameters.items()),
    }
    return list(chain.from_iterable(_lines(*section) for section in sections.items()))


def _unnamed(formulas: Iterable[Formula]) -> Iterator[tuple[Formula, str]]:
    return ((formula, "") for formula in formulas)


def _lines(heading: str, formulas: Iterator[tuple[Formula, str]]) -> Iterator[Line]:
    for formula, name in islice(formulas, MOST_LINES):
        shown = formula if sum(map(len, formula)) <= _LONGEST_LINE else [token("mtext", "too long to show")]
        yield Line(heading, _math(shown), shorten(name))
        heading = ""
    if next(formulas, None):
        yield Line("", _math([token("mi", "⋮")]), "and more")


def _math(formula: Formula) -> str:
    return "".join(element("math", piece, displaystyle="true") for piece in formula)


def _goal(problem: ParsedProblem) -> dict[str, Iterator[tuple[Formula, str]]]:
    if problem.objective:
        return {"maximize" if problem.maximize else "minimize": _unnamed([pieces(problem.objective.tree)])}
    components = (
        [element("msub", token("mi", "F"), _defined(name, each.tree)), *led_by("=", pieces(each.tree))]
        for name, each in (problem.operator or {}).items()
    )
    return {"equilibrium of": _unnamed(components)}


def _defined(name: str, tree: syntax.Node) -> Markup:
    """The name, with its family's index where that counts the entries from 0."""
    match tree:
        case syntax.Family(_, [syntax.Loop(str(index), syntax.Call("range", [_]), [])]):
            return symbol(name, symbol(index))
    return symbol(name)


def _definition(name: str, expression: syntax.Expression) -> Formula:
    tree, arguments = expression.tree, expression.arguments
    head = _defined(name, tree) if arguments is None else row(symbol(name), fenced(listed(arguments, symbol)))
    return [head, *led_by("=", pieces(tree))]


def _horizon(time: Time) -> Markup:
    return row(symbol(time.name), sign("∈"), fenced(listed([end.tree for end in time.ends], write), "[]"))


def _declaration(name: str, variable: Variable, time: Time | None) -> Markup:
    shown = row(symbol(name), fenced(symbol(time.name))) if time and variable.is_timed else symbol(name)
    lower, upper = _bound(variable.lower), _bound(variable.upper)
    sizes = [
        _setting(size, Precedence.PRODUCT if variable.shape[1:] else Precedence.SUM)
        for size in variable.shape
    ]
    sizes = [*map(symbol, variable.over), *sizes]
    membership = row(shown, sign("∈"), _space(sizes, variable.type))
    if lower is None and upper is None:
        return membership
    if lower is not None and upper is None:
        limits = row(shown, sign("≥"), lower)
    else:
        limits = row(*([lower, sign("≤")] if lower else []), shown, sign("≤"), upper or number(np.inf))
    return (
        row(membership, sign(","), token("mtext", "\u2002"), limits)
        if sizes or variable.type != "continuous"
        else limits
    )


def _space(sizes: list[Markup], kind: str = "continuous") -> Markup:
    letter = token("mi", "ℝ" if kind == "continuous" else "ℤ", mathvariant="normal")
    base = fenced(listed([0.0, 1.0], number), "{}") if kind == "binary" else letter
    exponent = [part for size in sizes for part in (sign("×"), size)][1:]
    return element("msup", base, row(*exponent)) if sizes else base


def _bound(setting: Setting) -> Markup | None:
    is_absent = setting is None or (isinstance(setting, float) and not abs(setting) < NO_BOUND)
    return None if is_absent else _setting(setting, Precedence.SUM)


def _setting(setting: Setting, least: Precedence) -> Markup:
    if isinstance(setting, dict):
        return token("mtext", "by label")
    return (
        write(setting.tree, least)
        if isinstance(setting, syntax.Expression)
        else _values(np.asarray(setting, float))
    )


def _values(array: Vector) -> Markup:
    def entry(value: float) -> Markup:
        return token("mtext", "none") if np.isnan(value) else number(value)

    return fenced(listed(array.ravel(), entry)) if array.ndim else entry(float(array))  # type: ignore[arg-type]


def _given(name: str, item: Item, problem: ParsedProblem) -> Markup:
    if name in problem.sets:
        labels = problem.sets[name]
        return row(symbol(name), sign("="), fenced(listed(labels.keys, _label), "{}"))
    if not isinstance(item, Array):
        return row(symbol(name), sign("="), _values(np.asarray(item)))
    if name in problem.tables or item.has_words:
        return row(symbol(name), word(f"has {item.shape[0]:,} rows"))
    if len(item.shape) == 1 and item.size <= _LONGEST_VECTOR and not item.labels:
        return row(symbol(name), sign("="), _values(item.entries))
    names = {labels: symbol(own) for own, labels in reversed(problem.sets.items())}
    sizes = [
        (axis and names.get(axis)) or number(size) for axis, size in zip(item.axes, item.shape, strict=True)
    ]
    return row(symbol(name), sign("∈"), _space(sizes))


def _label(key: Key) -> Markup:
    parts = listed(key, lambda part: token("mtext", shorten(part, 40)))
    return fenced(parts) if key[1:] else parts
