"""The whole pipeline for one process: a private server, and the three workers as threads."""

import contextlib
import os
import threading
from collections.abc import Callable, Iterator

from amobus.connection import Bus
from amobus.jobs import TEMPORARY_JOB_SECONDS, Job, temporary_job
from amobus.lifeline import Lifeline
from amobus.worker import Service, Worker
from amoflow.server import Server, private_folder
from clusterer.service import ClustererService
from encoder_worker.service import EncoderService
from solver_worker.service import SolverService

# Threads of one process cannot die apart, so a late heartbeat is never a reason for takeover.
_LEASE_SECONDS = 24 * 3600.0

SERVICES: dict[str, Callable[[int], Service]] = {
    "solver": SolverService,
    "clusterer": ClustererService,
    "encoder": EncoderService,
}


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Embedded:
    def __init__(self) -> None:
        with contextlib.ExitStack() as cleanup:
            services = [
                cleanup.enter_context(contextlib.closing(make(cores())))
                for make in SERVICES.values()
            ]
            folder = private_folder()
            lifeline = Lifeline(folder)
            cleanup.callback(lifeline.close)
            # An endless input then ends in a clear error, not in the system's out-of-memory killer.
            memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") // 4
            self.url = Server(lifeline, folder, ["--maxmemory", str(memory)]).url
            self.bus = Bus.connect(self.url, patience=1)
            cleanup.callback(self.bus.close)
            for service in services:
                worker = Worker(self.bus, service, _LEASE_SECONDS)
                cleanup.callback(worker.stopped.set)
                worker.start()
            self._cleanup = cleanup.pop_all()

    def close(self) -> None:
        self._cleanup.close()


_lock = threading.RLock()  # The garbage collector may close a solver while another opens.
_shared: dict[int, tuple[Embedded, int]] = {}  # By process id, since a fork has no threads.


@contextlib.contextmanager
def connected(url: str | None) -> Iterator[Bus]:
    """To the server at the URL. With none, to this process's own, which lasts while it is used."""
    if url:
        with contextlib.closing(Bus.connect(url)) as bus:
            yield bus
        return
    process = os.getpid()
    with _lock:
        embedded, users = _shared.get(process) or (Embedded(), 0)
        _shared[process] = (embedded, users + 1)
    try:
        yield embedded.bus
    finally:
        with _lock:
            _, users = _shared.pop(process)
            if users > 1:
                _shared[process] = (embedded, users - 1)
            elif os.getpid() == process:  # A fork's exit must leave its parent's server alone.
                embedded.close()


@contextlib.contextmanager
def scratch_job(url: str | None) -> Iterator[Job]:
    """On a private server it cannot expire, however long this process is suspended."""
    with connected(url) as bus, temporary_job(bus, TEMPORARY_JOB_SECONDS if url else 0) as job:
        yield job
