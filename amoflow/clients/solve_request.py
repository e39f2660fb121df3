"""Asking a job for its answer."""

import contextlib
import math
from collections.abc import Callable

from amobus.errors import TimedOut
from amobus.store.best import stored_best
from amobus.store.jobs import Job
from amobus.store.publisher import Publisher
from amobus.store.requests import OpenRequest, under_request
from amobus.wire.messages import Answer, Incumbent, Request
from amoflow.requests.results import Results, until
from solver_worker.strategies import wanted_detector


def ask(
    job: Job,
    request: Request,
    deadline: float = math.inf,
    publisher: Publisher | None = None,
    results: Results | None = None,
    while_waiting: Callable[[], None] | None = None,
    closing: contextlib.ExitStack | None = None,
) -> Answer:
    """UNKNOWN at the deadline, on the monotonic clock, or once `while_waiting` raises TimedOut."""
    so_far = results or Results()

    def collect(asked: OpenRequest) -> None:
        if request.minimises:  # After a lost request, this one may be about other input.
            if (stored := stored_best(asked.snapshot)).incumbent:
                asked.require_whole()
            so_far.replace_best(stored)
        for result in asked.results(deadline, needs_cover=bool(wanted_detector(request))):
            if isinstance(result, Incumbent) or getattr(result, "status", "") == "SAT":
                asked.require_whole()
            so_far.note(result)

    with contextlib.suppress(TimedOut):
        under_request(job, request, collect, while_waiting or until(deadline), publisher, closing)
    return so_far.answer()
