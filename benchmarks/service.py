"""Many small jobs at once, a queue of hard jobs on one solver worker and on two, and a takeover."""

import argparse
import threading
import time
from concurrent.futures import ThreadPoolExecutor

from amobus.connection import Bus
from amobus.jobs import temporary_job
from amobus.messages import Request
from amobus.publisher import Publisher
from amobus.rows import Rows
from amobus.scheduler import Scheduler
from amoflow.client import ask
from benchmarks.rig import Rig, eventually
from benchmarks.workloads import Workload
from producers.batching import clause_batches
from producers.generators import pigeonhole

_HARD_HOLES = 11


def small_jobs(rig: Rig, count: int) -> float:
    """Seconds until all are solved, checked and deleted. They all start at the same moment."""
    start = threading.Barrier(count)

    def run(number: int) -> None:
        workload = Workload.pigeons(number, holes=5)
        start.wait()
        workload.run(rig.bus, f"small-{number}")

    started = time.monotonic()
    with ThreadPoolExecutor(count) as clients:
        list(clients.map(run, range(count)))
    return time.monotonic() - started


def hard_job(bus: Bus, strategy: str = "encode") -> None:
    workload = Workload(list(pigeonhole(_HARD_HOLES).clauses()), satisfiable=False)
    with temporary_job(bus) as job:
        publisher = Publisher(job)
        for batch in clause_batches(Rows.of(workload.clauses)):
            publisher.publish(batch)
        workload.check_answer(job.name, ask(job, Request(strategy=strategy)))


def hard_queue(solvers: int, count: int, strategy: str) -> float:
    with Rig() as rig, ThreadPoolExecutor(count) as clients:
        rig.start_workers(stages=["clusterer", "encoder", *["solver"] * solvers])
        started = time.monotonic()
        list(clients.map(hard_job, [rig.bus] * count, [strategy] * count))
        return time.monotonic() - started


def takeover() -> float:
    """Seconds from killing a solver worker in mid-job until another runs that job."""
    with Rig() as rig, ThreadPoolExecutor(1) as client:
        rig.start_workers(stages=["clusterer", "encoder", "solver", "solver"])
        asked = client.submit(hard_job, rig.bus)

        def busy() -> set[str | None]:
            return {w.name for w in Scheduler(rig.bus, "solver").census().workers if w.running}

        first = eventually(busy)
        next(p for stage, p in rig.workers if rig.name_of(stage, p) in first).kill()
        killed = time.monotonic()
        eventually(lambda: busy() - first)
        seconds = time.monotonic() - killed
        asked.result()
        return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--small-jobs", type=int, default=200)
    parser.add_argument("--hard-jobs", type=int, default=16)
    arguments = parser.parse_args()
    with Rig() as rig:
        rig.start_workers()
        seconds = small_jobs(rig, arguments.small_jobs)
        print(f"{arguments.small_jobs} small jobs at once: all right in {seconds:.1f} s")
    one, two = (hard_queue(solvers, arguments.hard_jobs, "encode") for solvers in (1, 2))
    print(f"{arguments.hard_jobs} hard jobs: {one:.1f} s on one solver worker, {two:.1f} s on two")
    print(f"speed-up: {one / two:.2f}x")
    print(f"takeover after SIGKILL: {takeover():.1f} s")


if __name__ == "__main__":
    main()
