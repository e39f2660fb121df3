"""What is derived from a formula once, for all the strategies that look at its structure."""
