"""The primal-dual augmented Lagrangian method of Armand and Omheni, with a barrier for bounds.

`loop.py` is their loop around four parts: penalty, centring, regularisation and acceptance. `method.py`
chooses the published parts or ours.

A small solve is bound by the number of Python calls, not by arithmetic, so the vector work is done in a few
kernels, and points are built for the trace only on demand.
"""
