"""Bounds on any model in a box, which hold in spite of rounding.

Spatial branch and bound works on the factorable form: linear rows, and terms of one operator each. It is
built in exact fractions, so a coefficient is rounded at most once. An operator needs no code of its own
there. Its envelopes come from the table's curvature, or else from enclosures of 16 pieces, and backward
propagation bisects. Convex quadratics become squares, and any other node that is proved convex gets tangent
planes. Each term has a fixed number of rows, so a node starts from its parent's basis. HiGHS only suggests
multipliers; `duality.py` says what they prove. The extended formulation is kept apart because it rounds
freely and needs no bounds on the variables.
"""
