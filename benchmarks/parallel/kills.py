"""Kills solver workers while they share and split, and checks each answer with a solver of its own.

Each job is a colouring that gains edges until it has no model, also while a request on it runs.
The edges and the requests' encodings change the cover, and so what auxiliary variables mean.
"""

import itertools
import random
import threading
import time
from collections import Counter
from concurrent.futures import Future, ThreadPoolExecutor

from pysat.solvers import Cadical195

from amobus.formula.rows import Rows
from amobus.store.holding import temporary_job
from amobus.store.jobs import Job
from amobus.store.publisher import Publisher
from amobus.store.status import read_status
from amobus.wire.messages import Answer, Request
from amoflow.clients.solve_request import ask
from benchmarks.rigs.killing import WORKER_OPTIONS, kill_a_busy_solver
from benchmarks.rigs.rig import Rig
from benchmarks.rigs.workloads import STUCK_SECONDS
from producers.batching import clause_batches

_SOLVERS = 3
_KILLS_PER_ROUND = 4  # Five of one task in a row would fail the job.
_COLOURS = 4
# Around the threshold, where a formula has few models: one wrong clause would often lose them all.
_DEGREES = (8.2, 8.35, 8.5, 8.7)

Clauses = list[list[int]]


def survive(kills: int, vertices: int = 155) -> Counter[str]:
    """The answers in rounds that met a kill, and the clauses imported. Raises on a wrong answer."""
    choose, counts = random.Random(0), Counter[str]()
    with Rig() as rig, ThreadPoolExecutor(2) as clients:
        rig.start_workers(*WORKER_OPTIONS, stages=["clusterer", "encoder", *["solver"] * _SOLVERS])
        while counts["kills"] < kills:
            instalments, clauses = _instalments(vertices, choose), Clauses()
            with temporary_job(rig.bus) as job:
                while instalments and counts["kills"] < kills:
                    asked = {}
                    for instalment in (instalments.pop(0), instalments.pop(0)):
                        clauses = clauses + instalment
                        asked[_grow_and_ask(job, instalment, clients, choose)] = clauses
                    killed = _kill(rig, list(asked), kills - counts["kills"], choose)
                    counts["kills"] += killed
                    for future, formula in asked.items():
                        counts[_confirmed(future.result(), formula)] += killed > 0
                counts["imported"] += read_status(rig.bus, job.name).jobs[0].learnt["imported"]
    return counts


def _instalments(vertices: int, choose: random.Random) -> list[Clauses]:
    colours = [[*range(v * _COLOURS + 1, (v + 1) * _COLOURS + 1)] for v in range(vertices)]
    ends = [int(vertices * degree / 2) for degree in _DEGREES]
    edges = choose.sample(list(itertools.combinations(colours, 2)), ends[-1])
    instalments = [
        [[-a, -b] for edge in edges[start:end] for a, b in zip(*edge, strict=True)]
        for start, end in itertools.pairwise([0, *ends])
    ]
    at_most_one = [[-a, -b] for row in colours for a, b in itertools.combinations(row, 2)]
    instalments[0] += [*colours, *at_most_one, [edges[0][0][0]], [edges[0][1][1]]]
    return instalments


def _grow_and_ask(
    job: Job, clauses: Clauses, clients: ThreadPoolExecutor, choose: random.Random
) -> Future[Answer]:
    """Returns once the request is open, so that it is about just the input so far."""
    for batch in clause_batches(Rows.of(clauses)):
        Publisher(job).publish(batch)
    request = Request(
        encoding=choose.choice(["sequential", "sequential", "ladder", "binary"]),
        min_clique=3,
        strategy=choose.choice(["share", "share", "split", "portfolio"]),
    )
    is_open, deadline = threading.Event(), time.monotonic() + STUCK_SECONDS

    def note_waiting() -> None:
        if any(field.startswith("request:") and field not in before for field in job.fields()):
            is_open.set()

    before = job.fields()
    future = clients.submit(
        ask,
        job,
        request,
        deadline,
        while_waiting=lambda: None if is_open.is_set() else note_waiting(),
    )
    future.add_done_callback(lambda _: is_open.set())
    is_open.wait()
    return future


def _kill(rig: Rig, asked: list[Future[Answer]], most: int, choose: random.Random) -> int:
    killed = 0
    while killed < min(most, _KILLS_PER_ROUND) and not all(future.done() for future in asked):
        time.sleep(choose.uniform(0.1, 0.7))
        killed += kill_a_busy_solver(rig, choose)
    return killed


def _confirmed(answer: Answer, clauses: Clauses) -> str:
    if answer.status == "UNKNOWN":
        raise AssertionError("a request is stuck")
    with Cadical195(bootstrap_with=clauses) as peer:
        # An UNSAT has no model to assume, so the peer then solves the formula.
        if answer.status != ("SAT" if peer.solve(answer.model.tolist()) else "UNSAT"):
            raise AssertionError(f"the peer disagrees with {answer.status}")
    return answer.status
