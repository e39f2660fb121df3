"""Cube and conquer: the board that the hands share, their policy, and where to branch."""
