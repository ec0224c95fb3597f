"""Array types, and what all layers need of them."""

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.floating]
Indices = NDArray[np.integer]
Mask = NDArray[np.bool_]

NO_BOUND = 1e20
EPSILON = float(np.finfo(float).eps)
TINY = 1e-300
"""Stands for zero where that would be divided by."""


def unsigned(indices: Indices) -> Indices:
    """A view of 32-bit indices that spares a kernel its test for negative ones."""
    return indices.view(np.uint32)


def spread(counts: Indices) -> tuple[Indices, Indices]:
    """For groups of these sizes laid end to end, each item's group and its rank in the group."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
