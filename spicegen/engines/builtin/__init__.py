"""The built-in solver, for one ladder or for thousands of variations of it."""
