"""Formulas that keep growing: what a round costs. loops.py has whole programs."""

import argparse
import dataclasses
import itertools
import random
import statistics
import subprocess
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from pysat.solvers import Glucose3

import amoflow
from amobus.formula.rows import Rows
from amobus.store.covers import CoverRequest
from amobus.store.durability import DURABLE_OPTIONS
from amobus.store.holding import temporary_job
from amobus.store.jobs import Job
from amobus.store.logs import await_entries
from amobus.store.publisher import Publisher
from amobus.store.requests import OpenRequest
from amobus.wire.keys import input_log
from amobus.wire.messages import Statistics
from amoflow.clients.cover_request import examine
from amoflow.clients.solve_request import ask
from amoflow.requests.settings import make_request
from benchmarks.drop_in import triples
from benchmarks.measure import hardware, table
from benchmarks.rigs.rig import AMOFLOW, Rig
from producers.batching import clause_batches
from producers.generators import Formula, latin

SolverClass = Callable[[], Any]


def round_trip(make: SolverClass, mutexes: int, variables: int, rounds: int = 300) -> float:
    """Median milliseconds to add ten mutexes, solve and get the model."""
    pairs = np.random.default_rng(0).integers(1, variables // 2, (mutexes + 10 * rounds, 2))
    clauses = (-pairs - [0, variables // 2]).tolist()
    times = []
    with make() as solver:
        solver.append_formula([[1, variables], *clauses[:mutexes]])
        solver.solve()
        for start in range(mutexes, len(clauses), 10):
            started = time.perf_counter()
            solver.append_formula(clauses[start : start + 10])
            if not (solver.solve() and solver.get_model()):
                raise AssertionError("an easy formula was not satisfied")
            times.append(time.perf_counter() - started)
    return 1000 * statistics.median(times)


def follow_delays(lines: int = 50) -> list[float]:
    """Milliseconds from a slow writer's line in a followed file until the job holds it."""
    delays = []
    with Rig() as rig, (rig.folder / "growing.cnf").open("w", buffering=1) as file:
        job = Job.create(rig.bus, "live")
        options = ["--job", job.name, "--redis", rig.url, "--follow"]
        rig.lifeline.spawn([*AMOFLOW, "produce", file.name, *options], stderr=subprocess.DEVNULL)
        for line in range(lines + 1):
            written = time.perf_counter()
            file.write(f"-{line + 1} -{line + 2} 0\n")
            while not await_entries(job, {input_log(0): f"0-{line}"}):
                pass
            delays.append(1000 * (time.perf_counter() - written))
            time.sleep(random.uniform(0.03, 0.07))
    return delays[1:]  # The first includes the producer's start.


def solve_after(job: Job) -> None:
    if ask(job, dataclasses.replace(make_request(), keep_warm=True)).status != "SAT":
        raise AssertionError("mutexes alone were not satisfied")


def cover_after(job: Job) -> None:
    with OpenRequest(job, make_request()) as asked:
        CoverRequest(asked.snapshot).wait(asked.keep_waiting)


def fed_in(mutexes: Rows, instalments: int, after_each: Callable[[Job], None]) -> Statistics:
    edges = np.linspace(0, len(mutexes), instalments + 1).astype(int).tolist()
    with Rig() as rig, temporary_job(rig.bus) as job:
        rig.start_workers()
        publisher = Publisher(job, detector=make_request().detector)
        for start, stop in itertools.pairwise(edges):
            for batch in clause_batches(mutexes.slice(start, stop)):
                publisher.publish(batch, hurry=False)
            after_each(job)
        return examine(job, make_request(), publisher, encode=True).statistics


def instalment_rows(name: str, formula: Formula) -> list[list[str]]:
    clauses = formula.clauses()
    mutexes = clauses.select(clauses.sizes == 2)
    one_shots = [fed_in(mutexes, 1, cover_after) for _ in range(5)]
    baseline = statistics.median(run.cluster_seconds for run in one_shots)
    rows = []
    for label, after_each in (("a solve", solve_after), ("a cover", cover_after)):
        fed = fed_in(mutexes, 1000, after_each)
        size = fed.clauses_after / one_shots[0].clauses_after
        rows.append(
            [
                name,
                label,
                f"{size:.3f}x",
                f"{fed.cluster_seconds / baseline:.1f}x of {baseline:.2f} s",
            ]
        )
    return rows


def query_microseconds(queries: int = 100_000) -> float:
    """Of the whole command, on iCNF over 50 variables."""
    chance = random.Random(0)
    lines = ["p inccnf", *(f"{a} {b} {c} 0" for a, b, c in triples(100, 50, 0))]
    lines += (f"a {chance.randint(1, 25)} {-chance.randint(26, 50)} 0" for _ in range(queries))
    started = time.perf_counter()
    done = subprocess.run(
        [*AMOFLOW, "solve", "-"], input="\n".join([*lines, ""]).encode(), capture_output=True
    )
    if done.stdout.count(b"\ns ") != queries:
        raise AssertionError("a query has no answer")
    return 1e6 * (time.perf_counter() - started) / queries


def service_round_trip() -> float:
    with Rig(DURABLE_OPTIONS) as rig:
        rig.start_workers()
        return round_trip(partial(amoflow.Solver, redis=rig.url), 0, 4000)


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    print(hardware(), end="\n\n")
    trips = [
        [
            f"{held:,}",
            *(f"{round_trip(make, held, 4000):.2f}" for make in (amoflow.Solver, Glucose3)),
        ]
        for held in (0, 10_000, 100_000, 1_000_000)
    ]
    print(table(["mutexes held", "amoflow ms", "Glucose 3 ms"], trips), end="\n\n")
    print(f"through a durable service: {service_round_trip():.1f} ms")
    print(f"an iCNF query: {query_microseconds():.0f} microseconds", end="\n\n")
    fed = instalment_rows("in order", latin(29)) + instalment_rows(
        "shuffled", latin(29).shuffled(0)
    )
    print(table(["1,000 instalments", "after each", "clauses", "clusterer time"], fed))
    delays = follow_delays()
    print(
        f"\nproduce --follow: median {statistics.median(delays):.0f} ms, most {max(delays):.0f} ms"
    )


if __name__ == "__main__":
    main()
