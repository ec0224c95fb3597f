"""What a file's bounds and integer marks mean for a solve."""

import math

import numpy as np

from solver.arrays import NO_BOUND, Indices, Mask
from solver.errors import InvalidProblem, shorten
from solver.formats.flat import NONE, Entries, FlatModel
from solver.formats.schema import FileOptions
from solver.graph.expansion import round_bounds


def settle(model: FlatModel, options: FileOptions) -> None:
    """Afterwards the integers have whole bounds, every row restricts something, and no bounds cross."""
    variables, rows = model.variables, model.rows
    if not variables.names:
        raise InvalidProblem.at("file", "the model has no variables, so there is nothing to solve for")
    _require_reachable(variables, NO_BOUND, "variable")
    _require_reachable(rows, math.inf, "row")
    variables.lower[variables.lower <= -NO_BOUND] = -math.inf
    variables.upper[variables.upper >= NO_BOUND] = math.inf
    for entries in (variables, rows):
        _drop_far_bounds(entries, options)
    _settle_integers(model, options.relax_integers)
    if not options.scaling_factors:
        variables.scale[:] = rows.scale[:] = model.objective_scale = math.nan
    sign = -1 if model.objective_scale < 0 and options.signed_scaling_factors else 1
    model.objective_scale = abs(model.objective_scale)
    _scale_objective(model, sign * options.obj_scaling_factor)
    if not options.dual_starts:
        variables.multipliers[:] = rows.multipliers[:] = 0.0
    if options.bound_relax_factor:
        _relax(rows, options, model.partners == NONE)
        if not options.honor_original_bounds:
            exact = np.concatenate([model.partners, model.integers])
            _relax(variables, options, ~np.isin(np.arange(len(variables.names)), exact))
    restricts = (rows.lower > -math.inf) | (rows.upper < math.inf) | (model.partners != NONE)
    if not restricts.all():
        model.keep_rows(np.flatnonzero(restricts))
    _uncross(model)


def _require_reachable(entries: Entries, infinite: float, kind: str) -> None:
    beyond = (entries.lower >= infinite) | (entries.upper <= -infinite)
    if beyond.any():
        name = shorten(entries.names[beyond.argmax()])
        advice = f"; a bound of {infinite:g} or more counts as infinite" if infinite < math.inf else ""
        raise InvalidProblem.at("file", f"{kind} `{name}` has an infinite bound on the wrong side{advice}")


def _drop_far_bounds(entries: Entries, options: FileOptions) -> None:
    is_range = entries.lower != entries.upper
    if options.nlp_lower_bound_inf is not None:
        entries.lower[is_range & (entries.lower <= options.nlp_lower_bound_inf)] = -math.inf
    if options.nlp_upper_bound_inf is not None:
        entries.upper[is_range & (entries.upper >= options.nlp_upper_bound_inf)] = math.inf


def _settle_integers(model: FlatModel, relax: bool) -> None:
    """A model whose integers are all fixed at whole numbers is a continuous one."""
    variables = model.variables
    lower, upper = variables.lower[model.integers], variables.upper[model.integers]
    loose = model.integers[(lower != upper) | (lower != np.floor(lower))]
    if relax and len(loose):
        names = ", ".join(f"`{shorten(variables.names[k])}`" for k in loose[:3])
        model.notes.append(
            f"Integrality is ignored for {len(loose)} integer or binary variable(s), starting with {names}."
        )
    if relax or not len(loose):
        model.integers = model.integers[:0]
    round_bounds(variables.lower, variables.upper, model.integers, "file", variables.names.__getitem__)


def _scale_objective(model: FlatModel, factor: float) -> None:
    if factor == 0:
        raise InvalidProblem.at("options.obj_scaling_factor", "expected a number other than 0")
    if abs(factor) != 1:
        model.objective_scale = (1.0 if math.isnan(model.objective_scale) else model.objective_scale) / abs(
            factor
        )
    if factor < 0 and model.sense:
        model.sense = "minimize" if model.sense == "maximize" else "maximize"


def _relax(entries: Entries, options: FileOptions, chosen: Mask) -> None:
    chosen = chosen & (entries.lower != entries.upper)
    for ends, sign in ((entries.lower, -1), (entries.upper, 1)):
        widths = options.bound_relax_factor * np.maximum(1.0, np.abs(ends[chosen]))
        ends[chosen] += sign * np.minimum(widths, options.bound_relax_limit)


def _uncross(model: FlatModel) -> None:
    """An upper bound below its lower one becomes a row of its own, so that the solve names the conflict."""
    functions, count = model.functions, len(model.rows.names)
    of_rows, of_variables = (
        np.flatnonzero(each.lower > each.upper) for each in (model.rows, model.variables)
    )
    if not (len(of_rows) or len(of_variables)):
        return
    terms = len(functions.weights) + np.arange(len(of_variables))
    spans = functions.spans, functions.spans[model.definitions + 1 + of_rows]
    functions.spans = np.vstack([*spans, np.column_stack([0 * terms, 0 * terms, terms, terms + 1])])
    functions.factors = np.vstack([functions.factors, np.column_stack([of_variables, 0 * terms + NONE])])
    functions.weights = np.append(functions.weights, np.ones(len(terms)))
    _move_upper_bounds(model.rows, of_rows, model.rows)
    _move_upper_bounds(model.variables, of_variables, model.rows)
    model.partners = np.append(model.partners, np.full(len(model.rows.names) - count, NONE))


def _move_upper_bounds(source: Entries, places: Indices, rows: Entries) -> None:
    moved, taken = source.take(places), set(rows.names)
    source.upper[places] = math.inf
    for name in moved.names:
        label = f"upper bound of {name}"
        while label in taken:
            label += "_"
        taken.add(label)
        rows.names.append(label)
    rows.lower, rows.upper = (
        np.append(rows.lower, np.full(len(places), -math.inf)),
        np.append(rows.upper, moved.upper),
    )
    rows.scale, rows.multipliers = (
        np.append(rows.scale, moved.scale),
        np.append(rows.multipliers, np.zeros(len(places))),
    )
