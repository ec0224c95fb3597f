"""From the expression graph to values and exact sparse derivatives.

Sweeps over the graph join the operators' derivatives by the chain rule: forward for values and sparse
gradients, backward for the Hessian. A huge graph that repeats is swept in pieces that share their structure,
and is not kept between solves, to save memory.

A matrix function is one node, with a node for each entry of its value. The compiled sweeps pause at it, and
NumPy gives its value, tangents, adjoints and curvature (`graph/matrices.py`), for all such nodes of one size
at once.

Nodes are enclosed in intervals by `interval_sweep.py`. The chain rule has positive coefficients, so the
ordinary sweeps, run on midpoints and twice on magnitudes, enclose the derivatives.
"""
