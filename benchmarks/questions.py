"""A decided job asked again, submitted requests under kills, `cancel`, and a model's repair."""

import argparse
import logging
import random
import statistics
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import numpy as np
import psutil
from pysat.solvers import Glucose4

import amoflow
from amobus.formula.rows import Ints, Rows, ints
from amobus.store import submitted
from amobus.store.durability import DURABLE_OPTIONS
from amobus.store.jobs import Job
from amobus.store.publisher import Publisher
from amobus.wire.keys import FOR_SOLVING, STAGES
from amobus.wire.messages import Answer, Input, Request
from amoflow.cli import verdicts
from amoflow.clients.solve_request import ask
from benchmarks.files import read_inputs
from benchmarks.measure import hardware, measure, table
from benchmarks.parallel.formulas import random_3_sat
from benchmarks.rigs.rig import AMOFLOW, Rig, eventually
from benchmarks.rigs.workloads import Workload
from producers.batching import clause_batches

_VERTICES, _COLOURS, _EDGES = 5000, 100, 100_000
_WORKER_OPTIONS = ("--lease", "1.5", "--slots", "2")
_AS_SOLVE = Request(FOR_SOLVING, keep_warm=True, remembers=True)
_REPAIR_SECONDS = 20


def again(repeats: int) -> str:
    """A colouring of ten million mutexes. Each time is that of a whole command."""
    chance = np.random.default_rng(0)
    values = 1 + np.arange(_VERTICES * _COLOURS).reshape(_VERTICES, _COLOURS)
    firsts = chance.integers(0, _VERTICES, _EDGES)
    edges = np.column_stack([firsts, (firsts + chance.integers(1, _VERTICES, _EDGES)) % _VERTICES])
    with Rig(DURABLE_OPTIONS) as rig:
        rig.start_workers("--slots", "2")

        def seconds(command: str, code: int) -> float:
            done = measure([*AMOFLOW, command, "--job", "large", "--redis", rig.url])
            if done.exit_code != code:
                raise AssertionError(f"{command} exited with {done.exit_code}")
            return done.wall

        with amoflow.Solver(values.tolist(), redis=rig.url, job="large") as solver:
            solver.add_mutexes(values[edges].transpose(0, 2, 1).reshape(-1, 2))
        first, job = seconds("solve", 10), Job.open(rig.bus, "large")
        model, rounds = ask(job, _AS_SOLVE).model, []
        _await_idle()
        for _ in range(repeats):
            status, printing, same = seconds("status", 0), _printing(model), seconds("solve", 10)
            _publish(job, [Input(chance.choice(-model[model < 0], 2000, replace=False))])
            rounds.append((status, printing, same, seconds("solve", 10)))
    status, printing, same, grown = map(statistics.median, zip(*rounds, strict=True))
    cases = {"first": first, "again": same, "after 1,000 more mutexes": grown}
    rows = [(case, f"{s:.2f}", f"{s / (status + printing):.2f}") for case, s in cases.items()]
    return table(["`solve --job`", "s", f"ratio to {status:.3f} + {printing:.3f} s"], rows)


def under_kills(jobs: int, each: int, period: float) -> str:
    """Each job grows past the threshold of random 3-SAT. Half its requests have assumptions."""
    chance, expected, kills = random.Random(0), [], 0
    with Rig(DURABLE_OPTIONS) as rig:
        rig.start_workers(*_WORKER_OPTIONS, stages=STAGES * 2)
        started = due = time.monotonic()

        def kill_if_due() -> None:
            nonlocal due, kills
            if time.monotonic() >= due:
                stage = chance.choice([*STAGES, "solver", "solver"])
                victim = chance.choice([worker for worker in rig.workers if worker[0] == stage])
                victim[1].kill()
                rig.workers.remove(victim)
                rig.start_worker(stage, *_WORKER_OPTIONS)
                due, kills = time.monotonic() + period, kills + 1

        formulas = [list(random_3_sat(170, 4.4, seed).clauses()) for seed in range(jobs)]
        for step in range(each):
            for number, clauses in enumerate(formulas):
                job, end = Job.create(rig.bus, f"job-{number}"), len(clauses) - 3 * (each - step)
                _publish(job, [*clause_batches(Rows.of(clauses[end - 3 if step else 0 : end]))])
                assumed = [chance.choice([v, -v]) for v in chance.sample(range(1, 171), step % 2)]
                request = submitted.submit(job, Request(assumptions=ints(assumed)))
                expected.append((job, request, clauses[:end] + [[literal] for literal in assumed]))
                kill_if_due()
        for job, request, _ in expected:
            while submitted.state_of(job, request) in submitted.PENDING:
                kill_if_due()
                time.sleep(0.02)
        seconds, ends = time.monotonic() - started, Counter[str]()
        for job, request, clauses in expected:
            found = submitted.read(job, request)
            if found.state != "done" or not isinstance(answer := found.results[-1], Answer):
                raise AssertionError(f"a request is {found.state}: {found.failure}")
            with Glucose4(bootstrap_with=clauses) as peer:
                Workload(clauses, peer.solve()).check_answer(job.name, answer)
            ends[answer.status + " remembered" * answer.remembered] += 1
    return f"{len(expected)} right in {seconds:.0f} s under {kills} kills: {dict(ends)}"


def cancelling(repeats: int) -> str:
    """From the start of the command, with races that fill two solver workers."""
    times = []
    with Rig(DURABLE_OPTIONS) as rig:
        rig.start_workers("--slots", "2", stages=[*STAGES, "solver"])
        job = Job.create(rig.bus, "hard")
        _publish(job, [*clause_batches(Rows.of(random_3_sat(600).clauses()))])
        for repeat in range(repeats):
            for _ in range(1 if repeat % 2 else 20):
                submitted.submit(job, Request())
            time.sleep(3)
            if _busy_cores() < 0.5:
                raise AssertionError("the race has not begun")
            started = time.monotonic()
            measure([*AMOFLOW, "cancel", "--job", job.name, "--redis", rig.url])
            _await_idle()
            times.append(time.monotonic() - started)
    return f"idle after {statistics.median(times):.2f} s, and {max(times):.2f} s at most"


def repairing(files: list[Path]) -> str:
    """Each gets one clause against three of its model's true variables, and a new solver worker."""
    rows = []
    for file in files:
        with Rig() as rig:
            rig.start_workers("--slots", "2")
            inputs, job = read_inputs(file), Job.create(rig.bus, "decided")
            _publish(job, inputs)
            if (model := ask(job, _AS_SOLVE, time.monotonic() + 3 * _REPAIR_SECONDS).model).any():
                chosen = np.random.default_rng(0).choice(model[model > 0], 3, replace=False)
                _publish(job, [clause := Input(clauses=Rows.uniform(-chosen, 3))])
                _publish(fresh := Job.create(rig.bus, "fresh"), [*inputs, clause])
                rows.append([file.name, *(_on_a_new_worker(rig, asked) for asked in (job, fresh))])
    return table(["file", "from the old model s", "as a new job s"], rows)


def _on_a_new_worker(rig: Rig, job: Job) -> str:
    (_, old) = rig.workers.pop()
    old.terminate()
    old.wait()
    rig.start_workers("--slots", "2", stages=["solver"])
    _await_idle()
    started = time.monotonic()
    if ask(job, _AS_SOLVE, started + _REPAIR_SECONDS).status == "UNKNOWN":
        return f"over {_REPAIR_SECONDS}"
    return f"{time.monotonic() - started:.1f}"


def _publish(job: Job, batches: list[Input]) -> None:
    publisher = Publisher(job, detector=FOR_SOLVING)
    for batch in batches:
        publisher.publish(batch)
    publisher.close()


def _printing(model: Ints) -> float:
    started = time.monotonic()
    b"".join(verdicts.report("SAT", [], model))
    return time.monotonic() - started


def _busy_cores() -> float:
    return float(sum(psutil.cpu_percent(0.1, percpu=True)) / 100)


def _await_idle() -> None:
    eventually(lambda: _busy_cores() < 0.15)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="satisfiable ones, to repair")
    parser.add_argument("--repeats", type=int, default=9)
    parser.add_argument("--period", type=float, default=1, help="seconds between kills")
    parser.add_argument("--only", help="one of again, kills, cancel and repair")
    given = parser.parse_args()
    logging.disable(logging.WARNING)
    parts: dict[str, Callable[[], str]] = {
        "again": lambda: again(given.repeats),
        "kills": lambda: under_kills(50, 20, given.period),
        "cancel": lambda: cancelling(given.repeats),
        "repair": lambda: repairing(given.files),
    }
    print(hardware())
    for name in [given.only] if given.only else parts:
        print(f"\n{parts[name]()}", flush=True)


if __name__ == "__main__":
    main()
