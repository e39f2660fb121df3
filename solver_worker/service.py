"""Connects attempts to requests, and keeps a warm solver for jobs that will ask again."""

import contextlib
import logging
import threading
import time
from dataclasses import dataclass, field

from amobus.errors import DamagedJob, InputError, JobError, LimitReached, Superseded
from amobus.scheduling.scheduler import Ticket
from amobus.store.jobs import Job
from amobus.store.leases import Lease
from amobus.store.logs import Position
from amobus.store.requests import LEAD, Snapshot
from amobus.store.responses import Responder
from amobus.system.resources import out_of_memory
from amobus.wire.messages import LIMITED, Answer
from amobus.work.service import IDLE_SECONDS, Service
from solver_worker.attempt import Attempt
from solver_worker.building.instance import Instance
from solver_worker.checking.original import WrongAnswer
from solver_worker.race import Entrant, entrants, share_of
from solver_worker.solvers.catalogue import SOLVERS, STRATEGIES
from solver_worker.solvers.processes import ProcessDied, ProcessPool
from solver_worker.supervisor import Supervisor

log = logging.getLogger("amoflow.solver")

_MAX_WARM_SOLVERS = 32
_TRIES = 4

_Purpose = tuple[Job, Entrant, str, int]  # The job, and all that shapes its formula.


@dataclass
class _Warm:
    instance: Instance
    positions: dict[int, Position]
    last_used: float = field(default_factory=time.monotonic)

    def precedes(self, snapshot: Snapshot) -> bool:
        return all(
            held.entries <= snapshot.positions.get(shard, Position()).entries
            for shard, held in self.positions.items()
        )


class SolverService(Service):
    stage = "solver"

    def __init__(self, slots: int = 1, idle_seconds: float = IDLE_SECONDS) -> None:
        super().__init__(slots, idle_seconds)
        self._pool, self._supervisor = ProcessPool(), Supervisor(slots)
        self._warm: dict[_Purpose, _Warm] = {}  # Least recently used first.
        self._lock = threading.Lock()

    def run(self, lease: Lease) -> None:
        responder = Responder(lease)
        snapshot = responder.read_request()
        try:
            answer, warm = self._answer_despite_crashes(snapshot, responder)
        except (Superseded, DamagedJob):
            raise
        except WrongAnswer as error:
            raise DamagedJob(f"an answer was withheld, because {error}") from error
        except LimitReached as error:
            answer, warm = Answer(LIMITED, error=str(error)), False
        except MemoryError:
            answer, warm = Answer(LIMITED, error=f"the solver {out_of_memory()}"), False
        except (InputError, JobError) as error:
            answer, warm = Answer(error=str(error)), False
        # A rival that gives up leaves the race to the others.
        if answer.status in ("SAT", "UNSAT") or responder.entrant == LEAD:
            responder.answer(answer, warm)
            log.info(
                "%s by %s in %.3f s",
                *(answer.error or answer.status, responder.entrant, answer.solver_seconds),
                extra={"stage": self.stage, "job": lease.job.name},
            )

    def tidy(self) -> list[Ticket]:
        with self._lock:
            for purpose, warm in list(self._warm.items()):
                idle = time.monotonic() - warm.last_used > self.idle_seconds
                if idle or len(self._warm) > _MAX_WARM_SOLVERS:
                    self._pool.give_back(self._warm.pop(purpose).instance.process)
        return []

    def cached_jobs(self) -> set[Job]:
        with self._lock:
            return {job for job, *_ in self._warm}

    def forget(self, job: Job) -> None:
        with self._lock:
            for purpose in [purpose for purpose in self._warm if purpose[0] == job]:
                self._pool.give_back(self._warm.pop(purpose).instance.process)
        self._pool.shrink()

    def close(self) -> None:
        self._supervisor.close()
        self._pool.close()
        with self._lock:
            while self._warm:
                self._warm.popitem()[1].instance.process.discard()

    def _answer_despite_crashes(
        self, snapshot: Snapshot, responder: Responder
    ) -> tuple[Answer, bool]:
        """A solver that crashes says nothing against the job."""
        for _ in range(_TRIES - 1):
            with contextlib.suppress(ProcessDied):
                return self._answer(snapshot, responder)
        try:
            return self._answer(snapshot, responder)
        except ProcessDied as error:
            raise JobError(f"{error} ({_TRIES} times)") from None

    def _answer(self, snapshot: Snapshot, responder: Responder) -> tuple[Answer, bool]:
        request = snapshot.request
        entrant = entrants(request).get(responder.entrant)
        if entrant is None or request.strategy not in STRATEGIES or request.solver not in SOLVERS:
            raise InputError(f"a worker cannot run {request.strategy!r} with {request.solver!r}")
        keeps = (
            request.keep_warm
            and not request.proof
            and responder.entrant == LEAD
            and entrant.strategy != "count"
            and SOLVERS[entrant.solver].incremental
        )
        purpose = (snapshot.job, entrant, request.detector, request.min_clique)
        warm = self._take_warm(purpose, snapshot) if keeps else None
        process = warm.instance.process if warm else self._pool.take()
        try:
            with self._supervisor.watching(responder, share_of(responder.entrant)) as run:
                attempt = Attempt(snapshot, entrant, run, self._supervisor)
                if entrant.strategy == "count":
                    answer = attempt.count(process)
                elif warm:
                    answer, instance = (
                        attempt.solve_warm(warm.instance, warm.positions),
                        warm.instance,
                    )
                else:
                    answer, instance = attempt.solve_cold(process)
        except BaseException:
            process.discard()
            raise
        if keeps:
            self._keep_warm(purpose, _Warm(instance, snapshot.positions))
        else:
            self._pool.give_back(process)
        return answer, keeps

    def _take_warm(self, purpose: _Purpose, snapshot: Snapshot) -> _Warm | None:
        with self._lock:
            warm = self._warm.get(purpose)
            if warm and warm.precedes(snapshot) and warm.instance.process.alive:
                return self._warm.pop(purpose)
        return None

    def _keep_warm(self, purpose: _Purpose, warm: _Warm) -> None:
        with self._lock:
            if replaced := self._warm.pop(purpose, None):
                self._pool.give_back(replaced.instance.process)
            self._warm[purpose] = warm
        self.tidy()
