"""`amoflow encode` beside SBVA: how many clauses each leaves, and how long it takes."""

import argparse
import statistics
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from benchmarks.files import corpus_answers, read_formula, write_formula
from benchmarks.measure import hardware, measure, table
from benchmarks.networks import bipartite, clique, intervals
from benchmarks.rigs.rig import AMOFLOW
from producers.generators import Formula

NETWORKS: dict[str, Callable[[], Formula]] = {
    "2,000 + 2,000, bipartite": lambda: bipartite(2000, 2000),
    "clique of 3,000 less 50 pairs": lambda: clique(3000, missing=50),
    "2,000 intervals, up to 0.02 long": lambda: intervals(2000, 0.02),
    "2,000 intervals, up to 0.1 long": lambda: intervals(2000, 0.1),
    "2,000 intervals, any length": lambda: intervals(2000),
}
_SLOW_SECONDS = 5


@dataclass(frozen=True)
class Outcome:
    """The counts are None after a time-out."""

    seconds: float
    binary: int | None = None
    clauses: int | None = None

    def cell(self) -> str:
        size = "none" if self.clauses is None else f"{self.clauses:,}"
        return f"{size} in {self.seconds:.1f} s"


class Contest:
    def __init__(self, sbva: str, limit: float, folder: Path) -> None:
        self._sbva, self._limit = sbva, limit
        self._input, self._output = folder / "input.cnf", folder / "output.cnf"

    def hold(self, formula: Formula, aims: Sequence[str]) -> list[Outcome]:
        """For each aim, and then for SBVA."""
        path = write_formula(formula, self._input)
        ours = [self._run([*AMOFLOW, "encode", path, "--optimize", aim]) for aim in aims]
        return [*ours, self._run([self._sbva, "-i", path])]

    def _run(self, command: list[str | Path]) -> Outcome:
        run = measure([*command, "-o", self._output], self._limit)
        if run.exit_code is None:
            return Outcome(run.wall)
        if run.exit_code:
            raise SystemExit(f"failed: {command}")
        sizes = read_formula(self._output).clauses().sizes
        return Outcome(run.wall, int((sizes == 2).sum()), len(sizes))


def comparison(results: dict[str, list[Outcome]]) -> Iterator[str]:
    counts = {name: (a.binary, b.binary) for name, (a, b) in results.items()}
    binary = {name: (a, b) for name, (a, b) in counts.items() if a and b}
    sizes = [(a.clauses, b.clauses) for a, b in results.values()]
    yield (
        f"Of SBVA's binary clauses, by geometric mean over the {len(binary)} files where both "
        f"leave some: {statistics.geometric_mean(a / b for a, b in binary.values()):.3f}. "
        f"Of all its clauses: {statistics.geometric_mean(a / b for a, b in sizes if a and b):.3f}."
    )
    larger = [
        [name, f"{a:,}", f"{b:,}", f"{a / b:.3f}"] for name, (a, b) in binary.items() if a > b
    ]
    yield table(["more binary clauses", "amoflow", "SBVA", "ratio"], larger)
    slow = []
    for name, (ours, theirs) in results.items():
        if theirs.seconds > _SLOW_SECONDS:
            over = "over " * (theirs.clauses is None)
            ratio = f"{over}{theirs.seconds / ours.seconds:.0f}x"
            slow.append([name, f"{ours.seconds:.2f}", f"{over}{theirs.seconds:.1f}", ratio])
    yield table([f"SBVA over {_SLOW_SECONDS} s", "amoflow s", "SBVA s", "speed-up"], slow)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sbva", required=True, help="its executable")
    parser.add_argument("--corpus", type=Path, nargs="*", default=[], help="folders")
    parser.add_argument("--limit", type=float, default=60, help="seconds a run")
    arguments = parser.parse_args()
    print(hardware(), end="\n\n")
    with tempfile.TemporaryDirectory() as scratch:
        contest = Contest(arguments.sbva, arguments.limit, Path(scratch))
        rows = []
        for name, make in NETWORKS.items():
            formula = make().scrambled(0)
            outcomes = contest.hold(formula, ["solving", "size"])
            rows.append([name, f"{formula.clause_count:,}", *map(Outcome.cell, outcomes)])
        print(table(["clauses", "before", "solving", "size", "SBVA"], rows), flush=True)
        results = {}
        for folder in arguments.corpus:
            for file in corpus_answers(folder):
                name = Path(file).name.partition(".cnf")[0]
                results[name] = contest.hold(read_formula(folder / file), ["size"])
                print(name, *map(Outcome.cell, results[name]), sep=", ", file=sys.stderr)
    if results:
        print("", *comparison(results), sep="\n\n")


if __name__ == "__main__":
    main()
