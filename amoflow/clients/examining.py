"""Asking a job for its cover, or for its re-encoded formula."""

from dataclasses import dataclass

from amobus.formula.rows import Rows
from amobus.store.covers import CoverRequest
from amobus.store.jobs import Job
from amobus.store.publisher import Publisher
from amobus.store.requests import OpenRequest, under_request
from amobus.wire.keys import Recipe
from amobus.wire.messages import Request, Statistics
from amobus.wire.pieces import Pieces
from amobus.wire.tally import Tally
from solver_worker.building.assembly import Reencoding


@dataclass(frozen=True)
class Findings:
    """A job's input apart from its mutexes, and what stands for those."""

    clauses: list[Rows]
    pieces: list[Pieces]
    reencoding: Reencoding
    statistics: Statistics


def examine(job: Job, request: Request, publisher: Publisher | None, encode: bool) -> Findings:
    """Without `encode`, no encoder is asked and nothing is substituted."""

    def read(asked: OpenRequest) -> Findings:
        tally, clauses = Tally(), []
        pending = CoverRequest(asked.snapshot)
        for batch in asked.snapshot.inputs():
            asked.keep_waiting()
            tally.add(batch)
            clauses.append(batch.clauses)
        covers = pending.wait(asked.keep_waiting)
        pieces = covers.pieces()
        if encode:
            recipe = Recipe(request.encoding, request.min_clique)
            reencoding = Reencoding(pieces, covers.batches(recipe, asked.keep_waiting))
        else:
            reencoding = Reencoding.of_pairs(pieces)
        statistics = reencoding.statistics(tally.statistics(), covers.seconds)
        return Findings(clauses, pieces, reencoding, statistics)

    return under_request(job, request, read, publisher=publisher)
