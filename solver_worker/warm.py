"""The leads that are kept, with their processes, for jobs that will ask again."""

import threading
import time
from collections.abc import Callable
from typing import NamedTuple

from amobus.store.jobs import Job
from amobus.store.requests import Snapshot
from solver_worker.attempt import Seat
from solver_worker.entrants.interface import Entrant
from solver_worker.race import identity
from solver_worker.solvers.processes import ProcessPool

_MAX_SEATS = 32


class _Purpose(NamedTuple):
    """The job, and all that shapes its formula."""

    job: Job
    entrant: tuple[str, str, str]
    detector: str
    min_clique: int


def _purpose(snapshot: Snapshot, entrant: Entrant) -> _Purpose:
    request = snapshot.request
    return _Purpose(snapshot.job, identity(entrant), request.detector, request.min_clique)


class WarmSeats:
    def __init__(self, pool: ProcessPool) -> None:
        self._pool = pool
        self._seats: dict[_Purpose, tuple[Seat, float]] = {}  # Least recently used first.
        self._lock = threading.Lock()

    def jobs(self) -> set[Job]:
        with self._lock:
            return {purpose.job for purpose in self._seats}

    def take(self, snapshot: Snapshot, entrant: Entrant) -> Seat | None:
        purpose = _purpose(snapshot, entrant)
        with self._lock:
            seat, _ = self._seats.get(purpose, (None, 0))
            if seat and seat.precedes(snapshot) and seat.process.alive:
                return self._seats.pop(purpose)[0]
        return None

    def keep(self, snapshot: Snapshot, seat: Seat) -> None:
        purpose = _purpose(snapshot, seat.entrant)
        with self._lock:
            if purpose in self._seats:
                self._vacate(purpose)
            self._seats[purpose] = (seat, time.monotonic())
            if len(self._seats) > _MAX_SEATS:
                self._vacate(next(iter(self._seats)))

    def drop(self, unwanted: Callable[[Job, float], bool]) -> None:
        """`unwanted` is given each seat's job, and the seconds since it was used."""
        with self._lock:
            for purpose, (_, used) in list(self._seats.items()):
                if unwanted(purpose.job, time.monotonic() - used):
                    self._vacate(purpose)

    def _vacate(self, purpose: _Purpose) -> None:
        self._pool.give_back(self._seats.pop(purpose)[0].process)
