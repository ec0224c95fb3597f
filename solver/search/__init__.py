"""Branch and bound, for integers and for global optima, with outer approximation where a model is convex."""
