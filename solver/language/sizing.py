"""Which data may decide a model's variables and its count of rows by their values, not just their shapes."""

from collections.abc import Iterator
from dataclasses import fields, is_dataclass

from solver.language import syntax
from solver.language.checker import ParsedProblem
from solver.language.vocabulary import ALONG_AXES, ENTRYWISE, OF_TIME


def sizing_names(problem: ParsedProblem) -> frozenset[str]:
    """Perhaps too many: all that a variable's fields read, and all in a loop, a slice, a condition or a call
    that may make an array."""
    settings = (
        setting
        for each in problem.variables.values()
        for setting in (*each.shape, each.lower, each.upper, each.start, each.scale)
    )
    names = {use.name for each in settings if isinstance(each, syntax.Expression) for use in each.references}
    for expression in (*problem.constraints, *problem.definitions.values()):
        names.update(_names_in(expression.tree, is_sizing=False))
    for name, expression in reversed(problem.definitions.items()):
        if name in names:
            names.update(use.name for use in expression.references)
    return frozenset(names)


def _names_in(node: object, is_sizing: bool) -> Iterator[str]:
    if is_sizing and isinstance(node, syntax.Name | syntax.Index):
        yield node.name
    if isinstance(node, syntax.Call):
        is_plain = node.function in ALONG_AXES and len(node.arguments) == 1 and not node.options
        is_sizing |= not (is_plain or node.function in ENTRYWISE or node.function in OF_TIME)
    is_sizing |= isinstance(node, syntax.Loop | syntax.Slice | syntax.Conditional | syntax.Apply)
    if isinstance(node, list | dict):
        parts = [*node.values()] if isinstance(node, dict) else node
    else:
        parts = [getattr(node, field.name) for field in fields(node)] if is_dataclass(node) else []
    for part in parts:
        yield from _names_in(part, is_sizing)
