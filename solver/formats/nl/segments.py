"""The segments of an .nl file, gathered into a model."""

import math

import numpy as np

from solver.arrays import Indices, Vector, spread
from solver.errors import InvalidProblem
from solver.formats.flat import NONE, Entries, FlatModel, Functions
from solver.formats.nl.binary_form import binary_records
from solver.formats.nl.expressions import read_tokens
from solver.formats.nl.header import Header, read_header
from solver.formats.nl.names import read_names
from solver.formats.nl.records import NO_KEY, Records, keyed
from solver.formats.nl.text_form import text_records
from solver.formats.operators import REFERENCE
from solver.formats.text import to_utf8

_IS_INSIDE, _IS_SEGMENT, _HAS_EXPRESSION = keyed("\0ovnls"), keyed("COVJGbrxdkKS"), keyed("COV")
_LENGTH_FIRST, _LENGTH_SECOND = keyed("xdkK"), keyed("VJGS")
_RANGE, _UPPER, _LOWER, _FREE, _EQUAL, _COMPLEMENTS = range(6)
_OF_VARIABLES, _OF_ROWS, _OF_OBJECTIVES = range(3)
_SOS_SUFFIXES = ("sos", "sosno", "sosref")
_BOUND_MULTIPLIERS = ("bound_multiplier", "ipopt_zL_in", "ipopt_zU_in")
_MISMATCH = "the segments do not match the header, so the file may have been cut short"


def read_nl(data: bytes, row: bytes | None, col: bytes | None, objno: int | None) -> FlatModel:
    """`objno` picks an objective from 1, or none by 0. Raises InvalidProblem."""
    data = to_utf8(data, "file")
    header = read_header(data)
    variables = read_names(col, "col", header.variables, "v")
    # A .row file goes on to name the objectives.
    rows = read_names(row, "row", header.constraints, "c", spare=header.objectives)
    chosen = min(1, header.objectives) if objno is None else objno
    if chosen > header.objectives:
        message = f"the model has {header.objectives} objective(s), so objno cannot be {chosen}"
        raise InvalidProblem.at("objno", message)
    records = (text_records if header.form == "g" else binary_records)(data, header)
    model = _Segments(header, records).model(variables, rows, chosen - 1)
    if objno is None and header.objectives > 1:
        model.notes.append(f"The first of {header.objectives} objectives is used; `objno` chooses another.")
    return model


class _Segments:
    """A segment is a head, a table whose length is known, and perhaps an expression."""

    def __init__(self, header: Header, records: Records) -> None:
        self._header, self._records = header, records
        self._heads = heads = np.flatnonzero(~_IS_INSIDE[records.keys])
        self._keys = keys = records.keys[heads]
        records.require(_IS_SEGMENT[keys], heads, lambda k: self._refusal(heads[k]))
        if not len(heads) or heads[0]:
            raise records.error(0, "expected a segment; was the file cut short?")
        self._lengths = lengths = np.zeros(len(heads), np.int64)
        for rank, kinds in enumerate((_LENGTH_FIRST, _LENGTH_SECOND)):
            lengths[kinds[keys]] = records.index(heads[kinds[keys]], rank, "the count")
        lengths[keys == ord("b")], lengths[keys == ord("r")] = header.variables, header.constraints
        self._ends = np.append(heads[1:], len(records.keys))
        self._after_tables = after = heads + 1 + lengths
        with_key = np.append(np.flatnonzero(records.keys != NO_KEY), len(records.keys))
        next_key = with_key[np.searchsorted(with_key, heads, "right")]
        records.require(
            (after == next_key) & (_HAS_EXPRESSION[keys] | (after == self._ends)),
            np.minimum(after, next_key),
            lambda k: f"segment `{chr(keys[k])}` should have {lengths[k]} entries; was the file cut short?",
        )

    def model(self, variable_names: list[str], row_names: list[str], objective: int) -> FlatModel:
        header, records = self._header, self._records
        objectives = self._numbered("O", header.objectives, "objective")
        functions = self._functions(objective)
        variables, _ = self._limits("b", variable_names, _EQUAL)
        rows, partners = self._limits("r", row_names, _COMPLEMENTS)
        start = np.full(header.variables, math.nan)
        self._fill(start, self._of("x"))
        self._fill(rows.multipliers, self._of("d"))
        sense = None
        if objective != NONE:
            sense = "maximize" if records.field(self._heads[objectives], 1)[objective] else "minimize"
        integers = np.array([k for group in header.discrete for k in group], np.int64)
        model = FlatModel(variables, rows, start, functions, len(self._of("V")), sense, integers, partners)
        for segment in self._of("S"):
            self._suffix(segment, model, objective)
        return model

    def _refusal(self, head: int) -> str:
        key = chr(self._records.keys[head])
        return "logical constraints are not supported" if key == "L" else f"unknown segment {key!r}"

    def _require_match(self, holds: bool) -> None:
        if not holds:
            raise self._records.error(len(self._records.keys), _MISMATCH)

    def _of(self, key: str) -> Indices:
        return np.flatnonzero(self._keys == ord(key))

    def _entries(self, segments: Indices) -> Indices:
        """The records of their tables."""
        owner, rank = spread(self._lengths[segments])
        return self._heads[segments][owner] + 1 + rank

    def _numbered(self, key: str, count: int, what: str, first: int = 0) -> Indices:
        """The segment with this key for each number, or NONE."""
        segments, found = self._of(key), np.full(first + count, NONE)
        heads = self._heads[segments]
        numbers = self._records.index(heads, 0, what, first + count)
        found[numbers] = segments
        is_new = (found[numbers] == segments) & (numbers >= first)
        self._records.require(is_new, heads, lambda k: f"{what} {numbers[k]} is given twice")
        return found[first:]

    def _functions(self, objective: int) -> Functions:
        header, records = self._header, self._records
        bodies, linear = (self._numbered(key, header.constraints, "constraint") for key in "CJ")
        objectives, slopes = (self._numbered(key, header.objectives, "objective") for key in "OG")
        self._require_match(NONE not in bodies and NONE not in objectives)
        given = self._lengths[self._of("J")].sum() + self._lengths[self._of("G")].sum()
        self._require_match(given >= header.jacobian_entries + header.gradient_entries)

        expressed = np.flatnonzero(_HAS_EXPRESSION[self._keys])
        at, codes, values = read_tokens(records, self._after_tables[expressed], self._ends[expressed])
        is_reference = codes == REFERENCE
        values[is_reference] = self._references(values[is_reference], at[is_reference])
        terms = self._entries(np.flatnonzero(keyed("VJG")[self._keys]))
        factors = np.full((len(terms), 2), NONE)
        factors[:, 0] = self._references(records.field(terms), terms)

        definitions = self._of("V")
        spans = []
        for places, parts in ((at, (objectives, bodies)), (terms, (slopes, linear))):
            segments = np.concatenate([definitions, np.append(parts[0], NONE)[[objective]], parts[1]])
            for edges in (self._heads, self._ends):
                spans.append(np.searchsorted(places, edges[segments]) * (segments != NONE))
        return Functions(np.column_stack(spans), codes, values, factors, records.finite(terms, 1))

    def _references(self, numbers: Vector, at: Indices) -> Indices:
        """Defined variables are numbered afresh, in the order of their segments."""
        n = self._header.variables
        segments = self._numbered("V", self._header.defined_variables, "defined variable", n)
        never = len(self._records.keys)
        usable_from = np.concatenate(
            [np.zeros(n), np.where(segments == NONE, never, self._ends[segments]), [never]]
        )
        index = np.clip(numbers, -1, n + len(segments)).astype(np.int64)
        known = (index == numbers) & (usable_from[index] <= at)
        self._records.require(
            known, at, lambda k: f"variable {numbers[k]:.15g} is not declared before its use"
        )
        return np.append(np.arange(n), n + np.searchsorted(self._of("V"), segments))[index]

    def _limits(self, key: str, names: list[str], last_kind: int) -> tuple[Entries, Indices]:
        records, at = self._records, self._entries(self._of(key))
        self._require_match(len(at) == len(names))
        kinds = records.index(at, 0, "the kind of bound", last_kind + 1)
        lower, upper = np.full(len(at), -math.inf), np.full(len(at), math.inf)
        for ends, rank, holders in (
            (lower, 1, (_RANGE, _LOWER, _EQUAL)),
            (upper, 1, (_UPPER, _EQUAL)),
            (upper, 2, (_RANGE,)),
        ):
            has = (kinds[:, None] == holders).any(axis=1)
            ends[has] = records.field(at[has], rank)
        paired, partners = kinds == _COMPLEMENTS, np.full(len(at), NONE)
        partners[paired] = records.index(at[paired], 2, "the variable", self._header.variables + 1) - 1
        records.require(~paired | (partners != NONE), at, lambda _: "complementary variables count from 1")
        return Entries.within(names, lower, upper), partners

    def _fill(self, vector: Vector, segments: Indices) -> Vector:
        at = self._entries(segments)
        vector[self._records.index(at, 0, "index", len(vector))] = self._records.finite(at, 1)
        return vector

    def _suffix(self, segment: int, model: FlatModel, objective: int) -> None:
        """Any other suffix is a hint to another solver."""
        records, head = self._records, self._heads[[segment]]
        name, owner = records.names.get(int(head[0])), records.index(head, 0, "the kind")[0] % 4
        if name in _SOS_SUFFIXES:
            raise records.error(head[0], f"special ordered sets (suffix `{name}`) are not supported")
        if name in _BOUND_MULTIPLIERS and owner == _OF_VARIABLES:
            model.variables.multipliers += self._fill(np.zeros(len(model.start)), np.array([segment]))
        elif name == "scaling_factor" and owner <= _OF_OBJECTIVES:
            count = (self._header.variables, self._header.constraints, self._header.objectives)[owner]
            factors = self._fill(np.zeros(count), np.array([segment]))
            sizes = 1 / np.where(factors != 0, factors, math.nan)
            if owner != _OF_OBJECTIVES:
                (model.rows if owner == _OF_ROWS else model.variables).scale = np.abs(sizes)
            elif objective != NONE:
                model.objective_scale = float(sizes[objective])
