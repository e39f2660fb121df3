"""A Solver's line to the pipeline. All that is slow, imports included, is its executor's work."""

from __future__ import annotations

import atexit
import importlib
import logging
import math
import os
import sys
import time
import weakref
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

from amobus.errors import AmoflowError, TimedOut
from amobus.formula.limits import TOKENS_PER_BATCH
from amobus.system.lifeline import STARTING
from amobus.system.threads import lower_priority, on_own_thread
from amoflow.clause_store.store import ClauseStore
from amoflow.clients.futures import Future, SerialExecutor, Waker
from amoflow.clients.options import Options
from solver_worker import tuning

if TYPE_CHECKING:
    from amobus.store.best import Best
    from amobus.wire.messages import Answer, Input
    from amoflow.clients.session import Check, Session
    from amoflow.clients.trading import Swap

T = TypeVar("T")

log = logging.getLogger("amoflow.solver")

_IMPORTS = ("numpy", "amobus.server.connection", "amoflow.clients.session")

# In a fork, the parent's lines: collecting one would run its clean-up a second time.
_inherited: list[_Line] = []


class Pipeline:
    """It closes when it is collected, and at exit."""

    def __init__(self, options: Options, store: ClauseStore) -> None:
        self._options, self._store = options, store
        self._sent_size = 0
        self._adopt(None)

    def keep_up(self) -> None:
        """Sends what was added, once that fills a batch."""
        self._own_line()
        if self._store.size - self._sent_size >= TOKENS_PER_BATCH:
            self.flush()

    def flush(self) -> None:
        self._sent_size = self._store.size
        self._await(lambda session, check: session.flush(check))

    def last_variable(self) -> int:
        return self._await(lambda session, check: session.last_variable(check)) or 0

    def reserve_variables(self, count: int) -> int:
        return self._await(lambda session, check: session.reserve_variables(count, check)) or 0

    def read_job(self) -> list[Input]:
        return self._await(lambda session, check: session.read_job(check)) or []

    @property
    def job_id(self) -> str:
        """Of a named job, after a flush."""
        return self._line.session.job_id if self._line.session else ""

    def ask(
        self,
        assumptions: list[int],
        changes: dict[str, Any],
        deadline: float,
        waker: Waker,
        on_best: Callable[[Best], None] = lambda best: None,
        swap: Swap | None = None,
    ) -> Future[tuple[Answer, bytes] | None]:
        """Returns at once. The result is the answer and its proof, or None at the deadline."""
        line, self._sent_size = self._own_line(), self._store.size

        def work(session: Session, check: Check) -> tuple[Answer, bytes]:
            return session.ask(assumptions, changes, deadline, check, on_best, swap)

        future = line.future(work, deadline, waker)
        line.executor.send(future)
        return future

    def close(self, wait: bool = True) -> None:
        self._line.close(wait)

    def _await(self, work: Callable[[Session, Check], T]) -> T | None:
        line = self._own_line()
        return line.await_(line.future(work))

    def _own_line(self) -> _Line:
        if self._line.process != os.getpid():
            self._adopt(self._line.session or self._line.parent)
        return self._line

    def _adopt(self, parent: Session | None) -> None:
        line = _Line(self._options, self._store, parent)
        closing, self._line = weakref.finalize(self, line.close_unasked), line
        multiprocessing = sys.modules.get("multiprocessing")
        if multiprocessing and multiprocessing.parent_process():
            from multiprocessing.util import Finalize

            # Its children end without running `atexit`, where `finalize` would close the line.
            Finalize(self, closing, exitpriority=0)


class _Line:
    """A fork must share no thread, no connection and no sequence with its parent."""

    def __init__(self, options: Options, store: ClauseStore, parent: Session | None) -> None:
        self.process, self.parent, self.executor = os.getpid(), parent, SerialExecutor()
        self.session: Session | None = None
        self._options, self._store = options, store
        self._closed = False
        if not options.demand_pipeline:  # All that the thread starts inherits this.
            lower_priority(self.executor.thread.native_id or 0, tuning.RACING_NICENESS)

    def future(
        self,
        work: Callable[[Session, Check], T],
        deadline: float = math.inf,
        waker: Waker | None = None,
    ) -> Future[T | None]:
        def patiently(abandoned: Callable[[], bool]) -> T | None:
            def check() -> None:
                if self._closed:  # By a signal handler or another thread, which waits for this.
                    raise AmoflowError("the solver is closed")
                if abandoned() or time.monotonic() >= deadline:
                    raise TimedOut

            try:
                check()
                return work(self._open(check), check)
            except TimedOut:
                return None

        return Future(patiently, waker)

    def await_(self, future: Future[T]) -> T:
        try:
            self.executor.send(future)
            future.wait()
        finally:
            future.abandoned = True
        return future.result()

    def close(self, wait: bool) -> None:
        if self.process != os.getpid():
            _inherited.append(self)
            self._closed = True
        if self._closed:
            return

        def finish(abandoned: Callable[[], bool]) -> None:
            try:
                if self.session or (self.parent and self._store.shared):
                    self._open().close()
            except Exception as error:
                if not abandoned():
                    raise
                log.warning("a solver did not close cleanly: %s", error)
            finally:
                self.executor.dismiss()

        self._closed, future = True, Future(finish)
        # A private job that has not been opened is not worth waiting for its server to start.
        if wait and ((self.session and self.session.is_open) or self._options.demand_pipeline):
            self.await_(future)
        else:
            future.abandoned = True
            self.executor.send(future)
            atexit.register(self.executor.thread.join)

    def close_unasked(self) -> None:
        # The collector may be running on one of our own threads, which the closing needs.
        self.close(wait=not on_own_thread())

    def _open(self, check: Check = lambda: None) -> Session:
        if self.session is None:
            for module in _IMPORTS:
                check()  # After the call, an import would only take the GIL from the program.
                with STARTING:  # A fork in the middle of an import could never finish it.
                    importlib.import_module(module)
            from amoflow.clients.session import Session

            self.session = Session(self._options, self._store, self.parent)
        return self.session
