"""Limits on sums of literals, and their clauses. Only bounds.py imports NumPy."""
