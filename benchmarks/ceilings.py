"""What one server can carry: tasks, moves and bytes, each beside the bare command for it."""

import argparse
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil

from amobus.formula.rows import ints
from amobus.scheduling.scheduler import Scheduler, Ticket
from amobus.store.cubes import CubeStream
from amobus.store.durability import DURABLE_OPTIONS
from amobus.store.jobs import Job
from amobus.store.leases import Lease
from amobus.store.publisher import PackedBatch, Publisher
from amobus.store.requests import OpenRequest
from amobus.store.responses import Responder
from amobus.wire.messages import Answer, CubeEvent, Input, Request
from amobus.work.service import Service
from amobus.work.worker import Worker
from amoflow.clients.solve_request import ask
from benchmarks.measure import hardware, table
from benchmarks.rigs.rig import Rig

_TASKS, _MOVES, _MESSAGES, _MUTEXES_PER_MESSAGE = 5000, 5000, 1000, 2**16


class Probe(Service):
    """Does what it is given for each task, and tells when it has had them all."""

    def __init__(self, stage: str, tasks: int, work: Callable[[Lease], None]) -> None:
        super().__init__()
        self.stage = stage
        self._left, self._work, self.done = tasks, work, threading.Event()

    def run(self, lease: Lease) -> None:
        self._work(lease)
        self._left -= 1
        if not self._left:
            self.done.set()


def serve(rig: Rig, probe: Probe) -> None:
    worker = Worker(rig.bus, probe)
    worker.start()
    try:
        if not probe.done.wait(600):
            raise AssertionError("the tasks did not all run")
    finally:
        worker.stop()


def tasks(rig: Rig) -> float:
    """Each is rung, taken, leased, fenced and released, and does nothing."""
    jobs = [Job.create(rig.bus, f"job-{number}") for number in range(100)]
    scheduler = Scheduler(rig.bus, "encoder")
    for number in range(_TASKS):
        scheduler.enqueue(Ticket(jobs[number % len(jobs)].name, f"task-{number}"))
    serve(rig, Probe("encoder", _TASKS, lambda lease: None))
    return _TASKS


def bare_tasks(rig: Rig) -> float:
    for _ in range(_TASKS):
        rig.command("XADD", "bare", "*", "ticket", "task")
    return _TASKS


def moves(rig: Rig) -> float:
    """Each is stored and read back, by one cube worker."""

    def play(lease: Lease) -> None:
        responder = Responder(lease)
        log = CubeStream(lease, responder.read_request())
        for _ in range(_MOVES):
            log.exchange(CubeEvent("hand", ints(range(1, 20)), refutes=True), 0)
        responder.answer(Answer())

    with ThreadPoolExecutor(1) as client:
        client.submit(ask, Job.create(rig.bus, "job"), Request(strategy="plain"))
        serve(rig, Probe("solver", 1, play))
    return _MOVES


def packed() -> PackedBatch:
    return PackedBatch.of(Input(np.arange(1, 2 * _MUTEXES_PER_MESSAGE + 1, dtype=np.int32)))


def megabytes(rig: Rig) -> float:
    publisher, message = Publisher(Job.create(rig.bus, "job"), detector=""), packed()
    for _ in range(_MESSAGES):
        publisher.publish(message)
    return _MESSAGES * len(message.payload) / 1e6


def megabytes_read(rig: Rig) -> float:
    with OpenRequest(Job.open(rig.bus, "job"), Request()) as asked:
        return sum(batch.mutexes.nbytes for batch in asked.snapshot.inputs()) / 1e6


def bare_megabytes(rig: Rig) -> float:
    payload = packed().payload
    for _ in range(_MESSAGES):
        rig.command("XADD", "bare", "*", "message", payload)
    return _MESSAGES * len(payload) / 1e6


def rates(work: Callable[[Rig], float], options: tuple[str, ...]) -> list[str]:
    """For each second on the clock, and for each second of the server's CPU time."""
    with Rig(options) as rig:
        if work is megabytes_read:
            megabytes(rig)
        server = psutil.Process(rig.server.process.pid)
        cpu, started = sum(server.cpu_times()[:2]), time.monotonic()
        amount = work(rig)
        seconds = time.monotonic() - started, sum(server.cpu_times()[:2]) - cpu
    return [f"{amount / spent:,.0f}" for spent in seconds]


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    works = {
        "tasks": tasks,
        "events of a split": moves,
        "bare `XADD`s, small": bare_tasks,
        "MB of input": megabytes,
        "MB by bare `XADD`": bare_megabytes,
        "MB of input read back": megabytes_read,
    }
    rows = [[name, *rates(w, ()), *rates(w, tuple(DURABLE_OPTIONS))] for name, w in works.items()]
    headings = ["", "a second", "a server's CPU second", "durable: a second", "a CPU second"]
    print(hardware(), table(headings, rows), sep="\n\n")


if __name__ == "__main__":
    main()
