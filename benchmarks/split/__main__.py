"""Cube and conquer on one solver worker and on two, on many in a simulation, and under kills."""

import argparse
import statistics
import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

from amobus.store.holding import temporary_job
from amobus.store.publisher import Publisher
from amobus.wire.messages import Request
from amoflow.clients.solve_request import ask
from benchmarks.files import read_formula
from benchmarks.measure import hardware, table
from benchmarks.rigs.rig import Rig
from benchmarks.split.formulas import FORMULAS
from benchmarks.split.kills import survive
from benchmarks.split.simulation import simulate
from producers.batching import clause_batches
from producers.generators import Formula

Formulas = Mapping[str, Callable[[], Formula]]


def seconds_to_refute(formula: Formula, strategy: str, solvers: int) -> float:
    """From the first clause published to the answer, on new workers of one slot each."""
    with Rig() as rig, temporary_job(rig.bus) as job:
        rig.start_workers(stages=["clusterer", "encoder", *["solver"] * solvers])
        publisher, started = Publisher(job), time.monotonic()
        for batch in clause_batches(formula.clauses()):
            publisher.publish(batch)
        if (status := ask(job, Request(strategy=strategy)).status) != "UNSAT":
            raise AssertionError(f"{strategy} answered {status}")
        return time.monotonic() - started


def workers_table(formulas: Formulas) -> str:
    rows, gains = [], []
    for name, make in formulas.items():
        run = partial(seconds_to_refute, make())
        glucose, one, two = run("encode", 1), run("split", 1), run("split", 2)
        gains.append(one / two)
        rows.append([name, f"{glucose:.1f}", f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}x"])
    rows.append(["geometric mean", "", "", "", f"{statistics.geometric_mean(gains):.2f}x"])
    return table(["formula", "Glucose s", "one worker s", "two workers s", "speed-up"], rows)


def simulation_table(formulas: Formulas, counts: Sequence[int]) -> str:
    gains = {}
    for name, make in formulas.items():
        one, *many = map(partial(simulate, make()), (1, *counts))
        gains[name] = [one / seconds for seconds in many]
    gains["geometric mean"] = [*map(statistics.geometric_mean, zip(*gains.values(), strict=True))]
    rows = [[name, *(f"{gain:.1f}x" for gain in row)] for name, row in gains.items()]
    return table(["simulated speed-up", *(f"{count} workers" for count in counts)], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["workers", "simulation", "kills"])
    parser.add_argument("files", nargs="*", type=Path, help="more unsatisfiable formulas")
    parser.add_argument("--only", nargs="*", choices=FORMULAS, default=FORMULAS, metavar="FORMULA")
    parser.add_argument("--simulated", nargs="+", type=int, default=[16, 64], metavar="WORKERS")
    parser.add_argument("--kills", type=int, default=200)
    arguments = parser.parse_args()
    formulas = {name: FORMULAS[name] for name in arguments.only}
    formulas |= {
        path.name.partition(".")[0]: partial(read_formula, path) for path in arguments.files
    }
    print(hardware(), end="\n\n")
    if arguments.what == "workers":
        print(workers_table(formulas))
    elif arguments.what == "simulation":
        print(simulation_table(formulas, arguments.simulated))
    else:
        answers = survive(arguments.kills)
        print(f"{answers['SAT']} SAT and {answers['UNSAT']} UNSAT answers, all right")


if __name__ == "__main__":
    main()
