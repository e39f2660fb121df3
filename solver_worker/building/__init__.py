"""What a solver is given: the formula re-encoded or untouched, or a linear program."""
