"""Syntax trees. Sums and products are flat, so that nothing recurses along a long one.

`at` is the position of a node's token, which `Expression.fault` turns into a column.
"""

from dataclasses import dataclass, field

from solver.errors import Fault
from solver.language.tokens import KEYWORDS, NAME, column_of


class Node:
    __slots__ = ()


@dataclass(slots=True)
class Number(Node):
    value: float


@dataclass(slots=True)
class Word(Node):
    """A label in quotes."""

    text: str


@dataclass(slots=True)
class Name(Node):
    name: str
    at: int


@dataclass(slots=True)
class Index(Node):
    name: str
    indices: list[Node]
    at: int


@dataclass(slots=True)
class Subscript(Node):
    """An index on anything but a name."""

    base: Node
    indices: list[Node]
    at: int


@dataclass(slots=True)
class Slice(Node):
    start: Node | None
    stop: Node | None
    step: Node | None


@dataclass(slots=True)
class Attribute(Node):
    """`A.T`, or a table's column."""

    base: Node
    name: str
    at: int


@dataclass(slots=True)
class Negate(Node):
    operand: Node
    at: int


@dataclass(slots=True)
class Sum(Node):
    terms: list[Node]
    subtracted: list[bool]
    places: list[int]
    """Of the sign before each term but the first."""


@dataclass(slots=True)
class Product(Node):
    factors: list[Node]
    divided: list[bool]
    places: list[int]


@dataclass(slots=True)
class Power(Node):
    base: Node
    exponent: Node
    at: int


@dataclass(slots=True)
class Binary(Node):
    """`%`, `//`, `@` or `in`."""

    operator: str
    left: Node
    right: Node
    at: int


@dataclass(slots=True)
class Call(Node):
    """`function` is the canonical name: `log` for `ln`."""

    function: str
    arguments: list[Node]
    at: int
    options: dict[str, Node] = field(default_factory=dict)
    from_numpy: bool = False
    """Whether it has a prefix or is a method, so that `sum` and `max` are not Python's."""


@dataclass(slots=True)
class Apply(Node):
    """A definition with its arguments, or a function of time at some times."""

    base: Node
    arguments: list[Node]
    at: int


@dataclass(slots=True)
class Compare(Node):
    operands: list[Node]
    operators: list[str]
    at: int


@dataclass(slots=True)
class Logic(Node):
    """`and` or `or`."""

    operator: str
    operands: list[Node]
    at: int


@dataclass(slots=True)
class Not(Node):
    operand: Node
    at: int


@dataclass(slots=True)
class Conditional(Node):
    then: Node
    condition: Node
    otherwise: Node
    at: int


@dataclass(slots=True)
class Items(Node):
    """A literal list or tuple."""

    items: list[Node]
    at: int
    is_tuple: bool = False


Target = str | tuple["Target", ...]
"""What a `for` binds: `i`, or `k, (i, j)`."""


@dataclass(slots=True)
class Loop:
    """`for index in source if condition ...`"""

    index: Target
    source: Node
    conditions: list[Node]
    at: int


@dataclass(slots=True)
class Family(Node):
    item: Node
    loops: list[Loop]
    outer_names: frozenset[str]
    """The names it uses and does not bind itself."""
    at: int


@dataclass(frozen=True, slots=True)
class Expression:
    """A parsed text and the request field that it came from."""

    field: str
    text: str
    tree: Node
    references: list[Name | Index]
    """Uses of names that the request must declare."""
    columns: list[tuple[str, str, int]]
    """Each `name.word` and `name['word']`, which is a column if the name is a table's, with its place."""
    depth: int = 0
    """Its deepest nesting."""
    arguments: tuple[str, ...] | None = None
    """Of a definition that takes any. They are not among the references."""

    def fault(self, message: str, at: int | None = None) -> Fault:
        return Fault(self.field, message, None if at is None else column_of(self.text, at))


def place_of(node: Node, operand: int) -> int | None:
    """The token to blame where a node cannot take one of its operands."""
    if isinstance(node, Sum | Product):
        return node.places[max(0, operand - 1)]
    return getattr(node, "at", None)


def names_in(target: Target) -> list[str]:
    return [target] if isinstance(target, str) else [name for part in target for name in names_in(part)]


def quote_name(name: str) -> str:
    """A declared name as an expression spells it: in backticks unless it is a plain word."""
    if NAME.fullmatch(name) and name not in KEYWORDS:
        return name
    return "`" + name.replace("`", "``") + "`"
