"""Fetches a cover from the other stages: of a job, or of its formula under assumptions."""

from dataclasses import replace

from amobus.errors import DamagedJob, JobError, ServerFull, Superseded
from amobus.formula.rows import Rows, ints
from amobus.store.covers import CoverRequest
from amobus.store.holding import temporary_job
from amobus.store.publisher import Publisher
from amobus.store.requests import OpenRequest, Snapshot, under_request
from solver_worker.building.assembly import Reencoding
from solver_worker.checking.original import Original
from solver_worker.formulas import Check

_LIFE_SECONDS = 60.0  # Of a job whose worker was killed.


def fetch_cover(snapshot: Snapshot, encodes: bool, check: Check) -> Reencoding:
    covers = CoverRequest(snapshot).wait(check)
    batches = covers.batches(snapshot.request.encoding_options, check) if encodes else None
    return Reencoding(covers.pieces(), batches, covers.seconds)


def fetch_own_cover(conditioned: Original, snapshot: Snapshot, check: Check) -> Reencoding:
    """The formula goes through the pipeline as a temporary job."""
    request = replace(snapshot.request, assumptions=ints())

    def fetch(asked: OpenRequest) -> Reencoding:
        return fetch_cover(asked.snapshot, True, asked.keep_waiting)

    try:
        with temporary_job(snapshot.job.bus, _LIFE_SECONDS) as job:
            publisher = Publisher(job, detector=request.detector)
            publisher.waits_for_room = False  # The request can be answered without this.
            for batch in conditioned.batches:
                publisher.publish(replace(batch, bounds=Rows(), limits=ints()), check, hurry=False)
                check()
            job.mark_complete()
            return under_request(job, request, fetch, check, publisher)
    except (DamagedJob, Superseded, ServerFull) as error:
        check()  # Otherwise the fault is that job's, and says nothing against the request's.
        raise JobError(f"there is no cover under the assumptions: {error}") from None
