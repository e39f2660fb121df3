"""Starting, reusing, pausing and killing the processes of child.py."""

import contextlib
import os
import pickle
import signal
import socket
import subprocess
import sys
import threading
from pathlib import Path
from typing import Any

from amobus.lifeline import Lifeline

_MAX_SPARES = 2
# A process keeps the memory of its largest formula.
_MAX_BYTES_BEFORE_REUSE = 8 * 2**20


class ProcessDied(Exception):
    pass


class Process:
    def __init__(self, lifeline: Lifeline) -> None:
        self.bytes_sent = 0
        self._paused = False
        ours, theirs = socket.socketpair()
        # The parent may have found this package by a path that the child would not search.
        paths = [*filter(None, sys.path), str(Path(__file__).parent.parent)]
        with theirs:
            self._process = lifeline.spawn(
                [sys.executable, "-P", "-m", "solver_worker.child", str(theirs.fileno())],
                pass_fds=[theirs.fileno()],
                env={
                    **os.environ,
                    "PYTHONPATH": os.pathsep.join(paths),
                    "OPENBLAS_NUM_THREADS": "1",
                },
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
            )
        self._socket, self._replies = ours, ours.makefile("rb")

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def tell(self, method: str, *arguments: object) -> None:
        self._exchange(method, arguments, wants_reply=False)

    def ask(self, method: str, *arguments: object) -> Any:
        return self._exchange(method, arguments, wants_reply=True)

    def pause(self, paused: bool) -> None:
        if paused != self._paused:
            self._paused = paused
            self._process.send_signal(signal.SIGSTOP if paused else signal.SIGCONT)

    def kill(self) -> None:
        """Safe from any thread: a call in progress raises ProcessDied."""
        self._process.kill()

    def discard(self) -> bytes:
        """Returns what the process wrote to stderr."""
        self.kill()
        self._replies.close()
        self._socket.close()
        with contextlib.suppress(ValueError):
            return self._process.communicate()[1]
        return b""

    def _exchange(self, method: str, arguments: tuple[object, ...], wants_reply: bool) -> Any:
        call = pickle.dumps((method, arguments, wants_reply), pickle.HIGHEST_PROTOCOL)
        self.bytes_sent += len(call)
        try:
            self._socket.sendall(call)
            return pickle.load(self._replies) if wants_reply else None
        except (OSError, EOFError, pickle.UnpicklingError):
            last_words = self.discard().decode(errors="replace").strip().rpartition("\n")[2]
            cause = last_words or f"status {self._process.returncode}"
            raise ProcessDied(f"the solver process ended with {cause}") from None


class ProcessPool:
    def __init__(self) -> None:
        self._lifeline = Lifeline()
        self._lock = threading.Lock()
        self._spares = [Process(self._lifeline)]  # It starts while the input is still read.

    def take(self) -> Process:
        with self._lock:
            while self._spares:
                if (process := self._spares.pop()).alive:
                    return process
                process.discard()
        return Process(self._lifeline)

    def give_back(self, process: Process) -> None:
        """The process must be idle or dead."""
        with self._lock, contextlib.suppress(ProcessDied):
            small = process.bytes_sent < _MAX_BYTES_BEFORE_REUSE
            if process.alive and small and len(self._spares) < _MAX_SPARES:
                process.tell("reset", None)
                process.bytes_sent = 0
                self._spares.append(process)
            else:
                process.discard()

    def close(self) -> None:
        self._lifeline.close()
        with self._lock:
            while self._spares:
                self._spares.pop().discard()
