"""NumPy functions as models: a function is run once on stand-ins that record what is done to them."""
