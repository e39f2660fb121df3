"""Turns clique events into clause batches."""
