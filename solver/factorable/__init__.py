"""Bounds on any model in a box, which hold in spite of rounding."""
