"""The is_primary that are kept, with their processes, for jobs that will ask again."""

import threading
import time
from collections.abc import Callable
from typing import NamedTuple

from amobus.store.jobs import Job
from amobus.store.requests import Snapshot
from solver_worker.attempt import SolverSession
from solver_worker.portfolio import identity
from solver_worker.solvers.processes import ProcessPool
from solver_worker.strategies.interface import Strategy

_MAX_SESSIONS = 32


class _Purpose(NamedTuple):
    """The job, and all that shapes its formula."""

    job: Job
    strategy: tuple[str, str, str]
    detector: str
    min_clique: int


def _purpose(snapshot: Snapshot, strategy: Strategy) -> _Purpose:
    request = snapshot.request
    return _Purpose(snapshot.job, identity(strategy), request.detector, request.min_clique)


class WarmSessions:
    def __init__(self, pool: ProcessPool) -> None:
        self._pool = pool
        self._sessions: dict[
            _Purpose, tuple[SolverSession, float]
        ] = {}  # Least recently used first.
        self._lock = threading.Lock()

    def jobs(self) -> set[Job]:
        with self._lock:
            return {purpose.job for purpose in self._sessions}

    def take(self, snapshot: Snapshot, strategy: Strategy) -> SolverSession | None:
        purpose = _purpose(snapshot, strategy)
        with self._lock:
            session, _ = self._sessions.get(purpose, (None, 0))
            if session and session.precedes(snapshot) and session.process.alive:
                return self._sessions.pop(purpose)[0]
        return None

    def keep(self, snapshot: Snapshot, session: SolverSession) -> None:
        purpose = _purpose(snapshot, session.strategy)
        with self._lock:
            if purpose in self._sessions:
                self._vacate(purpose)
            self._sessions[purpose] = (session, time.monotonic())
            if len(self._sessions) > _MAX_SESSIONS:
                self._vacate(next(iter(self._sessions)))

    def drop(self, unwanted: Callable[[Job, float], bool]) -> None:
        """`unwanted` is given each session's job, and the seconds since it was used."""
        with self._lock:
            for purpose, (_, used) in list(self._sessions.items()):
                if unwanted(purpose.job, time.monotonic() - used):
                    self._vacate(purpose)

    def _vacate(self, purpose: _Purpose) -> None:
        self._pool.give_back(self._sessions.pop(purpose)[0].process)
