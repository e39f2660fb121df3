"""Starting, reusing, pausing and killing the processes of child.py."""

import contextlib
import logging
import os
import select
import signal
import socket
import threading
import time
from collections.abc import Callable, Sequence
from typing import Any

from amobus.errors import LimitReached
from amobus.system import resources
from amobus.system.lifeline import Lifeline
from amobus.system.temporary import NoRoom
from amobus.system.threads import lower_priority
from solver_worker.solvers.fork_server import ForkServer
from solver_worker.solvers.interface import PROOF_TOO_LARGE, direct_calls_are_allowed
from solver_worker.solvers.shared_memory import Question, receive, send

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
    def __init__(self, server: ForkServer, after_imports: bool) -> None:
        self.bytes_sent, self.has_imports = 0, after_imports
        self.idle_since = time.monotonic()
        self._paused = self.is_demoted = False
        self._server, self._memory_kills = server, resources.memory_kills()
        self._reaping = threading.Lock()
        self._ending: tuple[int, bytes] | None = None  # The exit status and stderr.
        if (fork := server.fork(after_imports)) is None:
            raise self._cause_of_death(*server.close())
        self.pid, self._socket, self._errors = fork

    @property
    def alive(self) -> bool:
        """For one that is idle, and so has nothing to say."""
        return self._ending is None and not _is_readable(self._socket, 0)

    def ask(self, method: str, *arguments: object) -> Any:
        try:
            self.bytes_sent += send(self._socket, (method, arguments))
            return receive(self._socket)
        except (OSError, EOFError):
            # It closes its socket before it has said its last.
            raise self._cause_of_death(*self.discard(patience=1)) from None

    def converse(self, reply: Callable[[Any], object], method: str, *arguments: object) -> Any:
        """As `ask`, for a method that puts questions of its own before it returns."""
        result = self.ask(method, *arguments)
        while isinstance(result, Question):
            result = self.ask("reply", reply(result.content))
        return result

    def pause(self, paused: bool) -> None:
        if paused != self._paused:
            self._paused = paused
            self._signal(signal.SIGSTOP if paused else signal.SIGCONT)

    def demote(self, niceness: int) -> None:
        self.is_demoted = niceness > 0
        lower_priority(self.pid, niceness)

    def kill(self) -> None:
        """Safe from any thread: a call in progress raises ProcessDied."""
        self._signal(signal.SIGKILL)

    def discard(self, patience: float = 0) -> tuple[int, bytes]:
        """Returns its exit status, and what it wrote to stderr."""
        if self._ending is None:
            output = self._read_errors(patience)
            self.kill()
            output += self._read_errors(None)
            with self._reaping:
                self._ending = (-signal.SIGKILL, output)  # From here on its id may be another's.
            self._ending = (self._server.reap(self.pid), output)
            self._socket.close()
            self._errors.close()
        return self._ending

    def _signal(self, number: int) -> None:
        with self._reaping, contextlib.suppress(ProcessLookupError):
            # Without its server, it is reaped as soon as it ends.
            if self._ending is None and (self._server.alive or not self._has_ended()):
                os.kill(self.pid, number)

    def _has_ended(self) -> bool:
        return _is_readable(self._errors, 0) and not self._errors.recv(1, socket.MSG_PEEK)

    def _read_errors(self, seconds: float | None) -> bytes:
        """Until it ends, or is silent for so long."""
        output = b""
        while _is_readable(self._errors, seconds) and (more := self._errors.recv(2**16)):
            output += more
        return output

    def _cause_of_death(self, status: int, errors: bytes) -> Exception:
        output = errors.decode(errors="replace")
        # child.py arms these two timers.
        if status == -signal.SIGVTALRM:
            return OverBudget()
        if status in (-signal.SIGPROF, -signal.SIGXCPU):
            return LimitReached(f"the solver {resources.out_of_cpu()}")
        if status == os.EX_IOERR:
            return NoRoom(output.strip())
        if "in proof write-buffer failed" in output:  # Kissat aborts.
            return NoRoom(PROOF_TOO_LARGE)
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


def _is_readable(channel: socket.socket, seconds: float | None) -> bool:
    poll = select.poll()
    poll.register(channel, select.POLLIN)
    return bool(poll.poll(seconds and 1000 * seconds))


class ProcessPool:
    def __init__(self, modules: Sequence[str] = ()) -> None:
        """The `modules` are those that a process has from the start, if it wants imports."""
        self._lifeline, self._modules = Lifeline(), modules
        self._lock = threading.Lock()
        self._server = ForkServer(self._lifeline, modules)  # It starts while the input is read.
        self._spares: list[Process] = []

    def take(self, new: bool = False, wants_imports: bool = False) -> Process:
        while not new and (process := self._take_spare(wants_imports)):
            if process.alive:
                return process
            process.discard()
        with self._lock:
            if not self._server.alive:
                self._server.close()
                self._server = ForkServer(self._lifeline, self._modules)
        # Under a limit on address space, a solver should not inherit what it has no use for.
        return Process(self._server, wants_imports and not resources.memory_ulimits())

    def prepare(self) -> None:
        """Starts a spare, unless there is one."""
        if not self._spares:
            self.give_back(self.take())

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
        """Ends the spares that have been idle this long, but for one."""
        with self._lock:
            cutoff = time.monotonic() - idle_seconds
            while len(self._spares) > 1 and self._spares[0].idle_since <= cutoff:
                self._spares.pop(0).discard()

    def close(self) -> None:
        with self._lock:
            self._server.close()
            self._lifeline.close()
            while self._spares:
                self._spares.pop().discard()

    def _take_spare(self, wants_imports: bool) -> Process | None:
        with self._lock:
            able = (p for p in reversed(self._spares) if p.has_imports or not wants_imports)
            if process := next(able, None):
                self._spares.remove(process)
            return process
