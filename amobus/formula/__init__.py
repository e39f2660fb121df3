"""Formulas as arrays."""
