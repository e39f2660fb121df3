"""Runs the race of each ticket, and gives its answer to the request."""

import logging
import math

from amobus.errors import IncompleteJob, InputError, TimedOut, Unsupported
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
from solver_worker.service.recall import note_answer
from solver_worker.service.submitted import recalled, settled, start
from solver_worker.service.tickets import OtherWorkers, is_extra

log = logging.getLogger("amoflow.solver")


class SolverService(Service):
    stage, is_extra = "solver", staticmethod(is_extra)

    def __init__(self, slots: int = 1, idle_seconds: float = IDLE_SECONDS) -> None:
        super().__init__(slots, idle_seconds)
        self._forks, self._jobs = ForkServer("solver_worker.portfolio.attempt"), HeldJobs()
        self._slots = Slots(slots, self._forks, most_spares=2 * slots)

    def run(self, lease: Lease) -> None:
        responder, is_warm = Responder(lease), False
        is_primary = responder.task == PRIMARY
        try:
            snapshot = responder.read_request()
        except (Unsupported, InputError) as error:
            responder.answer(Answer(error=str(error)))
            return
        if responder.has_quit and not (is_primary or is_extra(lease.ticket)):
            return
        try:
            answer, is_warm = self._answer(snapshot, responder)
            if responder.submitted and answer.status == "SAT":
                snapshot.require_whole()
            is_decided = answer.status in ("SAT", "UNSAT")
        except (InputError, IncompleteJob) as error:
            answer, is_decided = Answer(error=str(error)), isinstance(error, IncompleteJob)
        except TimedOut:
            answer, is_decided = Answer(), False
        # A secondary that gives up leaves the race to the others, unless it has shut them out.
        if is_decided or is_primary or responder.quit() is None:
            responder.answer(answer, is_warm)
            status = "error" if answer.error else answer.status
            winner = "memory" if answer.remembered else answer.strategy
            self.meter.answered(winner or "none", status, responder.request_seconds)
            where = {"stage": self.stage, "job": lease.job.name}
            if answer.error:
                log.warning("a request ends in an error: %s", answer.error, extra=where)
            else:
                verdict = (answer.status, winner or PRIMARY, answer.solver_seconds)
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

    def _answer(self, snapshot: Snapshot, responder: Responder) -> tuple[Answer, bool]:
        """Also whether its strategy is kept warm."""
        workers, deadline = OtherWorkers(responder), math.inf
        if workers.needs_slot():
            return Answer(), False
        if has_no_client := responder.submitted and responder.task == PRIMARY:
            snapshot = settled(snapshot, snapshot.counts.soft)
            deadline = start(snapshot, responder)
            if answer := recalled(snapshot, responder):
                return answer, False
        with self._jobs.using(snapshot) as held:
            surroundings = (responder, held, workers, self._slots, self.meter, deadline)
            host = RedisHost(snapshot, *surroundings)
            formula = held.formula(snapshot, host.check)
            soft = sum(len(batch.soft) for batch in formula.batches)
            if soft and not snapshot.counts.soft and responder.task == PRIMARY:
                snapshot.job.note_soft_clauses(soft)
                if has_no_client:
                    responder.start(snapshot := settled(snapshot, soft))
                    host = RedisHost(snapshot, *surroundings)
            request, task = snapshot.request, responder.task
            race = Race(formula, request, host, self._slots, workers, task, snapshot.id)
            note_answer(snapshot, answer := race.run())
            return answer, race.is_kept_warm
