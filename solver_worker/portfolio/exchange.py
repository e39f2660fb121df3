"""Connects a pool of learnt clauses to its host's log."""

import contextlib
import os
import threading
import time

from amobus.errors import AmoflowError
from amobus.formula.rows import Rows
from solver_worker.portfolio.host import Host
from solver_worker.sharing.numbers import SharedNumbers
from solver_worker.sharing.pool import ClausePool

KEEPING_PERIOD = 1.0  # Seconds between saving the best. The log holds what has come since.


class Exchange:
    """For any thread. If the log refuses, the solvers go on alone."""

    def __init__(self, host: Host, numbers: SharedNumbers) -> None:
        self._log, self._count = host.learnt(), host.count
        self._kept = self._due = time.monotonic()
        self._pool = ClausePool(numbers, os.urandom(6).hex(), self._kept)
        self._lock, self._imported, self._has_resumed = threading.Lock(), 0, False

    def join(self, solver: object, imports: bool) -> Rows:
        """Returns the clauses to start from."""
        with self._lock:
            if not self._has_resumed:
                self._has_resumed = True
                with contextlib.suppress(AmoflowError):
                    self._pool.receive([*self._log.kept(), *self._log.exchange(None)])
            self._imported += len(clauses := self._pool.join(solver, imports))
            return clauses

    def leave(self, solver: object) -> None:
        with self._lock:
            self._pool.leave(solver)

    def trade(self, solver: object, learnt: Rows, imported: int = 0) -> Rows:
        with self._lock:
            self._imported += imported
            return self._pool.trade(solver, learnt)

    def step(self) -> None:
        """If it is due: one round trip, and now and then another for the best clauses."""
        now, pool = time.monotonic(), self._pool
        with self._lock:
            if now < self._due:
                return
            self._due = now + pool.period(now)
            batch, imported, self._imported = pool.outgoing(now), self._imported, 0
            best = pool.to_keep() if now - self._kept >= KEEPING_PERIOD * pool.senders else None
            self._kept = now if best else self._kept
        self._count("clauses_imported", imported)
        with contextlib.suppress(AmoflowError):
            theirs = self._log.exchange(batch, imported)  # Unlocked, so that others trade on.
            with self._lock:
                pool.receive(theirs, now)
            self._count("clauses_exported", len(batch.clauses) if batch else 0)
            if best:
                self._log.keep(best, KEEPING_PERIOD / 2)
