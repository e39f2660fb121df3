"""Asking a job for its answer."""

import contextlib
import dataclasses
import functools
import math
import time
from collections.abc import Callable
from typing import BinaryIO

from amobus.errors import JobError, LimitReached, TimedOut
from amobus.store.best import Best, stored_best
from amobus.store.jobs import Job
from amobus.store.publisher import Publisher
from amobus.store.requests import OpenRequest, Snapshot, under_request
from amobus.wire.messages import (
    LIMITED,
    Answer,
    Incumbent,
    LowerBound,
    Progress,
    ProofChunk,
    Request,
    Statistics,
)
from solver_worker.strategies import wanted_detector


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
    while_waiting: Callable[[], None] | None = None,
    on_progress: Callable[[Statistics | Progress], None] = lambda result: None,
    on_best: Callable[[Best], None] = lambda best: None,
    on_open: Callable[[Snapshot], None] = lambda snapshot: None,
    closing: contextlib.ExitStack | None = None,
) -> Answer:
    """UNKNOWN at the deadline, on the monotonic clock, or once `while_waiting` raises TimedOut.

    For a request that minimises, `on_best` is told of each better model and bound.
    """
    answer, statistics, chunks, best = Answer(), None, 0, Best()

    def note(asked: OpenRequest, *news: Incumbent | LowerBound | None) -> None:
        nonlocal best
        if any(isinstance(found, Incumbent) for found in news):
            asked.require_whole()
        before, best = best, functools.reduce(Best.after, filter(None, news), best)
        if best.incumbent is not before.incumbent or best.bound.cost != before.bound.cost:
            on_best(best)

    def collect(asked: OpenRequest) -> None:
        nonlocal answer, statistics, chunks, best
        on_open(asked.snapshot)
        if request.minimises:
            if best != Best():  # After a lost request, this one may be about other input.
                on_best(best := Best())
            stored = stored_best(asked.snapshot)
            note(asked, stored.bound, stored.incumbent)
        for message in asked.results(deadline, needs_cover=bool(wanted_detector(request))):
            if isinstance(message, Statistics | Progress):
                statistics = message if isinstance(message, Statistics) else statistics
                on_progress(message)
            elif isinstance(message, ProofChunk) and proof is not None:
                if message.index == 0 and chunks:
                    _start_over(proof)
                    chunks = 0
                if message.index == chunks:
                    proof.write(message.text)
                    chunks += 1
            elif isinstance(message, Incumbent | LowerBound):
                note(asked, message)
            elif isinstance(message, Answer):
                if message.status == "SAT":
                    asked.require_whole()
                answer = message
                if (optimum := answer.optimum) is not None:
                    bound = None if best.bound.cost == optimum else LowerBound(optimum)
                    note(asked, Incumbent(optimum, answer.model), bound)

    with contextlib.suppress(TimedOut):
        under_request(job, request, collect, while_waiting or until(deadline), publisher, closing)
    if answer.error:
        raise (LimitReached if answer.status == LIMITED else JobError)(answer.error)
    if answer.status == "UNSAT" and chunks != answer.proof_chunks:
        raise JobError("a part of the proof was lost on the way: ask again")
    if statistics and (not answer.encoding or not len(answer.statistics.clique_sizes)):
        return dataclasses.replace(answer, statistics=statistics)
    return answer


def _start_over(proof: BinaryIO) -> None:
    # Only a file that was created for it ("x") surely holds nothing but the proof.
    if not (proof.seekable() and "x" in getattr(proof, "mode", "x")):
        raise JobError("another worker took the proof over after a part was written: ask again")
    proof.seek(0)
    proof.truncate()
