"""Forks for a process that has threads. A new Python does the imports once, and makes them."""

import contextlib
import errno
import gc
import importlib
import os
import signal
import socket
import struct
import subprocess
import sys
import tempfile
import threading
from collections.abc import Sequence
from pathlib import Path

from amobus.system.heap import HUGE_PAGES, allow_huge_pages
from amobus.system.lifeline import STARTING, Lifeline
from amobus.system.temporary import temporary_folder
from solver_worker.processes.forks import OwnForks
from solver_worker.processes.process import cause_of_death, socket_pair

# A request is 0 for a fork, or a process id to reap. The reply is a process id, or an exit status.
_NUMBER = struct.Struct("i")
_CLOSING_SECONDS = 2


class ForkServer:
    """It runs the module's `preload`, and its forks `serve`. If killed, it is replaced."""

    def __init__(self, module: str) -> None:
        self._module, self._lock, self._lifeline = module, threading.Lock(), Lifeline()
        self._start()

    def fork(self, channel: int, errors: int) -> int:
        with self._lock:
            if (process := self._ask(0, [channel, errors])) is None:
                self._end()
                self._start()
                if (process := self._ask(0, [channel, errors])) is None:
                    raise cause_of_death(*self._end())
            if process < 0:
                raise OSError(-process, os.strerror(-process))
            self._unreaped.add(process)
            return process

    def reap(self, process: int) -> int:
        with self._lock:
            status = self._ask(process) if process in self._unreaped else None
            self._unreaped.discard(process)
        return -signal.SIGKILL if status is None else status

    def close(self) -> None:
        """It reaps its forks first, or nobody might."""
        with contextlib.suppress(OSError, subprocess.TimeoutExpired):
            self._control.shutdown(socket.SHUT_WR)
            self._server.wait(_CLOSING_SECONDS if self._unreaped else 0)
        self._lifeline.close()
        with self._lock:
            self._end()

    def _start(self) -> None:
        # This process may have found the package by a path that the new one would not search.
        paths = [path for path in sys.path if path and isinstance(path, str)]  # As imports do.
        settings = {
            "PYTHONPATH": os.pathsep.join([*paths, str(Path(__file__).parents[2])]),
            "OPENBLAS_NUM_THREADS": "1",
            "TMPDIR": temporary_folder(),
        }
        with STARTING:
            self._control, theirs = socket_pair()
            with theirs:
                self._server = self._lifeline.spawn(
                    [sys.executable, "-P", "-m", __name__, self._module, str(theirs.fileno())],
                    pass_fds=[theirs.fileno()],
                    env={**HUGE_PAGES, **os.environ, **settings},
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.PIPE,
                )
        self._unreaped: set[int] = set()

    def _end(self) -> tuple[int, bytes]:
        """Returns its exit status and stderr."""
        self._server.kill()
        self._control.close()
        with contextlib.suppress(ValueError):  # They were read before.
            return self._server.wait(), self._server.communicate()[1]
        return self._server.wait(), b""

    def _ask(self, request: int, descriptors: Sequence[int] = ()) -> int | None:
        """The descriptors stay open until the reply, since macOS may drop them in transit."""
        with contextlib.suppress(OSError, struct.error):
            socket.send_fds(self._control, [_NUMBER.pack(request)], descriptors)
            return int(_NUMBER.unpack(self._control.recv(_NUMBER.size))[0])
        return None


def main(module: str, descriptor: str) -> None:
    gc.set_threshold(200_000)  # Importing NumPy makes many objects and little garbage.
    allow_huge_pages(False)
    # Otherwise it tries the folder out with a file, which a kill would leave behind.
    tempfile.tempdir = os.environ["TMPDIR"]
    control, served = socket.socket(fileno=int(descriptor)), importlib.import_module(module)
    getattr(served, "preload", bool)()
    with contextlib.closing(OwnForks(served.serve)) as forks:
        while (received := socket.recv_fds(control, _NUMBER.size, 2))[0]:
            (request,), ends = _NUMBER.unpack(received[0]), received[1]
            try:
                reply = forks.reap(request) if request else forks.fork(*ends)
            except OSError as error:
                reply = -(error.errno or errno.EAGAIN)
            for end in ends:
                os.close(end)
            control.sendall(_NUMBER.pack(reply))
    os._exit(0)


if __name__ == "__main__":
    main(*sys.argv[1:])
