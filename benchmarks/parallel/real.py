"""Requests on real workers of one slot each, timed from the request to the answer."""

import contextlib
import time
from collections.abc import Iterator

from amobus.scheduling.scheduler import Scheduler
from amobus.store.holding import temporary_job
from amobus.store.jobs import Job
from amobus.store.publisher import Publisher
from amobus.store.requests import under_request
from amobus.wire.messages import Request
from amoflow.clients.solve_request import ask
from amoflow.requests.settings import make_request
from benchmarks.rigs.rig import Rig, eventually
from producers.batching import clause_batches
from producers.generators import Formula
from solver_worker.service.host import fetch_cover


@contextlib.contextmanager
def _serving(formula: Formula, solvers: int) -> Iterator[tuple[Rig, Job]]:
    """New workers, and a job whose cover is made: that takes no solver worker."""
    request = make_request()  # The cover of any other detector would take a core from the solvers.
    with Rig() as rig, temporary_job(rig.bus) as job:
        rig.start_workers(stages=["clusterer", "encoder", *["solver"] * solvers])
        publisher = Publisher(job, detector=request.detector)
        for batch in clause_batches(formula.clauses()):
            publisher.publish(batch)
        under_request(
            job, request, lambda asked: fetch_cover(asked.snapshot, True, asked.keep_waiting)
        )
        yield rig, job


def _seconds(job: Job, request: Request, limit: float) -> float:
    """The limit, if it has no answer by then."""
    started = time.monotonic()
    if (status := ask(job, request, started + limit).status) == "SAT":
        raise AssertionError(f"{request.strategy} answered {status}")
    return min(time.monotonic() - started, limit)


def seconds_to_refute(formula: Formula, request: Request, solvers: int, limit: float) -> float:
    with _serving(formula, solvers) as (_, job):
        return _seconds(job, request, limit)


def seconds_after_a_kill(
    formula: Formula, request: Request, solvers: int, killed_after: float, limit: float
) -> float | None:
    """Of a second request, on new solver workers. None if the first was answered in time."""
    with _serving(formula, solvers) as (rig, job):
        if _seconds(job, request, killed_after) < killed_after:
            return None
        for _, process in rig.workers[-solvers:]:
            process.terminate()
        eventually(lambda: not Scheduler(rig.bus, "solver").worker_status().workers)
        rig.start_workers(stages=["solver"] * solvers)
        return _seconds(job, request, limit)
