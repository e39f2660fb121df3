"""The clauses that `encode` and PBLib's default write, and Kissat's time on each."""

import argparse
import statistics
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from pypblib import pblib
from pysat.formula import CNF

from benchmarks.measure import hardware, measure, table
from benchmarks.rigs.rig import AMOFLOW
from benchmarks.sums.problems import FAMILIES, Problem

_HEADINGS = [
    "family",
    "clauses, of PBLib's",
    "Kissat's time, of that on PBLib's",
    "solved",
    "PBLib",
]


def with_pblib(problem: Problem) -> CNF:
    formula = CNF(from_clauses=problem.clauses)
    last, encoder = problem.variables, pblib.Pb2cnf(pblib.PBConfig())
    for terms, limit in problem.sums:
        (weights, literals), clauses = map(list, zip(*terms, strict=True)), list[list[int]]()
        last = max(last, encoder.encode_leq(weights, literals, limit, clauses, last + 1))
        formula.extend(clauses)
    return formula


def compare(problem: Problem, folder: Path, kissat: str, limit: float) -> list[float]:
    """The two ratios, and whether each formula was solved. A time-out counts as the limit."""
    given, ours, theirs = (folder / name for name in ("given.opb", "ours.cnf", "theirs.cnf"))
    given.write_text(problem.opb())
    with_pblib(problem).to_file(str(theirs))
    if measure([*AMOFLOW, "encode", given, "-o", ours]).exit_code:
        sys.exit("encode failed")
    with ThreadPoolExecutor(2) as pool:
        runs = [*pool.map(lambda path: measure([kissat, "-q", path], limit), (ours, theirs))]
    if len({run.exit_code for run in runs} - {None}) > 1:
        sys.exit("the answers differ")
    sizes = [int(path.read_bytes().split(maxsplit=4)[3]) for path in (ours, theirs)]
    print(*sizes, *(f"{run.wall:.2f} s ({run.exit_code})" for run in runs), file=sys.stderr)
    return [sizes[0] / sizes[1], runs[0].wall / runs[1].wall, *(bool(r.exit_code) for r in runs)]


def row(name: str, results: list[list[float]]) -> list[str]:
    sizes, times, *solved = zip(*results, strict=True)
    means = (f"{statistics.geometric_mean(ratios):.3f}" for ratios in (sizes, times))
    return [name, *means, *(f"{sum(side)} of {len(side)}" for side in solved)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kissat", default="kissat")
    parser.add_argument("--seeds", type=int, default=7, help="for each family")
    parser.add_argument("--limit", type=float, default=20)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        options = (Path(folder), arguments.kissat, arguments.limit)
        found = {
            name: [compare(make(seed), *options) for seed in range(arguments.seeds)]
            for name, make in FAMILIES.items()
        }
    found["all"] = [result for results in found.values() for result in results]
    print(hardware(), table(_HEADINGS, [row(*item) for item in found.items()]), sep="\n\n")
