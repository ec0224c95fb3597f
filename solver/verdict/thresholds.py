"""The few magnitudes that all of the verdict's tests share. All are free of units."""

import numpy as np

from solver.arrays import EPSILON

ROUNDING = 100 * EPSILON
"""Of the terms that a number is summed from."""
ROUGHLY = 1e-3
"""Two quantities that differ by this share are alike, and one that is this share of another is negligible."""
VANISHING = 1e-2
"""A variable below this share of its unit may be on its way to zero. A point so far off is `near_optimal`."""

# With each variable scaled to curve by about 1, and each row to length 1:
FLAT, DOWNWARD = 1e-7, 1e-5
"""Curvatures that count as none, and as clearly negative."""
HELD, RIGID = 1e-13, 1e20
"""The dual diagonal of an active row, and a diagonal entry that takes its variable or row out of play."""

DISTANCES = np.exp2(np.arange(-12.0, 41, 2))
"""A walk stops at these multiples of the variables' sizes."""
DIRECTIONS = 12
"""Of each kind, for walks."""
WORK = 6e5
"""A test may factorise about so many entries in all. It may evaluate a hundred times as many nodes."""
