"""Jobs that must not expire while this process is at work on them."""

import contextlib
import os
import secrets
import threading
from collections.abc import Callable, Iterator

from amobus.errors import AmoflowError
from amobus.scheduling.scheduler import require_protocol
from amobus.server.connection import Bus
from amobus.store.durability import server_run
from amobus.store.jobs import Job, delete_job, no_such_job
from amobus.system.resources import start_thread

_TEMPORARY_JOB_SECONDS = 600.0
# At any moment, another producer may give the job a life of one second.
_USE_SECONDS = 0.4


class Hold:
    """A named job, from the moment that it exists. A later job of its name is never taken for it.

    The job is not made until it is needed, since an empty one would answer SAT.
    """

    def __init__(self, bus: Bus, name: str, job_id: str = "") -> None:
        self._bus, self._name = bus, name
        self._found = [Job(bus, name, job_id)] if job_id else []  # The first counts.

    def job(self, creates: bool = True) -> Job:
        if creates and not self._found:
            unsafe_run = server_run(self._bus, self._name).unsafe_id
            self._found.append(Job.create(self._bus, self._name, 0, unsafe_run, awaits_input=True))
        if not (job := self.find()):
            raise no_such_job(self._bus, self._name)
        return job

    def find(self) -> Job | None:
        if not self._found and (job := Job.find(self._bus, self._name)):
            self._found.append(job)
        return next(iter(self._found), None)

    def use(self) -> None:
        if job := self.find():
            job.script("job/use")


@contextlib.contextmanager
def holding(bus: Bus, name: str, job_id: str = "") -> Iterator[Hold]:
    require_protocol(bus)
    hold = Hold(bus, name, job_id)
    hold.use()
    with _repeating(bus, hold.use, _USE_SECONDS):
        yield hold


@contextlib.contextmanager
def temporary_job(bus: Bus, life_seconds: float = _TEMPORARY_JOB_SECONDS) -> Iterator[Job]:
    """A job that is deleted on leaving, and expires by itself if this process is killed."""
    require_protocol(bus)
    job, owner = Job.create(bus, f"temporary-{secrets.token_hex(8)}", life_seconds), os.getpid()
    try:
        with _repeating(bus, lambda: job.renew(life_seconds), life_seconds / 10):
            yield job
    finally:
        if os.getpid() == owner:  # A fork's exit must leave its parent's job alone.
            with contextlib.suppress(AmoflowError), bus.impatient():
                delete_job(bus, job.name)


@contextlib.contextmanager
def _repeating(bus: Bus, step: Callable[[], None], seconds: float) -> Iterator[None]:
    """Errors are left for the job's user to meet."""
    left = threading.Event()

    def repeat() -> None:
        while not left.wait(seconds):
            with contextlib.suppress(AmoflowError), bus.impatient():
                step()

    start_thread(repeat, "amoflow-job")
    try:
        yield
    finally:
        left.set()
