"""Many solves of one request: the changes that make them, and their outcomes compared."""
