"""Models with time: a start by simulation, then ever finer meshes until the answer holds between nodes.

What follows the expansion sees an ordinary model. `refinement.py` stands above all that: it expands, solves
and estimates the error on one mesh after another. The simulation marches through the model's own rows, and so
needs no integrator.
"""
