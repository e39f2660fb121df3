"""Symmetry breaking: what can be added to a formula without making it unsatisfiable."""
