"""Asking a job for its cover, or for its re-encoded formula."""

from dataclasses import dataclass, field

from amobus.formula.rows import Rows
from amobus.store.covers import CoverRequest
from amobus.store.jobs import Job
from amobus.store.publisher import Publisher
from amobus.store.requests import OpenRequest, under_request
from amobus.wire.keys import Recipe
from amobus.wire.messages import Input, Request, Statistics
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


@dataclass
class Remainder:
    """What no cover stands for: the input's size, and its clauses that are no mutexes."""

    keeps_clauses: bool = True
    tally: Tally = field(default_factory=Tally)
    clauses: list[Rows] = field(default_factory=list)

    def add(self, batch: Input) -> None:
        self.tally.add(batch)
        if self.keeps_clauses:
            self.clauses.append(batch.clauses)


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
        statistics = reencoding.statistics(remainder.tally.statistics(), covers.seconds)
        return Findings(remainder.clauses, pieces, reencoding, statistics)

    return under_request(job, request, read, publisher=publisher)


def _read_remainder(asked: OpenRequest) -> Remainder:
    remainder = Remainder()
    for batch in asked.snapshot.inputs():
        asked.keep_waiting()
        remainder.add(batch)
    return remainder
