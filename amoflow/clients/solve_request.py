"""Asking a job for its answer."""

import contextlib
import logging
import math
import time
from collections.abc import Callable

from amobus.errors import IncompleteJob, TimedOut
from amobus.store.best import stored_best
from amobus.store.jobs import Job
from amobus.store.logs import WAIT_SECONDS
from amobus.store.publisher import Publisher
from amobus.store.requests import OpenRequest, Snapshot, input_state, under_request
from amobus.wire.messages import Answer, Incumbent, Request
from amoflow.requests.results import Results, until
from solver_worker.service.recall import recall
from solver_worker.strategies import wanted_detector

log = logging.getLogger("amoflow.solve")


def ask(
    job: Job,
    request: Request,
    deadline: float = math.inf,
    publisher: Publisher | None = None,
    results: Results | None = None,
    while_waiting: Callable[[], None] | None = None,
    closing: contextlib.ExitStack | None = None,
    on_open: Callable[[Snapshot], None] = lambda snapshot: None,
) -> Answer:
    """UNKNOWN at the deadline, on the monotonic clock, or once `while_waiting` raises TimedOut."""
    so_far = results or Results()

    def collect(asked: OpenRequest) -> None:
        on_open(snapshot := asked.snapshot)
        if request.minimises:  # After a lost request, this one may be about other input.
            if (stored := stored_best(snapshot)).incumbent:
                snapshot.require_whole()
            so_far.replace_best(stored)
        known, needs_cover = recall(snapshot, asked.keep_waiting), bool(wanted_detector(request))
        for result in [known] if known else asked.results(deadline, needs_cover):
            if isinstance(result, Incumbent) or getattr(result, "status", "") == "SAT":
                snapshot.require_whole()
            so_far.note(result)

    with contextlib.suppress(TimedOut):
        under_request(job, request, collect, while_waiting or until(deadline), publisher, closing)
    return so_far.answer()


def once_whole(job: Job, question: Callable[[], Answer], check: Callable[[], None]) -> Answer:
    """For a standing question, which waits for an incomplete job to be mended."""
    complaint = ""
    while True:
        before = input_state(job)
        try:
            return question()
        except IncompleteJob as error:
            if complaint != (complaint := str(error)):
                log.warning("%s; waiting", complaint)
        while input_state(job) == before:
            check()
            time.sleep(WAIT_SECONDS)
