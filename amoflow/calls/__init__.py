"""Answering a Solver's calls: in its own process, through the pipeline, or both at once."""
