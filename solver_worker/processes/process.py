"""One child process: talking to it, pausing it, ending it, and telling why it has died."""

import contextlib
import fcntl
import logging
import os
import select
import signal
import socket
from collections.abc import Callable
from functools import cache
from typing import Any

from amobus.errors import LimitReached
from amobus.system import resources
from amobus.system.temporary import NoRoom
from solver_worker.processes.forks import Forks
from solver_worker.processes.shared_memory import receive, send


class ProcessDied(Exception):
    """It says nothing about the work, which may be tried again."""


class OverBudget(Exception):
    """It used the CPU time that it had allowed itself."""


class Process:
    def __init__(self, forks: Forks) -> None:
        self._forks, self._memory_kills, self._is_paused = forks, resources.memory_kills(), False
        self._ending: tuple[int, bytes] | None = None  # The exit status and stderr.
        try:
            self._start()
        except OSError as error:
            raise LimitReached(f"no process could be started: {error.strerror}") from None

    def _start(self) -> None:
        with contextlib.ExitStack() as ours:
            (self.channel, theirs), (self._errors, their_errors) = socket_pair(), socket_pair()
            ours.enter_context(self.channel), ours.enter_context(self._errors)
            with theirs, their_errors:
                self.pid = self._forks.fork(theirs.fileno(), their_errors.fileno())
            self._sockets = ours.pop_all()

    def has_news(self, seconds: float = 0) -> bool:
        """Whether it has sent something, or has ended."""
        return self._ending is not None or is_readable(self.channel, seconds)

    def send(self, message: object) -> None:
        with contextlib.suppress(OSError):  # `receive` then tells why.
            send(self.channel, message)

    def receive(self) -> Any:
        try:
            return receive(self.channel)
        except (OSError, EOFError):
            status, errors = self.discard(patience=1)  # It may not have said its last.
        was_for_memory = status == -signal.SIGKILL and resources.memory_kills() > self._memory_kills
        raise cause_of_death(status, errors, was_for_memory)

    def pause(self, is_paused: bool) -> None:
        if is_paused != self._is_paused:
            self._is_paused = is_paused
            self._signal(signal.SIGSTOP if is_paused else signal.SIGCONT)

    def kill(self) -> None:
        self._signal(signal.SIGKILL)

    def discard(self, patience: float = 0) -> tuple[int, bytes]:
        """Returns its exit status, and what it wrote to stderr."""
        if self._ending is None:
            output = b""
            while is_readable(self._errors, patience) and (more := self._errors.recv(2**16)):
                output += more
            self.kill()
            self._ending = (-signal.SIGKILL, output)  # From here on its id may be another's.
            with self._sockets:
                self._ending = (self._forks.reap(self.pid), output)
        return self._ending

    def _signal(self, number: int) -> None:
        """One whose fork server was killed is reaped as soon as it ends, and its id is free."""
        errors = self._errors
        if self._ending is None and (not is_readable(errors) or errors.recv(1, socket.MSG_PEEK)):
            with contextlib.suppress(ProcessLookupError):
                os.kill(self.pid, number)


def cause_of_death(status: int, errors: bytes, was_for_memory: bool = False) -> Exception:
    output = errors.decode(errors="replace")
    if status == -signal.SIGVTALRM:
        return OverBudget()
    if status in (-signal.SIGPROF, -signal.SIGXCPU):
        return LimitReached(f"the solver {resources.out_of_cpu()}")
    if "in proof write-buffer failed" in output:  # Kissat aborts.
        return NoRoom()
    # Some solvers use what malloc returns without looking at it.
    is_starved = resources.NO_MEMORY.search(output) or status == -signal.SIGSEGV
    if was_for_memory or (is_starved and resources.memory_ulimits()):
        return LimitReached(f"the solver {resources.out_of_memory()}")
    cause = output.strip().rpartition("\n")[2] or f"status {status}"
    return ProcessDied(f"the solver process ended with {cause}")


def is_readable(channel: socket.socket, seconds: float = 0) -> bool:
    poll = select.poll()
    poll.register(channel, select.POLLIN)
    return bool(poll.poll(1000 * seconds))


def socket_pair() -> tuple[socket.socket, socket.socket]:
    """Neither has a standard stream's number, as it would if the program had closed one."""
    ends = []
    for low in socket.socketpair():
        with low:
            ends.append(socket.socket(fileno=fcntl.fcntl(low, fcntl.F_DUPFD_CLOEXEC, 3)))
        ends[-1].settimeout(None)  # The program may have set a default.
    return ends[0], ends[1]


def forward_warnings(to_parent: Callable[[str], None]) -> None:
    """In a child, whose own stderr nobody sees."""
    handler = logging.Handler(logging.WARNING)
    handler.emit = lambda record: to_parent(record.getMessage())  # type: ignore[method-assign]
    logging.getLogger("amoflow").handlers = [handler]


@cache
def warn_once(text: str) -> None:
    """Each child may meet the same trouble."""
    logging.getLogger("amoflow.solver").warning("%s", text)
