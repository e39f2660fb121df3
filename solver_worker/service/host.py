"""A race's host in a service: the job's streams, and the other stages."""

import time
from collections.abc import Callable
from concurrent.futures import Future

from amobus.errors import AmoflowError, Superseded, TimedOut
from amobus.store.best import BestExchange, previous_best
from amobus.store.covers import CoverRequest
from amobus.store.cubes import CubeStream
from amobus.store.known import known_answer
from amobus.store.learnt import LearntStream
from amobus.store.requests import Snapshot
from amobus.store.responses import Responder
from amobus.system.resources import start_thread
from amobus.wire.messages import Best, Incumbent, Message, ProofChunk
from amobus.work.service import Meter
from solver_worker.building.assembly import Reencoding
from solver_worker.portfolio.schedule import SLICE
from solver_worker.portfolio.slots import Slots
from solver_worker.service.formulas import HeldJob
from solver_worker.service.tickets import OtherWorkers
from solver_worker.strategies import strategy_of

_MOST_SILENCE = 0.5  # Seconds until a run hears that it is cancelled, however many there are.


class RedisHost:
    keeps_clauses = True

    def __init__(
        self,
        snapshot: Snapshot,
        responder: Responder,
        held: HeldJob,
        workers: OtherWorkers,
        slots: Slots,
        meter: Meter,
        deadline: float,
    ) -> None:
        self._snapshot, self._responder, self._held = snapshot, responder, held
        self._workers, self._slots, self._due = workers, slots, time.monotonic() + SLICE
        self._makes_way = strategy_of(snapshot.request, responder.task).makes_way
        self._deadline = deadline
        self.entries, self.count = snapshot.size, meter.count
        self.improve = BestExchange(responder.lease, snapshot).exchange

    def check(self) -> None:
        """One run a slice asks the server, so that the cost does not grow with their number."""
        if time.monotonic() >= self._deadline:
            raise TimedOut
        if time.monotonic() < self._due:
            return
        self._due = time.monotonic() + min(SLICE * max(1, len(self._slots.runs)), _MOST_SILENCE)
        try:
            self._responder.report()
            if not self._makes_way and self._workers.needs_slot():
                raise Superseded("its slot is needed")
        except Superseded:
            raise
        except AmoflowError:
            pass  # A server that refuses is reported when there is something to tell it.

    def emit(self, result: Message) -> None:
        if isinstance(result, ProofChunk):
            self._responder.send_proof(result)
        else:
            self._responder.report(result)

    def cover(self, encodes: bool) -> Future[Reencoding]:
        future = Future[Reencoding]()

        def fetch() -> None:
            try:
                future.set_result(fetch_cover(self._snapshot, encodes, self.check))
            except Exception as error:
                future.set_exception(error.with_traceback(None))  # Or it would be a cycle.

        start_thread(fetch, "cover")
        return future

    def previous_best(self) -> Best:
        if not ((now := self._snapshot).request.minimises and (found := previous_best(now))):
            known = known_answer(now) if now.request.remembers else None
            has_model = known and known.answer.status == "SAT"
            return Best(Incumbent(0, known.answer.model) if known and has_model else None)
        earlier, best = found
        assumed = set(now.request.assumptions.tolist())
        holds = assumed.issuperset(earlier.request.assumptions.tolist())
        return best if holds and self._held.has_grown(earlier, now) else Best(best.incumbent)

    def cubes(self, layout: str) -> CubeStream:
        return CubeStream(self._responder.lease, self._snapshot, layout)

    def learnt(self) -> LearntStream:
        return LearntStream(self._snapshot)


def fetch_cover(snapshot: Snapshot, encodes: bool, check: Callable[[], None]) -> Reencoding:
    options = snapshot.request.encoding_options if encodes else None
    return Reencoding(*CoverRequest(snapshot).wait(check).contents(options, check))
