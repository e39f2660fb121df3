"""Kills solver workers while they hold cubes, and checks each answer with a solver of its own."""

import itertools
import random
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

from pysat.solvers import Cadical195

from amobus.formula.rows import Rows
from amobus.store.holding import temporary_job
from amobus.store.publisher import Publisher
from amobus.wire.messages import Request
from amoflow.clients.solve_request import ask
from benchmarks.rigs.killing import WORKER_OPTIONS, kill_a_busy_solver
from benchmarks.rigs.rig import Rig
from benchmarks.rigs.workloads import STUCK_SECONDS
from benchmarks.split.formulas import random_3_sat
from producers.batching import clause_batches

_SOLVERS = 3
_KILLS_PER_SOLVE = 4  # Five of one task with no move between them would fail the job.
# About half of these formulas have a model, and few: a lost cube would often lose them all.
_CLAUSES_PER_VARIABLE = 4.26


def survive(kills: int, variables: int = 240) -> Counter[str]:
    """The answers of the solves that met a kill. Raises on one that is wrong or does not come."""
    choose, answers, seeds = random.Random(0), Counter[str](), itertools.count()
    with Rig() as rig:
        rig.start_workers(*WORKER_OPTIONS, stages=["clusterer", "encoder", *["solver"] * _SOLVERS])
        while kills:
            clauses = random_3_sat(variables, _CLAUSES_PER_VARIABLE, next(seeds)).clauses()
            status, killed = _solve(rig, clauses, min(kills, _KILLS_PER_SOLVE), choose)
            with Cadical195(bootstrap_with=list(clauses)) as peer:
                if status != ("SAT" if peer.solve() else "UNSAT"):
                    raise AssertionError(f"the peer disagrees with {status}")
            answers[status] += killed > 0
            kills -= killed
    return answers


def _solve(rig: Rig, clauses: Rows, most_kills: int, choose: random.Random) -> tuple[str, int]:
    with temporary_job(rig.bus) as job, ThreadPoolExecutor(1) as client:
        for batch in clause_batches(clauses):
            Publisher(job).publish(batch)
        killed, deadline = 0, time.monotonic() + STUCK_SECONDS
        asked = client.submit(ask, job, Request(strategy="split"), deadline)
        while killed < most_kills and not asked.done():
            time.sleep(choose.uniform(0.02, 0.3))
            has_begun = "refuted" in job.fields()
            killed += has_begun and not asked.done() and kill_a_busy_solver(rig, choose)
        return asked.result().status, killed
