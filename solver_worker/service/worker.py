"""Runs the race of each ticket, and gives its answer to the request."""

import logging

from amobus.errors import InputError, Unsupported
from amobus.scheduling.scheduler import Ticket
from amobus.store.jobs import Job
from amobus.store.leases import Lease
from amobus.store.requests import Snapshot
from amobus.store.responses import Responder
from amobus.wire.keys import PRIMARY
from amobus.wire.messages import Answer
from amobus.work.service import IDLE_SECONDS, Service
from solver_worker.portfolio.race import Race
from solver_worker.portfolio.slots import Slots
from solver_worker.processes.fork_server import ForkServer
from solver_worker.service.formulas import HeldJobs
from solver_worker.service.host import RedisHost
from solver_worker.service.tickets import OtherWorkers, is_extra

log = logging.getLogger("amoflow.solver")


class SolverService(Service):
    stage, is_extra = "solver", staticmethod(is_extra)

    def __init__(self, slots: int = 1, idle_seconds: float = IDLE_SECONDS) -> None:
        super().__init__(slots, idle_seconds)
        self._forks, self._jobs = ForkServer("solver_worker.portfolio.attempt"), HeldJobs()
        self._slots = Slots(slots, self._forks, most_spares=2 * slots)

    def run(self, lease: Lease) -> None:
        responder = Responder(lease)
        try:
            snapshot, is_primary = responder.read_request(), responder.task == PRIMARY
        except Unsupported as error:
            responder.answer(Answer(error=str(error)))
            return
        if responder.has_quit and not (is_primary or is_extra(lease.ticket)):
            return
        try:
            answer, is_warm = self._race(snapshot, responder)
        except InputError as error:
            answer, is_warm = Answer(error=str(error)), False
        # A secondary that gives up leaves the race to the others, unless it has shut them out.
        if answer.status in ("SAT", "UNSAT") or is_primary or responder.quit() is None:
            responder.answer(answer, is_warm)
            status = "error" if answer.error else answer.status
            self.meter.answered(answer.strategy or "none", status, responder.request_seconds)
            where = {"stage": self.stage, "job": lease.job.name}
            if answer.error:
                log.warning("a request ends in an error: %s", answer.error, extra=where)
            else:
                verdict = (answer.status, answer.strategy or PRIMARY, answer.solver_seconds)
                log.info("%s by %s in %.3f s", *verdict, extra=where)

    def tidy(self) -> list[Ticket]:
        self._jobs.drop(lambda _, idle_seconds: idle_seconds > self.idle_seconds)
        return []

    def cached_jobs(self) -> set[Job]:
        return self._jobs.kept()

    def forget(self, job: Job) -> None:
        self._jobs.drop(lambda held, _: held == job)

    def close(self) -> None:
        self._jobs.drop(lambda *_: True)
        self._forks.close()

    def _race(self, snapshot: Snapshot, responder: Responder) -> tuple[Answer, bool]:
        """Also whether its strategy is kept warm."""
        request, workers = snapshot.request, OtherWorkers(responder)
        if workers.needs_slot():
            return Answer(), False
        with self._jobs.using(snapshot) as held:
            host = RedisHost(snapshot, responder, held, workers, self._slots, self.meter)
            formula = held.formula(snapshot, host.check)
            is_first = responder.task == PRIMARY and not request.minimises
            if is_first and (soft := sum(len(batch.soft) for batch in formula.batches)):
                snapshot.job.note_soft_clauses(soft)
            race = Race(formula, request, host, self._slots, workers, responder.task, snapshot.id)
            return race.run(), race.is_kept_warm
