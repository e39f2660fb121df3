"""What a strategy asks of the pipeline: a cover, or an answer about a formula of its own."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from amobus.errors import DamagedJob, JobError, ServerFull, Superseded
from amobus.formula.rows import Rows, ints, longs
from amobus.scheduling.scheduler import Scheduler
from amobus.store.covers import CoverRequest
from amobus.store.holding import temporary_job
from amobus.store.publisher import Publisher
from amobus.store.requests import OpenRequest, Snapshot, under_request
from amobus.wire.messages import Answer, Request
from solver_worker.building.assembly import Reencoding
from solver_worker.checking.original import Original
from solver_worker.formulas import Check
from solver_worker.strategies import PORTFOLIO

T = TypeVar("T")

_LIFE_SECONDS = 60.0  # Of a job whose worker was killed.


def fetch_cover(snapshot: Snapshot, encodes: bool, check: Check) -> Reencoding:
    covers = CoverRequest(snapshot).wait(check)
    batches = covers.batches(snapshot.request.encoding_options, check) if encodes else None
    return Reencoding(covers.pieces(), batches, covers.seconds)


def fetch_own_cover(conditioned: Original, snapshot: Snapshot, check: Check) -> Reencoding:
    def fetch(asked: OpenRequest) -> Reencoding:
        return fetch_cover(asked.snapshot, True, asked.keep_waiting)

    unbounded = Original(replace(b, bounds=Rows(), limits=ints()) for b in conditioned.batches)
    return _as_a_job(unbounded, snapshot, snapshot.request, fetch, check)


def decide(formula: Original, snapshot: Snapshot, worker: str, check: Check) -> Answer:
    """By the portfolio. With no slot to spare, that takes turns with the caller on its worker."""

    def answer(asked: OpenRequest) -> Answer:
        has_room = Scheduler(snapshot.job.bus, "solver").worker_status().spare_slots > 0
        *_, last = asked.results(worker="" if has_room else worker)
        assert isinstance(last, Answer)
        return last

    # The caller's other strategies bound the loss, as a client's own solver would.
    request = replace(
        snapshot.request, strategy=PORTFOLIO, minimises=False, keep_warm=False, client_solves=True
    )
    return _as_a_job(formula, snapshot, request, answer, check)


def _as_a_job(
    formula: Original,
    snapshot: Snapshot,
    request: Request,
    work: Callable[[OpenRequest], T],
    check: Check,
) -> T:
    """A temporary one, without the soft clauses. The formula has the assumptions as facts."""
    try:
        with temporary_job(snapshot.job.bus, _LIFE_SECONDS) as job:
            publisher = Publisher(job, detector=request.detector)
            publisher.waits_for_room = False  # The request can be answered without this.
            for batch in formula.batches:
                hard = replace(batch, soft=Rows(), weights=longs(), soft_ids=longs())
                publisher.publish(hard, check, hurry=False)
                check()
            job.mark_complete()
            return under_request(job, replace(request, assumptions=ints()), work, check, publisher)
    except (DamagedJob, Superseded, ServerFull) as error:
        check()  # Otherwise the fault is that job's, and says nothing against the request's.
        raise JobError(f"a temporary job for a part of the search failed: {error}") from None
