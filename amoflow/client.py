"""Asking a job for its answer, its cover, or its re-encoded formula."""

import dataclasses
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import BinaryIO

from amobus.covers import CoverRequest
from amobus.errors import JobError
from amobus.jobs import Job
from amobus.keys import Recipe
from amobus.messages import Answer, Message, ProofChunk, Request, Statistics
from amobus.pieces import Pieces
from amobus.publisher import Publisher
from amobus.requests import OpenRequest, RequestLost
from amobus.rows import Rows
from amobus.tally import Tally
from solver_worker.assembly import Reencoding


class TimedOut(Exception):
    pass


def until(deadline: float) -> Callable[[], None]:
    def check() -> None:
        if time.monotonic() >= deadline:
            raise TimedOut

    return check


def ask(
    job: Job,
    request: Request,
    deadline: float = math.inf,
    publisher: Publisher | None = None,
    proof: BinaryIO | None = None,
) -> Answer:
    """UNKNOWN at the deadline, which is on the monotonic clock."""
    answer, statistics, chunks = Answer(), None, 0
    for message in _results(job, request, deadline, publisher):
        if isinstance(message, Statistics):
            statistics = message
        elif isinstance(message, ProofChunk) and proof is not None:
            if message.index == 0 and chunks:
                proof.seek(0)
                proof.truncate()
                chunks = 0
            chunks += message.index == chunks
            proof.write(message.text)
        elif isinstance(message, Answer):
            answer = message
    if answer.error:
        raise JobError(answer.error)
    if answer.status == "UNSAT" and chunks != answer.proof_chunks:
        raise JobError("a part of the proof was lost on the way: ask again")
    if statistics and (answer.strategy != "encode" or not len(answer.statistics.clique_sizes)):
        return dataclasses.replace(answer, statistics=statistics)
    return answer


def _results(
    job: Job, request: Request, deadline: float, publisher: Publisher | None
) -> Iterator[Message]:
    while True:
        try:
            with OpenRequest(job, request, until(deadline), publisher) as asked:
                yield from asked.results(deadline)
            return
        except TimedOut:
            return
        except RequestLost:
            continue  # This process was suspended, or the server was away, for too long.


@dataclass(frozen=True)
class Findings:
    """A job's input apart from its mutexes, and what stands for those."""

    clauses: list[Rows]
    pieces: list[Pieces]
    reencoding: Reencoding
    statistics: Statistics


def examine(job: Job, request: Request, publisher: Publisher | None, encode: bool) -> Findings:
    """Without `encode`, no encoder is asked and nothing is substituted."""
    tally, clauses = Tally(), []
    with OpenRequest(job, request, publisher=publisher) as asked:
        pending = CoverRequest(asked.snapshot)
        for batch in asked.snapshot.inputs():
            asked.keep_waiting()
            tally.add(batch)
            clauses.append(batch.clauses)
        covers = pending.wait(asked.keep_waiting)
        pieces = covers.pieces()
        reencoding = Reencoding.of_pairs(pieces)
        if encode:
            recipe = Recipe(request.encoding, request.min_clique)
            reencoding = Reencoding(pieces, covers.batches(recipe, asked.keep_waiting))
    statistics = reencoding.statistics(tally.statistics(), covers.seconds)
    return Findings(clauses, pieces, reencoding, statistics)
