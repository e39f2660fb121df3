"""Many small jobs, hard jobs on one solver worker and on two, many shards, and a takeover."""

import argparse
import itertools
import multiprocessing
import statistics
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from pysat.solvers import Glucose3

from amobus.formula.rows import Rows
from amobus.scheduling.scheduler import Scheduler
from amobus.server.connection import Bus
from amobus.store.holding import temporary_job
from amobus.store.publisher import Publisher
from amobus.wire.messages import Request
from amoflow.clients.solve_request import ask
from amoflow.local.reencoding import reencode
from benchmarks.measure import table
from benchmarks.rigs.rig import Rig, eventually
from benchmarks.rigs.workloads import Workload
from producers.batching import clause_batches
from producers.generators import latin, pigeonhole

_HARD_HOLES = 11
_SHARDED_ORDER = 15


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


def hard_job(bus: Bus) -> None:
    workload = Workload(list(pigeonhole(_HARD_HOLES).clauses()), satisfiable=False)
    with temporary_job(bus) as job:
        publisher = Publisher(job)
        for batch in clause_batches(Rows.of(workload.clauses)):
            publisher.publish(batch)
        workload.check_answer(job.name, ask(job, Request(strategy="encode")))


def hard_queue(solvers: int, count: int) -> float:
    with Rig() as rig, ThreadPoolExecutor(count) as clients:
        rig.start_workers(stages=["clusterer", "encoder", *["solver"] * solvers])
        started = time.monotonic()
        list(clients.map(hard_job, [rig.bus] * count))
        return time.monotonic() - started


def solve_bare(clauses: list[list[int]]) -> None:
    Glucose3(bootstrap_with=clauses).solve()


def bare_queue(processes: int, count: int) -> float:
    """The same solves with no service: what this machine's second core is worth."""
    clauses = reencode(pigeonhole(_HARD_HOLES).clauses()).clauses
    with multiprocessing.get_context("fork").Pool(processes) as pool:
        started = time.monotonic()
        pool.map(solve_bare, [clauses] * count, chunksize=1)
        return time.monotonic() - started


def sharded(shards: int, keep_warm: bool) -> tuple[float, float]:
    """Seconds for a request on one formula cut into shards, and the median for asking again."""
    clauses = latin(_SHARDED_ORDER).clauses()
    edges = np.linspace(0, len(clauses), shards + 1).astype(int).tolist()
    with Rig() as rig, temporary_job(rig.bus) as job:
        rig.start_workers()
        for shard, (start, stop) in enumerate(itertools.pairwise(edges)):
            publisher = Publisher(job, shard, detector="")  # No cover is made ahead of time.
            for batch in clause_batches(clauses.slice(start, stop)):
                publisher.publish(batch)
        times = []
        for _ in range(6):
            started = time.monotonic()
            if ask(job, Request(strategy="encode", keep_warm=keep_warm)).status != "SAT":
                raise AssertionError("a Latin square was not found")
            times.append(time.monotonic() - started)
        return times[0], statistics.median(times[1:])


def shards_table() -> str:
    rows = []
    for shards in (1, 10, 100, 333, 1000):
        (first, warm), (_, cold) = sharded(shards, True), sharded(shards, False)
        rows.append([f"{shards:,}", *(f"{seconds:.3f}" for seconds in (first, warm, cold))])
    return table(["shards", "first request s", "again s", "again, on a new solver s"], rows)


def takeover() -> float:
    """Seconds from killing a solver worker in mid-job until another runs that job."""
    with Rig() as rig, ThreadPoolExecutor(1) as client:
        rig.start_workers(stages=["clusterer", "encoder", "solver", "solver"])
        asked = client.submit(hard_job, rig.bus)

        def busy() -> set[str | None]:
            return {
                w.name for w in Scheduler(rig.bus, "solver").worker_status().workers if w.running
            }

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
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    with Rig() as rig:
        rig.start_workers()
        seconds = small_jobs(rig, arguments.small_jobs)
        print(f"{arguments.small_jobs} small jobs at once: all right in {seconds:.1f} s")
    for name, queue in (("solver worker", hard_queue), ("bare process", bare_queue)):
        runs = [[queue(n, arguments.hard_jobs) for n in (1, 2)] for _ in range(arguments.repeats)]
        one, two = map(statistics.median, zip(*runs, strict=True))
        times = f"{one:.1f} s on one {name}, {two:.1f} s on two"
        print(f"{arguments.hard_jobs} hard jobs: {times}: {one / two:.2f}x")
    print(shards_table())
    print(f"takeover after SIGKILL: {takeover():.1f} s")


if __name__ == "__main__":
    main()
