"""Formulas that keep growing: amoflow.Solver beside one warm Glucose 3."""

import argparse
import multiprocessing
import statistics
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from pysat.solvers import Glucose3

import amoflow
from amobus.covers import CoverRequest
from amobus.jobs import temporary_job
from amobus.messages import Request, Statistics
from amobus.publisher import Publisher
from amobus.requests import OpenRequest
from amoflow.client import examine
from amoflow.embedded import connected
from benchmarks.measure import hardware, table
from examples.path_finding import Planner, crossing, is_valid
from producers.batching import clause_batches
from producers.generators import Formula, latin, pigeonhole

SolverClass = Callable[[], Any]


def lazy_pigeons(make: SolverClass, holes: int, scrambled: bool) -> None:
    """Each round adds the mutexes that the last model breaks."""
    formula = pigeonhole(holes).scrambled(0) if scrambled else pigeonhole(holes)
    clauses = list(formula.clauses())
    with make() as solver:
        solver.append_formula([clause for clause in clauses if len(clause) > 2])
        while solver.solve():
            model = set(solver.get_model())
            broken = [clause for clause in clauses if model.isdisjoint(clause)]
            if not broken:
                raise AssertionError("the pigeons fit")
            solver.append_formula(broken)


def find_paths(make: SolverClass, agents: int) -> None:
    starts, goals = crossing(agents)
    with make() as solver:
        if not is_valid(Planner(solver, starts, goals).shortest_plan(), starts, goals):
            raise AssertionError("the plan is wrong")


def side_by_side(name: str, limit: float, loop: Callable[..., None], *arguments: Any) -> list[str]:
    """Each in a process of its own, so that it can be stopped. The solver's start is included."""
    seconds = []
    for make in (amoflow.Solver, Glucose3):
        process = multiprocessing.get_context("fork").Process(target=loop, args=(make, *arguments))
        started = time.monotonic()
        process.start()
        process.join(limit)
        seconds.append(time.monotonic() - started)
        if process.exitcode:
            raise SystemExit(f"{name} failed")
        process.kill()
    ours, theirs = (f"{s:.2f}" if s < limit else f"over {limit:g}" for s in seconds)
    bound = "over " if seconds[1] >= limit else "under " if seconds[0] >= limit else ""
    return [name, ours, theirs, f"{bound}{seconds[1] / seconds[0]:.1f}x"]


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


def fed_in(formula: Formula, instalments: int, covers: int) -> Statistics:
    """The cover is asked for `covers` times, evenly spread and last at the end."""
    clauses = formula.clauses()
    edges = np.linspace(0, len(clauses), instalments + 1).astype(int).tolist()
    with connected(None) as bus, temporary_job(bus) as job:
        publisher = Publisher(job)
        for instalment in range(1, instalments + 1):
            for batch in clause_batches(clauses.slice(edges[instalment - 1], edges[instalment])):
                publisher.publish(batch)
            if instalment % (instalments // covers) == 0 and instalment < instalments:
                with OpenRequest(job, Request()) as asked:
                    CoverRequest(asked.snapshot).wait(asked.keep_waiting)
        return examine(job, Request(), publisher, encode=True).statistics


def instalment_rows(name: str, formula: Formula) -> list[list[str]]:
    def median_run(instalments: int, covers: int) -> Statistics:
        runs = [fed_in(formula, instalments, covers) for _ in range(3)]
        return sorted(runs, key=lambda run: run.cluster_seconds)[1]

    once, rows = median_run(1, 1), []
    for covers in (1, 1000):
        fed = median_run(1000, covers)
        size, seconds = fed.clauses_after / once.clauses_after, fed.cluster_seconds
        clusterer = f"{seconds / once.cluster_seconds:.1f}x of {once.cluster_seconds:.2f} s"
        rows.append([name, "at the end" if covers == 1 else "each time", f"{size:.3f}x", clusterer])
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--limit", type=float, default=60, help="seconds for one loop")
    limit = parser.parse_args().limit
    print(hardware(), end="\n\n")
    loops = [
        side_by_side("10 holes", limit, lazy_pigeons, 10, False),
        side_by_side("10 holes, scrambled", limit, lazy_pigeons, 10, True),
        *(side_by_side(f"path finding, {n} agents", limit, find_paths, n) for n in (6, 8, 10)),
    ]
    print(table(["loop", "amoflow s", "Glucose 3 s", "speed-up"], loops), end="\n\n")
    trips = [
        [
            f"{held:,}",
            *(f"{round_trip(make, held, 4000):.2f}" for make in (amoflow.Solver, Glucose3)),
        ]
        for held in (0, 10_000, 100_000, 1_000_000)
    ]
    print(table(["mutexes held", "amoflow ms", "Glucose 3 ms"], trips), end="\n\n")
    fed = instalment_rows("in order", latin(29)) + instalment_rows(
        "shuffled", latin(29).shuffled(0)
    )
    print(table(["1,000 instalments", "cover asked for", "clauses", "clusterer time"], fed))


if __name__ == "__main__":
    main()
