"""Starting, reusing, pausing and killing the processes of child.py."""

import contextlib
import fcntl
import logging
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path
from typing import Any

from amobus.errors import LimitReached
from amobus.system import resources
from amobus.system.lifeline import STARTING, Lifeline
from amobus.system.temporary import NoRoom, temporary_folder
from amobus.system.threads import lower_priority
from solver_worker.solvers.interface import direct_calls_are_allowed
from solver_worker.solvers.shared_memory import receive, send

_COMMAND = (sys.executable, "-P", "-m", "solver_worker.solvers.child")
_HUGE_PAGES = "glibc.malloc.hugetlb=1"  # A solver then takes far fewer page faults and TLB misses.
_MAX_SPARES = 32
# A process keeps the memory of its largest formula.
_MAX_BYTES_BEFORE_REUSE = 8 * 2**20

_direct_calls: list[bool] = []  # Whether they work, once that is known.


class ProcessDied(Exception):
    pass


class Killed(ProcessDied):
    """From outside, which says nothing about its work."""


class OverBudget(ProcessDied):
    """It used the CPU time that its call allowed."""


class Process:
    def __init__(self, lifeline: Lifeline) -> None:
        self.bytes_sent = 0
        self.idle_since = time.monotonic()
        self._paused = self.is_demoted = False
        self._memory_kills = resources.memory_kills()
        # The parent may have found this package by a path that the child would not search.
        paths = [path for path in sys.path if path and isinstance(path, str)]  # As imports do.
        paths.append(str(Path(__file__).parents[2]))
        settings = {
            "PYTHONPATH": os.pathsep.join(paths),
            "OPENBLAS_NUM_THREADS": "1",
            "TMPDIR": temporary_folder(),
        }
        with STARTING:
            ours, theirs = _channel()
            with theirs:
                self._process = lifeline.spawn(
                    [*_COMMAND, str(theirs.fileno())],
                    pass_fds=[theirs.fileno()],
                    env={"GLIBC_TUNABLES": _HUGE_PAGES, **os.environ, **settings},
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.PIPE,
                )
        self._socket = ours

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def ask(self, method: str, *arguments: object) -> Any:
        try:
            self.bytes_sent += send(self._socket, (method, arguments))
            return receive(self._socket)
        except (OSError, EOFError):
            raise self._cause_of_death() from None

    def pause(self, paused: bool) -> None:
        if paused != self._paused:
            self._paused = paused
            self._process.send_signal(signal.SIGSTOP if paused else signal.SIGCONT)

    def demote(self, niceness: int) -> None:
        self.is_demoted = niceness > 0
        lower_priority(self._process.pid, niceness)

    def kill(self) -> None:
        """Safe from any thread: a call in progress raises ProcessDied."""
        self._process.kill()

    def discard(self) -> bytes:
        """Returns what the process wrote to stderr."""
        self.kill()
        self._socket.close()
        with contextlib.suppress(ValueError):
            return self._process.communicate()[1]
        return b""

    def _cause_of_death(self) -> Exception:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(1)  # It closes its socket before it has said its last.
        output, status = self.discard().decode(errors="replace"), self._process.returncode
        # child.py arms these two timers.
        if status == -signal.SIGVTALRM:
            return OverBudget()
        if status in (-signal.SIGPROF, -signal.SIGXCPU):
            return LimitReached(f"the solver {resources.out_of_cpu()}")
        if status == os.EX_IOERR:
            return NoRoom(output.strip())
        killed = status == -signal.SIGKILL and resources.memory_kills() > self._memory_kills
        # Some solvers use what malloc returns without looking at it.
        starved = resources.NO_MEMORY.search(output) or status == -signal.SIGSEGV
        if killed or (starved and resources.memory_ulimits()):
            return LimitReached(f"the solver {resources.out_of_memory()}")
        cause = output.strip().rpartition("\n")[2] or f"status {status}"
        kind = Killed if status == -signal.SIGKILL else ProcessDied
        return kind(f"the solver process ended with {cause}")


def direct_calls_work(process: Process | None = None) -> bool:
    """They are tried once, in this process or a new one."""
    if not _direct_calls and direct_calls_are_allowed():
        with contextlib.ExitStack() as cleanup:
            process = process or cleanup.enter_context(contextlib.closing(ProcessPool())).take()
            try:
                flaw = process.ask("try_direct_calls")
            except Killed:
                raise
            except ProcessDied as crash:
                flaw = str(crash)
        _direct_calls.append(not flaw)
        if flaw:
            complaint = "Kissat and CaDiCaL are reached by PySAT's slower calls: %s"
            logging.getLogger("amoflow.solver").warning(complaint, flaw)
    return any(_direct_calls)


def _channel() -> tuple[socket.socket, socket.socket]:
    """The child's end is no standard stream's number, as it would be if the program closed one."""
    ours, low = socket.socketpair()
    with low:
        theirs = socket.socket(fileno=fcntl.fcntl(low, fcntl.F_DUPFD_CLOEXEC, 3))
    for end in (ours, theirs):
        end.settimeout(None)  # The program may have set a default.
    return ours, theirs


class ProcessPool:
    def __init__(self) -> None:
        self._lifeline = Lifeline()
        self._lock = threading.Lock()
        self._spares = [Process(self._lifeline)]  # It starts while the input is still read.

    def take(self, new: bool = False) -> Process:
        with self._lock:
            while self._spares and not new:
                if (process := self._spares.pop()).alive:
                    return process
                process.discard()
        return Process(self._lifeline)

    def prepare(self) -> None:
        """Starts a spare, unless there is one."""
        if not self._spares:
            self.give_back(Process(self._lifeline))

    def give_back(self, process: Process) -> None:
        """The process must be idle or dead."""
        is_as_new = process.bytes_sent < _MAX_BYTES_BEFORE_REUSE and not process.is_demoted
        if not (process.alive and is_as_new and len(self._spares) < _MAX_SPARES):
            process.discard()
            return
        with contextlib.suppress(ProcessDied, LimitReached):
            if process.bytes_sent:
                process.ask("reset")
            process.bytes_sent, process.idle_since = 0, time.monotonic()
            with self._lock:
                self._spares.append(process)

    def shrink(self, idle_seconds: float = 0) -> None:
        """Ends the spares that have been idle this long, but for one, as at the start."""
        with self._lock:
            cutoff = time.monotonic() - idle_seconds
            while len(self._spares) > 1 and self._spares[0].idle_since <= cutoff:
                self._spares.pop(0).discard()

    def close(self) -> None:
        self._lifeline.close()
        with self._lock:
            while self._spares:
                self._spares.pop().discard()
