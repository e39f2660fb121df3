"""Local search that keeps one literal chosen in each choice."""
