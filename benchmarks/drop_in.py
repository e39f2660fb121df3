"""What easy work costs: amoflow beside PySAT's Glucose 3, taking turns in one run."""

import argparse
import itertools
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from pysat.solvers import Glucose3

import amoflow
from benchmarks.measure import hardware, table

_PYSAT = """import sys
from pysat.formula import CNF
from pysat.solvers import Glucose3
solver = Glucose3(CNF(from_file=sys.argv[1]))
print(solver.solve(), solver.get_model())
sys.exit(10)"""


def triples(count: int, variables: int, seed: int) -> list[list[int]]:
    chance = random.Random(seed)
    chosen = (chance.sample(range(1, variables + 1), 3) for _ in range(count))
    return [[chance.choice([v, -v]) for v in triple] for triple in chosen]


def short_lives(formulas: list[list[list[int]]], make: Any) -> object:
    verdicts = []
    for formula in formulas:
        with make(bootstrap_with=formula) as solver:
            verdicts.append(solver.solve() and bool(solver.get_model()))
    return verdicts


def easy_rounds(clauses: list[list[int]], make: Any) -> object:
    verdicts = []
    with make() as solver:
        for clause in clauses:
            solver.add_clause(clause)
            verdicts.append(solver.solve([clause[0]]) and bool(solver.get_model()))
    return verdicts


def enumeration(make: Any) -> object:
    with make(bootstrap_with=[list(range(1, 11))]) as solver:
        return sum(1 for _ in solver.enum_models())


def process(command: list[str]) -> object:
    return subprocess.run(command, capture_output=True).returncode


def row(
    name: str, ours: Callable[[], object], theirs: Callable[[], object], runs: int
) -> list[str]:
    if ours() != theirs():
        raise SystemExit(f"{name}: the answers differ")
    seconds: tuple[list[float], list[float]] = ([], [])
    for _, (work, taken) in itertools.product(
        range(runs), zip((ours, theirs), seconds, strict=True)
    ):
        started = time.perf_counter()
        work()
        taken.append(time.perf_counter() - started)
    mine, peer = map(statistics.median, seconds)
    return [name, f"{1000 * mine:.1f}", f"{1000 * peer:.1f}", f"{mine / peer:.2f}x"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=31)
    runs = parser.parse_args().runs
    loops: dict[str, Callable[[Any], object]] = {
        "300 solvers of 3 clauses": partial(short_lives, [triples(3, 4, s) for s in range(300)]),
        "300 solvers of 80 clauses": partial(short_lives, [triples(80, 25, s) for s in range(300)]),
        "1,000 rounds, 20 variables": partial(
            easy_rounds, [[*c[:2], 20] for c in triples(1000, 19, 0)]
        ),
        "1,000 rounds, 500 variables": partial(easy_rounds, triples(1000, 500, 0)),
        "1,023 models": enumeration,
    }
    rows = [
        row(name, partial(loop, amoflow.Solver), partial(loop, Glucose3), runs)
        for name, loop in loops.items()
    ]
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "tiny.cnf")
        file.write_text("p cnf 3 3\n1 2 3 0\n-1 -2 0\n-2 -3 0\n")
        ours = partial(process, [str(Path(sys.executable).with_name("amoflow")), str(file)])
        theirs = partial(process, [sys.executable, "-c", _PYSAT, str(file)])
        rows.append(row("`amoflow tiny.cnf`", ours, theirs, runs))
    print(hardware(), table(["work", "amoflow ms", "PySAT ms", "ratio"], rows), sep="\n\n")


if __name__ == "__main__":
    main()
