"""The variables that a binary switches off, found by probing (Savelsbergh, 1994)."""

from typing import NamedTuple

import numpy as np

from solver.arrays import Indices, Mask, Vector
from solver.factorable.form import Box
from solver.factorable.propagation import Propagator
from solver.linalg.oversight import poll

NONE = -1
_MOST_WORK = 5e7
"""The binaries that are probed, times the variables."""
_POINT = 1e-12
"""A share of a variable's size. Bounds this close differ only by their outward rounding."""


class Switches(NamedTuple):
    """For each variable: where its `binary` has the value `off`, it is fixed at `value`."""

    binary: Indices
    off: Vector
    value: Vector


def find_switches(propagator: Propagator, box: Box) -> Switches:
    """Of several, a 0 is preferred to a 1, and then the one that fixes least: it lies nearest."""
    (lower, upper), n = box, len(box[0])
    found, rank = Switches(np.full(n, NONE), np.zeros(n), np.zeros(n)), np.full(n, 2 * n + 1)
    binaries = np.flatnonzero(propagator.is_integer & (lower == 0) & (upper == 1))
    for binary in binaries[: int(_MOST_WORK / n)].tolist():
        poll()
        for off in (0, 1):
            if (probed := propagator.fixing(box, binary, off)) is None:
                continue
            fixed = np.flatnonzero(is_point(probed) & (lower < upper))
            chosen = fixed[(rank[fixed] > off * n + len(fixed)) & (fixed != binary)]
            found.binary[chosen], found.off[chosen], found.value[chosen] = binary, off, probed[0][chosen]
            rank[chosen] = off * n + len(fixed)
    return found


def is_point(box: Box) -> Mask:
    lower, upper = box
    return np.asarray(upper - lower <= _POINT * np.minimum(np.abs(lower), np.abs(upper)).clip(max=1e300))
