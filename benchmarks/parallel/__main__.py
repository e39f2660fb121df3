"""Sharing and splitting: on real solver workers, after a kill, and in a simulation."""

import argparse
import statistics
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import repeat
from pathlib import Path

from amobus.formula.rows import Rows
from amobus.system.resources import cores
from amoflow.requests.settings import make_request
from benchmarks.files import read_formula, write_formula
from benchmarks.measure import hardware, measure, table
from benchmarks.parallel.formulas import FORMULAS
from benchmarks.parallel.kills import survive
from benchmarks.parallel.real import seconds_after_a_kill, seconds_to_refute
from benchmarks.parallel.server_load import server_load
from benchmarks.parallel.simulation import Simulation
from producers.generators import Formula

_FLEETS = ((1, 16), (16, 1), (16, 16), (256, 1), (256, 16))  # Workers, and the slots of each.

Row = dict[str, float | None]


def _mean(values: list[float]) -> float | None:
    return statistics.geometric_mean(values) if values else None


def workers_row(formula: Formula, arguments: argparse.Namespace) -> Row:
    row: Row = {}

    def compare(name: str, run: Callable[[int, int], float]) -> None:
        one, two = (
            statistics.geometric_mean(run(count, seed) for seed in range(arguments.seeds))
            for count in (1, 2)
        )
        row.update({f"{name}: one, s": one, f"{name}: two, s": two, f"{name}: speed-up": one / two})

    def on_workers(strategy: str, count: int, seed: int) -> float:
        request = make_request(strategy=strategy, seed=seed)
        return seconds_to_refute(formula, request, count, arguments.limit)

    for strategy in arguments.strategies:
        compare(strategy, partial(on_workers, strategy))
    if arguments.gimsatul:
        with tempfile.TemporaryDirectory() as scratch:
            command = [
                arguments.gimsatul,
                "-q",
                str(write_formula(formula, Path(scratch, "f.cnf"))),
            ]
            compare(
                "Gimsatul", lambda n, _: measure([*command, f"--threads={n}"], arguments.limit).wall
            )
    return row


def resume_row(formula: Formula, arguments: argparse.Namespace) -> Row:
    row: Row = {}
    for strategy in arguments.strategies:
        runs = []
        for seed in range(arguments.seeds):
            given = (formula, make_request(strategy=strategy, seed=seed), 2)
            fresh = seconds_to_refute(*given, arguments.limit)
            if again := seconds_after_a_kill(*given, fresh / 2, arguments.limit):
                runs.append((fresh, again / fresh))
        for place, heading in enumerate(("fresh, s", "part")):
            row[f"{strategy}: {heading}"] = _mean([run[place] for run in runs])
    return row


def simulation_row(clauses: Rows, arguments: argparse.Namespace) -> Row:
    """The strategies get the workers in turn, and one worker has the quicker of them."""
    simulation, names, row = Simulation(clauses), arguments.strategies, Row()
    one = arguments.limit
    for name in names:
        one = simulation.seconds([name], limit=one)
    row["one worker, s"] = one
    for count in arguments.simulated:
        row[f"speed-up on {count}"] = one / simulation.seconds((names * count)[:count], one)
    return row


def as_table(names: Sequence[str], measured: Iterator[Row]) -> str:
    rows = {}
    for name, row in zip(names, measured, strict=True):
        rows[name] = row
        print(name, *row.values(), file=sys.stderr)
    headings = list(rows[names[0]])
    columns = ([x for row in rows.values() if (x := row[heading])] for heading in headings)
    rows["geometric mean"] = dict(zip(headings, map(_mean, columns), strict=True))
    cells = [[name, *(f"{x:.2f}" if x else "" for x in row.values())] for name, row in rows.items()]
    return table(["formula", *headings], cells)


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["workers", "resume", "simulation", "kills", "server"])
    parser.add_argument("files", nargs="*", type=Path, help="more unsatisfiable formulas")
    parser.add_argument(
        "--only", nargs="*", choices=FORMULAS, default=[*FORMULAS], metavar="FORMULA"
    )
    parser.add_argument("--strategies", nargs="+", default=["share", "split"], metavar="NAME")
    parser.add_argument("--seeds", type=int, default=1, help="runs of each, on real workers")
    parser.add_argument("--limit", type=float, default=300, help="seconds a run")
    parser.add_argument("--gimsatul", help="its binary")
    parser.add_argument("--simulated", nargs="+", type=int, default=[16], metavar="WORKERS")
    parser.add_argument("--kills", type=int, default=200)
    return parser.parse_args()


def main() -> None:
    arguments = _arguments()
    formulas = {name: FORMULAS[name] for name in arguments.only}
    formulas |= {
        path.name.partition(".")[0]: partial(read_formula, path) for path in arguments.files
    }
    print(hardware(), end="\n\n")
    made = (make() for make in formulas.values())
    if arguments.what == "kills":
        counts = survive(arguments.kills)
        print(table(list(counts), [list(counts.values())]))
    elif arguments.what == "server":
        loads = {f"{n * slots} on {n}": server_load(n, slots) for n, slots in _FLEETS}
        rows = [[name, *(f"{x:.1f}%" for x in load.values())] for name, load in loads.items()]
        print(table(["solvers on workers", *next(iter(loads.values()))], rows))
    elif arguments.what == "simulation":
        with ProcessPoolExecutor(cores()) as processes:
            measured = processes.map(simulation_row, map(Formula.clauses, made), repeat(arguments))
            print(as_table(list(formulas), measured))
    else:
        row = workers_row if arguments.what == "workers" else resume_row
        print(as_table(list(formulas), map(row, made, repeat(arguments))))


if __name__ == "__main__":
    main()
