"""A strategy with its process and its view of a job, and those kept warm for the next request."""

import threading
import time
import weakref
from collections.abc import Callable

from amobus.store.jobs import Job
from amobus.store.logs import Position
from amobus.store.requests import Snapshot
from solver_worker.building.assembly import Reencoding
from solver_worker.checking.claims import Checker
from solver_worker.checking.original import Original
from solver_worker.formulas import Check, SharedFormula
from solver_worker.solvers.processes import Process, ProcessPool
from solver_worker.strategies.interface import Strategy

_MAX_WARM = 32

_Purpose = tuple[Job, tuple[object, ...]]  # With all that shapes its formula.


class SolverSession:
    def __init__(self, strategy: Strategy, process: Process, formula: SharedFormula) -> None:
        self.strategy, self.process, self.formula = strategy, process, formula
        self.original = Original()
        self.checker = Checker(self.original)
        self.positions: dict[int, Position] | None = None  # How far `original` goes.
        self.cover: Reencoding | None = None  # Of exactly that input.

    def precedes(self, snapshot: Snapshot) -> bool:
        return all(
            held.entries <= snapshot.positions.get(shard, Position()).entries
            for shard, held in (self.positions or {}).items()
        )

    def catch_up(self, snapshot: Snapshot, check: Check) -> None:
        for batch in self.formula.inputs(snapshot, self.positions or {}, check):
            self.original.add(batch)
            self.cover = None
        self.positions = snapshot.positions


class Sessions:
    def __init__(self, pool: ProcessPool) -> None:
        self._pool = pool
        self._warm: dict[_Purpose, tuple[SolverSession, float]] = {}  # Least recently used first.
        # With no callbacks, which the collector could run on the thread of a user's program.
        self._formulas: dict[Job, weakref.ref[SharedFormula]] = {}
        # Those of jobs that will be asked again, which may have no warm session to hold them.
        self._kept: dict[Job, tuple[SharedFormula, float]] = {}
        self._lock = threading.Lock()

    def jobs(self) -> set[Job]:
        with self._lock:
            return {job for job, _ in self._warm} | self._kept.keys()

    def open(self, job: Job, strategy: Strategy, new_process: bool) -> SolverSession:
        with self._lock:
            self._formulas = {known: held for known, held in self._formulas.items() if held()}
            formula = (job in self._formulas and self._formulas[job]()) or SharedFormula()
            self._formulas[job] = weakref.ref(formula)
        return SolverSession(strategy, self._pool.take(new_process, strategy.calls), formula)

    def keep_formula(self, job: Job, formula: SharedFormula) -> None:
        with self._lock:
            self._kept.pop(job, None)
            self._kept[job] = (formula, time.monotonic())
            if len(self._kept) > _MAX_WARM:
                del self._kept[next(iter(self._kept))]

    def take_warm(self, snapshot: Snapshot, strategy: Strategy) -> SolverSession | None:
        purpose = _purpose(snapshot, strategy)
        with self._lock:
            session, _ = self._warm.get(purpose, (None, 0))
            if session and session.precedes(snapshot) and session.process.alive:
                return self._warm.pop(purpose)[0]
        return None

    def keep_warm(self, snapshot: Snapshot, session: SolverSession) -> None:
        purpose = _purpose(snapshot, session.strategy)
        with self._lock:
            if purpose in self._warm:
                self._close(purpose)
            self._warm[purpose] = (session, time.monotonic())
            if len(self._warm) > _MAX_WARM:
                self._close(next(iter(self._warm)))

    def drop(self, unwanted: Callable[[Job, float], bool]) -> None:
        """`unwanted` is given each warm session's job, and the seconds since it was used."""
        with self._lock:
            for purpose, (_, used) in list(self._warm.items()):
                if unwanted(purpose[0], time.monotonic() - used):
                    self._close(purpose)
            for job, (_, used) in list(self._kept.items()):
                if unwanted(job, time.monotonic() - used):
                    del self._kept[job]

    def _close(self, purpose: _Purpose) -> None:
        self._pool.give_back(self._warm.pop(purpose)[0].process)


def _purpose(snapshot: Snapshot, strategy: Strategy) -> _Purpose:
    request = snapshot.request
    return snapshot.job, (strategy.identity, request.detector, request.min_clique)
