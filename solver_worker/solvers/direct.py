"""A trial of the direct calls to Kissat and CaDiCaL."""

from array import array

from solver_worker.solvers.interface import open_solver
from solver_worker.solvers.table import BACKENDS


def flaw_in_direct_calls() -> str:
    """Or "". It may crash instead, which is why a child process calls it."""
    clauses = array("i", [1, 0, -1, 2, 0, -2, 3, 0])
    try:
        for backend in (backend for backend in BACKENDS.values() if backend.symbols):
            for assumed, expected in (([], (True, [1, 2, 3])), ([-3], (False, [-3]))):
                solver = open_solver(backend, direct=True)
                solver.seed(1)
                solver.export_learnt(2)
                solver.load(clauses)
                solver.trade_while_solving(lambda *_: array("i", [2, 3, 0]), 2, lambda: 0.01)
                if solver.solve(assumed, 100) != expected:
                    return f"{backend.name} gave a wrong answer"
                solver.interrupt()
    except (AttributeError, OSError) as missing:
        return str(missing)
    return ""
