"""Cube and conquer: on real workers, in a simulation, and under kills."""
