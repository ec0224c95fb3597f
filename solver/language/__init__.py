"""From text to the graph: tokens, the parser, expansion and typesetting.

A family's item is visited once, with its indices as NumPy arrays, and appends all its members to one graph
held in flat arrays. A filter with an equality is a join. Constants fold in floating point, sums stay linear
forms until something nonlinear needs them, and terms with a zero coefficient are dropped. An array operation
only works out which entries meet, by place or by label, and then runs as a family would.
"""
