"""Connects the pools of learnt clauses to their jobs' streams."""

import contextlib
import secrets
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator

from amobus.errors import AmoflowError, LimitReached
from amobus.formula.rows import Rows
from amobus.store.learnt import LearntStream
from amobus.store.requests import Snapshot
from amobus.system.threads import start_thread
from amobus.work.meter import Meter
from solver_worker import tuning
from solver_worker.sharing.numbers import SharedNumbers
from solver_worker.sharing.pool import ClausePool


class Exchange:
    """One pool and its stream, for any thread. If the server refuses, the solvers go on alone."""

    def __init__(self, snapshot: Snapshot, numbers: SharedNumbers, meter: Meter) -> None:
        self._stream, self._meter = LearntStream(snapshot), meter
        self._kept = time.monotonic()
        self._pool = ClausePool(numbers, secrets.token_hex(6), self._kept)
        self._lock, self._imported = threading.Lock(), 0
        self._has_resumed = False
        self._is_over = threading.Event()

    def join(self, solver: object, imports: bool) -> Rows:
        """Returns the clauses to start from."""
        with self._lock:
            if not self._has_resumed:
                self._has_resumed = True
                with contextlib.suppress(AmoflowError):
                    self._pool.receive([*self._stream.kept(), *self._stream.exchange(None)])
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
        """One round trip, and now and then another for the best clauses."""
        now, pool = time.monotonic(), self._pool
        with self._lock:
            if not self._has_resumed:
                return
            batch, imported, self._imported = pool.outgoing(now), self._imported, 0
        self._meter.count("clauses_imported", imported)
        with contextlib.suppress(AmoflowError):
            batches = self._stream.exchange(batch, imported)
            self._meter.count("clauses_exported", len(batch.clauses) if batch else 0)
            period = tuning.KEEPING_PERIOD * pool.senders
            with self._lock:
                pool.receive(batches, now)
                best = pool.to_keep() if now - self._kept >= period else None
            if best:
                self._kept = now
                self._stream.keep(best, tuning.KEEPING_PERIOD / 2)

    def start(self) -> None:
        """On a thread of its own, so that no search waits for the server. Or not at all."""

        def run() -> None:
            while not self._is_over.wait(self._pool.period(time.monotonic())):
                self.step()

        with contextlib.suppress(LimitReached):
            start_thread(run, "exchange")

    def stop(self) -> None:
        self._is_over.set()


class Exchanges:
    """A worker's, one for each request and formula."""

    def __init__(self, meter: Callable[[], Meter]) -> None:
        self._meter = meter  # A service is given its own after it is made.
        self._open: dict[object, Exchange] = {}
        self._users, self._lock = Counter[object](), threading.Lock()

    @contextlib.contextmanager
    def using(self, snapshot: Snapshot, numbers: SharedNumbers) -> Iterator[Exchange]:
        key = (snapshot.job, snapshot.id, numbers.identity)
        with self._lock:
            if key not in self._open:
                (exchange := Exchange(snapshot, numbers, self._meter())).start()
                self._open[key] = exchange
            exchange = self._open[key]
            self._users[key] += 1
        try:
            yield exchange
        finally:
            with self._lock:
                self._users[key] -= 1
                if not self._users[key]:
                    del self._users[key]
                    self._open.pop(key).stop()
