"""The names of definitions, some of which take arguments."""

import re
from itertools import chain

from solver.language.schema import ProblemFields
from solver.language.tokens import NAME

_SIGNATURE = re.compile(
    rf"\s*({NAME.pattern})\s*\(\s*((?:{NAME.pattern})(?:\s*,\s*(?:{NAME.pattern}))*)?\s*\)\s*"
)
_QUOTED = re.compile("`([^`]*)`")


def signatures(fields: ProblemFields) -> dict[str, tuple[str, tuple[str, ...] | None]]:
    """For each definition's key, its name and any arguments. Any text can be a plain name, and one such as
    `cost(a)` is that if the model uses it so: in backticks, or in its report."""
    found: dict[str, tuple[str, tuple[str, ...] | None]] = {key: (key, None) for key in fields.definitions}
    matches = {key: match for key in found if (match := _SIGNATURE.fullmatch(key))}
    rows = fields.constraints.values() if isinstance(fields.constraints, dict) else fields.constraints
    settings = (str(each) for spec in fields.variables.values() for _, each in spec if isinstance(each, str))
    goals = fields.minimize or "", fields.maximize or "", *(fields.operator or {}).values()
    quoted = (
        {
            name
            for text in chain(goals, rows, fields.definitions.values(), settings)
            for name in _QUOTED.findall(text)
        }
        if matches
        else set()
    )
    for key, match in matches.items():
        if key not in fields.report.values and key not in quoted:
            found[key] = match[1], tuple(NAME.findall(match[2] or ""))
    return found
