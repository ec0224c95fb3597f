"""Models with integer variables: branch and bound, with outer approximation where they are convex."""
