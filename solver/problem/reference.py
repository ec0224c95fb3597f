"""A model with none of the rewrites, for the option `"callbacks": "sympy"`."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from solver.derivatives.callbacks import Callbacks
from solver.derivatives.sparsity import Sparsity
from solver.derivatives.written import Written
from solver.errors import InvalidProblem
from solver.graph.convexity import Convexity
from solver.graph.expansion import Expansion
from solver.graph.nodes import Graph, TooLarge
from solver.graph.operators import NONSMOOTH
from solver.graph.pruning import prune
from solver.graph.smoothing import has_norms
from solver.limits import Limits
from solver.problem.compile import Compiled, Structure
from solver.problem.model import Model

_KINKS = (
    "With SymPy's callbacks every kink and jump stays as written; "
    "if the answer lies on a kink, `auto` finds it by rounding the kink off."
)


def with_sympy(compiled: Compiled, limits: Limits) -> Model:
    """Raises InvalidProblem."""
    from solver.derivatives.symbolic import Symbolic  # SymPy is slow to import

    return as_written(compiled.expansion, limits, Symbolic, compiled.structure.convexity)


def without_links(compiled: Compiled, limits: Limits) -> Model:
    """A paper's method would penalise the rows that stand for wide sums. They stay only where the Hessian
    would be too large without them, or beside rewritten kinks."""
    structure = compiled.structure
    if structure.links and structure.links == len(structure.added_lower) and not compiled.is_huge:
        with suppress(InvalidProblem):
            return as_written(compiled.expansion, limits, convexity=structure.convexity)
    return compiled.model()


def as_written(
    expansion: Expansion,
    limits: Limits,
    make: Callable[[Graph, Sparsity], Callbacks] = Callbacks,
    convexity: Convexity = Convexity.NONE,
) -> Model:
    """Raises InvalidProblem."""
    graph = prune(expansion.graph)
    try:
        sparsity = Sparsity(graph, len(expansion.row_lower), limits.max_terms)
        callbacks = make(graph, sparsity)
    except TooLarge:
        message = (
            f"as written, the derivatives have more than the limit of {limits.max_terms:,} terms (max_terms)"
        )
        raise InvalidProblem.at("options.callbacks", message) from None
    is_rough, none = bool(NONSMOOTH[graph.op].any()), np.empty(0)
    structure = Structure(
        lambda: callbacks,
        (sparsity,),
        none,
        none,
        links=0,
        notes=(_KINKS,) if is_rough else (),
        kinked=is_rough or has_norms(graph),
        convexity=convexity,
        written=Written(graph, limits.max_terms, (graph, sparsity)),
    )
    return Compiled(expansion, structure).model()
