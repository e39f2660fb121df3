"""Servers, workers and jobs with known answers, for benchmarks and tests alike."""
