"""The server's CPU time for one request on many solvers, from each call's cost and rate."""

import math
import time
from collections.abc import Callable

import numpy as np
import psutil

from amobus.formula.rows import Rows
from amobus.scheduling.scheduler import Scheduler, Ticket
from amobus.store.durability import DURABLE_OPTIONS
from amobus.store.jobs import Job
from amobus.store.learnt import LearntStream
from amobus.store.leases import Lease
from amobus.store.requests import OpenRequest
from amobus.store.responses import Responder
from amobus.wire.messages import LearntClauses, Request
from benchmarks.rigs.rig import Rig
from solver_worker.portfolio.exchange import KEEPING_PERIOD
from solver_worker.portfolio.schedule import SLICE
from solver_worker.service.tickets import STATUS_PERIOD, STATUS_PERIOD_PER_SLOT
from solver_worker.sharing import pool

_SECONDS, _CLAUSE_SIZE = 2, 10


def server_load(workers: int, slots: int) -> dict[str, float]:
    """In per cent of a core of a durable server, while sharing is at its full rate."""
    period = max(pool.sharing_period(math.inf), pool.SHARING_PERIOD_PER_POOL * workers)
    batch = _clauses(pool.SHARED_LITERALS_PER_SECOND * period / workers)
    best, solvers = _clauses(pool.KEPT_LITERALS), workers * slots
    with Rig(DURABLE_OPTIONS) as rig, OpenRequest(Job.create(rig.bus, "job"), Request()) as asked:
        server, snapshot = psutil.Process(rig.server.process.pid), asked.snapshot

        def seconds_each(call: Callable[[int], object]) -> float:
            for number in range(workers):
                call(number)
            cpu, end, count = sum(server.cpu_times()[:2]), time.monotonic() + _SECONDS, 0
            while time.monotonic() < end:
                call((count := count + 1) % workers)
            return float(sum(server.cpu_times()[:2]) - cpu) / count

        streams = [LearntStream(snapshot) for _ in range(workers)]
        (lease := Lease(snapshot.job, "solver", f"{snapshot.id}:primary", "1", "w")).acquire(1)
        responder, scheduler = Responder(lease), _with_busy_workers(rig, workers, slots)
        looks = solvers / max(STATUS_PERIOD, STATUS_PERIOD_PER_SLOT * solvers)
        costs = {
            "exchanges": (lambda n: streams[n].exchange(batch, 1), workers / period),
            "keeping": (lambda n: streams[n].keep(best, 0), 1 / KEEPING_PERIOD),
            "is the race over": (lambda _: responder.report(), workers / SLICE),
            "is a slot needed": (lambda _: scheduler.worker_status(), looks),
        }
        return {name: 100 * seconds_each(call) * rate for name, (call, rate) in costs.items()}


def _clauses(literals: float) -> LearntClauses:
    count = int(literals) // _CLAUSE_SIZE * _CLAUSE_SIZE
    return LearntClauses(Rows.uniform(np.arange(1, count + 1, dtype=np.int32), _CLAUSE_SIZE))


def _with_busy_workers(rig: Rig, workers: int, slots: int) -> Scheduler:
    scheduler = Scheduler(rig.bus, "solver")
    for worker in map(str, range(workers)):
        scheduler.beat(worker, slots, 3600)
        tickets = (str(Ticket("job", f"{'0' * 16}:share#{worker}.{n}")) for n in range(slots))
        rig.command("SADD", f"amoflow:{{+}}:solver:running:{worker}", *tickets)
    return scheduler
