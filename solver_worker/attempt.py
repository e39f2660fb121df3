"""One entrant's attempt at one request."""

import contextlib
import dataclasses
import time

import numpy as np

from amobus.errors import InputError
from amobus.formula.rows import Rows
from amobus.store.covers import CoverRequest
from amobus.store.logs import Position
from amobus.store.requests import LEAD, Snapshot
from amobus.wire.keys import Recipe
from amobus.wire.messages import Answer, ProofChunk, Statistics
from amobus.wire.pieces import all_cliques
from solver_worker.building import counting
from solver_worker.building.assembly import Reencoding
from solver_worker.building.instance import Instance
from solver_worker.checking.original import Original, WrongAnswer
from solver_worker.race import Entrant, Starter
from solver_worker.solvers.catalogue import SOLVERS
from solver_worker.solvers.processes import OverBudget, Process
from solver_worker.supervisor import Run, Supervisor

# A warm solver holds new mutexes as pairs, which cancel the gain of an AMO. It is kept only as
# long as it answers within this many conflicts.
WARM_CONFLICTS = 2000
# Of CPU time, since an entrant is paused while others have its slot.
COUNT_SECONDS_IN_RACE = 2.0
COUNT_SECONDS_ALONE = 10.0


class Attempt:
    def __init__(
        self, snapshot: Snapshot, entrant: Entrant, run: Run, supervisor: Supervisor
    ) -> None:
        self._snapshot, self._request, self._entrant = snapshot, snapshot.request, entrant
        self._run, self._supervisor = run, supervisor
        self._starter: Starter | None = None
        self._statistics: Statistics | None = None

    def solve_cold(self, process: Process) -> tuple[Answer, Instance]:
        self._start_rivals_when_due(warm=False)
        pending = CoverRequest(self._snapshot) if self._entrant.strategy == "encode" else None
        instance = Instance(self._original(), process, self._entrant.solver, self._request.proof)
        if self._request.proof and (
            instance.original.tally.groups or len(self._request.assumptions)
        ):
            raise InputError("a DRAT proof needs plain clauses: no groups and no assumptions")
        self._build(instance, self._reencoding(instance, pending) if pending else None)
        return self._solve(instance), instance

    def solve_warm(self, instance: Instance, held: dict[int, Position]) -> Answer:
        self._start_rivals_when_due(warm=True)
        instance.seconds = 0.0
        with self._supervisor.computing(self._run, instance.process):
            for batch in self._snapshot.inputs(since=held):
                instance.extend(batch)
        if self._entrant.strategy == "encode":
            if SOLVERS[self._entrant.solver].budgets:
                answer = self._solve(instance, WARM_CONFLICTS)
                if answer.status != "UNKNOWN":
                    return answer
            current = self._reencoding(instance)
            loaded = instance.reencoding
            if current.substituted and not (
                loaded and loaded.fingerprint() == current.fingerprint()
            ):
                self._build(instance, current)
        return self._solve(instance)

    def count(self, process: Process) -> Answer:
        pending = CoverRequest(self._snapshot)
        original, assumptions = self._original(), self._request.assumptions
        covers = pending.wait(self._run.check)
        pieces = covers.pieces()
        cliques = all_cliques(pieces)
        self._note_cover(original, Reencoding.of_pairs(pieces), covers.seconds)
        clauses = Rows.join([*original.clauses, Rows.uniform(assumptions, 1)])
        started, ray = time.monotonic(), None
        if not clauses.sizes.all():
            ray = np.append(clauses.sizes == 0, np.zeros(len(cliques)))
        elif 0 < len(clauses.literals) <= counting.MAX_LITERALS - len(cliques.literals):
            alone = self._request.strategy == "count"
            budget = COUNT_SECONDS_ALONE if alone else COUNT_SECONDS_IN_RACE
            program = counting.Program.of(clauses, cliques)
            with contextlib.suppress(OverBudget), self._supervisor.computing(self._run, process):
                ray = process.ask("dual_ray", program, budget)
        certificate = None if ray is None else counting.certificate_from(ray, clauses, cliques)
        answer = Answer()
        if certificate is not None:
            if not original.implies_at_most_one(certificate.cliques):
                raise WrongAnswer("the certificate has a clique that the input does not imply")
            units = certificate.clauses.select(certificate.clauses.sizes == 1).literals
            answer = Answer(
                "UNSAT", core=np.intersect1d(units, assumptions), certificate=certificate
            )
        return self._signed(answer, original, time.monotonic() - started)

    def _start_rivals_when_due(self, warm: bool) -> None:
        if self._run.responder.entrant == LEAD and self._request.strategy == "portfolio":
            self._starter = Starter(self._run.responder, self._request, warm)
            self._run.on_tick = self._starter.tick

    def _original(self) -> Original:
        original = Original()
        for batch in self._snapshot.inputs():
            self._run.check()
            original.add(batch)
        return original

    def _reencoding(self, instance: Instance, pending: CoverRequest | None = None) -> Reencoding:
        if instance.cover is None:
            covers = (pending or CoverRequest(self._snapshot)).wait(self._run.check)
            recipe = Recipe(self._entrant.encoding, self._request.min_clique)
            batches = covers.batches(recipe, self._run.check)
            instance.cover = Reencoding(covers.pieces(), batches), covers.seconds
        reencoding, seconds = instance.cover
        if self._starter:
            self._starter.consider(reencoding)
        self._note_cover(instance.original, reencoding, seconds)
        return reencoding

    def _note_cover(self, original: Original, reencoding: Reencoding, seconds: float) -> None:
        self._statistics = reencoding.statistics(original.tally.statistics(), seconds)
        if self._run.responder.entrant == LEAD:
            # The client then has these figures even if a rival wins, or nobody does.
            self._run.responder.report(self._statistics)

    def _build(self, instance: Instance, reencoding: Reencoding | None) -> None:
        started = time.monotonic()
        with self._supervisor.computing(self._run, instance.process):
            instance.build(reencoding)
        self._statistics = dataclasses.replace(
            self._statistics or instance.original.tally.statistics(),
            assemble_seconds=time.monotonic() - started,
        )

    def _solve(self, instance: Instance, conflicts: int = 0) -> Answer:
        with self._supervisor.computing(self._run, instance.process):
            answer = instance.solve(self._request.assumptions, conflicts)
        if self._request.proof and answer.status == "UNSAT":
            chunks = 0
            for chunks, text in enumerate(instance.proof(), 1):
                self._run.responder.send_proof(ProofChunk(chunks - 1, text))
            answer = dataclasses.replace(answer, proof_chunks=chunks)
        return self._signed(answer, instance.original, instance.seconds)

    def _signed(self, answer: Answer, original: Original, seconds: float) -> Answer:
        entrant = self._entrant
        return dataclasses.replace(
            answer,
            strategy=entrant.strategy,
            solver=entrant.solver,
            encoding=entrant.encoding if entrant.strategy == "encode" else "",
            solver_seconds=seconds,
            statistics=self._statistics or original.tally.statistics(),
        )
