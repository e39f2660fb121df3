"""A worker's line to its fork server. It has threads, and so cannot make the forks itself."""

import contextlib
import fcntl
import os
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Sequence
from pathlib import Path

from amobus.system.lifeline import STARTING, Lifeline
from amobus.system.temporary import temporary_folder
from solver_worker.solvers.forking import FORK, FORK_AFTER_IMPORTS, NUMBER

_COMMAND = (sys.executable, "-P", "-m", "solver_worker.solvers.child")
_HUGE_PAGES = "glibc.malloc.hugetlb=1"  # A solver then takes far fewer page faults and TLB misses.
_CLOSING_SECONDS = 2


class ForkServer:
    def __init__(self, lifeline: Lifeline, modules: Sequence[str]) -> None:
        """It imports the `modules` before the first fork that wants them."""
        self._lock, self._forks = threading.Lock(), 0
        # The parent may have found this package by a path that the child would not search.
        paths = [path for path in sys.path if path and isinstance(path, str)]  # As imports do.
        paths.append(str(Path(__file__).parents[2]))
        settings = {
            "PYTHONPATH": os.pathsep.join(paths),
            "OPENBLAS_NUM_THREADS": "1",
            "TMPDIR": temporary_folder(),
        }
        with STARTING:
            self._control, theirs = _channel()
            with theirs:
                self._process = lifeline.spawn(
                    [*_COMMAND, str(theirs.fileno()), *modules],
                    pass_fds=[theirs.fileno()],
                    env={"GLIBC_TUNABLES": _HUGE_PAGES, **os.environ, **settings},
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.PIPE,
                )

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def fork(self, after_imports: bool) -> tuple[int, socket.socket, socket.socket] | None:
        """Its process id, its channel and its stderr. None if the server has ended."""
        with self._lock:
            with STARTING:
                (channel, theirs), (errors, their_errors) = _channel(), _channel()
                with theirs, their_errors:
                    request = FORK_AFTER_IMPORTS if after_imports else FORK
                    self._send(request, [theirs.fileno(), their_errors.fileno()])
                    self._receive()  # macOS may drop descriptors that are closed in transit.
            if (process := self._receive()) is None:
                channel.close()
                errors.close()
                return None
            self._forks += 1
            return process, channel, errors

    def reap(self, process: int) -> int:
        """The exit status of a fork that has ended."""
        with self._lock:
            self._send(process)
            self._forks -= 1
            status = self._receive()
        return -signal.SIGKILL if status is None else status

    def close(self) -> tuple[int, bytes]:
        """Its forks end first, or nobody might reap them. Returns its exit status and stderr."""
        with contextlib.suppress(OSError, subprocess.TimeoutExpired):
            self._control.shutdown(socket.SHUT_WR)
            self._process.wait(_CLOSING_SECONDS if self._forks else 0)
        self._process.kill()
        with self._lock:
            self._control.close()
            with contextlib.suppress(ValueError):
                return self._process.wait(), self._process.communicate()[1]
        return self._process.wait(), b""

    def _send(self, request: int, descriptors: Sequence[int] = ()) -> None:
        with contextlib.suppress(OSError):  # No reply will come then.
            socket.send_fds(self._control, [NUMBER.pack(request)], descriptors)

    def _receive(self) -> int | None:
        with contextlib.suppress(OSError):
            if reply := self._control.recv(NUMBER.size):
                return int(NUMBER.unpack(reply)[0])
        return None


def _channel() -> tuple[socket.socket, socket.socket]:
    """The child's end is no standard stream's number, as it would be if the program closed one."""
    ours, low = socket.socketpair()
    with low:
        theirs = socket.socket(fileno=fcntl.fcntl(low, fcntl.F_DUPFD_CLOEXEC, 3))
    for end in (ours, theirs):
        end.settimeout(None)  # The program may have set a default.
    return ours, theirs
