"""Child processes and a temporary folder that cannot outlive this process, even on SIGKILL."""

import contextlib
import os
import shutil
import signal
import subprocess
import threading
import weakref
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from amobus.errors import Superseded

# Waits for the pipe from its parent to close, then kills its own process group. The group gets
# SIGHUP if a member is paused when the parent dies.
_WATCHER = 'trap "" HUP INT TERM; read _; [ -z "$1" ] || rm -rf -- "$1"; kill -s KILL 0'

# Held while a new process's ends of its pipes are open here. A fork would keep copies of them,
# and the pipes would then never close.
STARTING = threading.RLock()
_watchers: weakref.WeakSet[subprocess.Popen[bytes]] = weakref.WeakSet()


class Lifeline:
    """The children have a process group of their own, so Ctrl-C reaches only their parent."""

    def __init__(self, folder: Path | None = None) -> None:
        self._folder = folder
        self._lock = threading.Lock()
        self._closed = False
        self._children: list[subprocess.Popen[bytes]] = []
        with STARTING:
            self._watcher = subprocess.Popen(
                ["/bin/sh", "-c", _WATCHER, "amoflow-lifeline", str(folder or "")],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                process_group=0,
                bufsize=0,
            )
            _watchers.add(self._watcher)

    def spawn(self, command: Sequence[str], **options: Any) -> subprocess.Popen[bytes]:
        with STARTING, self._lock:
            if self._closed:
                raise Superseded("no process is started while shutting down")
            child = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, process_group=self._watcher.pid, **options
            )
            self._children = [*(c for c in self._children if c.returncode is None), child]
            return child

    def close(self) -> None:
        with self._lock:
            if self._closed:
                return
            self._closed = True
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self._watcher.pid, signal.SIGKILL)
        for child in self._children:
            child.wait()
        self._watcher.communicate()
        if self._folder:
            shutil.rmtree(self._folder, ignore_errors=True)


def _let_go_in_child() -> None:
    """A fork that outlives its parent must not keep the parent's processes alive."""
    STARTING.release()
    for watcher in _watchers:
        if watcher.stdin:
            watcher.stdin.close()


os.register_at_fork(
    before=STARTING.acquire, after_in_parent=STARTING.release, after_in_child=_let_go_in_child
)
