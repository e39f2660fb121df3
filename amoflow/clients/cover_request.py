"""Asking a job for its cover, or for its re-encoded formula."""

from amobus.store.covers import CoverRequest, Covers
from amobus.store.jobs import Job
from amobus.store.publisher import Publisher
from amobus.store.requests import OpenRequest, under_request
from amobus.system.spool import Spool
from amobus.wire.messages import Request
from amoflow.requests.cover_result import CoverResult, Remainder
from solver_worker.building.assembly import Reencoding


def examine(
    job: Job,
    request: Request,
    publisher: Publisher | None,
    encode: bool,
    published: Remainder | None = None,
    in_parts: bool = False,
) -> CoverResult:
    """Without `encode`, no encoder is asked and nothing is substituted.

    A caller that has `published` the whole job itself need not have it read back. A result
    `in_parts` waits in temporary files, so that memory follows the largest shard and not the job.
    """
    options = request.encoding_options if encode else None

    def reencoding(covers: Covers, asked: OpenRequest) -> Reencoding:
        asked.keep_waiting()
        return Reencoding(*covers.contents(options, asked.keep_waiting))

    def read(asked: OpenRequest) -> CoverResult:
        asked.require_whole()
        pending = CoverRequest(asked.snapshot)
        remainder = published or _read_remainder(asked, in_parts)
        covers = pending.wait(asked.keep_waiting)
        parts = list(covers.parts()) if in_parts else [covers]
        reencodings = (reencoding(part, asked) for part in parts)
        return remainder.cover(reencodings, spooled=len(parts) > 1)

    return under_request(job, request, read, publisher=publisher)


def _read_remainder(asked: OpenRequest, spooled: bool) -> Remainder:
    remainder = Remainder(clauses=Spool() if spooled else [])
    for batch in asked.snapshot.inputs():
        asked.keep_waiting()
        remainder.add(batch)
    return remainder
