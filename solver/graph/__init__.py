"""The expression graph, and the passes that rewrite it.

Convexity is proved on the graph as written, by handing the curvature that each root needs down to its
children. Then limits and forms that overflow become nodes that cannot fail, each by an exact identity, and
common subexpressions merge. An `abs`, `min` or `max` in which the model is monotone becomes its epigraph. A
node that depends on more than 100 variables, and is squared in the Hessian or used often, becomes a variable
with an equality, so `sum(x)^2` adds one row and no dense block. `newton` keeps such a variable equal to its
node, so its steps are those of the model as written.
"""
