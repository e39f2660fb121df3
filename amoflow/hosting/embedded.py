"""The whole pipeline for one process: a private server, and the three workers as threads."""

import contextlib
import os
import threading
from collections.abc import Callable, Iterator
from functools import partial

from amobus.server.connection import Bus
from amobus.store.holding import temporary_job
from amobus.store.jobs import Job
from amobus.store.leases import Lease
from amobus.system.lifeline import Lifeline
from amobus.system.resources import cores, memory_bytes
from amobus.work.service import Service
from amobus.work.worker import Worker
from amoflow.hosting.cores import budget, listed
from amoflow.hosting.server import Server, private_folder
from clusterer.service import ClustererService
from encoder_worker.service import EncoderService
from solver_worker import tuning
from solver_worker.service import SolverService

# Threads of one process cannot die apart, so a late heartbeat is never a reason for takeover.
_LEASE_SECONDS = 24 * 3600.0

SERVICES: dict[str, Callable[[int], Service]] = {
    "solver": SolverService,
    "clusterer": ClustererService,
    "encoder": EncoderService,
}


class _CountedClusterer(ClustererService):
    def run(self, lease: Lease) -> None:
        with listed(budget().clusterings):
            super().run(lease)


class Embedded:
    def __init__(self) -> None:
        spare = partial(budget().for_strategies, slots := cores())
        makers = (partial(SolverService, cores=spare), _CountedClusterer, EncoderService)
        with contextlib.ExitStack() as cleanup:
            self._services: list[Service] = [
                cleanup.enter_context(contextlib.closing(make(slots))) for make in makers
            ]
            folder = private_folder()
            lifeline = Lifeline(folder)
            cleanup.callback(lifeline.close)
            # An endless input then ends in a clear error, not in the system's out-of-memory killer.
            memory = memory_bytes() // 4
            self.url = Server(lifeline, folder, ["--maxmemory", str(memory)]).url
            self.bus = Bus.connect(self.url, patience=1)
            self.bus.is_shared = False
            cleanup.callback(self.bus.close)
            for service in self._services:
                worker = Worker(self.bus, service, _LEASE_SECONDS, on_failure=self.bus.close)
                cleanup.callback(worker.stopped.set)
                worker.start(tuning.NICENESS if isinstance(service, ClustererService) else 0)
            self._cleanup = cleanup.pop_all()

    def forget(self, job: Job) -> None:
        for service in self._services:
            service.forget(job)
            service.shrink()

    def close(self) -> None:
        self._cleanup.close()


class _Shared:
    """The pipeline that a process's solvers share, for as long as any of them uses it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._embedded: Embedded | None = None
        self._users = 0

    @contextlib.contextmanager
    def use(self) -> Iterator[Embedded]:
        process = os.getpid()
        with self._lock:
            embedded = self._embedded = self._embedded or Embedded()
            self._users += 1
        try:
            yield embedded
        finally:
            if os.getpid() == process:  # A fork's exit must leave its parent's server alone.
                with self._lock:
                    self._users -= 1
                    if not self._users:
                        self._embedded = None
                        embedded.close()


_shared: dict[int, _Shared] = {}  # By process id, since a fork has none of the threads.


def _private_pipeline() -> contextlib.AbstractContextManager[Embedded]:
    return _shared.setdefault(os.getpid(), _Shared()).use()


@contextlib.contextmanager
def connected(url: str | None, has_answered: bool = False) -> Iterator[Bus]:
    """To the server at the URL. With none, to this process's own, which lasts while it is used.

    A server that `has_answered` before is waited for, since its URL is known to be right.
    """
    if url:
        with contextlib.closing(Bus(url) if has_answered else Bus.connect(url)) as bus:
            yield bus
    else:
        with _private_pipeline() as embedded:
            yield embedded.bus


@contextlib.contextmanager
def scratch_job(
    url: str | None, has_answered: bool = False, most_cores: int | None = None
) -> Iterator[Job]:
    """On a private server it cannot expire, however long this process is suspended."""
    if url:
        with connected(url, has_answered) as bus, temporary_job(bus) as job:
            yield job
    else:
        limit = listed(budget().limits, most_cores) if most_cores else contextlib.nullcontext()
        with limit, _private_pipeline() as embedded:
            with temporary_job(embedded.bus, life_seconds=0) as job:
                yield job
            embedded.forget(job)
