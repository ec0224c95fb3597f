"""A file's translation, evaluated by Python itself and so independently of the solver."""

import math
import re

import numpy as np
import pytest

from solver.compiler import compile_once
from solver.errors import InvalidProblem
from solver.formats import read_problem
from solver.request import translated, validate_request

_FUNCTIONS = vars(math) | {
    "abs": abs,
    "min": min,
    "max": max,
    "math": math,
    "sigmoid": lambda u: 1 / (1 + math.exp(-u)),
}


def evaluate(text, document, point):
    values = dict(point)

    def value(expression):
        python = re.sub(r"`([^`]*)`", lambda name: f"values[{name[1]!r}]", expression).replace("^", "**")
        return eval(python, _FUNCTIONS | values | {"values": values})

    for name, definition in document.get("definitions", {}).items():
        values[name] = value(definition)
    return value(text)


def split_relation(text):
    """The lower end, body and upper end."""
    lower, body, sign, end = re.fullmatch(r"(?:(-?[\d.e+-]+) <= )?(.*) (<=|>=|==) (\S+)", text).groups()
    if sign == "<=":
        return float(lower or "-inf"), body, float(end)
    return float(end), body, math.inf if sign == ">=" else float(end)


def one_objective(prefix):
    """An .nl file that minimizes an expression in v0 and v1, given as its prefix records."""
    header = [
        "g3 1 1 0",
        "2 0 1 0 0",
        "0 1",
        "0 0",
        "0 2 0",
        "0 0 0 1",
        "0 0 0 0 0",
        "0 0",
        "0 0",
        "0 0 0 0 0",
    ]
    return "\n".join([*header, "O0 0", *prefix.split(), "b", "3", "3"])


def request(content, filename, options=None, **names):
    document = read_problem(content.encode() if isinstance(content, str) else content, filename, **names)
    return document | {"options": options} if options else document


def read(content, filename, **more):
    document = translated(request(content, filename, **more))
    validate_request(document)
    return document


def compiled(document):
    return compile_once(document).model()


def graph_values(document, point):
    """The objective and the rows, as the solver computes them."""
    model = compiled(document)
    x = np.array([point[block.name] for block in model.variables.blocks], float)
    f, c = model.callbacks.values(model.callbacks.settle(np.append(x, model.start[len(x) :])))
    return [model.sense * f, *c[: model.constraints.size]]


def refusal(content, filename, **names):
    with pytest.raises(InvalidProblem) as caught:
        read(content, filename, **names)
    return str(caught.value)
