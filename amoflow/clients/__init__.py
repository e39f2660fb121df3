"""Putting questions to a job, for the command line and for Solver."""
