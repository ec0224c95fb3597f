"""Outer approximations of convex models, for HiGHS.

`decomposition.py` takes a convex model apart into linear rows and terms of one kind, w ≥ t·φ(u/t) for an
operator φ of the table. Norms, means, perspectives and on/off variables all become such terms, so one routine
makes every cut, with three entries or so. It runs in plain Python and only for a search, which is why it can
know more forms than `graph/convexity.py`.
"""
