"""Minimising: against three MaxSAT solvers, and through kills."""
