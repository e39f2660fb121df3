"""The loop that every stage's worker runs."""
