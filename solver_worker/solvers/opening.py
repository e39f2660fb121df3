"""Opens a solver, and tries out the direct calls to Kissat and CaDiCaL."""

import logging
import subprocess
import sys
from array import array
from collections.abc import Collection
from functools import cache

from solver_worker.solvers.cadical import Cadical
from solver_worker.solvers.interface import SatSolver, direct_calls_are_allowed
from solver_worker.solvers.kissat import Kissat
from solver_worker.solvers.table import BACKENDS, GOALS, Backend


def open_solver(backend: Backend, flags: Collection[str] = (), direct: bool = False) -> SatSolver:
    """`flags` are those of PySAT's constructors. `direct` must come from `direct_calls_work`."""
    if backend.name == GOALS:
        from solver_worker.solvers.goals import GoalSolver

        return GoalSolver(backend, flags)
    if not (backend.symbols and (direct or backend.incremental)):
        return SatSolver(backend, flags)
    solver = (Cadical if backend.incremental else Kissat)(backend, flags)
    if direct:
        solver.go_direct()
    return solver


def direct_calls_work(backend: Backend, may_crash: bool = True) -> bool:
    """If this process must not crash, another tries them."""
    return bool(backend.symbols) and direct_calls_are_allowed() and _pass(backend.name, may_crash)


@cache
def _pass(name: str, may_crash: bool) -> bool:
    if may_crash:
        flaw = flaw_in_direct_calls(name)
    else:
        paths = [path for path in sys.path if isinstance(path, str)]
        program = f"import sys; sys.path = {paths!r}; from {__name__} import *; "
        program += f"print(flaw_in_direct_calls({name!r}) or 'none')"
        command = [sys.executable, "-c", program]
        tried = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True)
        flaw = (tried.stdout.strip() or "they crash").removeprefix("none")
    if flaw:
        complaint = "Kissat and CaDiCaL are reached by PySAT's slower calls: %s"
        logging.getLogger("amoflow.solver").warning(complaint, flaw)
    return not flaw


def flaw_in_direct_calls(name: str) -> str:
    """Empty if there is none."""
    try:
        for assumed, expected in (([], (True, [1, 2, 3])), ([-3], (False, [-3]))):
            solver = open_solver(BACKENDS[name], direct=True)
            solver.seed(1)
            solver.load(array("i", [1, 0, -1, 2, 0, -2, 3, 0]))
            solver.trade_while_solving(lambda *_: array("i", [2, 3, 0]), 2, lambda: 0.01)
            if solver.solve(assumed, 100) != expected:
                return f"{name} gave a wrong answer"
            solver.interrupt()
    except (AttributeError, OSError) as missing:
        return str(missing)
    return ""
