"""A Solver's line to its backend. All that is slow, imports included, is another thread's work."""

from __future__ import annotations

import atexit
import logging
import math
import os
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar

from amobus.errors import AmoflowError, TimedOut
from amobus.system.lifeline import STARTING
from amoflow.clause_store.store import ClauseStore
from amoflow.requests.options import Options
from amoflow.requests.replies import Check
from amoflow.solver.threads import Call, Work, on_own_thread

T = TypeVar("T")

# In a fork, the parent's lines: collecting one would run its clean-up a second time.
_inherited: list[Line] = []


class Line:
    """A fork must share no thread, no connection and no sequence with its parent."""

    def __init__(self, options: Options, store: ClauseStore, parent: Line | None) -> None:
        self.process, self._options, self._store = os.getpid(), options, store
        self.session: Any = None  # A JobSession for a URL, and otherwise a LocalSession.
        self._inherited: Any = parent and (parent.session or parent._inherited)
        self._busy, self._is_closed = threading.Lock(), False

    def start(self, function: Callable[[Any, Check], T], call: Call) -> Work[T | None]:
        """The function is given the session. The result is None if the call ends first."""

        def patiently(is_abandoned: Callable[[], bool]) -> T | None:
            def check() -> None:
                if self._is_closed:  # By a signal handler or another thread, which waits for this.
                    raise AmoflowError("the solver is closed")
                if is_abandoned() or time.monotonic() >= call.deadline:
                    raise TimedOut

            with self._busy:
                try:
                    check()
                    return function(self._open(), check)
                except TimedOut:
                    return None

        return Work(patiently, call).start()

    def close(self, wait: bool = True) -> None:
        if self.process != os.getpid():
            _inherited.append(self)
        elif not self._is_closed:
            self._is_closed, closing = True, Work(self._finish, Call())
            # A helper that is still starting is not worth waiting for.
            if wait and (self._options.redis or not self._busy.locked() or self._has_helper()):
                try:
                    closing.call.first(closing.start())
                finally:
                    closing.abandoned = True
                closing.result()
            else:
                closing.abandoned = True
                atexit.register(closing.start().wait, math.inf)

    def close_unasked(self) -> None:
        """When it is collected, and at exit, where no thread can be started."""
        if on_own_thread() or self.process != os.getpid():  # That thread may be in the session.
            self.close(wait=False)
        elif not self._is_closed:
            self._is_closed = True
            self._finish(bool)

    def _has_helper(self) -> bool:
        return bool(self.session and self.session.is_open)

    def _finish(self, is_abandoned: Callable[[], bool]) -> None:
        try:
            with self._busy:
                if self.session or (self._inherited and self._store.shared):
                    self._open().close()
        except Exception as error:
            if not is_abandoned():
                raise
            logging.getLogger("amoflow.solver").warning("a solver did not close cleanly: %s", error)

    def _open(self) -> Any:
        if self.session is None and self._options.redis:
            with STARTING:  # A fork in the middle of an import could never finish it.
                from amoflow.clients.session import JobSession
            self.session = JobSession(self._options, self._store, self._inherited)
        elif self.session is None:
            with STARTING:
                from amoflow.local.session import LocalSession
            self.session = LocalSession(self._options, self._store)
        return self.session
