"""Connects attempts to requests."""

import logging
from collections.abc import Callable

from amobus.errors import (
    AmoflowError,
    DamagedJob,
    InputError,
    JobError,
    LimitReached,
    Superseded,
    Unsupported,
)
from amobus.scheduling.scheduler import Ticket
from amobus.store.jobs import Job
from amobus.store.leases import Lease
from amobus.store.requests import PRIMARY, Snapshot
from amobus.store.responses import Responder
from amobus.system.resources import out_of_memory
from amobus.wire.messages import LIMITED, Answer
from amobus.work.service import IDLE_SECONDS, Service
from solver_worker.attempt import Attempt
from solver_worker.checking.original import WrongAnswer
from solver_worker.copies import is_copy
from solver_worker.exchange import Exchanges
from solver_worker.portfolio import await_secondaries, strategy_of_task
from solver_worker.sessions import Sessions
from solver_worker.solvers.processes import ProcessDied, ProcessPool
from solver_worker.solvers.table import SOLVERS
from solver_worker.strategies import PORTFOLIO, all_strategy_names
from solver_worker.supervisor import Supervisor

log = logging.getLogger("amoflow.solver")

_TRIES = 4
# Starting a process costs as much as a small job, so a busy worker keeps those that fall free.
_SPARE_SECONDS = 2.0
_CALLED_MODULES = ("solver_worker.strategies", "solver_worker.cores.finding", "numpy.random")


class SolverService(Service):
    stage = "solver"

    def __init__(
        self,
        slots: int = 1,
        idle_seconds: float = IDLE_SECONDS,
        cores: Callable[[], float] | None = None,
    ) -> None:
        """`cores` tells how many of the slots are not needed elsewhere just now."""
        super().__init__(slots, idle_seconds)
        self._cores = cores or (lambda: slots)
        self._count_slots()
        self._pool, self._supervisor = ProcessPool(_CALLED_MODULES), Supervisor(self._cores)
        self._sessions = Sessions(self._pool)
        self._exchanges = Exchanges(lambda: self.meter)

    def run(self, lease: Lease) -> None:
        responder = Responder(lease)
        try:
            snapshot, is_primary = responder.read_request(), responder.task == PRIMARY
        except Unsupported as error:
            responder.answer(Answer(error=str(error)))
            return
        if responder.has_quit and not (is_primary or is_copy(lease.ticket)):
            return
        try:
            answer, warm = self._answer_or_failure(snapshot, responder)
        except InputError as error:  # No secondary would do better.
            answer, warm = Answer(error=str(error)), False
        else:
            if is_primary and answer.error:
                await_secondaries(responder, snapshot.request)
        # A secondary that gives up leaves the race to the others, unless it has shut them out.
        if answer.status in ("SAT", "UNSAT") or is_primary or responder.quit() is None:
            responder.answer(answer, warm)
            status = "error" if answer.error else answer.status
            self.meter.answered(answer.strategy or "none", status, responder.request_seconds)
            self._log(answer, lease.job)

    def is_extra(self, ticket: Ticket) -> bool:
        return is_copy(ticket)

    def tidy(self) -> list[Ticket]:
        self._sessions.drop(lambda _, idle_seconds: idle_seconds > self.idle_seconds)
        self._pool.shrink(_SPARE_SECONDS)
        self._count_slots()
        return []

    def cached_jobs(self) -> set[Job]:
        return self._sessions.jobs()

    def forget(self, job: Job) -> None:
        self._sessions.drop(lambda held, _: held == job)

    def shrink(self) -> None:
        self._pool.shrink()

    def close(self) -> None:
        self._supervisor.close()
        self._pool.close()
        self._sessions.drop(lambda *_: True)

    def _count_slots(self) -> None:
        self.slots = max(1, int(self._cores()))

    def _log(self, answer: Answer, job: Job) -> None:
        where = {"stage": self.stage, "job": job.name}
        if answer.error:
            log.warning("a request ends in an error: %s", answer.error, extra=where)
        else:
            verdict = (answer.status, answer.strategy or PRIMARY, answer.solver_seconds)
            log.info("%s by %s in %.3f s", *verdict, extra=where)

    def _warn(self, responder: Responder, event: str) -> None:
        where = {"stage": self.stage, "job": responder.lease.job.name}
        log.warning("the strategy %s %s", responder.task, event, extra=where)

    def _answer_or_failure(self, snapshot: Snapshot, responder: Responder) -> tuple[Answer, bool]:
        """Also whether the strategy is kept warm. Its failure says nothing against the job."""
        try:
            return self._answer_despite_crashes(snapshot, responder)
        except (Superseded, DamagedJob):
            raise
        except WrongAnswer as flaw:
            self.meter.count("wrong_claims")
            self._warn(responder, f"made a wrong claim, which is discarded: {flaw}")
            return Answer(error=f"an answer was withheld, because {flaw}"), False
        except LimitReached as error:
            return Answer(LIMITED, error=str(error)), False
        except MemoryError:
            return Answer(LIMITED, error=f"the solver {out_of_memory()}"), False
        except JobError as error:
            return Answer(error=str(error)), False

    def _answer_despite_crashes(
        self, snapshot: Snapshot, responder: Responder
    ) -> tuple[Answer, bool]:
        for earlier_tries in range(_TRIES):
            try:
                # What ended one process may be ending its idle siblings too.
                return self._answer(snapshot, responder, new_process=earlier_tries > 0)
            except ProcessDied as error:
                cause = str(error)
            except (AmoflowError, WrongAnswer, MemoryError):
                raise
            except Exception as error:
                cause = f"a strategy crashed: {type(error).__name__}: {error}"
                self.meter.count("crashes")
                self._warn(responder, f"crashed: {type(error).__name__}: {error}")
        raise JobError(f"{cause} ({_TRIES} times)")

    def _answer(
        self, snapshot: Snapshot, responder: Responder, new_process: bool
    ) -> tuple[Answer, bool]:
        request, is_primary = snapshot.request, responder.task == PRIMARY
        known = request.strategy in all_strategy_names() and request.solver in SOLVERS
        strategy = strategy_of_task(request, responder.task) if known else None
        if strategy is None:
            raise InputError(f"a worker cannot run {request.strategy!r} with {request.solver!r}")
        keeps = is_primary and request.keep_warm and not request.proof and strategy.stays_warm
        warm = keeps and not new_process and self._sessions.take_warm(snapshot, strategy)
        session = warm or self._sessions.open(snapshot.job, strategy, new_process)
        if is_primary and request.keep_warm and (len(request.assumptions) or request.minimises):
            self._sessions.keep_formula(snapshot.job, session.formula)
        try:
            if is_primary and request.strategy == PORTFOLIO and not request.keep_warm:
                self._pool.prepare()  # So that the baseline waits for no other's imports.
            with self._supervisor.watching(responder, strategy.schedule) as run:
                answer = Attempt(snapshot, session, run, self._supervisor, self._exchanges).answer()
        except BaseException:
            session.process.discard()
            raise
        if keeps:
            self._sessions.keep_warm(snapshot, session)
        else:
            self._pool.give_back(session.process)
        return answer, keeps
