"""Models with time: a start by simulation, and solves on ever finer meshes until the answer holds between their points."""
