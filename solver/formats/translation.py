"""A file's model written in the request's own language, for people to read, edit and send again."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from solver.formats import algebra, infix
from solver.formats.flat import NONE, FlatModel
from solver.formats.infix import Infix, Precedence
from solver.formats.operators import FORMULAS, FUNCTIONS, NUMBER, OPERANDS, OPERATORS, REFERENCE, Formula
from solver.language.syntax import quote_name

# Far below the parser's limit on nesting, whatever it is set to in practice.
_MAX_DEPTH = 24


def _extremum(function: str, *operands: Infix) -> Infix:
    return operands[0] if len(operands) == 1 else infix.call(function, *operands)


_or = partial(infix.chain, " or ", Precedence.LOGIC, Precedence.COMPARISON)
_and = partial(infix.chain, " and ", Precedence.LOGIC, Precedence.COMPARISON)
_WRITERS: dict[str, Callable[..., Infix]] = {
    "+": infix.add,
    "-": infix.subtract,
    "*": infix.multiply,
    "/": infix.divide,
    "^": infix.power,
    "negate": infix.negate,
    "not": infix.logical_not,
    "if": infix.conditional,
    "or": _or,
    "any": _or,
    "and": _and,
    "all": _and,
    **{name: partial(_extremum, name) for name in ("min", "max")},
    **{name: partial(infix.call, name) for name in (*FUNCTIONS.values(), "ceil", "atan2")},
    **{
        sign: partial(infix.chain, f" {sign} ", Precedence.COMPARISON, Precedence.SUM)
        for sign in ("<", "<=", "==", ">=", ">", "!=")
    },
}


def translate(model: FlatModel) -> dict[str, Any]:
    variables, rows, writer = model.variables, model.rows, _Writer(model)
    for function in range(model.definitions):
        writer.references.append(writer.define(writer.text(function)))
    objective = {model.sense: writer.text(model.definitions)} if model.sense else {}
    constraints = {name: writer.constraint(model, row) for row, name in enumerate(rows.names)}
    parts = {
        "lower": variables.lower,
        "upper": variables.upper,
        "start": model.start,
        "scale": variables.scale,
    }
    declarations: dict[str, dict[str, Any]] = {
        name: {key: value for key, value in zip(parts, values, strict=True) if math.isfinite(value)}
        for name, *values in zip(variables.names, *(part.tolist() for part in parts.values()), strict=True)
    }
    for position in model.integers.tolist():
        declarations[variables.names[position]]["type"] = "integer"
    document = {"variables": declarations} | (
        {"definitions": writer.definitions} if writer.definitions else {}
    )
    warm_start = {"warm_start": multipliers} if (multipliers := model.warm_start()) else {}
    return document | objective | {"constraints": constraints} | warm_start


class _Writer:
    """Works without recursion, since some programs nest a long sum term by term."""

    def __init__(self, model: FlatModel) -> None:
        self._functions, self._taken = model.functions, set(model.variables.names)
        self.references = [infix.atom(quote_name(name)) for name in model.variables.names]
        self.definitions: dict[str, str] = {}

    def define(self, text: str) -> Infix:
        name = f"d{len(self.definitions)}"
        while name in self._taken:
            name += "_"
        self.definitions[name] = text
        return infix.atom(name)

    def text(self, function: int) -> str:
        functions = self._functions
        begin, end, first, last = functions.spans[function].tolist()
        terms = zip(
            functions.weights[first:last].tolist(), functions.factors[first:last].tolist(), strict=True
        )
        parts = (
            self._expression(begin, end).at_least(Precedence.SUM).text() if begin < end else "0",
            algebra.weighted_sum((weight, self._product(*factors)) for weight, factors in terms),
        )
        return " + ".join(part for part in parts if part != "0") or "0"

    def constraint(self, model: FlatModel, row: int) -> str:
        body, partner = self.text(model.definitions + 1 + row), model.partners[row]
        if partner == NONE:
            return algebra.relation(model.rows.lower.item(row), body, model.rows.upper.item(row))
        lower, upper = (
            algebra.number(ends.item(partner)) for ends in (model.variables.lower, model.variables.upper)
        )
        return f"complements({lower} <= {self.references[partner].text()} <= {upper}, {body})"

    def _product(self, first: int, second: int) -> str:
        names = [self.references[factor].text() for factor in (first, second) if factor != NONE]
        return f"{names[0]}^2" if first == second != NONE else "*".join(names)

    def _expression(self, begin: int, end: int) -> Infix:
        codes, values = (
            each[begin:end][::-1].tolist() for each in (self._functions.codes, self._functions.values)
        )
        stack: list[Infix] = []
        for code, value in zip(codes, values, strict=True):
            if code == NUMBER:
                stack.append(infix.constant(value))
            elif code == REFERENCE:
                stack.append(self.references[int(value)])
            else:
                stack.append(self._apply(OPERATORS[code][0], [stack.pop() for _ in range(int(value))]))
        return stack[0]

    def _apply(self, name: str, operands: list[Infix]) -> Infix:
        if name in FORMULAS:
            # An operand that is written twice gets a name, or nesting would double the text at each level.
            formula = FORMULAS[name]
            named = [
                self.define(each.text()) if len(each.parts) > 1 and name not in ("square", "less") else each
                for each in operands
            ]
            return self._formula(formula, named)
        value = _WRITERS[name](*operands)
        return value if value.depth < _MAX_DEPTH else self.define(value.text())

    def _formula(self, formula: Formula, operands: list[Infix]) -> Infix:
        if isinstance(formula, float):
            return infix.constant(formula)
        if isinstance(formula, str):
            return operands[OPERANDS.index(formula)]
        return self._apply(str(formula[0]), [self._formula(part, operands) for part in formula[1:]])
