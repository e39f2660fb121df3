"""Learnt clauses that solvers share: which ones, in whose numbers, and how the solvers differ."""
