"""How large a request's model is, and how long its result will be, without solving it."""

import math
from dataclasses import replace

import numpy as np
from pydantic import BaseModel, Field

from solver.errors import InvalidProblem
from solver.formats.flat import FlatModel
from solver.graph.layout import Block, Layout
from solver.language.checker import ParsedProblem
from solver.language.declarations import OverLimit
from solver.language.expansion import Expander, check_variables, expand, on_trial
from solver.language.values import Array
from solver.limits import Limits
from solver.linalg.oversight import interruptible
from solver.request import Request

# In a result's JSON: the diagnostics, a number with its comma, and what stands around a name.
_FINDINGS_BYTES, _NUMBER_BYTES, _NAME_BYTES = 5000, 22, 12
_BINDING_BYTES, _MOST_BINDING = 80, 100
"""Of each bound and row that the diagnostics list."""
_GRID = 500
"""The points in time that a mesh is expected to end with."""
# What the reports of sensitivities and of a fit hold at most.
_MOST_SLOPES, _MOST_CORRELATED, _MOST_PLOTTED = 5_000_000, 200, 10_000


class Sizes(BaseModel):
    variables: int = Field(description="With `time`, these count on the first mesh.")
    integer_variables: int
    constraints: int
    terms: int = Field(description="Of the expanded model, which `max_terms` limits.")


class GaveUp(Exception):
    """For the check of an `interruptible` around `result_length`, to have the length guessed."""


def sizes_of(request: Request, limits: Limits) -> Sizes:
    """Raises InvalidProblem."""
    if isinstance(model := request.parsed, FlatModel):
        terms = len(model.functions.codes) + len(model.functions.weights)
        counts = len(model.start), len(model.integers), len(model.rows.names), terms
    else:
        found = expand(model, limits)
        integers = 0 if found.integers is None else len(found.integers)
        counts = found.variables.size, integers, found.constraints.size, len(found.graph.child)
    return Sizes(**dict(zip(Sizes.model_fields, counts, strict=True)))


def result_length(request: Request, limits: Limits, most_terms: int) -> int:
    """In bytes of JSON, rather too many than too few. Raises InvalidProblem as `check_variables` does.

    A model that is not expanded within so many terms is taken to have two rows for each variable.
    """
    if isinstance(model := request.parsed, FlatModel):
        variables, rows = (
            sum(map(len, each.names)) + (_NAME_BYTES + _NUMBER_BYTES) * len(each.names)
            for each in (model.variables, model.rows)
        )
        findings = _findings_length(len(model.start), len(model.rows.names))
        return (
            findings
            + (5 if request.report.standard_errors else 2) * variables
            + 3 * rows
            + _fit_length(request, len(model.start), 0)
        )
    try:
        return _measured(request, model, replace(limits, max_terms=min(limits.max_terms, most_terms)))
    except (GaveUp, InvalidProblem) as error:
        will_fail = not isinstance(error, GaveUp | OverLimit)
    with interruptible(lambda: None):
        found = check_variables(model, limits)
    variables = _NUMBER_BYTES * found if isinstance(found, int) else _layout_length(found)
    return _FINDINGS_BYTES if will_fail else _findings_length(variables, variables) + (2 + 2 * 3) * variables


def _measured(request: Request, problem: ParsedProblem, limits: Limits) -> int:
    with np.errstate(all="ignore"):
        found = (expander := Expander(replace(on_trial(problem), objective=None), limits)).expansion()
    values = sum(_item_length(name, expander.evaluator.names.get(name)) for name in request.report.values)
    data = {
        name: math.prod(item.shape) for name, item in problem.parameters.items() if isinstance(item, Array)
    }
    entries = sum(map(_entries, found.variables.blocks))
    slopes = sum(
        min((entries + 1) * data.get(name, 1), _MOST_SLOPES) for name in request.report.sensitivities
    )
    variables = _layout_length(found.variables)
    return (
        _findings_length(entries, sum(map(_entries, found.constraints.blocks)))
        + 2 * variables  # with the bounds' multipliers
        + 3 * _layout_length(found.constraints)  # multipliers, values and slacks
        + values
        + (3 * (variables + values) if request.report.standard_errors else 0)  # with their intervals
        + slopes * variables // entries
        + _fit_length(request, found.variables.size, max(data.values(), default=0))
        + (_NUMBER_BYTES * _GRID if problem.time else 0)
    )


def _findings_length(variables: int, rows: int) -> int:
    return _FINDINGS_BYTES + _BINDING_BYTES * (min(variables, _MOST_BINDING) + min(rows, _MOST_BINDING))


def _fit_length(request: Request, variables: int, observations: int) -> int:
    """The correlations, and the data with the fitted curve."""
    numbers = min(variables, _MOST_CORRELATED) ** 2 + 6 * min(observations, _MOST_PLOTTED)
    return _NUMBER_BYTES * (numbers + _GRID) if request.report.standard_errors else 0


def _item_length(name: str, item: object) -> int:
    if isinstance(item, Array):
        return _block_length(Block(name, 0, item.shape, item.labels))
    return _block_length(Block(name, 0, (1,), is_timed=item is None))


def _layout_length(layout: Layout) -> int:
    return sum(map(_block_length, layout.blocks))


def _block_length(block: Block) -> int:
    length, above = len(block.name) + _NAME_BYTES + _NUMBER_BYTES * _entries(block), 1
    for axis, size in zip(block.axes, block.shape, strict=True):
        length += above * (sum(len(part) + 4 for key in axis.keys for part in key) if axis else 2)
        above *= size
    return length


def _entries(block: Block) -> int:
    return math.prod(block.shape[:-1]) * _GRID if block.is_timed else math.prod(block.shape)
