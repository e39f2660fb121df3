"""The process that runs a solver, since only a process can be stopped at a hard deadline.

It starts as the fork server, and avoids NumPy to start quickly. A fork calls whichever of its
methods the worker names.
"""

from __future__ import annotations

import gc
import os
import resource
import signal
import socket
import sys
import tempfile
import time
from array import array
from collections.abc import Callable
from functools import cache, partial
from typing import Any

from amobus.system.heap import trim_heap
from amobus.system.temporary import NoRoom
from solver_worker import tuning
from solver_worker.solvers._calls import in_file_order
from solver_worker.solvers.direct import flaw_in_direct_calls
from solver_worker.solvers.forking import serve_forks
from solver_worker.solvers.interface import TEXT_PROOF, USUAL, SatSolver, Setup, open_solver
from solver_worker.solvers.proof_reader import ProofReader
from solver_worker.solvers.shared_memory import Question, receive, send
from solver_worker.solvers.table import SOLVERS

_SECONDS_WORTH_A_TRIM = 0.05


class Child:
    _solver: SatSolver
    _proof: ProofReader | None = None
    _kept: Callable[[], Any]

    def __init__(self, channel: socket.socket) -> None:
        self._channel = channel

    def reset(self) -> None:
        self.__dict__ = {"_channel": self._channel}

    def open(self, name: str, proof: bool, seed: int, direct: bool, setup: Setup = USUAL) -> None:
        self.reset()
        self._solver = open_solver(SOLVERS[name], [TEXT_PROOF] * proof, direct)
        self._solver.seed(seed)
        if setup.is_lean:
            self._solver.go_lean()
        if setup.options:
            self._solver.configure(dict(setup.options))

    def start_trading(self) -> None:
        """From now on `solve` puts its learnt clauses to the worker, which replies with others'."""
        channel, started = self._channel, time.process_time()

        def trade(learnt: array[int], imported: int) -> array[int]:
            return array("i", _ask(channel, (learnt.tobytes(), imported)))

        def period() -> float:
            return tuning.sharing_period(time.process_time() - started)

        self._solver.trade_while_solving(trade, tuning.LONGEST_SHARED, period)

    def load(self, batches: list[list[bytes]]) -> None:
        for arrays in batches:
            self._solver.load(in_file_order(*(memoryview(a).cast("B").cast("i") for a in arrays)))

    def solve(self, assumptions: list[int], conflicts: int) -> tuple[bool | None, bytes, float]:
        """The verdict, the model or the core, and the seconds taken."""
        started = time.monotonic()
        verdict, literals = self._solver.solve(assumptions, conflicts)
        return verdict, array("i", literals).tobytes(), time.monotonic() - started

    def flush_proof(self) -> None:
        self._reader()

    def read_proof(self, as_lemmas: bool) -> bytes | None:
        """The next lines, or None at the end."""
        return self._reader().read_lemmas() if as_lemmas else self._reader().read() or None

    def call(self, function: Any, arguments: tuple[object, ...], cpu_seconds: float) -> Any:
        """The limit is not on wall time, which runs on while this process is paused. 0 is none."""
        signal.setitimer(signal.ITIMER_VIRTUAL, cpu_seconds)
        started, result = time.process_time(), function(*arguments)
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        if time.process_time() - started > _SECONDS_WORTH_A_TRIM:
            trim_heap()
        return result

    def converse(self, function: Any, arguments: tuple[object, ...]) -> None:
        """A call that can put questions to the worker, and use the solver if one is open."""
        function(partial(_ask, self._channel), getattr(self, "_solver", None), *arguments)

    def try_direct_calls(self) -> Any:
        return self.call(flaw_in_direct_calls, (), cpu_seconds=5)

    def keep(self, make: Any, arguments: tuple[object, ...]) -> None:
        """An object to consult until the next reset. It is made when it is first needed."""
        self._kept = cache(partial(make, *arguments))

    def consult(self, method: str, arguments: tuple[object, ...]) -> Any:
        return getattr(self._kept(), method)(*arguments)

    def serve_one(self) -> None:
        method, arguments = receive(self._channel)
        send(self._channel, result := getattr(self, method)(*arguments))
        del arguments
        # The result's shared files stay open until the worker has them, as macOS demands.
        self._channel.recv(1, socket.MSG_PEEK)
        del result

    def _reader(self) -> ProofReader:
        file = self._solver.proof_file()
        self._proof = self._proof or ProofReader(file)
        return self._proof


def _ask(channel: socket.socket, question: object) -> Any:
    send(channel, Question(question))
    _, (reply,) = receive(channel)
    return reply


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
    gc.set_threshold(200_000)  # Importing NumPy makes many objects and little garbage.
    # Otherwise it tries the folder out with a file, which a kill would leave behind.
    tempfile.tempdir = os.environ["TMPDIR"]
    if not (channel := serve_forks(socket.socket(fileno=int(sys.argv[1])), sys.argv[2:])):
        os._exit(0)
    _arm_timers()
    child = Child(channel)
    try:
        while True:
            child.serve_one()
    except NoRoom as error:
        print(error.cause, file=sys.stderr)
        sys.exit(os.EX_IOERR)


if __name__ == "__main__":
    main()
