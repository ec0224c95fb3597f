"""The few magnitudes that all of the verdict's tests share. All are free of units."""

import numpy as np

from solver.arrays import EPSILON

ULPS, ROUNDING = 4 * EPSILON, 100 * EPSILON
"""The usual and the worst rounding error, as shares of the terms that a number is summed from."""
ROUGHLY = 1e-3
"""Two quantities that differ by this share are alike, and one that is this share of another is negligible."""
VANISHING = 1e-2
"""A variable below this share of its unit may be on its way to zero. A point so far off is `near_optimal`."""

# With each variable scaled to curve by about 1, and each row to length 1:
FLAT, DOWNWARD = 1e-7, 1e-5
"""Curvatures that count as none, and as clearly negative."""

DISTANCES = np.exp2(np.arange(-12.0, 41, 2))
"""A walk stops at these multiples of the variables' sizes."""
UNDIMINISHED = 0.9
"""Steps or gains that keep this share of their size are not taken to have a finite sum."""
TRIES, SUBSETS = 12, 200
"""The most directions of a kind or rounds of a loop, and the most faces or branches that are searched."""
WORK = 6e5
"""A test may factorise about so many entries in all. It may evaluate a hundred times as many nodes."""
