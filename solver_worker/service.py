"""Connects attempts to requests."""

import logging

from amobus.errors import DamagedJob, InputError, JobError, LimitReached, Superseded
from amobus.scheduling.scheduler import Ticket
from amobus.store.jobs import Job
from amobus.store.leases import Lease
from amobus.store.requests import LEAD, Snapshot
from amobus.store.responses import Responder
from amobus.system.resources import out_of_memory
from amobus.wire.messages import LIMITED, Answer
from amobus.work.service import IDLE_SECONDS, Service
from solver_worker.attempt import Attempt, Seat
from solver_worker.checking.original import WrongAnswer
from solver_worker.entrants import PORTFOLIO, strategies
from solver_worker.race import entrant_named
from solver_worker.solvers.catalogue import SOLVERS
from solver_worker.solvers.processes import ProcessDied, ProcessPool
from solver_worker.supervisor import Supervisor
from solver_worker.warm import WarmSeats

log = logging.getLogger("amoflow.solver")

_TRIES = 4
# Starting a process costs more than a small job, so a busy worker keeps those that fall free.
_SPARE_SECONDS = 2.0


class SolverService(Service):
    stage = "solver"

    def __init__(self, slots: int = 1, idle_seconds: float = IDLE_SECONDS) -> None:
        super().__init__(slots, idle_seconds)
        self._pool, self._supervisor = ProcessPool(), Supervisor(slots)
        self._warm = WarmSeats(self._pool)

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
            status = "error" if answer.error else answer.status
            self.meter.answered(answer.strategy or "none", status, responder.request_seconds)
            self._log(answer, lease.job)

    def tidy(self) -> list[Ticket]:
        self._warm.drop(lambda _, idle_seconds: idle_seconds > self.idle_seconds)
        self._pool.shrink(_SPARE_SECONDS)
        return []

    def cached_jobs(self) -> set[Job]:
        return self._warm.jobs()

    def forget(self, job: Job) -> None:
        self._warm.drop(lambda held, _: held == job)

    def shrink(self) -> None:
        self._pool.shrink()

    def close(self) -> None:
        self._supervisor.close()
        self._pool.close()
        self._warm.drop(lambda *_: True)

    def _log(self, answer: Answer, job: Job) -> None:
        where = {"stage": self.stage, "job": job.name}
        if answer.error:
            log.warning("a request ends in an error: %s", answer.error, extra=where)
        else:
            verdict = (answer.status, answer.strategy or LEAD, answer.solver_seconds)
            log.info("%s by %s in %.3f s", *verdict, extra=where)

    def _answer_despite_crashes(
        self, snapshot: Snapshot, responder: Responder
    ) -> tuple[Answer, bool]:
        """A solver that crashes says nothing against the job."""
        for earlier_tries in range(_TRIES):
            try:
                # What ended one process may be ending its idle siblings too.
                return self._answer(snapshot, responder, new_process=earlier_tries > 0)
            except ProcessDied as error:
                cause = str(error)
        raise JobError(f"{cause} ({_TRIES} times)")

    def _answer(
        self, snapshot: Snapshot, responder: Responder, new_process: bool
    ) -> tuple[Answer, bool]:
        request, leads = snapshot.request, responder.entrant == LEAD
        known = request.strategy in strategies() and request.solver in SOLVERS
        entrant = entrant_named(request, responder.entrant) if known else None
        if entrant is None:
            raise InputError(f"a worker cannot run {request.strategy!r} with {request.solver!r}")
        keeps = leads and request.keep_warm and not request.proof and entrant.stays_warm
        seat = self._warm.take(snapshot, entrant) if keeps and not new_process else None
        seat = seat or Seat(entrant, self._pool.take(new_process))
        try:
            if leads and request.strategy == PORTFOLIO and not request.keep_warm:
                self._pool.prepare()  # The first rival's process starts during the head start.
            with self._supervisor.watching(responder, entrant.share) as run:
                answer = Attempt(snapshot, seat, run, self._supervisor).answer()
        except BaseException:
            seat.process.discard()
            raise
        if keeps:
            self._warm.keep(snapshot, seat)
        else:
            self._pool.give_back(seat.process)
        return answer, keeps
