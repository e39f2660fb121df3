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
from typing import Any, BinaryIO

from amobus.errors import Superseded
from amobus.system.temporary import NoRoom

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
        """It makes the folder, once the watcher is there to remove it."""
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
        self.group = self._watcher.pid
        if folder:
            try:
                folder.mkdir(mode=0o700)
            except OSError as error:
                self._folder = None
                self.close()
                raise NoRoom(error.strerror) from None

    def spawn(self, command: Sequence[str], **options: Any) -> subprocess.Popen[bytes]:
        with STARTING, self._lock:
            if self._closed:
                raise Superseded("no process is started while shutting down")
            child = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, process_group=self.group, **options
            )
            self._children = [*(c for c in self._children if c.returncode is None), child]
            return child

    def held(self) -> BinaryIO:
        """The watcher waits while this is open, so a fork can keep it until it is in the group."""
        assert self._watcher.stdin
        return os.fdopen(os.dup(self._watcher.stdin.fileno()), "wb")

    def close(self) -> None:
        with self._lock:
            if self._closed:
                return
            self._closed = True
        for child in self._children:
            child.kill()
            child.wait()
        self._remove_folder()  # While the watcher lives, since this process may be killed any time.
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self.group, signal.SIGKILL)
        self._watcher.communicate()
        self._remove_folder()  # A child's child may have written there meanwhile.

    def _remove_folder(self) -> None:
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
