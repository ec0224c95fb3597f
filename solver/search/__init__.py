"""Branch and bound, for integers and for global optima, with outer approximation where a model is convex.

Outer approximation solves each master anew, since HiGHS takes no lazy constraints. Each point that HiGHS
finds is completed at once by a continuous solve, and a master that is known to need more cuts is stopped
early. Branch and bound gets a share of the work in between, and most of it while its bound is the higher.
Shares are counted in iterations, not seconds.
"""
