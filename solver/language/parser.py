"""Text to syntax trees, with Python's precedence. No user text is ever evaluated."""

import math
import sys
from collections.abc import Callable
from functools import lru_cache
from typing import TypeVar

from solver.errors import InvalidProblem, shorten
from solver.language import hints, syntax
from solver.language.syntax import Expression, Index, Name, Node, Number
from solver.language.tokens import END, FROM_SUPERSCRIPT, KEYWORDS, NAME, column_of, tokenize
from solver.language.vocabulary import ALIASES, FUNCTIONS, PREFIXED_CONSTANTS, PREFIXES
from solver.linalg.oversight import poll

_COMPARISONS = frozenset({"<", "<=", "==", "!=", ">=", ">"})
_BEYOND_ARITHMETIC = _COMPARISONS | {"and", "or", "if", "in", "not"}
_MULTIPLICATIVE = frozenset({"*", "/", "%", "//", "@"})
_POWERS = frozenset({"^", "**"})
_AFTER_OPERAND = _MULTIPLICATIVE | {"+", "-", ")"}
_POSTFIX = frozenset({"[", "."})
_PYTHONS_OWN = frozenset({"sum", "prod", "min", "max"})
"""Without a prefix, a second argument of these is no axis."""
_FRAMES_PER_LEVEL = 25
"""Stack frames that one level of nesting may cost any walk over a tree. Definitions may double the levels."""
_CACHED_LENGTH = 2000
_TOKENS_A_POLL = 10_000
_Part = TypeVar("_Part")


def parse(text: str, field: str, max_depth: int, callables: frozenset[str] = frozenset()) -> Expression:
    """`callables` are the declared names that take arguments, and hide the functions of those names. Raises
    InvalidProblem. Short texts are remembered, for models sent again with new data."""
    return (_parse_cached if len(text) <= _CACHED_LENGTH else _parse)(text, field, max_depth, callables)


def _parse(text: str, field: str, max_depth: int, callables: frozenset[str]) -> Expression:
    sys.setrecursionlimit(max(sys.getrecursionlimit(), 1000 + 2 * _FRAMES_PER_LEVEL * max_depth))
    poll()
    parser = _Parser(text, field, max_depth, callables)
    tree = parser.item_or_family()
    parser.expect(END, "an operator or the end")
    return Expression(field, text, tree, parser.references, parser.columns, parser.deepest)


_parse_cached = lru_cache(maxsize=512)(_parse)


class _Parser:
    def __init__(self, text: str, field: str, max_depth: int, callables: frozenset[str]) -> None:
        self.text, self.field, self.max_depth, self.callables = text, field, max_depth, callables
        self.deepest = 0
        self.tokens = tokenize(text)
        self.at, self.depth, self.next_poll = 0, -1, _TOKENS_A_POLL
        self.references: list[Name | Index] = []
        self.columns: list[tuple[str, str, int]] = []
        self.leaves: dict[str, Node] = {}
        self.has_families = "for" in text
        """A family must see each use of a name, so elements are then not shared among the leaves."""

    def error(self, message: str, at: int) -> InvalidProblem:
        return InvalidProblem.at(self.field, message, column_of(self.text, at))

    def unexpected(self, wanted: str) -> InvalidProblem:
        previous = self.tokens[self.at - 1] if self.at else ""
        return self.error(hints.unexpected(self.tokens[self.at], previous, wanted), self.at)

    def accept(self, token: str) -> bool:
        found = self.tokens[self.at] == token
        self.at += found
        return found

    def expect(self, token: str, wanted: str = "") -> None:
        if not self.accept(token):
            raise self.unexpected(wanted or f"`{token}`")

    def descend(self) -> None:
        self.depth += 1
        self.deepest = max(self.deepest, self.depth)
        if self.depth > self.max_depth:
            message = (
                f"the expression is nested deeper than the limit of {self.max_depth} levels (max_depth); "
                "give inner parts a name under `definitions`"
            )
            raise self.error(message, self.at)

    def item_or_family(self) -> Node:
        first_reference = len(self.references)
        item = self.expression()
        return self.family(item, first_reference) if self.tokens[self.at] == "for" else item

    def family(self, item: Node, first_reference: int) -> Node:
        at, depth = self.at, self.depth
        in_item = self.take_references(first_reference)
        loops: list[syntax.Loop] = []
        bound: set[str] = set()
        outer: list[Name | Index] = []
        while self.accept("for"):
            self.descend()
            loop_at, index = self.at, self.target()
            self.expect("in")
            source = self.disjunction(None)
            outer += [use for use in self.take_references(first_reference) if use.name not in bound]
            bound.update(syntax.names_in(index))
            conditions = []
            while self.accept("if"):
                conditions.append(self.disjunction(None))
            outer += [use for use in self.take_references(first_reference) if use.name not in bound]
            loops.append(syntax.Loop(index, source, conditions, loop_at))
        self.depth = depth
        outer = [use for use in in_item if use.name not in bound] + outer
        self.references += outer
        return syntax.Family(item, loops, frozenset(use.name for use in outer), at)

    def take_references(self, first: int) -> list[Name | Index]:
        taken = self.references[first:]
        del self.references[first:]
        return taken

    def target(self) -> syntax.Target:
        parts: list[syntax.Target] = []
        while not parts or self.accept(","):
            token = self.tokens[self.at]
            if self.accept("("):
                self.descend()
                parts.append(self.target())
                self.depth -= 1
                self.expect(")")
            elif token in KEYWORDS or not NAME.fullmatch(token):
                raise self.unexpected("the name of an index, as in `for i in range(n)`")
            else:
                parts.append(token)
                self.at += 1
        return parts[0] if len(parts) == 1 else tuple(parts)

    def expression(self) -> Node:
        self.descend()
        node = None if self.tokens[self.at] == "not" else self.sum()
        if node is None or self.tokens[self.at] in _BEYOND_ARITHMETIC:
            node = self.disjunction(node)
            at = self.at
            if self.accept("if"):
                condition = self.disjunction(None)
                self.expect("else", "`else` (the `if` that filters a family follows its `for`)")
                node = syntax.Conditional(node, condition, self.expression(), at)
        self.depth -= 1
        return node

    def disjunction(self, first: Node | None) -> Node:
        """`first` is the leading sum, where the caller has read it already."""
        operands, at = [self.conjunction(first)], self.at
        while self.accept("or"):
            operands.append(self.conjunction(None))
        return operands[0] if len(operands) == 1 else syntax.Logic("or", operands, at)

    def conjunction(self, first: Node | None) -> Node:
        operands, at = [self.comparison(first)], self.at
        while self.accept("and"):
            operands.append(self.comparison(None))
        return operands[0] if len(operands) == 1 else syntax.Logic("and", operands, at)

    def comparison(self, first: Node | None) -> Node:
        at = self.at
        if first is None and self.accept("not"):
            self.descend()
            negation = syntax.Not(self.comparison(None), at)
            self.depth -= 1
            return negation
        operands, operators, at = [first or self.sum()], [], self.at
        if (negated := self.accept("not")) or self.tokens[at] == "in":
            self.expect("in")
            member = syntax.Binary("in", operands[0], self.sum(), at)
            return syntax.Not(member, at) if negated else member
        while self.tokens[self.at] in _COMPARISONS:
            operators.append(self.tokens[self.at])
            self.at += 1
            operands.append(self.sum())
        return syntax.Compare(operands, operators, at) if operators else operands[0]

    def sum(self) -> Node:
        tokens = self.tokens
        terms, subtracted, places = [], [False], list[int]()
        while True:
            if self.at > self.next_poll:
                self.next_poll = self.at + _TOKENS_A_POLL
                poll()
            term = self.factor()
            terms.append(self.product(term) if tokens[self.at] in _MULTIPLICATIVE else term)
            token = tokens[self.at]
            if token != "+" and token != "-":
                return terms[0] if len(terms) == 1 else syntax.Sum(terms, subtracted, places)
            subtracted.append(token == "-")
            places.append(self.at)
            self.at += 1

    def product(self, first: Node) -> Node:
        tokens, depth = self.tokens, self.depth
        factors, divided, places = [first], [False], []
        while (token := tokens[at := self.at]) in _MULTIPLICATIVE:
            self.at += 1
            if token == "*" or token == "/":
                factors.append(self.factor())
                divided.append(token == "/")
                places.append(at)
            else:
                self.descend()
                left = factors[0] if len(factors) == 1 else syntax.Product(factors, divided, places)
                factors, divided, places = [syntax.Binary(token, left, self.factor(), at)], [False], []
        self.depth = depth
        return factors[0] if len(factors) == 1 else syntax.Product(factors, divided, places)

    def factor(self) -> Node:
        tokens = self.tokens
        token = tokens[self.at]
        node = self.leaves.get(token)
        if node is not None:
            self.at += 1
        elif token == "-" or token == "+":
            return self.signed()
        else:
            node = self.atom(token)
        if (token := tokens[self.at]) in _AFTER_OPERAND:
            return node
        if token == "(" and self.is_callable(node):
            node = self.applied(node)
        return self.power(self.postfix(node) if tokens[self.at] in _POSTFIX else node)

    def is_callable(self, node: Node) -> bool:
        """As in `f(2)`, `x[1](2)` and `der(x)(2)`."""
        if isinstance(node, Name | Index):
            return node.name in self.callables
        return isinstance(node, syntax.Call) and node.function == "der"

    def applied(self, base: Node) -> Node:
        at = self.at
        self.at += 1
        return syntax.Apply(base, self.separated(")", self.item_or_family), getattr(base, "at", at))

    def signed(self) -> Node:
        negative, at = False, self.at
        while (token := self.tokens[self.at]) in ("-", "+"):
            negative ^= token == "-"
            self.at += 1
        operand = self.factor()
        if not negative:
            return operand
        return Number(-operand.value) if isinstance(operand, Number) else syntax.Negate(operand, at)

    def postfix(self, node: Node) -> Node:
        depth = self.depth
        while self.tokens[at := self.at] in _POSTFIX:
            self.descend()
            node = (
                syntax.Subscript(node, self.indices(), at) if self.tokens[at] == "[" else self.attribute(node)
            )
        self.depth = depth
        return node

    def attribute(self, base: Node) -> Node:
        at = self.at + 1
        token = self.tokens[at]
        if token in KEYWORDS or not (NAME.match(token) or _is_quoted(token, "`")):
            raise self.unexpected("an operator")
        self.at = at
        if self.tokens[at + 1] == "(":
            return self.call(token, [base], from_numpy=True)
        self.at += 1
        name, index = _split(token)
        if isinstance(base, Name):
            self.columns.append((base.name, name, at))
        node = syntax.Attribute(base, name, at)
        return syntax.Subscript(node, index, at) if index else node

    def power(self, base: Node) -> Node:
        at, token = self.at, self.tokens[self.at]
        if token in _POWERS:
            self.at += 1
            self.descend()
            power = syntax.Power(base, self.factor(), at)
            self.depth -= 1
            return power
        if not token.isascii() and (raised := token.translate(FROM_SUPERSCRIPT)).lstrip("-").isdecimal():
            return syntax.Power(base, self.number(raised), at)
        return base

    def atom(self, token: str) -> Node:
        at = self.at
        if token == "(":
            self.at += 1
            inner = self.item_or_family()
            if self.accept(","):
                return syntax.Items([inner, *self.separated(")", self.item_or_family)], at, is_tuple=True)
            if self.tokens[self.at] == END:
                raise self.error("this `(` is never closed", at)
            self.expect(")", "an operator or `)`")
            return inner
        if token[:1] in "0123456789." and token not in (END, "."):
            self.leaves[token] = number = self.number(token.replace("−", "-"))
            return number
        if token == "[":
            self.at += 1
            items = self.separated("]", self.item_or_family)
            only = items[0] if len(items) == 1 else None
            return only if isinstance(only, syntax.Family) else syntax.Items(items, at)
        if token not in KEYWORDS and NAME.match(token):
            if token in PREFIXES and (prefixed := self.prefixed()):
                return prefixed
            if self.tokens[at + 1] == "(" and token[-1] != "]" and token not in self.callables:
                return self.call(token, [], from_numpy=False)
        elif _is_quoted(token, "'\""):
            self.at += 1
            return syntax.Word(token[1:-1])
        elif not _is_quoted(token, "`"):
            raise self.unexpected("a number, a name or `(`")
        node = self.reference(*_split(token))
        if self.at == at + 1 and type(node) is Index and not self.has_families:
            self.leaves[token] = node
        return node

    def prefixed(self) -> Node | None:
        """`np.sum(x)`, `np.linalg.norm(x)` or `math.pi`."""
        at = self.at + (4 if self.tokens[self.at + 1 : self.at + 4] == [".", "linalg", "."] else 2)
        if at + 1 >= len(self.tokens) or self.tokens[at - 1] != ".":
            return None
        name = self.tokens[at]
        if self.tokens[at + 1] == "(":
            self.at = at
            return self.call(name, [], from_numpy=True)
        if name in PREFIXED_CONSTANTS or name == "newaxis":
            self.at = at + 1
            return Name("None", at) if name == "newaxis" else Number(PREFIXED_CONSTANTS[name])
        return None

    def number(self, digits: str) -> Number:
        value = float(digits)
        if math.isinf(value):
            raise self.error(f"`{shorten(digits)}` is too large for floating point (over 1.8e308)", self.at)
        self.at += 1
        return Number(value)

    def reference(self, name: str, indices: list[Node]) -> Node:
        at = self.at
        self.at += 1
        if not indices and self.tokens[self.at] == "[":
            indices = self.indices()
            if isinstance(indices[0], syntax.Word):
                self.columns.append((name, indices[0].text, at))
        node = Index(name, indices, at) if indices else Name(name, at)
        self.references.append(node)
        return node

    def indices(self) -> list[Node]:
        self.at += 1
        if self.tokens[self.at] == "]":
            raise self.unexpected("an index")
        return self.separated("]", self.index)

    def index(self) -> Node:
        parts = [None if self.tokens[self.at] == ":" else self.item_or_family()]
        while len(parts) < 3 and self.accept(":"):
            parts.append(None if self.tokens[self.at] in (":", ",", "]") else self.expression())
        return parts[0] if parts[0] and len(parts) == 1 else syntax.Slice(*[*parts, None][:3])

    def call(self, name: str, arguments: list[Node], *, from_numpy: bool) -> Node:
        at, function = self.at, ALIASES.get(name, name)
        if function not in FUNCTIONS:
            raise self.error(hints.unknown_function(name, may_be_data=not from_numpy), at)
        least, most, names = FUNCTIONS[function]
        options: dict[str, Node] = {}
        self.at += 2
        for key, argument in self.separated(")", self.argument):
            if key and (key not in names or key in options):
                raise self.error(hints.unknown_option(function, key), at)
            if key:
                options[key] = argument
            else:
                arguments.append(argument)
        if len(arguments) > least and names and (from_numpy or function not in _PYTHONS_OWN):
            unnamed = [key for key in names if key not in options]
            options |= dict(zip(unnamed, arguments[least:], strict=False))
            del arguments[least : least + len(unnamed)]
        if options.get("ord") == syntax.Word("fro"):
            del options["ord"]
        if not least <= len(arguments) <= (most or len(arguments)):
            raise self.error(hints.argument_count(function, len(arguments)), at)
        return syntax.Call(function, arguments, at, options, from_numpy)

    def argument(self) -> tuple[str, Node]:
        key = self.tokens[self.at]
        if key == END or self.tokens[self.at + 1] != "=":
            return "", self.item_or_family()
        self.at += 2
        if key in ("keepdims", "endpoint") and (truth := self.tokens[self.at]) in ("True", "False"):
            return key, self.number(str(int(truth == "True")))
        return key, self.expression()

    def separated(self, closing: str, read: Callable[[], _Part]) -> list[_Part]:
        items = []
        while not self.accept(closing):
            items.append(read())
            if self.tokens[self.at] != closing:
                self.expect(",", f"an operator, `,` or `{closing}`")
        return items


def _is_quoted(token: str, marks: str) -> bool:
    return len(token) > 1 and token[0] in marks


def _split(token: str) -> tuple[str, list[Node]]:
    """The name in a token, and the index if it has one, as `x[12]` does."""
    if token[0] == "`":
        return token[1:-1].replace("``", "`"), []
    name, _, digits = token.partition("[")
    return name, [Number(float(digits[:-1]))] if digits else []
