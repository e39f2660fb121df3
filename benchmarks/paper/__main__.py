"""Reruns the paper's evaluation. Stop it at any time: the same command goes on where it was."""

import argparse
import csv
import dataclasses
import itertools
import multiprocessing
import time
from collections.abc import Iterator
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import track

from amobus.system.resources import cores
from benchmarks.files import corpus_answers, corpus_folder
from benchmarks.paper.report import write_report
from benchmarks.paper.trials import DETECTORS, ENCODINGS, NETWORKS, ORDERS, Trial

_TRIAL_COLUMNS = [field.name for field in dataclasses.fields(Trial)]
_COLUMNS = [*_TRIAL_COLUMNS, "answer", "solve_seconds", "detect_seconds", "sizes", "recovered"]
_FAMILIES = ("hole/", "qg/", "chnl/", "grout/")


def plan(arguments: argparse.Namespace) -> Iterator[Trial]:
    for experiment, network, instance, order, detector in itertools.product(
        ("cliques", "hidden"), NETWORKS, range(arguments.histogram_instances), ORDERS, DETECTORS
    ):
        yield Trial(experiment, network, instance, order, detector, "")

    for instance, network in itertools.product(range(arguments.instances), NETWORKS):
        yield Trial("random", network, instance, "original", "", "pairwise")
        for detector, encoding in itertools.product(DETECTORS, ENCODINGS):
            yield Trial("random", network, instance, "original", detector, encoding)

    files = ["hole5", "hole6"]
    if arguments.corpus:
        files = [name for name in corpus_answers(arguments.corpus) if name.startswith(_FAMILIES)]
    # `cover` does not depend on the order, so one is enough.
    setups = [("original", "relaxed"), ("random", "relaxed"), ("random", "cover")]
    for file in files:
        yield Trial("benchmark", file, 0, "original", "", "pairwise")
        for (order, detector), encoding in itertools.product(setups, ENCODINGS):
            yield Trial("benchmark", file, 0, order, detector, encoding)


def run(trials: list[Trial], arguments: argparse.Namespace) -> Iterator[dict[str, Any]]:
    """Each trial is a process of its own, since nothing less stops a solver on time."""
    context, waiting = multiprocessing.get_context("fork"), trials[::-1]
    running: dict[Connection, tuple[Trial, Any, float]] = {}

    def work(trial: Trial, results: Connection) -> None:
        results.send(trial.run(arguments.seed, arguments.corpus))

    while waiting or running:
        while waiting and len(running) < arguments.processes:
            trial, (results, sender) = waiting.pop(), context.Pipe(duplex=False)
            process = context.Process(target=work, args=(trial, sender), daemon=True)
            process.start()
            sender.close()
            running[results] = (trial, process, time.monotonic() + arguments.limit)
        ready = wait(running, timeout=0.1)
        for results, (trial, process, deadline) in list(running.items()):
            if results in ready or (trial.encoding and time.monotonic() > deadline):
                outcome = results.recv() if results in ready else {"answer": "time-out"}
                process.kill()
                process.join()
                del running[results]
                yield dataclasses.asdict(trial) | outcome


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.paper", description=__doc__)
    parser.add_argument("--instances", type=int, default=60, help="of each random formula")
    parser.add_argument("--histogram-instances", type=int, default=100)
    parser.add_argument("--limit", type=float, default=10, help="seconds a trial (the paper: 8000)")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--processes", type=int, default=cores())
    parser.add_argument("--corpus", type=Path, default=corpus_folder(), help="or AMOFLOW_CORPUS")
    parser.add_argument("--out", type=Path, default=Path("results/paper"))
    parser.add_argument("--quick", action="store_true", help="one instance, and no corpus")
    arguments = parser.parse_args()
    if arguments.quick:
        vars(arguments).update(instances=1, histogram_instances=1, limit=0.25, corpus=None)
    elif arguments.corpus is None:
        parser.error("give --corpus or AMOFLOW_CORPUS, or use --quick")

    # Results under another seed or limit are not comparable, so they are never resumed.
    path = arguments.out / f"trials-seed{arguments.seed}-limit{arguments.limit:g}.csv"
    arguments.out.mkdir(parents=True, exist_ok=True)
    planned = {tuple(map(str, dataclasses.astuple(trial))): trial for trial in plan(arguments)}
    done = _read(path)
    missing = [trial for key, trial in planned.items() if key not in done]
    with path.open("a", newline="", buffering=1) as file:
        writer = csv.DictWriter(file, _COLUMNS)
        if not file.tell():
            writer.writeheader()
        console = Console(stderr=True)
        console.print(f"{len(missing)} of {len(planned)} trials to run")
        for row in track(run(missing, arguments), "trials", len(missing), console=console):
            writer.writerow(row)
    rows = _read(path)
    print(write_report([rows[key] for key in planned], arguments.limit, arguments.out))


def _read(path: Path) -> dict[tuple[str, ...], dict[str, str]]:
    rows = csv.DictReader(path.read_text().splitlines()) if path.exists() else []
    return {tuple(row[column] for column in _TRIAL_COLUMNS): row for row in rows}


if __name__ == "__main__":
    main()
