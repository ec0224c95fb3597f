"""From the file in a request to its model, and to its graph."""

import binascii
import math

import numpy as np

from solver.arrays import Vector
from solver.errors import InvalidProblem
from solver.formats.flat import NONE, Entries, FlatModel
from solver.formats.meaning import settle
from solver.formats.mps.sections import read_mps
from solver.formats.nl.segments import read_nl
from solver.formats.schema import FileFields, FileOptions
from solver.formats.text import unpack
from solver.graph.expansion import Expansion
from solver.graph.layout import Block, Layout
from solver.graph.pairs import Pairs
from solver.language.declarations import OverLimit
from solver.limits import Limits


def open_file(file: FileFields, options: FileOptions, limits: Limits) -> FlatModel:
    """Raises InvalidProblem."""

    def content(text: str, field: str) -> bytes:
        try:
            return unpack(binascii.a2b_base64(text), field, limits.max_file_bytes)
        except ValueError:
            raise InvalidProblem.at(field, "expected Base64") from None

    row, col = (text and content(text, field) for text, field in ((file.row, "row"), (file.col, "col")))
    with np.errstate(all="ignore"):
        if file.format == "nl":
            model = read_nl(content(file.content, "file"), row or None, col or None, options.objno)
        elif row or col or options.objno is not None:
            field = "row" if row else "col" if col else "options.objno"
            raise InvalidProblem.at(field, "name files and `objno` go with an .nl file only")
        else:
            model = read_mps(content(file.content, "file"))
        settle(model, options)
    terms = len(model.functions.codes) + len(model.functions.weights)
    for limit, size in (("max_variables", len(model.start)), ("max_terms", terms)):
        if size > getattr(limits, limit):
            raise OverLimit("file", limit, size, limits)
    return model


def expansion_of(model: FlatModel) -> Expansion:
    from solver.formats.assembly import assemble  # needs Numba, which checking a request does not

    functions, variables, rows = model.functions, model.variables, model.rows
    row_lower, row_upper = rows.lower.copy(), rows.upper.copy()
    if pairs := _pairs(model):
        row_lower[pairs.partners], row_upper[pairs.partners] = pairs.loosest_ends()
    return Expansion(
        graph=assemble(functions, len(variables.names), model.definitions, model.maximize),
        sense=0.0 if model.sense is None else -1.0 if model.maximize else 1.0,
        lower=variables.lower,
        upper=variables.upper,
        start=np.clip(np.nan_to_num(model.start), variables.lower, variables.upper),
        scale=_if_any(variables.scale),
        row_lower=row_lower,
        row_upper=row_upper,
        variables=_layout(variables),
        constraints=_layout(rows),
        undefined_constant=None,
        row_scale=_if_any(rows.scale),
        objective_scale=None if math.isnan(model.objective_scale) else model.objective_scale,
        notes=tuple(model.notes),
        pairs=pairs,
        integers=model.integers if len(model.integers) else None,
    )


def _pairs(model: FlatModel) -> Pairs | None:
    rows = np.flatnonzero(model.partners != NONE)
    bounded, variables, ones = model.partners[rows], model.variables, np.ones(len(rows))
    return (
        Pairs(~bounded, variables.lower[bounded], variables.upper[bounded], rows, 0 * ones, ones)
        if len(rows)
        else None
    )


def _layout(entries: Entries) -> Layout:
    return Layout([Block(name, position, ()) for position, name in enumerate(entries.names)])


def _if_any(scale: Vector) -> Vector | None:
    return None if np.isnan(scale).all() else scale
