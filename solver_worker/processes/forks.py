"""Forks of a process that has no threads. They need none of the imports that it has done."""

import contextlib
import gc
import os
import resource
import signal
import socket
import time
import traceback
from collections.abc import Callable
from typing import NoReturn, Protocol

from amobus.system.lifeline import Lifeline

_CHANNEL = 3


class Forks(Protocol):
    def fork(self, channel: int, errors: int) -> int:
        """Returns the process id. The descriptors become its channel and its stderr."""

    def reap(self, process: int) -> int:
        """The exit status of one that has been killed. Until this call its id stays its own."""


class OwnForks:
    """Each runs `serve` on its channel. None outlives this process."""

    niceness = 0  # Of those that start from now on.

    def __init__(self, serve: Callable[[socket.socket], None]) -> None:
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)  # If ignored, forks reap themselves.
        self._serve = serve
        self._lifeline: Lifeline | None = None
        self._unreaped: dict[int, bool] = {}

    def fork(self, channel: int, errors: int) -> int:
        self._lifeline = self._lifeline or Lifeline()
        # In the fork, a handler's exception would run this process's clean-up a second time.
        blocked = signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
        try:
            with self._lifeline.held():
                if (process := os.fork()) == 0:
                    self._become(channel, errors, self._lifeline.group)
            self._unreaped[process] = True
            return process
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, blocked)

    def reap(self, process: int) -> int:
        if not self._unreaped.pop(process, False):
            return -signal.SIGKILL  # By `close`.
        return os.waitstatus_to_exitcode(os.waitpid(process, 0)[1])

    def close(self) -> None:
        for process in self._unreaped.copy():
            with contextlib.suppress(ProcessLookupError):
                os.kill(process, signal.SIGKILL)
            self.reap(process)
        if self._lifeline:
            self._lifeline.close()

    def _become(self, channel: int, errors: int, group: int) -> NoReturn:
        try:
            gc.freeze()  # A collection would copy every page.
            os.setpgid(0, group)
            os.nice(self.niceness)
            null = os.open(os.devnull, os.O_RDWR)
            for number, descriptor in enumerate((null, null, errors, channel)):
                os.dup2(descriptor, number)
            os.closerange(_CHANNEL + 1, os.sysconf("SC_OPEN_MAX"))
            _reset_signals()
            self._serve(socket.socket(fileno=_CHANNEL))
        except BaseException:
            os.write(2, traceback.format_exc().encode(errors="replace"))
        finally:
            os._exit(1)


def _reset_signals() -> None:
    """A timer then ends the process with a signal of its own, from which the cause is read."""
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGALRM", "SIGVTALRM", "SIGPROF"):
        signal.signal(signal.Signals[name], signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_SETMASK, [])
    limit, _ = resource.getrlimit(resource.RLIMIT_CPU)
    if limit != resource.RLIM_INFINITY:
        # The limit itself sends SIGKILL, which could have come from anywhere.
        signal.setitimer(signal.ITIMER_PROF, max(limit - time.process_time() - 0.05, 1e-3))
