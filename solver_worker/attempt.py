"""One strategy's attempt at one request: fetches what it needs, and checks what it claims."""

import dataclasses
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field

from amobus.errors import InputError
from amobus.store.covers import CoverRequest
from amobus.store.cubes import CubeLog
from amobus.store.logs import Position
from amobus.store.requests import PRIMARY, Snapshot
from amobus.wire.keys import EncodingOptions
from amobus.wire.messages import Answer, ProofChunk, Statistics
from solver_worker.building.assembly import Reencoding
from solver_worker.checking.claims import Checker, Claim
from solver_worker.checking.original import Original
from solver_worker.copies import SlotWatch
from solver_worker.portfolio import Starter
from solver_worker.solvers.processes import Process
from solver_worker.strategies import PORTFOLIO
from solver_worker.strategies.interface import Needs, Strategy, T
from solver_worker.supervisor import Run, Supervisor


@dataclass(frozen=True)
class _Cover:
    reencoding: Reencoding
    cluster_seconds: float


@dataclass
class SolverSession:
    """A strategy and what it has of a job. A primary may be kept in it for the next request."""

    strategy: Strategy
    process: Process
    original: Original = field(default_factory=Original)
    positions: dict[int, Position] | None = None  # How far `original` goes, once it was read.
    cover: _Cover | None = None  # Of exactly that input.

    def __post_init__(self) -> None:
        self.checker = Checker(self.original)

    def precedes(self, snapshot: Snapshot) -> bool:
        return all(
            held.entries <= snapshot.positions.get(shard, Position()).entries
            for shard, held in (self.positions or {}).items()
        )


class Attempt:
    """It is the strategy's Task."""

    def __init__(
        self, snapshot: Snapshot, session: SolverSession, run: Run, supervisor: Supervisor
    ) -> None:
        self.request, self.original, self.process = (
            snapshot.request,
            session.original,
            session.process,
        )
        self._snapshot, self._session, self._run, self._supervisor = (
            snapshot,
            session,
            run,
            supervisor,
        )
        self.name = run.responder.task
        self._is_primary, self._slot_watch = self.name == PRIMARY, SlotWatch(run.responder)
        self._starter: Starter | None = None
        self._pending: CoverRequest | None = None
        self._reported: Statistics | None = None

    def answer(self) -> Answer:
        session, strategy = self._session, self._session.strategy
        if self.must_make_way():
            return Answer()
        warm = session.positions is not None
        if not warm and strategy.needs is not Needs.UNTOUCHED:
            self._pending = CoverRequest(self._snapshot)  # It is made while the input is read.
        self._read_input()
        if self._is_primary and (self.request.strategy == PORTFOLIO or strategy.multiplies):
            literals = self.original.tally.literals
            self._starter = Starter(self._run.responder, self.request, warm, literals)
            self._run.on_tick = self._starter.tick
        if self.request.proof and (self.original.tally.groups or len(self.request.assumptions)):
            raise InputError("a DRAT proof needs plain clauses: no groups and no assumptions")
        claim = strategy.run(self)
        return dataclasses.replace(
            session.checker.answer(claim, self.request, self.call),
            proof_chunks=self._send_proof(claim),
            strategy=strategy.name,
            solver=strategy.solver,
            encoding=strategy.encoding if strategy.needs is Needs.ENCODED_COVER else "",
            solver_seconds=claim.solver_seconds,
            statistics=self._statistics(claim),
        )

    def cover(self) -> Reencoding:
        self._session.cover = cover = self._session.cover or self._fetch_cover()
        if self._starter:
            self._starter.primary_has_cover()
        if self._is_primary:
            # The client then has these figures even if a secondary wins, or nobody does.
            self._reported = self._figures(cover)
            self._run.responder.report(self._reported)
        return cover.reencoding

    def loaded(self) -> None:
        if self._starter:
            self._starter.primary_has_loaded()

    def computing(self) -> AbstractContextManager[None]:
        return self._supervisor.computing(self._run, self.process)

    def call(self, function: Callable[..., T], *arguments: object, limit: float = 0) -> T:
        with self.computing():
            result: T = self.process.ask("call", function, arguments, limit)
        return result

    def events(self) -> CubeLog:
        return CubeLog(self._run.responder.lease, self._snapshot)

    def must_make_way(self) -> bool:
        return self._slot_watch.must_make_way()

    def _read_input(self) -> None:
        for batch in self._snapshot.inputs(since=self._session.positions):
            self._run.check()
            self.original.add(batch)
            self._session.cover = None
        self._session.positions = self._snapshot.positions

    def _fetch_cover(self) -> _Cover:
        covers = (self._pending or CoverRequest(self._snapshot)).wait(self._run.check)
        strategy = self._session.strategy
        if strategy.needs is not Needs.ENCODED_COVER:
            return _Cover(Reencoding.of_pairs(covers.pieces()), covers.seconds)
        batches = covers.batches(
            EncodingOptions(strategy.encoding, self.request.min_clique), self._run.check
        )
        return _Cover(Reencoding(covers.pieces(), batches), covers.seconds)

    def _send_proof(self, claim: Claim) -> int:
        chunks = 0
        for chunks, text in enumerate(claim.proof or (), 1):
            self._run.responder.send_proof(ProofChunk(chunks - 1, text))
        return chunks

    def _statistics(self, claim: Claim) -> Statistics:
        figures, cover = self._reported, self._session.cover
        if not self._is_primary and cover and claim.status != "UNKNOWN":
            # The primary's report serves, unless this secondary encodes for itself or was quicker.
            encodes = self._session.strategy.needs is Needs.ENCODED_COVER
            if encodes or not self._run.responder.has_results():
                figures = self._figures(cover)
        figures = figures or self.original.tally.statistics()
        return dataclasses.replace(figures, assemble_seconds=claim.assemble_seconds)

    def _figures(self, cover: _Cover) -> Statistics:
        return cover.reencoding.statistics(self.original.tally.statistics(), cover.cluster_seconds)
