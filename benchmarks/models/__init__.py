"""CPMpy models, against its other solvers."""
