"""What a search knows without solving the model: tighter bounds, and linear relaxations for HiGHS."""
