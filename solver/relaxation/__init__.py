"""Outer approximations of convex models, for HiGHS."""
