"""Cube and conquer: the pool that the workers share, their policy, and where to branch."""
