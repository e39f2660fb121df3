"""One strategy's attempt at one request: fetches what it needs, and checks what it claims."""

import dataclasses
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from functools import partial

from amobus.errors import InputError, Superseded
from amobus.formula.rows import ints
from amobus.store.cubes import CubeLog
from amobus.store.requests import PRIMARY, Snapshot
from amobus.system.heap import trim_heap
from amobus.wire.messages import Answer, Progress, ProofChunk, Statistics
from solver_worker import tuning
from solver_worker.analysis.analysis import Analysis
from solver_worker.analysis.problem import Problem
from solver_worker.building.assembly import Reencoding
from solver_worker.building.instance import Instance
from solver_worker.checking.claims import Claim
from solver_worker.checking.original import Original
from solver_worker.copies import SlotWatch, copy_number
from solver_worker.cores.finding import with_core
from solver_worker.covers import decide
from solver_worker.exchange import Exchanges
from solver_worker.minimisation import Minimisation
from solver_worker.optimising.reporter import Report, Standing, run_search
from solver_worker.portfolio import Starter, delay_scale
from solver_worker.question import Question
from solver_worker.sessions import SolverSession
from solver_worker.solvers.table import SOLVERS
from solver_worker.strategies import PORTFOLIO
from solver_worker.strategies.interface import Needs, T
from solver_worker.supervisor import Run, Supervisor


class Attempt:
    """It is the strategy's Task."""

    _minimisation: Minimisation  # For a request that minimises.

    def __init__(
        self,
        snapshot: Snapshot,
        session: SolverSession,
        run: Run,
        supervisor: Supervisor,
        exchanges: Exchanges,
    ) -> None:
        self._exchanges, self._leaving = exchanges, ExitStack()
        self.number = copy_number(run.responder.task)
        self.name, self.request = run.responder.task, snapshot.request
        self.original, self.process, self.has_room = session.original, session.process, True
        self._snapshot, self._session, self._strategy = snapshot, session, session.strategy
        self._run, self._supervisor = run, supervisor
        self._is_primary = self.name == PRIMARY
        self.must_make_way = SlotWatch(run.responder).must_make_way
        self._starter: Starter | None = None
        # No bound method: a cycle would keep the formula until the collector's next full pass.
        self._call = partial(supervisor.call, run, session.process)
        self._question = Question(snapshot, session, self._call, run.check)
        self._is_conditioned = False
        self._cover: Reencoding | None = None
        self._reported: Statistics | None = None

    def answer(self) -> Answer:
        session, strategy, request = self._session, self._strategy, self.request
        if self.must_make_way():
            return Answer()
        warm, started = session.positions is not None, time.monotonic()
        session.catch_up(self._snapshot, self._run.check)
        tally = self.original.tally
        if tally.soft and self._is_primary and not (warm or request.minimises):
            self._snapshot.job.note_soft_clauses(tally.soft)
        if request.proof and (tally.groups or tally.bounds or len(request.assumptions)):
            raise InputError("a proof needs plain clauses: no groups, no bounds and no assumptions")
        # A primary that lost the last race starts cold, and would lose again.
        remembers = request.strategy == PORTFOLIO and request.keep_warm and len(request.assumptions)
        recalls = remembers and self._is_primary
        if recalls and (known := session.formula.known_refutation(self._snapshot)):
            return dataclasses.replace(known, solver_seconds=0, statistics=tally.statistics())
        if self._is_primary:
            self._starter = Starter(self._run.responder, request, warm, tally.literals, started)
            self._run.on_tick = self._starter.tick
        elif tally.literals > tuning.LITERALS_PER_DELAY:
            self.process.demote(strategy.schedule.niceness)
        literals = tally.literals + 2 * sum(rows.pair_count for rows in self.original.groups)
        self.has_room = self._supervisor.reserve(self._run, literals)
        if len(request.assumptions) and not strategy.assumes:
            self._condition()
        with self._leaving:
            claim = self._minimise() if request.minimises else strategy.run(self)
        if claim.status != "UNKNOWN":
            self.favour(tuning.HAS_A_CLAIM)
        if self._is_conditioned and claim.status == "UNSAT":
            claim = self._with_core(claim, started)
        answer = dataclasses.replace(
            session.checker.answer(claim, request, self._call_on_input, self.original),
            proof_chunks=self._send_proof(claim),
            strategy=strategy.name,
            solver=strategy.solver,
            encoding=strategy.encoding if strategy.needs is Needs.ENCODED_COVER else "",
            solver_seconds=claim.solver_seconds,
            statistics=self._statistics(claim),
        )
        if remembers and self._is_conditioned and answer.status == "UNSAT":
            session.formula.note_refutation(self._snapshot, answer)
        return answer

    def cover(self) -> Reencoding:
        self._cover = cover = self._question.cover(self._is_conditioned)
        if self._starter:
            self._starter.primary_has_cover()
            # The client then has these figures even if another strategy wins, or none does.
            self._reported = cover.statistics(self.original.tally.statistics())
            self._run.responder.report(self._reported)
        return cover

    def has_guarded_mutexes(self) -> bool:
        return not self._is_conditioned and self._question.has_guarded_mutexes()

    def condition_if_it_gains(self) -> bool:
        if gains := self._question.gains_by_conditioning():
            self._condition()
        return gains

    def problem(self) -> Problem:
        return self._question.problem(self.has_room)

    def analysis(self) -> Analysis:
        return self._question.analysis(self.has_room)

    def favour(self, favour: tuning.Favour) -> None:
        self._run.favour = favour

    def wait(self, delay: float) -> None:
        self._run.cancelled.wait(delay * delay_scale(self.original.tally.literals))
        self._run.check()

    def loaded(self) -> None:
        if self.original.tally.literals > tuning.LITERALS_PER_DELAY:
            trim_heap()
        if self._starter:
            self._starter.primary_has_loaded()

    def computing(self) -> AbstractContextManager[None]:
        return self._supervisor.computing(self._run, self.process)

    def call(self, function: Callable[..., T], *arguments: object, limit: float = 0) -> T:
        result: T = self._call(function, *arguments, limit=limit)
        return result

    def report(self, progress: Progress) -> None:
        self._run.responder.report(progress)

    def share(self, instance: Instance) -> None:
        snapshot, imports = self._snapshot, SOLVERS[instance.solver].imports_learnt
        # What it learns would rest on the assumptions, or what it imports would lack a proof.
        if self._is_conditioned or self.request.proof:
            return
        may_be_asked_again = snapshot.job.bus.is_shared or self.request.keep_warm
        has_company = self._supervisor.slots() >= tuning.LEAST_SLOTS_TO_SHARE
        if imports or may_be_asked_again or has_company:
            using = self._exchanges.using(snapshot, instance.shared_numbers(snapshot.size))
            exchange = self._leaving.enter_context(using)
            self._leaving.callback(exchange.leave, self.name)
            start = exchange.join(self.name, imports)
            with self.computing():
                instance.share(start, partial(exchange.trade, self.name))

    def events(self, layout: str = "") -> CubeLog:
        return CubeLog(self._run.responder.lease, self._snapshot, layout)

    def leave_when_needed(self) -> None:
        must_make_way = self.must_make_way

        def watch() -> None:
            if must_make_way():
                raise Superseded("its slot is needed")

        if not self._is_primary:
            self._run.on_tick = watch

    def search(self, function: Callable[..., None], *arguments: object) -> None:
        with self.computing():
            replies = self._minimisation.replies()
            self.process.converse(replies, "converse", run_search, (function, *arguments))

    def exchange(self, report: Report) -> Standing:
        return self._minimisation.exchange(report)

    def decide(self, formula: Original, check: Callable[[], None]) -> Answer:
        return decide(formula, self._snapshot, self._run.responder.lease.worker, check)

    def _minimise(self) -> Claim:
        started = time.monotonic()
        self._minimisation = minimisation = Minimisation(self._snapshot, self._session, self._run)
        if self._is_primary:
            minimisation.build_on_previous()
        minimisation.exchange(Report())
        if not minimisation.is_over:
            self._strategy.run(self)
        return dataclasses.replace(minimisation.claim(), solver_seconds=time.monotonic() - started)

    def _call_on_input(self, function: Callable[..., T], *arguments: object) -> T:
        """A solver's process would first import NumPy, which takes longer than a small input."""
        is_small = self._session.original.tally.literals <= tuning.LITERALS_PER_DELAY
        if is_small and self._is_conditioned and not self._strategy.calls:
            return function(*arguments)
        return self.call(function, *arguments)

    def _condition(self) -> None:
        self.original, self._is_conditioned = self._question.conditioned().original, True
        self.request = dataclasses.replace(self.request, assumptions=ints())

    def _with_core(self, claim: Claim, started: float) -> Claim:
        request = self._snapshot.request
        claim = self._call_on_input(
            with_core, claim, self._session.original, request.assumptions, self.has_room
        )
        is_loose = claim.harmless is not None and len(claim.core) > tuning.MOST_IN_LOOSE_CORE
        if is_loose and request.strategy == PORTFOLIO:
            self._run.cancelled.wait(time.monotonic() - started)
            self._run.check()
        return claim

    def _send_proof(self, claim: Claim) -> int:
        chunks = 0
        for chunks, text in enumerate(claim.proof or (), 1):
            self._run.responder.send_proof(ProofChunk(chunks - 1, text))
        return chunks

    def _statistics(self, claim: Claim) -> Statistics:
        figures, cover = self._reported or self.original.tally.statistics(), self._cover
        if not self._is_primary and cover and claim.status != "UNKNOWN":
            figures = cover.statistics(figures)
        given = self._session.original.tally.statistics()  # Not that under the assumptions.
        return dataclasses.replace(
            figures,
            variables=given.variables,
            mutexes=given.mutexes,
            clauses_before=given.clauses_before,
            clauses_after=figures.clauses_after if cover or self._reported else given.clauses_after,
            assemble_seconds=claim.assemble_seconds,
        )
