"""The same model, evaluated in many digits."""

from collections.abc import Iterator
from dataclasses import replace

from solver.arrays import Vector
from solver.derivatives.callbacks import Callbacks
from solver.problem.model import Model


def in_many_digits(model: Model) -> Model | None:
    """None if it is too large for that, or is evaluated so already."""
    plain = model.callbacks
    if type(plain) is not Callbacks or plain.has_operator or not plain.sparsity.is_small:
        return None
    from solver.derivatives.many_digits import ArbCallbacks  # Arb is slow to import

    callbacks = ArbCallbacks(plain.graph, plain.sparsity)
    callbacks.counts = plain.counts
    return replace(model, callbacks=callbacks)


def profile_in_many_digits(
    model: Model, x: Vector, lead: int, others: list[int], moves: list[float]
) -> Iterator[float]:
    """See `ArbCallbacks.profile`. It yields nothing if the model is too large."""
    callbacks = model.callbacks
    if callbacks.sparsity.is_small:
        from solver.derivatives.many_digits import ArbCallbacks

        yield from ArbCallbacks(callbacks.graph, callbacks.sparsity).profile(x, lead, others, moves)
