"""Asking a job for its cover, or for its re-encoded formula."""

from amobus.store.covers import CoverRequest
from amobus.store.jobs import Job
from amobus.store.publisher import Publisher
from amobus.store.requests import OpenRequest, under_request
from amobus.wire.keys import Recipe
from amobus.wire.messages import Request
from amoflow.clients.findings import Findings, Remainder
from solver_worker.building.assembly import Reencoding


def examine(
    job: Job,
    request: Request,
    publisher: Publisher | None,
    encode: bool,
    published: Remainder | None = None,
) -> Findings:
    """Without `encode`, no encoder is asked and nothing is substituted.

    A caller that has `published` the whole job itself need not have it read back.
    """

    def read(asked: OpenRequest) -> Findings:
        pending = CoverRequest(asked.snapshot)
        remainder = published or _read_remainder(asked)
        covers = pending.wait(asked.keep_waiting)
        pieces = covers.pieces()
        if encode:
            recipe = Recipe(request.encoding, request.min_clique)
            reencoding = Reencoding(pieces, covers.batches(recipe, asked.keep_waiting))
        else:
            reencoding = Reencoding.of_pairs(pieces)
        return remainder.findings(reencoding, covers.seconds)

    return under_request(job, request, read, publisher=publisher)


def _read_remainder(asked: OpenRequest) -> Remainder:
    remainder = Remainder()
    for batch in asked.snapshot.inputs():
        asked.keep_waiting()
        remainder.add(batch)
    return remainder
