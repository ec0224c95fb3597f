"""What the way that something is written says about it."""

from dataclasses import replace

from solver.language.syntax import (
    Binary,
    Call,
    Compare,
    Family,
    Index,
    Items,
    Logic,
    Name,
    Negate,
    Node,
    Not,
    Number,
    Power,
    Slice,
    Subscript,
    Sum,
)

_LOGARITHMS = {"normcdf": "log_normcdf", "sigmoid": "log_sigmoid"}


def is_condition(node: Node) -> bool:
    """Whether it gives only 1 and 0."""
    return isinstance(node, Compare | Logic | Not) or (isinstance(node, Binary) and node.operator == "in")


def is_listing(node: Node) -> bool:
    """Whether it names or lists entries, and does not compute or slice an array.

    Listings run together: `sum(Q[i] for i in ...)` and `max(x, 0)` go through all their entries.
    """
    match node:
        case Index(_, indices):
            return not any(isinstance(index, Slice) for index in indices)
        case Subscript(base, indices):
            return is_listing(base) and not any(isinstance(index, Slice) for index in indices)
        case Items():
            return not node.is_tuple
    return isinstance(node, Name | Family) or (isinstance(node, Call) and node.function == "range")


def stable_logarithm(node: Call) -> tuple[str, list[Node]] | None:
    """For the logarithm of a probability or a determinant: one function, finite where that rounds to 0."""
    if node.function == "log":
        match node.arguments[0]:
            case Call(inner, arguments) if inner in _LOGARITHMS:
                return _LOGARITHMS[inner], arguments
            case Call("det", arguments):
                return "log_of_det", arguments
            case Sum([Number(1.0), Call(inner, [argument])], [False, True]) if inner in _LOGARITHMS:
                return _LOGARITHMS[inner], [Negate(argument, node.at)]
    return None


def counts_from_the_end(node: Node) -> bool:
    """Whether it is an index written as a negative number, or as a list of numbers with one."""
    numbers = node.items if isinstance(node, Items) and not node.is_tuple else [node]
    return all(isinstance(each, Number) for each in numbers) and any(each.value < 0 for each in numbers)  # type: ignore[attr-defined]


def squared_norm(node: Power) -> Call | None:
    """`norm(v)^2` without the root, which has no slope where v is 0."""
    match node:
        case Power(Call("norm") as norm, Number(2.0)) if norm.options.get("ord", Number(2.0)) == Number(2.0):
            return replace(norm, function="squared_norm")
    return None
