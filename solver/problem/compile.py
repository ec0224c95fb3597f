"""From the graph as written to the structure that every solve of it shares."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from solver.arrays import Vector
from solver.derivatives.callbacks import Callbacks
from solver.derivatives.pieced import in_pieces
from solver.derivatives.sparsity import MOST_TANGENTS, Sparsity, TooDense
from solver.derivatives.written import Written
from solver.errors import InvalidProblem
from solver.graph import lifting
from solver.graph.convexity import Convexity, prove_convexity
from solver.graph.expansion import Expansion
from solver.graph.nodes import Graph, Op, TooLarge
from solver.graph.operators import NONSMOOTH
from solver.graph.overflow import without_overflow
from solver.graph.pruning import merge_common, prune
from solver.graph.quotients import without_removable_poles
from solver.graph.smoothing import has_norms
from solver.limits import Limits
from solver.linalg.oversight import poll
from solver.problem.model import Model, Units

_ROUGH = {Op.ABS: "`abs`", Op.MAX: "`max`", Op.MIN: "`min`", Op.FLOOR: "`//`, `%` or rounding"}


@dataclass(frozen=True)
class Structure:
    """The rewritten graph. It holds for any start, and any row bounds that are finite in the same places."""

    callbacks: Callable[[], Callbacks]
    """Makes a solve's own buffers."""
    sparsities: tuple[Sparsity, ...]
    """Before and after the wide nodes were linked. None is kept of a graph in pieces."""
    added_lower: Vector
    added_upper: Vector
    """Of the rows that rewriting added."""
    links: int
    notes: tuple[str, ...]
    kinked: bool
    convexity: Convexity
    written: Written | None


@dataclass(frozen=True)
class Compiled:
    expansion: Expansion
    """The model as written, and its data."""
    structure: Structure

    @property
    def is_huge(self) -> bool:
        return not self.structure.sparsities

    def model(self) -> Model:
        """For one solve."""
        data, structure, callbacks = self.expansion, self.structure, self.structure.callbacks()
        return Model(
            callbacks,
            _padded(data.lower, callbacks.n, -math.inf),
            _padded(data.upper, callbacks.n, math.inf),
            np.concatenate([data.row_lower, structure.added_lower]),
            np.concatenate([data.row_upper, structure.added_upper]),
            _padded(data.start, callbacks.n, 0.0),
            data.sense or 1.0,
            data.variables,
            data.constraints,
            structure.links,
            data.undefined_constant,
            [*data.notes, *structure.notes],
            structure.kinked,
            None if data.scale is None else _padded(data.scale, callbacks.n, math.nan),
            structure.convexity,
            Units(np.ones(callbacks.n), np.ones(callbacks.m), 1.0, as_written=True),
            structure.written,
            None if data.row_scale is None else _padded(data.row_scale, callbacks.m, math.nan),
            data.objective_scale,
            data.pairs,
            data.integers,
        )


def compile_expansion(expansion: Expansion, limits: Limits, earlier: Compiled | None = None) -> Compiled:
    """Takes from `earlier` whatever still holds. Raises InvalidProblem."""
    if earlier and _has_same_structure(expansion, earlier.expansion):
        if expansion.constraints == (rows := earlier.expansion.constraints):
            expansion = replace(expansion, constraints=rows)  # which remembers its labels
        return replace(earlier, expansion=expansion)
    try:
        return Compiled(
            expansion, _structure(expansion, limits, earlier.structure.sparsities if earlier else ())
        )
    except TooDense:
        message = (
            "the matrix functions are too large: their entries times the variables that those depend on "
            f"may be {MOST_TANGENTS:,} at most. For `solve(A, b)`, write variables `z` with `A @ z == b`"
        )
        raise InvalidProblem.at("", message) from None
    except TooLarge:
        message = f"the derivatives have more than the limit of {limits.max_terms:,} terms (max_terms)"
        raise InvalidProblem.at("", message) from None


def _has_same_structure(new: Expansion, old: Expansion) -> bool:
    """The variables' bounds count, since proofs of convexity and of monotonicity rest on them."""
    return (
        new.graph is old.graph
        and new.pairs is old.pairs is None
        and (new.lower is old.lower or np.array_equal(new.lower, old.lower))
        and (new.upper is old.upper or np.array_equal(new.upper, old.upper))
        and np.array_equal(np.isinf(new.row_lower), np.isinf(old.row_lower))
        and np.array_equal(np.isinf(new.row_upper), np.isinf(old.row_upper))
    )


def _structure(expansion: Expansion, limits: Limits, known: tuple[Sparsity, ...]) -> Structure:
    written, pairs = expansion.graph, expansion.pairs
    bounds, row_bounds = (expansion.lower, expansion.upper), (expansion.row_lower, expansion.row_upper)
    poll()
    convexity = Convexity.NONE if pairs else prove_convexity(written, *bounds, *row_bounds)
    needed = prune(written)
    graph = without_overflow(without_removable_poles(prune(lifting.roots_of_squares_as_abs(needed))))
    is_unchanged, graph = graph is needed, merge_common(graph)
    del needed
    # An added row would put its multiplier into an operator's equation, so operators stay as written.
    may_lift, notes, is_rough = not expansion.has_operator, [], False
    added: Vector = np.empty((2, 0))
    rows = len(expansion.row_lower)
    if may_lift and NONSMOOTH[graph.op].any():
        on_any_branch = (pairs.with_finite_sides(each) if pairs else each for each in row_bounds)
        liftable, rough = lifting.find_kinks(graph, *bounds, *on_any_branch)
        if is_rough := bool(rough.any()):
            kinds = sorted({_ROUGH.get(op, "a condition on variables") for op in np.unique(graph.op[rough])})
            notes.append(
                f"The model has a kink or jump ({', '.join(kinds)}) where it cannot be rewritten exactly; "
                "if the answer lies on a kink, `auto` finds it by rounding the kink off."
            )
        if liftable.any():
            notes.append(f"{liftable.sum()} of the `abs`, `min` and `max` terms were rewritten exactly.")
            graph, added = lifting.lift(graph, liftable, Op.EPIGRAPH)

    def sparsity_of(graph: Graph, rows: int, find_wide: bool) -> Sparsity:
        poll()
        same = (each for each in known if each.is_of(graph, rows, find_wide))
        return next(same, None) or Sparsity(graph, rows, limits.max_terms, find_wide=find_wide)

    sparsities = [sparsity_of(graph, rows + added.shape[1], may_lift)]
    if links := int(sparsities[0].wide.sum()):
        graph, of_links = lifting.lift(graph, sparsities[0].wide, Op.LINK)
        added = np.hstack([added, of_links])
        sparsities.append(sparsity_of(graph, rows + added.shape[1], False))
    pieced = in_pieces(graph, sparsities[-1])
    poll()
    sparsities[-1].require_budget()
    same = (graph, sparsities[-1]) if is_unchanged and not added.size else None
    return Structure(
        pieced or partial(Callbacks, graph, sparsities[-1]),
        () if pieced else tuple(sparsities),
        added[0],
        added[1],
        links,
        tuple(notes),
        is_rough or has_norms(graph),
        convexity,
        None if pieced else Written(written, limits.max_terms, same),
    )


def _padded(vector: Vector, size: int, filler: float) -> Vector:
    padded = np.empty(size)
    padded[: len(vector)], padded[len(vector) :] = vector, filler
    return padded
