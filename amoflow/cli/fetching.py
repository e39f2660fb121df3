"""Runs `amoflow result`: reads a submitted request, waits if need be, and prints it."""

import logging
import time
from collections.abc import Iterator
from functools import partial

from amobus.errors import JobError, LimitReached
from amobus.scheduling.reminder import warn_of_absent_workers
from amobus.store import submitted
from amobus.store.jobs import Job
from amobus.store.status import is_current
from amobus.store.submitted import PENDING, Submitted
from amobus.wire.keys import STAGES
from amobus.wire.messages import Answer
from amoflow.cli import terminal, verdicts
from amoflow.cli.report import Report, Show
from amoflow.output.showing import as_word

log = logging.getLogger("amoflow.result")

_LOOK_SECONDS, _READ_SECONDS = 0.05, 1.0  # For its state, and for all of it with its model.


def print_result(job: Job, request_id: str | None, seconds: float, report: Report) -> int:
    """Returns the exit code."""
    request_id = submitted.latest(job) if request_id is None else request_id
    with terminal.progress(report.quiet or not seconds) as show:
        for found in _watch(job, request_id, report.started + seconds):
            verdicts.expect(partial(_give_up, found, report))
            answer = _note(job, found, report, show)
    verdicts.expect(None)
    if found.state == "failed":
        if report.as_json:
            report.print(found.request, answer)
        raise JobError(f"request {request_id!r} of job {job.name!r} failed: {found.failure}")
    has_model = answer.status == "SAT" or report.improvements.best.incumbent
    if has_model and not report.fields["is_current"]:
        log.warning("job %r has changed since this request, or is incomplete", job.name)
    return report.print(found.request, answer)


def _watch(job: Job, request_id: str, deadline: float) -> Iterator[Submitted]:
    """Now and then, until it has ended."""
    absent: list[str] = []
    while True:
        submitted.take_up(job, request_id)
        yield (found := submitted.read(job, request_id))
        if found.state not in PENDING:
            return
        absent = warn_of_absent_workers(job.bus, STAGES, job.name, known=absent)
        if time.monotonic() >= deadline:
            return
        due = min(deadline, time.monotonic() + _READ_SECONDS)
        while time.monotonic() < due and submitted.state_of(job, request_id) in PENDING:
            time.sleep(_LOOK_SECONDS)


def _note(job: Job, found: Submitted, report: Report, show: Show) -> Answer:
    show(found.state)
    report.counts, report.seconds = found.counts, found.seconds
    report.comments = [f"c request {as_word(found.id)}: {found.state}"]
    report.fields = {
        "id": found.id,
        "state": found.state,
        "failure": found.failure or None,
        "input": found.entries,
        "is_current": found.entries is not None and is_current(job, found.entries),
    }
    results = report.results(show)
    for result in found.results:
        results.note(result)
    report.improvements.best = results.best  # A withdrawal may have taken an earlier one away.
    try:
        return results.answer()
    except LimitReached as error:
        log.warning("%s", error)
        return report.so_far


def _give_up(found: Submitted, report: Report) -> int | None:
    code = report.print(found.request, report.so_far)
    return code if found.request.minimises else None
