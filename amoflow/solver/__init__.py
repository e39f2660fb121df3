"""`Solver`: easy calls in the program's own process, and hard ones raced by a backend."""

from amoflow.solver.api import Solver

__all__ = ["Solver"]
