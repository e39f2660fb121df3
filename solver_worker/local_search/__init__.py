"""Local search for a model, which moves between the values of the choices."""
