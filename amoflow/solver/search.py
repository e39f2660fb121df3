"""A search by the solver in the caller's process, on another thread."""

import contextlib
import time
from collections.abc import Callable, Iterable, Iterator

from amoflow.solver.threads import Call, Work
from solver_worker.solvers.interface import UNKNOWN, Outcome, SatSolver
from solver_worker.solvers.opening import direct_calls_work
from solver_worker.solvers.table import UNLIMITED, Backend

# On the caller's own thread a call must pause, and then goes another way than PySAT's.
FIRST_CONFLICTS = 1000
_MOST_CONFLICTS_WITHOUT_YIELDING = 8000
_YIELDING_SECONDS = 0.002

_tried: set[str] = set()


def search(
    solver: SatSolver, assumptions: list[int], budgets: Iterable[int], call: Call
) -> Work[Outcome]:
    """It makes one attempt for each budget, once it is started."""

    def attempts(is_abandoned: Callable[[], bool]) -> Outcome:
        for conflicts in budgets:
            solver.clear_interrupt()
            if is_abandoned():
                break
            if (outcome := solver.solve(assumptions, conflicts)) is not UNKNOWN:
                return outcome
            if not solver.interrupts:  # It has held the GIL till now.
                time.sleep(_YIELDING_SECONDS)
        return UNKNOWN

    return Work(attempts, call)


def endless_budgets(solver: SatSolver, calls_back: bool = False) -> Iterator[int]:
    """For a call that has proved hard. Between them Python gets its turn, if it needs that."""
    if not (calls_back or solver.interrupts) and may_go_direct(solver.backend):
        solver.go_direct()
    conflicts = FIRST_CONFLICTS
    while True:
        conflicts = min(2 * conflicts, _MOST_CONFLICTS_WITHOUT_YIELDING)
        yield UNLIMITED if solver.interrupts and not calls_back else conflicts


def must_try_direct_calls(backend: Backend) -> bool:
    """Whether `endless_budgets` would start a process for that."""
    return bool(backend.symbols) and backend.name not in _tried


def may_go_direct(backend: Backend) -> bool:
    _tried.add(backend.name)
    with contextlib.suppress(OSError):  # No process could be started.
        return direct_calls_work(backend, may_crash=False)
    return False
