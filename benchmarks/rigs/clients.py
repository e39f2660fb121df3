"""What the clients of the fault suite do, over and over. Each call names how its job ended."""

import random
import time
from collections.abc import Iterator
from functools import cache

from pysat.solvers import Glucose4

from amobus.errors import JobError
from amobus.formula.rows import Rows
from amobus.server.connection import Bus
from amobus.store import submitted
from amobus.store.holding import holding
from amobus.store.jobs import Job, delete_job, numbers_after
from amobus.store.logs import Reader
from amobus.store.publisher import Publisher
from amobus.wire.messages import Answer, CubeEvent, Input, Request
from amoflow.clients.solve_request import ask
from benchmarks.parallel.formulas import random_3_sat
from benchmarks.rigs.mixed_calls import MixedCalls
from benchmarks.rigs.rig import eventually
from benchmarks.rigs.workloads import STUCK_SECONDS, Workload
from producers.batching import clause_batches
from producers.service import Destination, produce_live, produce_whole

_LIFE_SECONDS = 2.0
_HARD_FORMULAS = 12


def grow(bus: Bus, name: str, seed: int) -> str:
    Workload.pigeons(seed, holes=5 + seed % 4).run(bus, name, instalments=8, pause=0.01)
    return "grown"


def split(bus: Bus, name: str, seed: int) -> str:
    """It asks twice, so that the second request carries on from the first's moves or clauses."""
    workload, job = _hard(seed % _HARD_FORMULAS), Job.create(bus, name)
    request = Request(strategy="split")
    publisher = Publisher(job)
    for batch in clause_batches(Rows.of(workload.clauses)):
        publisher.publish(batch)
    publisher.close()
    first = ask(
        job,
        Request(strategy="share") if seed % 2 else request,
        time.monotonic() + random.Random(seed).uniform(0.5, 3),
    )
    if first.status != "UNKNOWN":
        workload.check_answer(name, first)
    workload.check_answer(name, ask(job, request, time.monotonic() + STUCK_SECONDS))
    was_split = job.confirming_damage(lambda: _has_branches(job))
    delete_job(bus, name)
    return "split" if was_split else "solved before a split"


def submit(bus: Bus, name: str, seed: int) -> str:
    """It leaves one hard request to the workers, cancels another, and makes random calls."""
    workload, job = _hard(seed % _HARD_FORMULAS), Job.create(bus, name)
    publisher = Publisher(job)
    for batch in clause_batches(Rows.of(workload.clauses)):
        publisher.publish(batch)
    publisher.close()
    kept, cancelled = (submitted.submit(job, Request()) for _ in range(2))
    time.sleep(random.Random(seed).uniform(0, 0.5))
    submitted.cancel(job, cancelled)
    eventually(lambda: submitted.state_of(job, kept) not in submitted.PENDING, STUCK_SECONDS)
    if (found := submitted.read(job, kept)).state == "failed":
        raise AssertionError(f"a request of {name} failed: {found.failure}")
    for answer in found.results:  # A failover may have taken it back since.
        if isinstance(answer, Answer):
            workload.check_answer(name, answer)
    delete_job(bus, name)
    MixedCalls(bus, name, seed, disturb=lambda: None).run(calls=15)
    return "asked by submitted requests"


def expire(bus: Bus, name: str, seed: int) -> str:
    """Its producer is silent for longer than the job's life. An expiry must end in an error."""
    workload, ending = Workload.pigeons(seed, holes=6), "held, then expired"

    def slowly(clauses: list[list[int]]) -> Iterator[Input]:
        time.sleep(1.5 * _LIFE_SECONDS)
        yield from clause_batches(Rows.of(clauses))

    with holding(bus, name) as hold:
        job = hold.job()
        try:
            half = clause_batches(Rows.of(workload.clauses[0::2]))
            produce_whole(Destination(hold, 0, _LIFE_SECONDS), half, "the first half")
            produce_live(Destination(hold, 1), slowly(workload.clauses[1::2]), "the rest")
            workload.check(job, random.Random(seed).choice(["encode", "portfolio", "split"]))
        except JobError:
            if job.exists():
                raise
            ending = "expired in use"
    try:
        eventually(lambda: not _lasting_keys(job), STUCK_SECONDS)
    except TimeoutError:
        raise AssertionError(f"{name} was {ending}, and left {_lasting_keys(job)}") from None
    return ending


@cache
def _hard(seed: int) -> Workload:
    """About half of these have a model, and few: a lost cube would often lose them all."""
    clauses = list(random_3_sat(220, 4.26, seed).clauses())
    with Glucose4(bootstrap_with=clauses) as peer:  # Only this call lets other threads run.
        return Workload(clauses, peer.solve_limited(expect_interrupt=True))


def _has_branches(job: Job) -> bool:
    return any(
        len(move.branches)
        for log, entries in numbers_after(job.fields(), "entries:cubes:").items()
        for move in Reader(job, f"cubes:{log}").read_unverified(CubeEvent, entries)
    )


def _lasting_keys(job: Job) -> list[bytes]:
    """A request that was open in an outage has a minute of its own."""
    keys = job.bus.call(lambda client: list(client.scan_iter(job.key("*"), count=1000)))
    return [key for key in keys if b":request:" not in key and b":result:" not in key]
