"""What is said about a judged point.

With its squares as roots, the graph as written gives a fit's Jacobian. With some rows only, it gives the
problems whose solves find an irreducible conflict. Two reports expand the text again: with numbers in place
of the variables, definitions fold to their values, and with parameters as fixed variables, the same sweeps
give the mixed derivatives for sensitivities.
"""
