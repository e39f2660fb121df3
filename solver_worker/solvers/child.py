"""The process that runs a solver, since only a process can be stopped at a hard deadline.

It calls whichever of its methods the parent names, and avoids NumPy to start quickly.
"""

import os
import pickle
import resource
import signal
import socket
import sys
import tempfile
import time
from array import array
from collections import deque
from collections.abc import Callable
from functools import cache, partial
from itertools import islice, repeat
from typing import IO, Any

import pysolvers
from pysat.solvers import Kissat404, Solver

from amobus.system.temporary import NoRoom, flush_proof, needing_room


class Child:
    def __init__(self) -> None:
        self._solver: Any = None
        self._kept: Callable[[], Any] | None = None

    def reset(self, name: str | None, proof: bool = False) -> None:
        if self._solver is not None:
            self._solver.delete()
        options = {"with_proof": True} if proof and name != "cadical195" else {}
        self._solver = self._kept = None
        with needing_room():
            self._solver = None if name is None else Solver(name=name, **options)
            if proof and not options:
                _trace_as_text(self._solver.solver)
        if name == "maplesat":
            self._solver.add_clause([1, -1])  # It crashes on a formula with no variable.

    def add(self, sizes: bytes, literals: bytes) -> None:
        solver = self._solver.solver
        if isinstance(solver, Kissat404):
            # The baseline keeps up with Kissat's own reader, and PySAT's method doubles the time.
            values = repeat(iter(_numbers(literals)))
            clauses = map(islice, values, _numbers(sizes))
            deque(map(partial(pysolvers.kissat404_add_cl, solver.kissat), clauses), maxlen=0)
            return
        add_clause, listed, start = solver.add_clause, _numbers(literals), 0
        for size in _numbers(sizes):
            add_clause(listed[start : start + size])
            start += size

    def solve(self, assumptions: list[int], conflicts: int) -> tuple[bool | None, bytes, float]:
        """The verdict, the model or the core, and the seconds taken. 0 conflicts is no limit."""
        started = time.monotonic()
        if conflicts:
            self._solver.conf_budget(conflicts)
            verdict = self._solver.solve_limited(assumptions)
        else:
            verdict = self._solver.solve(assumptions)
        literals = []
        if verdict:
            literals = self._solver.get_model()
        elif verdict is False and assumptions:
            literals = self._solver.get_core()
        return verdict, array("i", literals or []).tobytes(), time.monotonic() - started

    def rewind_proof(self) -> None:
        flush_proof(self._solver.solver)
        self._solver.solver.prfile.seek(0)

    def read_proof(self, size: int) -> bytes:
        """The next whole lines of the proof. PySAT's own call would hold it all in memory."""
        proof: IO[bytes] = self._solver.solver.prfile
        return proof.read(size) + proof.readline()

    def call(self, function: Any, arguments: tuple[object, ...], cpu_seconds: float) -> Any:
        """The limit is not on wall time, which runs on while this process is paused. 0 is none."""
        signal.setitimer(signal.ITIMER_VIRTUAL, cpu_seconds)
        result = function(*arguments)
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        return result

    def keep(self, make: Any, arguments: tuple[object, ...]) -> None:
        """An object to consult until the next reset. It is made when it is first needed."""
        self._kept = cache(partial(make, *arguments))

    def consult(self, method: str, arguments: tuple[object, ...]) -> Any:
        assert self._kept
        return getattr(self._kept(), method)(*arguments)


def _trace_as_text(cadical: Any) -> None:
    """PySAT's own tracing starts before the option against a binary proof can be set."""
    cadical.configure({"binary": 0})
    cadical.prfile = tempfile.TemporaryFile()  # noqa: SIM115 (the solver closes it)
    cadical.prfp = pysolvers.cadical195_tracepr(cadical.cadical, cadical.prfile)


def _numbers(data: bytes) -> list[int]:
    return memoryview(data).cast("i").tolist()


def _arm_timers() -> None:
    """Each ends the process with a signal of its own, from which the parent reads the cause."""
    for number in (signal.SIGVTALRM, signal.SIGPROF):
        signal.signal(number, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [number])
    limit, _ = resource.getrlimit(resource.RLIMIT_CPU)
    if limit != resource.RLIM_INFINITY:
        # The limit itself sends SIGKILL, which could have come from anywhere.
        signal.setitimer(signal.ITIMER_PROF, max(limit - time.process_time() - 0.05, 1e-3))


def main() -> None:
    _arm_timers()
    # Otherwise it tries the folder out with a file, which a kill would leave behind.
    tempfile.tempdir = os.environ["TMPDIR"]
    child, channel = Child(), socket.socket(fileno=int(sys.argv[1])).makefile("rwb")
    while True:
        method, arguments, wants_reply = pickle.load(channel)
        try:
            result = getattr(child, method)(*arguments)
        except NoRoom as error:
            print(error.cause, file=sys.stderr)
            sys.exit(os.EX_IOERR)
        if wants_reply:
            pickle.dump(result, channel)
            channel.flush()


if __name__ == "__main__":
    main()
