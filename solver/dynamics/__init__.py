"""Models with time: a start by simulation, then ever finer meshes until the answer holds between nodes."""
