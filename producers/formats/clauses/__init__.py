"""DIMACS CNF and its relatives."""
